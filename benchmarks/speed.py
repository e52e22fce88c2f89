"""Speed and memory: the tables of docs/speed.md. Every ratio compares two timings from one run.

python benchmarks/speed.py [SECTION ...] [--out DIR]
"""

import copy
import functools
from pathlib import Path
from statistics import median

import numpy as np
import scale
from baseline import c_baseline, numpy_baseline
from cases import HARD, LARGE, SMALL, Case, describe, make
from matplotlib.figure import Figure
from peers import Method, all_methods
from reporting import (
    argument_parser,
    peak_megabytes,
    print_machine,
    print_table,
    seconds,
    side_by_side,
    sized,
    with_means,
)
from sklearn.covariance import EllipticEnvelope
from threadpoolctl import threadpool_limits

from sklearn_mvee import MVEE, Ellipsoid, backend, enclosing_ellipsoid

PEER_CASES = [("gaussian", 1000, 5), ("gaussian", 20_000, 20)]


def fit_seconds(X: np.ndarray, repeats: int = 5) -> float:
    return seconds(lambda: MVEE(contamination=0).fit(X), repeats)


def small_row(case: Case) -> list[object]:
    runs = []
    for X in (make(*case, seed) for seed in range(7)):
        jobs = [functools.partial(c_baseline, X)]
        jobs += [functools.partial(enclosing_ellipsoid, X, solver=s) for s in ("auto", "cd", "wa")]
        theirs, *ours = np.min([[seconds(job, 5) for job in jobs] for _ in range(3)], axis=0)
        runs.append([1e6 * theirs, 1e6 * ours[0], *(theirs / time for time in ours)])
    return [describe(case), *map(median, zip(*runs, strict=True))]


def small() -> None:
    header = ["Data", "C baseline, µs", "auto, µs", "auto", "cd", "wa"]
    print_table("Small data", header, with_means([small_row(case) for case in SMALL], 3, 4, 5))


def large() -> None:
    rows = []
    for case in LARGE:
        X = make(*case)
        ours = fit_seconds(X)
        with threadpool_limits(1):
            alone = fit_seconds(X)
            theirs = [seconds(functools.partial(job, X)) for job in (c_baseline, numpy_baseline)]
        times = (1e3 * time for time in (seconds(X.sum, 5), *theirs, ours))
        rows.append([describe(case), *times, min(theirs) / ours, min(theirs) / alone])
    header = ["Data", "One read, ms", "C, ms", "NumPy, ms", "MVEE, ms", "Speed-up", "On one thread"]
    print_table("Large data", header, with_means(rows, 5, 6))


def hard_shapes() -> None:
    rows = []
    for case in [("ball", 100_000, 10), ("sphere", 100_000, 10), *HARD]:
        fits = (
            functools.partial(MVEE(contamination=0).fit, make(kind, *case[1:]))
            for kind in (case[0], "gaussian")
        )
        hard, easy = side_by_side(*fits, repeats=5)
        rows.append([describe(case), 1e3 * hard, 1e3 * easy, hard / easy])
    print_table("Hard shapes", ["Data", "Time, ms", "Gaussian, ms", "Ratio"], rows)


def peer_row(method: Method, X: np.ndarray, least_log_volume: float) -> list[object]:
    if not method.is_installed or X.size > method.max_entries:
        reason = "too slow at this size" if method.is_installed else "not installed"
        return [method.name, f"skipped: {reason}", "", "", ""]
    try:
        answers = [method.run(X)]
    except Exception as error:
        if method.name.startswith("MVEE"):
            raise
        return [method.name, f"failed: {type(error).__name__}", "", "", ""]
    while len(answers) < sized(5, 1) and sum(answer.seconds for answer in answers) < 5:
        answers.append(method.run(X))
    best = min(answers, key=lambda answer: answer.seconds)
    ellipsoid = Ellipsoid(best.center, (best.shape + best.shape.T) / 2)
    distances = ellipsoid.distance(X)
    excess = np.expm1(ellipsoid.scaled(max(distances.max(), 1.0)).log_volume - least_log_volume)
    memory = peak_megabytes(lambda: method.run(X)) if method.is_traceable else "not traced"
    return [method.name, 1e3 * best.seconds, memory, int((distances > 1).sum()), f"{excess:.0e}"]


