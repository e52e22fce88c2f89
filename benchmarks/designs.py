"""Exact designs beside the best known ones, and the cost of large requests."""

import functools
import itertools
import math
import time

import numpy as np
from reporting import IS_TINY, argument_parser, peak_megabytes, print_machine, print_table, sized

from sklearn_mvee import d_optimal_design

N_SEEDS = sized(5, 1)


def grid(levels, n_factors):
    return np.array(list(itertools.product(levels, repeat=n_factors)), float)


def linear(X):
    return np.column_stack([np.ones(len(X)), X])


def quadratic(X):
    pairs = itertools.combinations_with_replacement(X.T, 2)
    return np.column_stack([linear(X), *(a * b for a, b in pairs)])


def categorical(n_levels, n_factors):
    X = grid(range(n_levels), n_factors)
    return linear(np.hstack([column[:, None] == np.arange(1, n_levels) for column in X.T]))


def orthogonal(F, n_runs):
    """An orthogonal array has the moments of the full factorial, which are the best possible."""
    return F, n_runs, np.linalg.slogdet(F.T @ F * (n_runs / len(F)))[1]


def known_cases():
    """Each has a model matrix, a number of runs, and the best log-determinant known."""
    for n_factors, n_runs in (6, 8), (7, 12), (11, 12), (10, 20), (15, 16), (16, 20):
        yield f"{n_factors} two-level factors", orthogonal(linear(grid([-1, 1], n_factors)), n_runs)
    # The largest determinant of a 10 x 10 matrix of signs.
    yield "9 two-level factors", (linear(grid([-1, 1], 9)), 10, 2 * math.log(73728))
    yield "3 x 3 Latin square", orthogonal(categorical(3, 3), 9)
    yield "7 three-level factors", orthogonal(categorical(3, 7), 18)
    # The better of R's AlgDesign::optFederov and OptimalDesign::od_KL.
    for n_levels, n_factors, n_runs, best in [
        (3, 3, 10, 14.098510),
        (3, 3, 27, 25.401567),
        (3, 4, 16, 29.063532),
        (21, 2, 6, 5.587440),
        (21, 3, 10, 14.432576),
    ]:
        F = quadratic(grid(np.linspace(-1, 1, n_levels), n_factors))
        yield f"Quadratic, {n_factors} factors at {n_levels} levels", (F, n_runs, best)


def timed(F, **options):
    start = time.process_time()
    return d_optimal_design(F, **options), time.process_time() - start


def quality():
    for name, (F, n_runs, best) in known_cases():
        if len(F) > sized(math.inf, 100):
            continue
        designs, times = zip(
            *(timed(F, n_runs=n_runs, random_state=seed) for seed in range(N_SEEDS)), strict=True
        )
        runs = (F[design.support.repeat(design.counts)] for design in designs)
        worst = min(np.linalg.slogdet(each.T @ each)[1] for each in runs)
        yield name, n_runs, f"{math.exp((worst - best) / F.shape[1]):.4f}", float(np.mean(times))


def cost():
    for n_candidates, n_terms, n_runs, replace in [
        (100_000, 10, 15, True),
        (100_000, 10, 10**6, True),
        (100_000, 10, 50_000, False),
        (2_000, 200, 300, True),
        (100_000, 200, 250, True),
    ]:
        if IS_TINY:
            n_candidates, n_terms, n_runs = 60, 3, min(n_runs, 30)
        F = np.random.default_rng(0).standard_t(5, (n_candidates, n_terms))
        job = functools.partial(timed, F, n_runs=n_runs, replace=replace)
        yield n_candidates, n_terms, n_runs, str(replace), job()[1], peak_megabytes(job)


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    print_machine()
    header = ["Model", "Runs", f"D-efficiency, worst of {N_SEEDS} seeds", "CPU seconds"]
    print_table("Against the best known design", header, quality())
    header = ["Candidates", "Terms", "Runs", "`replace`", "CPU seconds", "Extra MB"]
    print_table("Large requests", header, cost())
