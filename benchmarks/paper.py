"""Rerun the tables and figures of Tao, Zhang and Lu (2018), on all rows as they do.

    python benchmarks/paper.py [--quick] [--out DIR]

The paper's generator is not published. A uniform direction times a Cauchy radius stands in.
"""

import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import paper_figures
from cases import make
from reporting import IS_TINY, argument_parser, print_machine, print_table, sized
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm

from sklearn_mvee import Enclosure, enclosing_ellipsoid
from sklearn_mvee.solvers import CoordinateDescent, RandomizedCoordinateDescent, WolfeAtwood

SHAPES = {
    "small": (500, 10),
    "moderate": (1800, 30),
    "large": (30_000, 100),
    "huge": (500_000, 500),
    "high dimension": (1000, 500),
    "low dimension": (100_000, 20),
}
SOLVERS = {
    "CD": CoordinateDescent(),
    "WA": WolfeAtwood(),
    "diminishing": CoordinateDescent(step="diminishing"),
    "RCD, gradient": RandomizedCoordinateDescent(sampling="gradient"),
    "RCD, projected": RandomizedCoordinateDescent(),
}
# The paper's means for CD and WA, and its counts with constant and diminishing steps.
PUBLISHED_STEPS = {
    "small": (138.0, 125.4),
    "moderate": (292.9, 268.6),
    "large": (731.0, 767.1),
    "huge": (3134.2, 3728.5),
}
PUBLISHED_WINS = {"high dimension": "10 of 10", "low dimension": "4 of 10"}
PUBLISHED_BY_STEP = {
    "small": ("9 / 31 / 72", "62 / 10,002 / cap"),
    "moderate": ("81 / 118 / 209", "72 / 69 / cap"),
    "large": ("229 / 313 / 475", "957 / 2,853 / cap"),
}
LEVELS = (1e-2, 1e-3, 1e-4)


@dataclass(frozen=True)
class Job:
    size: str
    solver: str
    seed: int = 0
    tol: float = 1e-7
    max_iter: int | None = None


@dataclass(frozen=True)
class Run:
    result: Enclosure
    seconds: float


Runs = dict[tuple[str, str], list[Run]]


def plan(quick: bool, huge_repeats: int) -> list[Job]:
    repeats = dict.fromkeys(SHAPES, 10) | {"huge": huge_repeats}
    stepped, cap = list(PUBLISHED_BY_STEP), 100_000
    if quick:
        repeats = {"small": 3, "moderate": 3, "high dimension": 1, "low dimension": 1}
        stepped, cap = stepped[:2], sized(20_000, 200)
    jobs = [
        Job(size, solver, seed)
        for size, count in repeats.items()
        for seed in range(count)
        for solver in ("CD", "WA")
    ]
    jobs += [Job(size, "diminishing", tol=LEVELS[-1], max_iter=cap) for size in stepped]
    for solver in ("RCD, gradient", "RCD, projected"):
        jobs += [Job(size, solver, max_iter=sized(10_000, 200)) for size in ("small", "moderate")]
    return jobs


def run_all(jobs: list[Job]) -> Runs:
    runs: Runs = {}
    for job in (bar := tqdm(jobs)):
        bar.set_description(f"{job.size}, {job.solver}")
        X = make("cauchy", *SHAPES[job.size], job.seed)
        start = time.perf_counter()
        with warnings.catch_warnings():
            if job.max_iter is not None:
                # Reaching the cap is the finding.
                warnings.simplefilter("ignore", ConvergenceWarning)
            result = enclosing_ellipsoid(
                X, solver=SOLVERS[job.solver], tol=job.tol, max_iter=job.max_iter, working_set=False
            )
        runs.setdefault((job.size, job.solver), []).append(Run(result, time.perf_counter() - start))
    return runs


def print_cd_against_wa(runs: Runs) -> None:
    rows = []
    for size, (n_rows, n_columns) in SHAPES.items():
        if (size, "CD") not in runs:
            continue
        steps = np.array([[run.result.n_iter for run in runs[size, s]] for s in ("CD", "WA")])
        times = np.array([[run.seconds for run in runs[size, s]] for s in ("CD", "WA")])
        wins = f"{(steps[0] < steps[1]).sum()} of {steps.shape[1]}"
        if size in PUBLISHED_WINS:
            wins += f" ({PUBLISHED_WINS[size]})"
        counts = [f"{np.median(row):,.0f}" for row in steps]
        if size in PUBLISHED_STEPS:
            pairs = zip(counts, PUBLISHED_STEPS[size], strict=True)
            counts = [f"{ours} ({theirs:,.0f})" for ours, theirs in pairs]
        rows.append([f"{n_rows:,} x {n_columns}", *counts, wins, *np.median(times, axis=1)])
    header = ["Rows x columns", "CD steps", "WA steps", "CD takes fewer", "CD, s", "WA, s"]
    print_table("CD against WA: medians to 1e-7, with the paper's in brackets", header, rows)


def steps_to_levels(run: Run) -> str:
    history = run.result.history
    reached = [history["iteration"][history["error"] <= level] for level in LEVELS]
    return " / ".join(f"{steps[0]:,}" if len(steps) else "cap" for steps in reached)


def print_step_lengths(runs: Runs) -> None:
    rows = []
    for size, (constant, diminishing) in PUBLISHED_BY_STEP.items():
        if (size, "diminishing") in runs:
            ours = [steps_to_levels(runs[size, solver][0]) for solver in ("CD", "diminishing")]
            rows.append([size, ours[0], constant, ours[1], diminishing])
    header = ["Size", "Constant", "Paper", "Diminishing", "Paper"]
    print_table("Steps to 1e-2 / 1e-3 / 1e-4", header, rows)


def print_rcd(runs: Runs) -> None:
    rows = [
        [size, solver, result.n_iter, f"{result.history['error'][-1]:.1e}"]
        for size in ("small", "moderate")
        for solver in ("CD", "RCD, projected", "RCD, gradient")
        for result in [runs[size, solver][0].result]
    ]
    print_table("CD against RCD", ["Size", "Solver", "Steps", "Final error"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes and few repeats")
    parser.add_argument("--huge-repeats", type=int, default=1, help="minutes and 10 GB each")
    parser.add_argument("--out", type=Path, default=Path("benchmarks/results"))
    arguments = parser.parse_args()
    print_machine()
    runs = run_all(plan(arguments.quick or IS_TINY, arguments.huge_repeats))
    print_cd_against_wa(runs)
    print_step_lengths(runs)
    print_rcd(runs)
    histories = {key: [run.result.history for run in found] for key, found in runs.items()}
    paper_figures.draw_all(histories, SHAPES, arguments.out)
    print(f"\nThe figures are in {arguments.out}.")


if __name__ == "__main__":
    main()
