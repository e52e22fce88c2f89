import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener
from tests.truth import KNOWN, cube, rotation

X, Y = load_iris(return_X_y=True)


@pytest.mark.parametrize("name", [name for name, known in KNOWN.items() if known.rank])
def test_whitening_fills_the_unit_ball_and_inverts(name):
    points, rank, _ = KNOWN[name]
    whitener = EllipsoidWhitener().fit(points)
    whitened = whitener.transform(points)
    assert whitened.shape == (len(points), rank)
    assert 1 - 1e-5 <= np.linalg.norm(whitened, axis=1).max() <= 1
    errors = np.abs(whitener.inverse_transform(whitened) - points)
    assert (errors <= 1e-6 * np.abs(points).max(axis=0)).all()


def test_a_single_point_has_no_axes():
    points = KNOWN["identical rows"].points
    whitener = EllipsoidWhitener().fit(points)
    assert whitener.transform(points).shape == (20, 0)
    assert np.array_equal(whitener.inverse_transform(whitener.transform(points)), points)


def test_n_components_keeps_the_longest_axes():
    box = cube(3) * [1, 5, 3]
    whitener = EllipsoidWhitener(n_components=2).fit(box @ rotation(3))
    whitened = whitener.transform(box @ rotation(3))
    assert_allclose(np.abs(whitened), np.abs(cube(3)[:, 1:]) / np.sqrt(3), atol=1e-5)
    assert_allclose(whitener.inverse_transform(whitened), box * [0, 1, 1] @ rotation(3), atol=1e-5)


def test_whitened_columns_follow_the_axes_in_very_many_columns(rng):
    whitener = EllipsoidWhitener().fit(rng.standard_normal((6, 3000)))
    ellipsoid = whitener.ellipsoid_
    tips = ellipsoid.center + ellipsoid.axes * ellipsoid.semi_axes[:, None]
    assert_allclose(whitener.transform(tips), np.eye(5), atol=1e-10)


def test_whitener_mistakes():
    with pytest.raises(ValueError, match="rank of the data, which is 2"):
        EllipsoidWhitener(n_components=3).fit(KNOWN["tilted plane"].points)
    with pytest.raises(ValueError, match="transform gives 2"):
        EllipsoidWhitener(n_components=2).fit(X).inverse_transform(X)


@pytest.mark.parametrize("transformer", [EllipsoidWhitener, EllipsoidDistance])
@pytest.mark.parametrize("options", [{}, {"contamination": 0.1}, {"assume_centered": True}])
def test_they_fit_what_mvee_fits(transformer, options):
    fitted, model = transformer(**options).fit(X), MVEE(**{"contamination": 0} | options).fit(X)
    assert np.array_equal(fitted.center_, model.center_)
    assert np.array_equal(fitted.shape_, model.shape_)
    assert_allclose(np.linalg.norm(fitted.transform(X), axis=1), -model.score_samples(X))


def test_one_ellipsoid_a_class():
    labels = np.array(["c", "a", "b"])[Y]
    fitted = EllipsoidDistance(per_class=True).fit(X, labels)
    assert list(fitted.get_feature_names_out()) == [f"ellipsoiddistance_{c}" for c in "abc"]
    for index, label in enumerate(fitted.classes_):
        model = MVEE(contamination=0).fit(X[labels == label])
        assert_allclose(fitted.center_[index], model.center_)
        assert_allclose(fitted.shape_[index], model.shape_)
        assert_allclose(fitted.transform(X)[:, index], -model.score_samples(X))
        assert np.array_equal(
            fitted.support_[index], (labels == label).nonzero()[0][model.support_]
        )


def test_a_class_may_be_flat_or_a_single_row():
    labels = np.append([2, 1, 1], np.zeros(147, int))
    distances = EllipsoidDistance(per_class=True).fit_transform(X, labels)
    assert np.isfinite(distances).all()
    assert (distances[np.arange(150), labels] <= 1).all()


def test_warm_starts_and_a_change_of_mode():
    fitted = EllipsoidDistance(per_class=True, warm_start=True).fit(X, Y)
    assert fitted.fit(X, Y).n_iter_ == 3
    assert fitted.set_params(per_class=False).fit_transform(X).shape == (150, 1)
    assert fitted.set_params(per_class=True).fit_transform(X, Y).shape == (150, 3)


def test_labels_must_match():
    with pytest.raises(ValueError, match="150 rows, but y has 149"):
        EllipsoidDistance(per_class=True).fit(X, Y[1:])


@pytest.mark.parametrize(
    "y",
    [
        ["a", None, "b", "b"],
        [0, np.nan, 1, 1],
        pd.Series(["a", np.nan, "b", "b"], dtype=object),
        pd.Series(["a", None, "b", "b"], dtype="string"),
        pd.Categorical(["a", None, "b", "b"]),
    ],
)
def test_a_missing_label_is_named(y):
    with pytest.raises(ValueError, match="no label in 1 of its rows, such as row 1"):
        EllipsoidDistance(per_class=True).fit([[0], [1], [2], [3]], y)
