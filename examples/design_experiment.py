"""Choose 14 runs that best estimate a quadratic response to two settings, after a trial of two."""

import itertools

from sklearn.preprocessing import PolynomialFeatures

from sklearn_mvee import d_optimal_design

candidates = list(itertools.product(range(150, 211, 10), range(10, 41, 5)))
already_run = [candidates.index(setting) for setting in [(170, 20), (190, 30)]]
F = PolynomialFeatures(2).fit_transform(candidates)
design = d_optimal_design(F, n_runs=14, fixed=already_run)

for row, count in zip(design.support, design.counts, strict=True):
    if new := count - already_run.count(row):
        print("{} degrees, {} minutes:".format(*candidates[row]), f"run {new} more")
print(f"All 14 runs have a D-efficiency of at least {design.counts_efficiency:.1%}")
