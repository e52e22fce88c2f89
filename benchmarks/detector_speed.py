"""The default detectors' speed and memory, beside IsolationForest's.

    python benchmarks/detector_speed.py

Each job is `fit` and then `predict` on the same Gaussian rows. The detectors take turns, and each
keeps its best time.
"""

import cProfile
import functools
import pstats
from typing import Any

import numpy as np
from cases import make
from reporting import (
    argument_parser,
    peak_megabytes,
    print_machine,
    print_table,
    seconds,
    side_by_side,
    sized,
)
from sklearn.ensemble import IsolationForest

from sklearn_mvee import MVEE, EnsembleMVEE

OURS = MVEE, EnsembleMVEE
SHAPES = sized([(3000, 10), (100_000, 20), (30_000, 100)], [(300, 3)])
GROWTH = sized((100_000, 1_000_000), (100, 1000))
# The stages of MVEE(), by the function that does each.
STAGES = {
    "drawn": "Sample and scale",
    "rows_apart": "Look for a far cluster",
    "settled": "Reweight",
    "enclosure_among": "Solve",
    "cutoff": "Place the boundary",
    "predict": "Predict",
}


def fit_and_predict(detector: Any, X: np.ndarray) -> None:
    detector().fit(X).predict(X)


def print_speed() -> None:
    speeds, latencies, detectors = [], [], (IsolationForest, *OURS)
    for shape in SHAPES:
        X, name = make("gaussian", *shape), "{:,} x {}".format(*shape)
        jobs = [functools.partial(fit_and_predict, each, X) for each in detectors]
        peer, *ours = side_by_side(*jobs, repeats=sized(7, 1))
        speeds.append([name, 1e3 * peer, *(peer / time for time in ours)])
        jobs = [functools.partial(each().fit(X).predict, X[:1]) for each in detectors]
        latencies.append([name, *(1e3 * seconds(job, 200) for job in jobs)])
    names = [f"{each.__name__}()" for each in OURS]
    header = ["Rows x columns", "IsolationForest, ms", *names]
    print_table("Multiples of IsolationForest's speed", header, speeds)
    print_table("Predicting one row, ms", ["Fitted to", "IsolationForest()", *names], latencies)


def print_profile() -> None:
    rows = []
    for shape in SHAPES:
        X = make("gaussian", *shape)
        with cProfile.Profile(builtins=False) as profile:
            for _ in range(sized(100, 2)):
                fit_and_predict(MVEE, X)
        times = pstats.Stats(profile).get_stats_profile().func_profiles
        shares = [100 * times[name].cumtime / times["fit_and_predict"].cumtime for name in STAGES]
        rows.append(["{:,} x {}".format(*shape), *shares, 100 - sum(shares)])
    header = ["Rows x columns", *STAGES.values(), "The rest"]
    print_table("Where MVEE()'s time goes, in percent", header, rows)


def print_growth() -> None:
    tables, rows = [make("gaussian", n_rows, 20) for n_rows in GROWTH], []
    for detector in OURS:
        jobs = [functools.partial(fit_and_predict, detector, X) for X in tables]
        small, large = side_by_side(*jobs, repeats=sized(3, 1))
        rows.append([f"{detector.__name__}()", large / small, *map(peak_megabytes, jobs)])
    peaks = [f"Peak MB, beside {X.nbytes / 1e6:.3g} MB of data" for X in tables]
    title = "From {:,} to {:,} rows of 20 columns".format(*GROWTH)
    print_table(title, ["Detector", "Growth of the time", *peaks], rows)


def main() -> None:
    argument_parser(__doc__).parse_args()
    print_machine()
    print_speed()
    print_profile()
    print_growth()


if __name__ == "__main__":
    main()
