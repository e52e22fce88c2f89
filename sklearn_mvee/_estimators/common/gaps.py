"""What the detectors with an `allow_nan` parameter share."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input import CheckedTable, framed_like
from ..._utils.typing import Block, FloatArray, RowResult, Table
from .detector import DetectorMixin
from .validation import read_table

NAN_REMEDY = "set allow_nan=True"


class GapsDetectorMixin(DetectorMixin):
    """A detector that takes missing cells if `allow_nan` is set."""

    allow_nan: bool

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_gaps
        return tags

    @property
    def _takes_gaps(self) -> bool:
        return isinstance(self.allow_nan, bool | np.bool_) and bool(self.allow_nan)

    def _read(self, X: Table, *, reset: bool) -> CheckedTable:
        return read_table(self, X, reset=reset, allow_nan=self._takes_gaps, nan_remedy=NAN_REMEDY)

    def _table(self, X: Table) -> CheckedTable:
        return self._read(X, reset=False)

    def _by_cell(self, X: Table, function: Callable[[Any, Block], FloatArray]) -> RowResult:
        table = self._table(X)
        values = table.map(functools.partial(function, self._shape), n_jobs=self.n_jobs)
        return values if table.is_lazy else framed_like(X, values)
