"""`partial_fit` against one fit of all the rows: the gap, the cost, the size and the flags.

python benchmarks/stream.py
"""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from reporting import argument_parser, peak_megabytes, print_machine, print_table, sized

from sklearn_mvee import MVEE

BATCH, N_BATCHES = sized(10_000, 3000), sized(40, 4)
COLUMNS = sized((3, 10, 30), (3,))
KINDS = ("Gaussian", "uniform", "drifting", "exponential", "lognormal", "sorted")


def batches(kind: str, n_columns: int, n_batches: int = N_BATCHES) -> list[np.ndarray]:
    """A drift moves every column by 3 deviations, over the whole stream."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((BATCH * n_batches, n_columns))
    make = {
        "Gaussian": lambda: X,
        "uniform": lambda: rng.random(X.shape),
        "drifting": lambda: X + np.linspace(0, 3, len(X))[:, None],
        "exponential": lambda: rng.exponential(size=X.shape),
        "lognormal": lambda: np.exp(X),
        "sorted": lambda: X[X[:, 0].argsort()],
    }
    return np.split(make[kind](), n_batches)


def fed(model: MVEE, stream: list[np.ndarray]) -> MVEE:
    for batch in stream:
        model.partial_fit(batch)
    return model


def cpu_seconds(job: Callable[[np.ndarray], object], batch: np.ndarray) -> float:
    start = time.process_time()
    job(batch)
    return time.process_time() - start


def cost_ratios(settings: dict[str, object], stream: list[np.ndarray]) -> list[float]:
    """Over the first and the last quarter, and the worst batch. Each time is the best of three."""
    runs = []
    for _ in range(sized(3, 1)):
        jobs = (
            MVEE(n_jobs=1, **settings).partial_fit,
            MVEE(n_jobs=1, **settings).fit,
        )
        runs.append([[cpu_seconds(job, batch) for job in jobs] for batch in stream])
    times, quarter = np.min(runs, axis=0), len(stream) // 4
    ends = [np.divide(*part.sum(axis=0)) for part in (times[:quarter], times[-quarter:])]
    return [*ends, np.divide(*times.T).max()]


def exact_rows() -> Iterator[list[object]]:
    for n_columns in COLUMNS:
        for kind in KINDS:
            stream = batches(kind, n_columns)
            X, model = np.vstack(stream), fed(MVEE(contamination=0), stream)
            continued = fed(MVEE(contamination=0).fit(X[: 2 * BATCH]), stream[2:])
            assert model.ellipsoid_.contains(X).all()
            assert continued.ellipsoid_.contains(X).all()
            gaps = [
                each.certificate_.log_volume_gap
                for each in (MVEE(contamination=0).fit(X), model, continued)
            ]
            yield [n_columns, kind, *gaps, *cost_ratios({"contamination": 0}, stream)]


def robust_rows() -> Iterator[list[object]]:
    for n_columns in COLUMNS:
        rng, stream = np.random.default_rng(1), batches("Gaussian", n_columns, N_BATCHES // 2 + 3)
        for batch in stream:
            batch[rng.random(BATCH) < 0.03] *= 6
        stream, fresh = stream[:-3], np.vstack(stream[-3:])
        for contamination in ("estimate", 0.1, 0.2, 0.4):
            settings: dict[str, object] = {"contamination": contamination}
            flags, *others = (
                model.predict(fresh)
                for model in (
                    MVEE(**settings).fit(np.vstack(stream)),
                    fed(MVEE(**settings), stream),
                    MVEE(**settings, random_state=1).fit(np.vstack(stream)),
                )
            )
            shares = [f"{(each == flags).mean():.2%}" for each in others]
            yield [n_columns, contamination, *shares, *cost_ratios(settings, stream * sized(1, 2))]


def size_rows() -> Iterator[list[object]]:
    """The rows are made as they are needed, and drift by one deviation in a million."""
    rng = np.random.default_rng(0)
    for model in (MVEE(contamination=0), MVEE(contamination="estimate")):
        n_seen = 0
        for n_batches in sized((10, 100, 1000), (2, 4)):
            while n_seen < n_batches * BATCH:
                batch = rng.standard_normal((BATCH, 10)) + n_seen / 1e6
                n_seen = model.partial_fit(batch).n_samples_seen_
            stored = pickle.dumps(model)
            peak = peak_megabytes(lambda: pickle.loads(stored).partial_fit(batch))  # noqa: B023
            yield [repr(model), n_seen, len(stored) / 1e6, peak, model.certificate_.log_volume_gap]


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    warnings.filterwarnings("ignore", "partial_fit enlarged")  # The tables give the gap.
    print_machine()
    costs = ["Cost / a fit of the batch: early", "Late", "Worst"]
    print_table(
        f"Exact: {N_BATCHES} batches of {BATCH:,} rows",
        ["Columns", "Rows", "Gap: one fit", "Stream", "Two batches by fit first", *costs],
        exact_rows(),
    )
    print_table(
        f"Robust: {N_BATCHES // 2} batches of {BATCH:,} Gaussian rows, with 3% outliers",
        ["Columns", "contamination", "Flags as one fit's: stream", "Another seed", *costs],
        robust_rows(),
    )
    header = ["Model", "Rows seen", "Pickle, MB", "Peak in a batch, MB", "Gap"]
    print_table("A long stream in 10 columns", header, size_rows())
