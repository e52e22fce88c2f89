"""Passes over data, in memory or on Dask, behind the one interface `Rows`."""

from .array_rows import ArrayRows, kth_and_next
from .metric import DiagonalMetric, Metric
from .numbered_rows import NumberedRows
from .rows import Rows, Shortlist, golden_steps, merge_ranges
from .sampling import even_sample
from .sources import ClassRows, rows_by_class, rows_of

__all__ = [
    "ArrayRows",
    "ClassRows",
    "DiagonalMetric",
    "Metric",
    "NumberedRows",
    "Rows",
    "Shortlist",
    "even_sample",
    "golden_steps",
    "kth_and_next",
    "merge_ranges",
    "rows_by_class",
    "rows_of",
]
