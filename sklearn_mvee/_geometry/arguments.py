"""Checks of the vectors and matrices that users pass to `Ellipsoid`."""

import numpy as np
from numpy.typing import ArrayLike

from .._utils.linalg import cholesky
from .._utils.typing import FloatArray, IndexArray
from .affine_hull import AffineHull
from .whitening import Whitening

# Inverting a covariance matrix leaves about this much asymmetry.
_SYMMETRY_TOLERANCE = 1e-8


def check_numbers(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> FloatArray:
    """A finite float64 copy of `value`. None in `shape` allows any length above 0."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers.") from error
    if array.ndim != len(shape) or not all(
        found > 0 and wanted in (None, found)
        for wanted, found in zip(shape, array.shape, strict=True)
    ):
        expected = str(shape).replace("None", "n")
        raise ValueError(f"{name} must have shape {expected}. Got shape {array.shape} instead.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity. Pass finite numbers.")
    return array


def check_columns(columns: ArrayLike, n_columns: int) -> IndexArray:
    indices = np.atleast_1d(columns)
    is_valid = indices.ndim == 1 and indices.size > 0 and indices.dtype.kind in "iu"
    if not (is_valid and -n_columns <= indices.min() and indices.max() < n_columns):
        raise ValueError(
            f"columns must list at least one index from 0 to {n_columns - 1}. Got {columns!r}."
        )
    return indices.astype(np.intp)


def whitening_from_matrix(center: ArrayLike, shape_matrix: ArrayLike) -> Whitening:
    """Factor a shape matrix, scaled first so that the columns' units do not matter."""
    origin = check_numbers("center", center, (None,))
    matrix = check_numbers("shape_matrix", shape_matrix, (len(origin), len(origin)))
    # Powers of two scale without rounding.
    unit = np.ldexp(1.0, -np.frexp(np.sqrt(np.abs(matrix.diagonal())))[1])
    balanced = matrix * unit * unit[:, None]
    if np.abs(balanced - balanced.T).max() > _SYMMETRY_TOLERANCE:
        raise ValueError("shape_matrix is not symmetric. Pass (A + A.T) / 2 if that is meant.")
    # Reversing the order turns Cholesky's `R' R` into the `W W'` that a whitening needs.
    factor = cholesky((balanced + balanced.T)[::-1, ::-1] / 2)
    if factor is None:
        raise ValueError(
            "shape_matrix is not positive definite: every eigenvalue must be above 0. For a flat "
            "ellipsoid, map a smaller one into this space with Ellipsoid.affine."
        )
    return Whitening(AffineHull(origin, unit), factor.T[::-1, ::-1])
