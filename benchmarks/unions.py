"""`enclosing_ellipsoids` beside nautilus's union of ellipsoids, at the same number of them.

nautilus splits its largest ellipsoid for as long as that saves volume, so it may stop short of the
number asked for. Ours then gets the number that it reached, and a second line has the full number.
Its ellipsoids are not enlarged here, and both totals are sums, in which an overlap counts twice.
"""

import functools

import numpy as np
from nautilus.bounds import Union
from reporting import argument_parser, print_machine, print_table, side_by_side, sized
from scipy.special import logsumexp
from sklearn.datasets import make_moons, make_swiss_roll

from sklearn_mvee import enclosing_ellipsoids

N_ROWS = sized(2000, 200)


def shapes() -> dict[str, tuple[np.ndarray, int]]:
    """The rows of each, and the number of ellipsoids to ask for."""
    rng = np.random.default_rng(7)

    def banana(n_columns: int) -> np.ndarray:
        rows = rng.uniform(-0.15, 0.15, (N_ROWS, n_columns))
        rows[:, 0] /= 0.15
        rows[:, 1] += rows[:, 0] ** 2
        return rows

    bars = rng.uniform(-1, 1, (N_ROWS, 2)) * [10, 0.5]
    bars[::2] = bars[::2, ::-1].copy()
    angles = rng.uniform(0, 2 * np.pi, N_ROWS)
    ring = np.c_[np.cos(angles), np.sin(angles)] * rng.uniform(0.9, 1, (N_ROWS, 1))
    blobs = rng.uniform(0, 30, (6, 4))[rng.integers(6, size=N_ROWS)] + rng.normal(size=(N_ROWS, 4))
    return {
        "Crossing bars": (bars, 2),
        "Three cubes": (rng.random((N_ROWS, 5)) + 4 * rng.integers(3, size=(N_ROWS, 1)), 3),
        "Six blobs": (blobs, 6),
        "Moons": (make_moons(N_ROWS, noise=0.04, random_state=7)[0], 8),
        "Banana": (banana(2), 4),
        "Wide banana": (banana(8), 4),
        "Log-normal": (rng.lognormal(sigma=0.7, size=(N_ROWS, 3)), 4),
        "Ring": (ring, 12),
        "Swiss roll": (make_swiss_roll(N_ROWS, noise=0.2, random_state=7)[0], 16),
    }


def nautilus(X: np.ndarray, count: int) -> Union:
    union = Union.compute(X, enlarge_per_dim=1.0, unit=False, rng=np.random.default_rng(0))
    while len(union.bounds) < count and union.split():
        pass
    return union


def volume_ratio(X: np.ndarray, count: int, theirs: Union) -> float:
    parts = enclosing_ellipsoids(X, count)
    if not np.any([part.ellipsoid.contains(X) for part in parts], axis=0).all():
        raise RuntimeError("A row is outside the cover.")
    ours = logsumexp([part.ellipsoid.log_volume for part in parts])
    return float(np.exp(ours - logsumexp(theirs.log_v_all)))


def main() -> None:
    argument_parser(__doc__).parse_args()
    print_machine()
    rows = []
    for name, (X, asked) in list(shapes().items())[: sized(None, 2)]:
        theirs = nautilus(X, asked := sized(asked, 2))
        reached = len(theirs.bounds)
        for count in sorted({reached, asked}):
            ours, peer = side_by_side(
                functools.partial(enclosing_ellipsoids, X, count),
                functools.partial(nautilus, X, count),
                repeats=sized(3, 1),
            )
            timing = [1e3 * ours, peer / ours if count == reached else ""]
            rows.append([name, X.shape[1], count, reached, volume_ratio(X, count, theirs), *timing])
    header = ["Shape", "Columns", "Ours", "nautilus's", "Volume ratio", "Time, ms", "Speed-up"]
    print_table(f"Covers of {N_ROWS:,} rows", header, rows)


if __name__ == "__main__":
    main()
