"""Detection quality and speed, beside scikit-learn's detectors.

    python benchmarks/detection.py [SECTION ...] [--data DIR] [--splits N] [--revision COMMIT]

DIR holds .npz files with arrays X and y, where y is 1 for an anomaly, as in ADBench. Each set of at
most 200 columns is split 70/30, stratified. Detectors train on the first 3,000 training rows
("dirty") or on the normal ones among them ("clean"), standardised, and score the first 30,000 test
rows.

The 20 ADBench sets of docs/detection.md are annthyroid, campaign, Cardiotocography, donors, fault,
Hepatitis, landsat, Lymphography, mammography, musk, PageBlocks, Pima, satimage-2, skin, SpamBase,
thyroid, vowels, WBC, Wilt and WPBC.
"""

import functools
import warnings
from contextlib import nullcontext
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from cases import make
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
from sklearn.metrics import average_precision_score, roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.neighbors import LocalOutlierFactor, NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler
from sklearn.svm import OneClassSVM
from tqdm import tqdm
from versions import LAST_RELEASE, worker

from sklearn_mvee import MVEE, KernelMVEE, MixtureMVEE
from sklearn_mvee.datasets import make_contaminated

MAX_COLUMNS, MAX_TRAIN, MAX_TEST = 200, 3000, 30_000
SPEED_SHAPES = [(100, 2), (400, 4), (1000, 10), (3000, 90), *((10**k, 20) for k in range(4, 8))]
SIZES = {(15, 5): 300, (30, 5): 300, (100, 30): 60, (50, 100): 20, (1000, 5): 20, (30_000, 10): 2}
METRICS = ("ROC AUC", "average precision", "fit time, s")


class FifthNeighbour(NearestNeighbors):
    def score_samples(self, X: np.ndarray) -> np.ndarray:
        return -self.kneighbors(X, 5)[0][:, -1]


def detectors(mode: str, seed: int) -> dict[str, Any]:
    return {
        "MVEE(0.1)": MVEE(contamination=0.1, random_state=seed),
        "MVEE(estimate)": MVEE(contamination="estimate", random_state=seed),
        "MVEE(0)": MVEE(contamination=0),
        "MixtureMVEE": MixtureMVEE(contamination=0.1 if mode == "dirty" else 0, random_state=seed),
        "KernelMVEE": KernelMVEE(contamination=0.1 if mode == "dirty" else 0, random_state=seed),
        "EllipticEnvelope": EllipticEnvelope(random_state=seed),
        "IsolationForest": IsolationForest(random_state=seed),
        "OneClassSVM": OneClassSVM(),
        "LocalOutlierFactor": LocalOutlierFactor(novelty=True),
        "5th neighbour": FifthNeighbour(),
    }


def read_sets(folder: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    sets = {path.stem: itemgetter("X", "y")(np.load(path)) for path in sorted(folder.glob("*.npz"))}
    return {name: (X, y) for name, (X, y) in sets.items() if X.shape[1] <= MAX_COLUMNS}


def evaluate(X: np.ndarray, y: np.ndarray, mode: str, seed: int, *names: str) -> np.ndarray:
    """One row of `METRICS` for each detector, or for those named."""
    train, test, y_train, y_test = train_test_split(
        X, y, test_size=0.3, stratify=y, random_state=seed
    )
    train, test, y_test = train[:MAX_TRAIN], test[:MAX_TEST], y_test[:MAX_TEST]
    if mode == "clean":
        train = train[y_train[:MAX_TRAIN] == 0]
    scaler = StandardScaler().fit(train)
    train, test = scaler.transform(train), scaler.transform(test)
    rows = []
    every = detectors(mode, seed)
    for detector in map(every.get, names or every):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", ConvergenceWarning)
            time = seconds(functools.partial(detector.fit, train))
            oddness = -detector.score_samples(test)
        quality = roc_auc_score(y_test, oddness), average_precision_score(y_test, oddness)
        rows.append([100 * quality[0], 100 * quality[1], time])
    return np.array(rows)


def print_quality(sets: dict[str, Any], n_splits: int) -> None:
    names, means = list(detectors("dirty", 0)), []
    for mode in ("dirty", "clean"):
        found = np.array(
            [
                [evaluate(X, y, mode, seed) for seed in range(n_splits)]
                for X, y in tqdm(sets.values(), mode)
            ]
        ).mean(axis=1)
        means.append(found.mean(axis=0))
        for index, metric in enumerate(METRICS):
            rows = [[name, *values] for name, values in zip(sets, found[..., index], strict=True)]
            print_table(f"{mode}: {metric}", ["Set", *names], rows)
    header = [
        "Detector",
        *(f"{mode} {metric}" for mode in ("dirty", "clean") for metric in METRICS),
    ]
    rows = [[name, *values] for name, values in zip(names, np.hstack(means), strict=True)]
    print_table(f"Means over {len(sets)} sets", header, rows)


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
    plain = MVEE(contamination="estimate")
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
            free, told = (MVEE(contamination=each).fit(X) for each in ("estimate", 0.1))
            labels = free.predict(X), free.predict(fresh), told.predict(fresh)
            shares.append([(each == -1).mean() for each in labels])
        rows.append(["{:,} x {}".format(*shape), *map("{:.1%}".format, np.mean(shares, axis=0))])
    header = ["Table", "estimate, its own rows", "estimate, fresh rows", "0.1, fresh rows"]
    print_table("Gaussian rows flagged", header, rows)


def print_robust_speed(revision: str) -> None:
    rows = []
    with worker() as ours, sized(worker(revision), nullcontext(ours)) as earlier:
        for shape in tqdm(sized(SPEED_SHAPES, SPEED_SHAPES[:1]), "speed"):
            case = ("gaussian", *shape)
            now, then = (each.ask("seconds", case, contamination=0.1) for each in (ours, earlier))
            memory = [each.ask("megabytes", case, contamination=0.1) for each in (ours, earlier)]
            peer: object = "not run"
            if shape[0] <= 100_000:
                X = make(*case)
                fit = functools.partial(EllipticEnvelope().fit, X)
                peer = seconds(fit, 3 if shape[0] <= 1000 else 1) / now
            rows.append(["{:,} x {}".format(*shape), 1e3 * now, peer, then / now, *memory])
    header = ["Gaussian rows", "Fit, ms", "Speed-up on EllipticEnvelope", f"Speed-up on {revision}"]
    print_table("MVEE(contamination=0.1)", [*header, "Peak MB", f"Peak MB of {revision}"], rows)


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
        "speed": lambda: print_robust_speed(arguments.revision),
        "kernel": print_kernel_speed,
        "cells": print_cell_speed,
    }
    parser.add_argument("sections", nargs="*", help=f"among {', '.join(sections)}; default all")
    parser.add_argument("--data", type=Path, metavar="DIR")
    parser.add_argument("--splits", type=int, default=1, help="to average over")
    parser.add_argument("--revision", default=LAST_RELEASE, help="to time against; default 0.3.0")
    arguments = parser.parse_args()
    chosen = arguments.sections or sections
    if unknown := set(chosen) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    sets = read_sets(arguments.data) if arguments.data else {}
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
