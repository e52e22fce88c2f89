"""Detection quality and speed, beside scikit-learn's detectors.

    python benchmarks/detection.py [SECTION ...] [--data DIR ...] [--splits N]

Each DIR holds .npz files with arrays X and y, where y is 1 for an anomaly, as in ADBench. Each set
of at most 200 columns is split 70/30, stratified. Detectors train on the first 3,000 training rows
("dirty") or on the normal ones among them ("clean"), standardised, and score the first 10,000 test
rows. Every detector has its default settings. False alarms, recall and Matthews' correlation are
those of `predict`. The 5th neighbour flags a tenth of its training rows, as PyOD's does.
The sets are shared among the cores, so each fit has one.

The 20 ADBench sets of docs/detection.md are annthyroid, campaign, Cardiotocography, donors, fault,
Hepatitis, landsat, Lymphography, mammography, musk, PageBlocks, Pima, satimage-2, skin, SpamBase,
thyroid, vowels, WBC, Wilt and WPBC.
"""

import functools
import warnings
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from cases import make
from joblib import Parallel, delayed
from reporting import (
    IS_TINY,
    argument_parser,
    peak_megabytes,
    print_machine,
    print_table,
    seconds,
    sized,
)
from sklearn import datasets
from sklearn.covariance import EllipticEnvelope
from sklearn.ensemble import IsolationForest
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import average_precision_score, matthews_corrcoef, roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.neighbors import LocalOutlierFactor, NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler
from sklearn.svm import OneClassSVM
from tqdm import tqdm

from sklearn_mvee import MVEE, EnsembleMVEE, KernelMVEE, MixtureMVEE
from sklearn_mvee.datasets import make_contaminated

MAX_COLUMNS, MAX_TRAIN, MAX_TEST = 200, 3000, 10_000
SPEED_SHAPES = [(100, 2), (400, 4), (1000, 10), (10_000, 20), (100_000, 20)]
SIZES = {(15, 5): 300, (30, 5): 300, (100, 30): 60, (50, 100): 20, (1000, 5): 20, (30_000, 10): 2}
METRICS = ("ROC AUC", "average precision", "false alarms", "recall", "Matthews", "fit time, s")


class FifthNeighbour(NearestNeighbors):
    def fit(self, X: np.ndarray) -> "FifthNeighbour":
        self.radius_ = np.quantile(super().fit(X).kneighbors(None, 5)[0][:, -1], 0.9)
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return self.radius_ - self.kneighbors(X, 5)[0][:, -1]


def detectors(seed: int) -> dict[str, Any]:
    seeded = EnsembleMVEE, MVEE, MixtureMVEE, KernelMVEE, EllipticEnvelope, IsolationForest
    return {each.__name__: each(random_state=seed) for each in seeded} | {
        "OneClassSVM": OneClassSVM(),
        "LocalOutlierFactor": LocalOutlierFactor(novelty=True),
        "5th neighbour": FifthNeighbour(),
    }


