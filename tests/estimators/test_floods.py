"""Warnings are errors here, so a plain call asserts that there is none."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from sklearn_mvee import MVEE, MixtureMVEE, WithoutOutliers


def people(rng, n_rows):
    return pd.DataFrame({"age": rng.normal(40, 9, n_rows), "income": rng.lognormal(10, 2, n_rows)})


@pytest.mark.parametrize("n_rows", [200, 5000])
def test_a_skewed_column_is_named(n_rows, rng):
    with pytest.warns(UserWarning, match=r"flags .* skewed .* 'income'.*TableScreen.*MixtureMVEE"):
        MVEE(contamination="estimate").fit_predict(people(rng, n_rows))


@pytest.mark.parametrize("shifts", [[12], [12, -12]])
def test_whole_groups_are_named(shifts, rng):
    X = rng.normal(size=(1000, 3))
    X[:300, 1] += np.resize(shifts, 300)
    with pytest.warns(UserWarning, match="a whole group that lies apart, above all in column 1"):
        MVEE(contamination="estimate").fit_predict(X)


def test_without_outliers_says_what_it_drops(rng):
    with pytest.warns(UserWarning, match=r"drops .* 'income'"):
        WithoutOutliers(Ridge()).fit(people(rng, 500), rng.normal(size=500))


def test_dask_labels_stay_lazy(rng):
    array = pytest.importorskip("dask.array")
    X = array.from_array(people(rng, 5000).to_numpy(), chunks=(2000, 2))
    with pytest.warns(UserWarning, match=r"in a sample.* column 1"):
        assert isinstance(MVEE(contamination="estimate").fit_predict(X), array.Array)


def test_several_ellipsoids_name_heavy_tails(rng):
    table = pd.DataFrame({"age": rng.normal(size=2000), "gain": rng.standard_t(1.5, 2000)})
    table = table.assign(loss=rng.standard_t(1.5, 2000), change=rng.standard_t(1.5, 2000))
    with pytest.warns(UserWarning, match=r"heavy-tailed .* '(gain|loss|change)'.*TableScreen"):
        MixtureMVEE().fit_predict(table)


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
