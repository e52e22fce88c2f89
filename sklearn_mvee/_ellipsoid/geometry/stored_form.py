"""The stored form of an ellipsoid, shared by dicts and pickles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._utils.parameters import is_integer
from ..._utils.typing import FloatArray
from .affine_hull import AffineHull
from .whitening import Whitening
from .wide import WideWhitening

# Each form keeps the first version that had it, so earlier releases read all that they can.
_FULL, _WIDE = 1, 2


def to_state(whitening: Whitening) -> dict[str, Any]:
    """Every number that defines the whitening, as arrays."""
    hull = whitening.hull
    place = {"center": hull.origin, "unit": hull.unit}
    if isinstance(whitening, WideWhitening):
        return {"version": _WIDE, **place, "axes": whitening.axes, "stretches": whitening.stretches}
    flatness = {"basis": hull.basis, "thickness": hull.thickness}
    return {"version": _FULL, **place, **flatness, "whitener": whitening.whitener}


def from_state(state: Mapping[str, Any]) -> Whitening:
    """The whitening that `to_state` described, with lists or arrays, after checking every entry."""
    if not isinstance(state, Mapping):
        raise _damaged(f"it is a {type(state).__name__}, not a dict")
    version = _entry(state, "version")
    if not is_integer(version) or version not in (_FULL, _WIDE):
        raise ValueError(
            f"Unknown ellipsoid format version {version!r}: this release reads versions "
            f"{_FULL} and {_WIDE}. Upgrade sklearn-mvee if a later release wrote it."
        )
    center = _array(state, "center", (None,))
    n_columns = rank = len(center)
    unit = _array(state, "unit", (n_columns,))
    if n_columns == 0 or not (unit > 0).all():
        raise _damaged("'unit' must hold one positive number a column")
    if version == _WIDE:
        axes = _orthonormal(state, "axes", n_columns)
        stretches = _array(state, "stretches", (axes.shape[1],))
        if not (stretches > 0).all():
            raise _damaged("'stretches' must be positive")
        return WideWhitening(AffineHull(center, unit), axes, stretches)
    basis = thickness = None
    if _entry(state, "basis") is not None or _entry(state, "thickness") is not None:
        basis = _orthonormal(state, "basis", n_columns)
        thickness = _array(state, "thickness", (n_columns,))
        rank = basis.shape[1]
        if (thickness < 0).any():
            raise _damaged("'thickness' is negative")
    whitener = _array(state, "whitener", (rank, rank))
    if np.tril(whitener, -1).any() or not (whitener.diagonal() > 0).all():
        raise _damaged("'whitener' must be upper triangular with a positive diagonal")
    return Whitening(AffineHull(center, unit, basis, thickness), whitener)


def stored_names(state: Mapping[str, Any], n_columns: int) -> list[Any]:
    names = state.get("columns", [])
    if not isinstance(names, list) or len(names) not in (0, n_columns):
        raise _damaged("'columns' must list one name a column")
    return names


def _orthonormal(state: Mapping[str, Any], key: str, n_columns: int) -> FloatArray:
    basis = _array(state, key, (n_columns, None))
    rank = basis.shape[1]
    if rank >= n_columns or not np.allclose(basis.T @ basis, np.eye(rank), rtol=0, atol=1e-9):
        raise _damaged(f"{key!r} must hold fewer orthonormal columns than rows")
    return basis


def _entry(state: Mapping[str, Any], key: str) -> Any:
    if key not in state:
        raise _damaged(f"{key!r} is missing")
    return state[key]


def _array(state: Mapping[str, Any], key: str, shape: tuple[int | None, ...]) -> FloatArray:
    entry = _entry(state, key)
    try:
        array = np.array(entry, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise _damaged(f"{key!r} is not an array of numbers") from error
    if array.size == 0 and shape == (0, 0):
        return array.reshape(0, 0)
    fits = array.ndim == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    )
    if not fits or not np.isfinite(array).all():
        raise _damaged(f"{key!r} has the wrong shape or an entry that is not finite")
    return array


def _damaged(fault: str) -> ValueError:
    return ValueError(
        f"The stored ellipsoid is damaged: {fault}. Pass the output of Ellipsoid.to_dict unchanged."
    )