def read_sets(*folders: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    paths = [path for folder in folders for path in sorted(folder.glob("*.npz"))]
    sets = {path.stem: itemgetter("X", "y")(np.load(path)) for path in paths}
    return {name: (X, y) for name, (X, y) in sets.items() if X.shape[1] <= MAX_COLUMNS}


def split(X: np.ndarray, y: np.ndarray, mode: str, seed: int) -> list[np.ndarray]:
    """As from `train_test_split`."""
    train, test, y_train, y_test = train_test_split(
        X.astype(float), y, test_size=0.3, stratify=y, random_state=seed
    )
    used = np.flatnonzero((y_train == 0) | (mode == "dirty"))[:MAX_TRAIN]
    scaled = StandardScaler().fit(train[used]).transform
    return [scaled(train[used]), scaled(test[:MAX_TEST]), y_train[used], y_test[:MAX_TEST]]


def measure(
    detector: Any, train: np.ndarray, test: np.ndarray, y: np.ndarray, **known: Any
) -> list[float]:
    """The `METRICS`, in percent but for the time."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", ConvergenceWarning)
        time = seconds(functools.partial(detector.fit, train, **known))
        oddness = -detector.decision_function(test)
    flags = oddness > 0
    ranking = roc_auc_score(y, oddness), average_precision_score(y, oddness)
    flagging = flags[y == 0].mean(), flags[y == 1].mean(), matthews_corrcoef(y, flags)
    return [*(100 * each for each in ranking + flagging), time]


def evaluate(X: np.ndarray, y: np.ndarray, mode: str, seed: int, *names: str) -> np.ndarray:
    """One row of `METRICS` for each detector, or for those named."""
    (train, test, _, y_test), every = split(X, y, mode, seed), detectors(seed)
    return np.array([measure(every[name], train, test, y_test) for name in names or every])


def evaluate_with_known(X: np.ndarray, y: np.ndarray, seed: int) -> list[float]:
    train, test, y_train, y_test = split(X, y, "dirty", seed)
    known = (y_train == 1) & (y_train.cumsum() <= 3)
    return measure(EnsembleMVEE(random_state=seed), train, test, y_test, known_outliers=known)


def print_quality(sets: dict[str, Any], n_splits: int) -> None:
    names, seeds, means = list(detectors(0)), range(n_splits), {}
    for mode in ("dirty", "clean"):
        jobs = [delayed(evaluate)(X, y, mode, seed) for X, y in sets.values() for seed in seeds]
        found = np.array(Parallel(n_jobs=sized(-1, 1))(tqdm(jobs, mode)))
        found = found.reshape(len(sets), n_splits, len(names), -1).mean(axis=1)
        means[mode] = [[name, *row] for name, row in zip(names, found.mean(axis=0), strict=True)]
        rows = [[name, *values] for name, values in zip(sets, found[..., 0], strict=True)]
        print_table(f"{mode}: {METRICS[0]}", ["Set", *names], rows)
    taught = [evaluate_with_known(X, y, seed) for X, y in sets.values() for seed in seeds]
    means["dirty"].append(["EnsembleMVEE, 3 known outliers", *np.mean(taught, axis=0)])
    for mode, rows in means.items():
        print_table(f"{mode}: means over {len(sets)} sets", ["Detector", *METRICS], rows)


def print_tails() -> None:
    generator = np.random.default_rng(0)
    tables = {
        "Gaussian": generator.standard_normal((2000, 5)),
        "Log-normal": generator.lognormal(size=(2000, 5)),
        "Student's t, 3 degrees of freedom": generator.standard_t(3, (2000, 5)),
        "Wine, of three cultivars": datasets.load_wine().data,
        "Diabetes": datasets.load_diabetes(scaled=False).data,
        "Breast cancer, of which 37% are malignant": datasets.load_breast_cancer().data,
    }
    plain = MVEE()
    models = plain, make_pipeline(PowerTransformer(), plain)
    rows = [
        [name, *(f"{(model.fit_predict(X) == -1).mean():.1%}" for model in models)]
        for name, X in tables.items()
    ]
    print_table("Flagged without a share", ["Table", "As it is", "After PowerTransformer"], rows)


def print_sizes() -> None:
    generator, rows = np.random.default_rng(0), []
    for shape, n_tables in sized(SIZES, {(30, 5): 2}).items():
        fresh, shares = generator.standard_normal((5000, shape[1])), []
        for _ in range(n_tables):
            X = generator.standard_normal(shape)
            free, told = (MVEE(contamination=each).fit(X) for each in ("auto", 0.1))
            labels = free.predict(X), free.predict(fresh), told.predict(fresh)
            shares.append([(each == -1).mean() for each in labels])
        rows.append(["{:,} x {}".format(*shape), *map("{:.1%}".format, np.mean(shares, axis=0))])
    header = ["Table", "auto, its own rows", "auto, fresh rows", "0.1, fresh rows"]
    print_table("Gaussian rows flagged", header, rows)


def print_robust_speed() -> None:
    rows = []
    for shape in tqdm(sized(SPEED_SHAPES, SPEED_SHAPES[:1]), "speed"):
        X = make("gaussian", *shape)
        fit = functools.partial(MVEE().fit, X)
        ours = seconds(fit, 5)
        peer = seconds(functools.partial(EllipticEnvelope().fit, X), 3 if len(X) <= 1000 else 1)
        rows.append(["{:,} x {}".format(*shape), 1e3 * ours, peer / ours, peak_megabytes(fit)])
    header = ["Gaussian rows", "Fit, ms", "Speed-up on EllipticEnvelope", "Peak MB"]
    print_table("MVEE()", header, rows)


def print_kernel_speed() -> None:
    X = make("gaussian", 50_000, 20)
    fit = functools.partial(KernelMVEE(contamination=0.1).fit, X)
    ours, peer = seconds(fit, 3), seconds(lambda: OneClassSVM(nu=0.1).fit(X))
    header = ["Fit, s", "Peak MB", "OneClassSVM(nu=0.1), s", "Speed-up"]
    print_table(
        "KernelMVEE on 50,000 x 20", header, [[ours, peak_megabytes(fit), peer, peer / ours]]
    )


def print_cell_speed() -> None:
    X = make("gaussian", 1500, 150)
    gaps = np.random.default_rng(0).random(X.shape) < 0.05
    times = {}
    for name, last in {"Free": X[:, -1], "A constant": 1.0, "A total": X[:, 0] + X[:, 1]}.items():
        X[:, -1] = last
        table = np.where(gaps, np.nan, X)
        model = MVEE(contamination="estimate", allow_nan=True, n_jobs=1).fit(table)
        times[name] = seconds(functools.partial(model.cell_scores, table), 3)
    rows = [[name, 1e3 * time, time / times["Free"]] for name, time in times.items()]
    print_table("cell_scores on 1,500 x 150, 5% gaps", ["Last column", "Time, ms", "Ratio"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    sections = {
        "quality": lambda: print_quality(sets, arguments.splits),
        "tails": print_tails,
        "sizes": print_sizes,
        "speed": print_robust_speed,
        "kernel": print_kernel_speed,
        "cells": print_cell_speed,
    }
    parser.add_argument("sections", nargs="*", help=f"among {', '.join(sections)}; default all")
    parser.add_argument("--data", type=Path, nargs="+", default=[], metavar="DIR")
    parser.add_argument("--splits", type=int, default=1, help="to average over")
    arguments = parser.parse_args()
    chosen = arguments.sections or sections
    if unknown := set(chosen) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    sets = read_sets(*arguments.data)
    if IS_TINY and not sets:
        X, labels = make_contaminated(200, 3, random_state=0)
        sets = {"planted": (X, (labels == -1).astype(int))}
    if "quality" in chosen and not sets:
        parser.error(f"quality needs --data DIR, with sets of at most {MAX_COLUMNS} columns")
    print_machine()
    for name in chosen:
        sections[name]()


if __name__ == "__main__":
    main()
