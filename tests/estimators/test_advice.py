"""The defaults warn when they would mislead, and only then. Any other warning is an error."""

import numpy as np
import pytest
from sklearn import datasets

from sklearn_mvee import MVEE, KernelMVEE
from sklearn_mvee.datasets import make_cube, make_gaussian

RNG = np.random.default_rng(0)
CLEAN = {
    "gaussian": make_gaussian(3000, 4, random_state=0),
    "cube": make_cube(300, 3, random_state=0),
    "lognormal": RNG.lognormal(size=(500, 3)),
    "heavy tails": RNG.standard_t(3, (500, 3)),
    "rare flags": np.column_stack([RNG.normal(size=(500, 2)), RNG.random((500, 3)) < 0.04]),
    "moons": datasets.make_moons(300, noise=0.05, random_state=0)[0],
    "ring": datasets.make_circles(300, noise=0.05, random_state=0)[0],
    "two blobs": datasets.make_blobs(
        300, centers=[[2, 2], [-2, -2]], cluster_std=0.5, random_state=0
    )[0],
    "iris": datasets.load_iris().data,
    "wine": datasets.load_wine().data,
    "breast cancer": datasets.load_breast_cancer().data,
    "diabetes": datasets.load_diabetes().data,
}


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize(
    "detector", [MVEE(), KernelMVEE(n_components=50), MVEE(contamination=0.05)], ids=repr
)
def test_clean_data_is_quiet(detector, name):
    assert (detector.fit_predict(CLEAN[name]) == -1).mean() < 0.08


def test_too_few_rows_for_a_support_fraction_and_the_remedy():
    train, held_out, fresh = np.split(make_gaussian(2030, 40, random_state=0), [30, 1030])
    with pytest.warns(UserWarning, match="too few.*calibrate"):
        model = MVEE(support_fraction=0.8).fit(train)
    flagged = model.calibrate(held_out, false_alarm_rate=0.1).predict(fresh) == -1
    assert flagged.mean() == pytest.approx(0.1, abs=0.04)
