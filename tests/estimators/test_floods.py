"""Warnings are errors here, so a plain call asserts that there is none."""

import numpy as np
import pytest

from sklearn_mvee import MVEE, MixtureMVEE


@pytest.mark.parametrize("detector", [MVEE(contamination="estimate"), MixtureMVEE()])
@pytest.mark.parametrize(("shape", "seed"), [((400, 100), 0), ((400, 100), 32), ((300, 50), 10)])
def test_no_training_row_outside_is_no_sign_of_light_tails_in_many_columns(shape, seed, detector):
    X = np.random.default_rng(seed).normal(size=(shape[0] + 3000, shape[1]))
    assert (detector.fit(X[: shape[0]]).predict(X[shape[0] :]) == -1).mean() < 0.03


@pytest.mark.parametrize("detector", [MVEE(contamination="estimate"), MixtureMVEE()])
@pytest.mark.parametrize("n_noise", [0, 100, 300])
def test_gaussian_rows_and_scattered_noise_are_quiet(n_noise, detector, rng):
    X = rng.normal(size=(1000, 4))
    X[:n_noise] = rng.uniform(-15, 15, (n_noise, 4))
    flagged = detector.fit_predict(X) == -1
    assert flagged.sum() == pytest.approx(n_noise + 10, abs=10)
