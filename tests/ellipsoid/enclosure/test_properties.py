"""What must hold on any data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from sklearn_mvee import MVEE, datasets, enclosing_ellipsoid
from tests.truth import assert_same_ellipsoid, kappas, rotation, true_epsilon

seeds = st.integers(0, 10**6)


@st.composite
def clouds(draw):
    make = getattr(
        datasets, "make_" + draw(st.sampled_from(["gaussian", "cube", "ball", "cauchy"]))
    )
    n_columns = draw(st.integers(1, 8))
    n_rows = n_columns + draw(st.sampled_from([1, 5, 100, 3000, 20_000]))
    return make(n_rows, n_columns, random_state=draw(seeds))


@st.composite
def any_finite_tables(draw):
    dtype = np.dtype(draw(st.sampled_from([np.float64, np.float32, np.float16, np.int64])))
    finite = {"allow_nan": False, "allow_infinity": False} if dtype.kind == "f" else None
    return draw(arrays(dtype, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=finite))


@given(clouds(), st.sampled_from([1, 3, 64]))
def test_rows_are_inside_in_any_batch_size(X, size):
    ellipsoid = enclosing_ellipsoid(X).ellipsoid
    assert ellipsoid.contains(X).all()
    outermost = X[np.argsort(-ellipsoid.distance(X))[:64]]
    for start in range(0, len(outermost), size):
        assert ellipsoid.contains(outermost[start : start + size]).all()


@given(any_finite_tables(), st.booleans())
def test_any_finite_table_is_enclosed(X, centered):
    result = enclosing_ellipsoid(X, assume_centered=centered)
    assert result.ellipsoid.contains(X).all()
    assert np.isfinite(result.ellipsoid.hull_log_volume)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*too few for a robust fit")
@pytest.mark.parametrize(
    "options", [{"contamination": 0.2}, {"contamination": "estimate"}, {"support_fraction": 0.6}]
)
@given(any_finite_tables(), st.booleans())
def test_any_finite_table_has_finite_robust_scores(options, X, centered):
    assert np.isfinite(MVEE(**options, assume_centered=centered).fit(X).score_samples(X)).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options", [{"contamination": 0.2}, {"contamination": "estimate"}, {"support_fraction": 0.6}]
)
def test_tied_values_of_every_magnitude_have_finite_robust_scores(options, rng):
    for _ in range(300):
        values = [0, 1, *(rng.choice([-1, 1], 3) * 10 ** rng.uniform(-320, 308, 3))]
        X = rng.choice(values, rng.integers(1, [14, 6]), p=rng.dirichlet(np.full(5, 0.7)))
        assert np.isfinite(MVEE(**options).fit(X).score_samples(X)).all()


@given(clouds(), st.booleans())
def test_the_certificate_follows_from_the_weights(X, centered):
    result = enclosing_ellipsoid(X, assume_centered=centered)
    support, weights, d = result.support, result.weights, X.shape[1]
    epsilon = true_epsilon(X, support, weights, centered)
    gap = d / 2 * np.log((kappas(X, support, weights, centered).max() - (not centered)) / d)
    assert epsilon <= 1.001e-7
    assert result.certificate.epsilon == pytest.approx(epsilon, abs=1e-9)
    assert gap <= result.certificate.log_volume_gap <= gap + 1e-7
    assert weights.sum() == pytest.approx(1)
    assert (weights > 0).all()
    assert (np.diff(support) > 0).all()


@given(clouds(), seeds)
def test_an_affine_map_moves_the_ellipsoid_with_it(X, seed):
    rng, d = np.random.default_rng(seed), X.shape[1]
    matrix = 10 ** rng.uniform(-8, 8, (d, 1)) * rotation(d, seed) * 10 ** rng.uniform(-1, 1, d)
    shift = 100 * matrix @ rng.standard_normal(d)
    expected = enclosing_ellipsoid(X).ellipsoid.affine(matrix, shift)
    moved = enclosing_ellipsoid(X @ matrix.T + shift).ellipsoid
    assert moved.log_volume == pytest.approx(expected.log_volume, abs=1e-5)
    surface = enclosing_ellipsoid(X).ellipsoid.sample(50, surface=True, random_state=0)
    np.testing.assert_allclose(moved.distance(surface @ matrix.T + shift), 1, atol=1e-3)


@given(clouds(), seeds)
def test_order_and_duplicates_do_not_matter(X, seed):
    rng = np.random.default_rng(seed)
    repeated = rng.permutation(X.repeat(rng.integers(1, 8, len(X)), axis=0))
    assert_same_ellipsoid(
        enclosing_ellipsoid(X).ellipsoid, enclosing_ellipsoid(repeated).ellipsoid, atol=1e-3
    )


@given(clouds(), seeds, st.sampled_from([np.float64, np.float32]))
def test_embedded_data_keeps_its_rank(X, seed, dtype):
    X = np.tanh(X[:3000]) if len(X) > 50 else np.vstack([np.tanh(X), np.eye(X.shape[1])])
    embedded = (X @ rotation(12, seed)[: X.shape[1]] + np.arange(12)).astype(dtype)
    ellipsoid = enclosing_ellipsoid(embedded).ellipsoid
    assert ellipsoid.rank == X.shape[1]
    assert ellipsoid.contains(embedded).all()
    expected = enclosing_ellipsoid(X).ellipsoid.log_volume
    assert ellipsoid.hull_log_volume == pytest.approx(expected, abs=1e-3)
