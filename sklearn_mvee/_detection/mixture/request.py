"""The limits on a number of ellipsoids, and on the table that they are fitted to."""

from typing import Any

from ..._ellipsoid.rows import Rows
from ..._utils.parameters import is_integer, is_word, require

# Merging takes time as the square of the number.
_MAX_ELLIPSOIDS = 256
# Each ellipsoid holds several matrices of columns by columns.
_MAX_COLUMNS = 1000
_MAX_ENTRIES = 2**25


def check_number(n_ellipsoids: Any) -> int | None:
    """The number asked for, or None for "auto"."""
    if is_word(n_ellipsoids, "auto"):
        return None
    is_valid = is_integer(n_ellipsoids) and 1 <= n_ellipsoids <= _MAX_ELLIPSOIDS
    require(
        "n_ellipsoids", n_ellipsoids, is_valid, f"'auto' or an integer from 1 to {_MAX_ELLIPSOIDS}"
    )
    return int(n_ellipsoids)


def check_size(rows: Rows, count: int | None) -> None:
    if rows.n_columns > _MAX_COLUMNS:
        raise ValueError(
            f"X has {rows.n_columns:,} columns, and several ellipsoids take at most "
            f"{_MAX_COLUMNS:,}. Reduce the columns first, for example with PCA, or fit one "
            "ellipsoid, with MVEE or enclosing_ellipsoid."
        )
    if count is None:
        return
    if count > rows.n_rows:
        raise ValueError(
            f"n_ellipsoids={count} is more than the rows of X (n_samples={rows.n_rows}). Ask for "
            "fewer, or for 'auto'."
        )
    most = _MAX_ENTRIES // rows.n_columns**2
    limit = f"at most {most} in {rows.n_columns} columns, as each holds a square matrix"
    require("n_ellipsoids", count, count <= most, limit)
