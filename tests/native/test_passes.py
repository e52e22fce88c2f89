import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE, _native, enclosing_ellipsoid
from sklearn_mvee.datasets import make_gaussian
from tests.native.paths import instruction_sets, instructions, needs_core, numpy_path

pytestmark = needs_core


def unaligned(X):
    return np.frombuffer(b"0" + X.tobytes(), X.dtype, offset=1).reshape(X.shape)


LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda X: X.repeat(2, axis=1)[:, ::2],
    lambda X: X[::-1, ::-1],
    lambda X: np.broadcast_to(X[:1], X.shape),
    lambda X: X.astype(X.dtype.newbyteorder()),
    unaligned,
]


@settings(max_examples=300)
@given(
    st.integers(0, 1200),
    st.integers(1, 40),
    st.sampled_from(["f8", "f4", "f2", "i4", "?"]),
    st.sampled_from(LAYOUTS),
    st.sampled_from(["diagonal", "triangular", "full"]),
    instruction_sets,
)
def test_lengths(n_rows, n_columns, dtype, layout, form, name):
    rng = np.random.default_rng(n_rows)
    rows = layout((5 * rng.standard_normal((n_rows, n_columns))).astype(dtype))
    origin, shift = rng.standard_normal((2, n_columns))
    matrix = rng.standard_normal((n_columns, n_columns))
    if form == "diagonal":
        arguments, matrix, shift = (matrix[0],), np.diag(matrix[0]), 0
    elif form == "triangular":
        matrix = np.triu(matrix)
        arguments = (matrix, True, shift)
    else:
        matrix, shift = matrix[:, : n_columns // 2 + 1], 0
        arguments = (matrix,)
    with instructions(name):
        found = _native.mapped_lengths(rows, origin, *arguments)
    expected = np.linalg.norm((rows - origin) @ matrix - shift, axis=1)
    assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


@given(
    st.integers(0, 700),
    st.sampled_from([1, 3, 8, 21, 170]),
    st.sampled_from(LAYOUTS),
    instruction_sets,
)
def test_moments(n_rows, n_columns, layout, name):
    rng = np.random.default_rng(n_rows)
    rows, origin = layout(rng.standard_normal((n_rows, n_columns))), rng.random(n_columns)
    weights = np.maximum(rng.standard_normal(n_rows), 0)
    with instructions(name):
        whole = _native.moments(rows, origin, weights)
    assert_allclose(whole, (rows - origin).T * weights @ (rows - origin), atol=1e-10)


@given(st.integers(1, 30), instruction_sets)
def test_a_row_is_rounded_alike_in_any_batch(n_columns, name):
    X = make_gaussian(77, n_columns, random_state=0)
    ellipsoid = enclosing_ellipsoid(X).ellipsoid
    with instructions(name):
        assert_array_equal(ellipsoid.distance(X), [ellipsoid.distance([row])[0] for row in X])
        found = ellipsoid.distance(X)
    with numpy_path():
        assert_allclose(found, ellipsoid.distance(X), rtol=1e-12)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("column", range(6))
def test_a_value_that_is_not_finite_reaches_the_length(value, column):
    rows = np.ones((9, 6))
    rows[4, column] = value
    for matrix in (np.eye(6), np.ones(6)):
        is_finite = np.isfinite(_native.mapped_lengths(rows, np.zeros(6), matrix, True))
        assert_array_equal(is_finite, np.arange(9) != 4)


@given(
    st.integers(0, 50), st.integers(1, 9), st.sampled_from(["f8", "f4"]), st.sampled_from(LAYOUTS)
)
def test_standardised_rows_are_numpys_to_the_last_bit(n_rows, n_columns, dtype, layout):
    rng = np.random.default_rng(n_rows)
    rows = rng.choice([np.nan, np.inf, -1e30, *rng.standard_normal(9)], (n_rows, n_columns))
    rows, (origin, unit) = layout(rows.astype(dtype)), rng.random((2, n_columns))
    expected = np.clip((rows - origin) / unit, -5, 5)
    assert_array_equal(_native.standardised(rows, origin, unit, 5), expected)


def test_sizes_are_checked():
    with pytest.raises(ValueError, match="Expected 3 numbers"):
        _native.mapped_lengths(np.ones((2, 3)), np.zeros(2), np.eye(3))
    with pytest.raises(ValueError, match="Expected 6 numbers"):
        _native.mapped_lengths(np.ones((2, 3)), np.zeros(3), np.eye(2))


@given(st.integers(0, 500), st.integers(1, 9), st.integers(1, 5))
def test_first_copies(n_rows, n_columns, n_levels):
    rows = np.random.default_rng(n_rows).integers(n_levels, size=(n_rows, n_columns)).astype(float)
    expected = np.sort(np.unique(rows, axis=0, return_index=True)[1])
    assert_array_equal(_native.first_copies(rows), expected)


@pytest.mark.parametrize("contamination", [0, "auto"])
@pytest.mark.parametrize("nudge", [0, 1e-300, 1e-13, 1e-7, 1e-3])
@pytest.mark.parametrize("column", [0, 1, 2, 5])
def test_both_paths_put_the_same_rows_off_a_flat_hull(column, nudge, contamination, rng):
    levels = np.eye(3)[rng.integers(3, size=500)]
    X = np.column_stack([np.zeros(500), np.full(500, 7.0), levels, rng.normal(size=(500, 2))])
    model = MVEE(contamination=contamination).fit(X)
    X[::2, column] += nudge
    with numpy_path():
        twin = model.score_samples(X)
    assert_allclose(model.score_samples(X), twin, rtol=1e-10)
    if nudge == 1e-3 and column < 5:
        assert (model.predict(X[::2]) == -1).all()