def against_peers() -> None:
    methods = all_methods()
    header = ["Method", "Time, ms", "Peak MB", "Rows outside", "Excess volume"]
    for case in PEER_CASES:
        X = make(*case)
        tight = MVEE(contamination=0, tol=1e-11).fit(X)
        least = tight.ellipsoid_.log_volume - tight.certificate_.log_volume_gap
        floor = ["One read of the data", 1e3 * seconds(X.sum, 5), "", "", ""]
        print_table(describe(case), header, [floor, *(peer_row(m, X, least) for m in methods)])


def growth(folder: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    series = {
        "Rows (10 columns)": {m: (m, 10) for m in (10**2, 10**3, 10**4, 10**5, 10**6)},
        "Columns (20,000 rows)": {d: (20_000, d) for d in (2, 5, 10, 20, 50)},
    }
    for ax, (name, shapes) in zip(figure.subplots(1, 2), series.items(), strict=True):
        times = [
            [
                seconds(functools.partial(c_baseline, X), 3 if X.size < 10**6 else 1),
                seconds(functools.partial(enclosing_ellipsoid, X), 5),
                seconds(X.sum, 5),
            ]
            for X in (make("gaussian", *shape) for shape in shapes.values())
        ]
        ax.loglog(
            list(shapes), times, "o-", label=["C baseline", "enclosing_ellipsoid", "One read"]
        )
        ax.set(xlabel=name, ylabel="Seconds")
        ax.set_xticks(list(shapes), [f"{size:,}" for size in shapes])
        ax.set_xticks([], minor=True)
        ax.legend()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "growth.png", dpi=80)


def everyday() -> None:
    tall, many = make("gaussian", 1_000_000, 20), make("gaussian", 1_000_000, 50)
    ours, envelope = MVEE(contamination=0).fit(tall), EllipticEnvelope().fit(tall[:1000])
    first = many[:100_000]
    grown = np.vstack([first, make("gaussian", 1000, 50, seed=1)])
    warm, one, two = (
        MVEE(contamination=0, warm_start=True).fit(first),
        *(MVEE(contamination=0, n_jobs=n).fit(first) for n in (1, 2)),
    )
    pairs = {
        "Score 1,000,000 x 20, against EllipticEnvelope": (
            lambda: ours.score_samples(tall),
            lambda: envelope.score_samples(tall),
        ),
        "Score 1,000,000 x 50 with n_jobs=2, against n_jobs=1": (
            lambda: two.score_samples(many),
            lambda: one.score_samples(many),
        ),
        "Fit 1,000,000 x 50 with n_jobs=2, against n_jobs=1": (
            lambda: MVEE(contamination=0, n_jobs=2).fit(many),
            lambda: MVEE(contamination=0, n_jobs=1).fit(many),
        ),
        "Refit 100,000 x 50 after adding 1%, warm against cold": (
            lambda: copy.copy(warm).fit(grown),
            lambda: MVEE(contamination=0).fit(grown),
        ),
    }
    times = {name: side_by_side(*jobs, repeats=7) for name, jobs in pairs.items()}
    rows = [[name, 1e3 * a, 1e3 * b, b / a] for name, (a, b) in times.items()]
    print_table("Everyday jobs", ["Job", "Time, ms", "Other, ms", "Speed-up"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    sections = {
        "small": small,
        "large": large,
        "growth": lambda: growth(arguments.out),
        "peers": against_peers,
        "largest": scale.largest_case,
        "hard": hard_shapes,
        "everyday": everyday,
        "dask": scale.on_a_cluster,
    }
    parser.add_argument("sections", nargs="*", help=f"among {', '.join(sections)}; default all")
    parser.add_argument("--out", type=Path, default=Path("benchmarks/results"))
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    print_machine()
    print(f"The {backend()} path")
    for name in arguments.sections or sections:
        sections[name]()


if __name__ == "__main__":
    main()
