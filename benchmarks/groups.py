"""`MixtureMVEE`: what it finds and flags, and with `--data` how it ranks labelled sets.

    python benchmarks/groups.py [--data DIR]

DIR and its protocol are those of `detection.py`, with one split.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from detection import METRICS, evaluate, read_sets
from reporting import argument_parser, print_machine, print_table, sized
from sklearn.datasets import make_blobs, make_circles, make_moons

from sklearn_mvee import MVEE, MixtureMVEE

N_ROWS, N_FRESH, N_SEEDS = sized((1000, 10_000, 10), (200, 200, 1))


def three_clouds(n_rows: int, seed: int) -> np.ndarray:
    sizes = [round(share * n_rows) for share in (0.6, 0.3, 0.1)]
    return make_blobs(sizes, centers=12 * np.eye(3, 5), cluster_std=[1, 2, 0.3], random_state=seed)[
        0
    ]


SHAPES: dict[str, Callable[[int, int], np.ndarray]] = {
    "One Gaussian cloud": lambda n, seed: np.random.default_rng(seed).normal(size=(n, 5)),
    "Three, of unlike size and spread": three_clouds,
    "Moons": lambda n, seed: make_moons(n, noise=0.05, random_state=seed)[0],
    "Two rings": lambda n, seed: make_circles(n, noise=0.03, factor=0.5, random_state=seed)[0],
    "Log-normal": lambda n, seed: np.random.default_rng(seed).lognormal(size=(n, 3)),
    "Student's t, 3 degrees of freedom": lambda n, seed: np.random.default_rng(seed).standard_t(
        3, (n, 3)
    ),
}


def print_rates() -> None:
    rows = []
    for name, draw in SHAPES.items():
        tables, fresh = [draw(N_ROWS, seed) for seed in range(N_SEEDS)], draw(N_FRESH, N_SEEDS)
        mixtures = [MixtureMVEE().fit(X) for X in tables]
        singles = [MVEE().fit(X) for X in tables]
        counts = [len(each.ellipsoids_) for each in mixtures]
        rates = [
            np.mean([each.predict(fresh) == -1 for each in fits]) for fits in (mixtures, singles)
        ]
        rows.append([name, f"{min(counts)} to {max(counts)}", *(f"{rate:.1%}" for rate in rates)])
    header = ["Shape", "Ellipsoids", "MixtureMVEE", "MVEE"]
    print_table(f"Fresh rows flagged, after {N_SEEDS} fits to {N_ROWS:,} rows", header, rows)


def print_steadiness(tables: list[np.ndarray]) -> None:
    """The flags that two fits share, over those that either gives, where over 2% are flagged."""

    def overlap(X: np.ndarray, detector: type, share: float) -> float:
        first, second = (
            detector(contamination="estimate", random_state=seed)
            .fit(np.random.default_rng(seed).permutation(X)[: round(share * len(X))])
            .predict(X)
            == -1
            for seed in (1, 2)
        )
        return (first & second).sum() / (first | second).sum() if first.mean() > 0.02 else np.nan

    rows = [
        [each.__name__, *np.nanmean([[overlap(X, each, s) for s in (1, 0.99)] for X in tables], 0)]
        for each in (MixtureMVEE, MVEE)
    ]
    header = ["Detector", "Another seed and order", "And 1% of the rows left out"]
    print_table(f"Overlap of the flags, on {len(tables)} tables", header, rows)


def print_quality(folder: Path) -> None:
    sets, rows = read_sets(folder).values(), []
    for mode, peers in {"clean": ("KernelMVEE", "5th neighbour"), "dirty": ("MVEE",)}.items():
        names = "MixtureMVEE", *peers
        means = np.mean([evaluate(X, y, mode, 0, *names) for X, y in sets], axis=0)
        rows += [[mode, name, *values] for name, values in zip(names, means, strict=True)]
    print_table(f"Means over {len(sets)} sets", ["Training rows", "Detector", *METRICS], rows)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR")
    folder = parser.parse_args().data
    print_machine()
    print_rates()
    print_steadiness([SHAPES["Log-normal"](sized(6000, 500), seed) ** 2 for seed in range(N_SEEDS)])
    if folder:
        print_steadiness([X[:6000].astype(float) for X, _ in read_sets(folder).values()])
        print_quality(folder)
