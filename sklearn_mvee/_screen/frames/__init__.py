"""Raw tables, in any frame library: reading their cells, and writing them back."""

from .labels import Labels
from .output import as_configured
from .raw import RawColumn, RawTable
from .repairing import with_cells
from .writing import frame_of, library_of, table_like, with_columns

__all__ = [
    "Labels",
    "RawColumn",
    "RawTable",
    "as_configured",
    "frame_of",
    "library_of",
    "table_like",
    "with_cells",
    "with_columns",
]
