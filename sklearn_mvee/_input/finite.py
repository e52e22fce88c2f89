"""Refusing NaN and infinity, in the blocks that a pass reads anyway."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.blocks import map_blocks
from .._utils.typing import Block, BoolArray, IndexArray
from .wording import MAX_DESCRIBED, ColumnNames, column_label, listed, row_label


@dataclass(frozen=True)
class FiniteCheck:
    """Refuses infinity, and NaN unless that is allowed."""

    names: ColumnNames = None
    allow_nan: bool = False
    #: What else the user could do about gaps, as a clause to follow "or".
    nan_remedy: str = ""
    #: Whether the source is one chunk of a lazy table.
    is_chunk: bool = False
    #: Whether a fitted model needs every column, so that none can be dropped.
    needs_all_columns: bool = False

    def __call__(self, block: Block, source: Block) -> None:
        """Check a block. The error describes all of `source`, which the block came from."""
        if block.dtype.kind != "f":
            return
        if np.isinf(block).any() if self.allow_nan else not np.isfinite(block).all():
            sentences = [] if self.allow_nan else self._missing(source)
            infinite = _Census.of(source, np.isinf)
            if infinite.in_column.any():
                sentences.append(
                    f"Input X contains infinity in {self._cells(infinite)}. Drop those rows, or "
                    "replace it with a finite number."
                )
            raise ValueError("\n".join(sentences))

    @property
    def _or_remedy(self) -> str:
        return self.nan_remedy and f", or {self.nan_remedy}"

    def _missing(self, source: Block) -> list[str]:
        """A sentence each for empty columns, empty rows and the gaps that remain."""
        n_rows, n_columns = source.shape
        sentences = []
        is_empty = _Census.of(source, np.isnan).in_column == n_rows
        is_empty &= n_rows > 1 and not self.needs_all_columns
        if is_empty.any():
            sentences.append(self._empty_columns(is_empty.nonzero()[0]))
        has_empty_rows = n_columns - is_empty.sum() > 1
        if has_empty_rows and (rows := _Census.of(source, _is_empty_row)).n_rows:
            sentences.append(
                f"Input X contains NaN in wholly empty rows ({self._places(rows, 0)}). Drop "
                'the empty rows, for example with X.dropna(how="all").'
            )

        def is_gap(block: Block) -> BoolArray:
            in_empty_row = _is_empty_row(block) & has_empty_rows
            gaps: BoolArray = np.isnan(block) & ~is_empty & ~in_empty_row
            return gaps

        gaps = _Census.of(source, is_gap)
        if gaps.n_rows:
            are_some = gaps.n_rows < n_rows
            remedy = "Drop those rows, or fill" if are_some else "Every row has a gap. Fill"
            sentences.append(
                f"Input X contains NaN in {self._cells(gaps)}. {remedy} the gaps with SimpleImputer"
                f"{self._or_remedy}."
            )
        return sentences

    def _empty_columns(self, columns: IndexArray) -> str:
        labels = [column_label(index, self.names) for index in columns[:MAX_DESCRIBED]]
        is_or_are, them = ("is", "that column") if len(columns) == 1 else ("are", "those columns")
        named = listed(labels, len(columns))
        start = f"Input X contains NaN in {named}, which {is_or_are} wholly empty"
        if self.is_chunk:
            return (
                f"{start} in one partition. If so in all, drop {them}, and otherwise fill the gaps"
                f"{self._or_remedy}."
            )
        advice = f'{start}. Drop {them}, for example with X.dropna(axis=1, how="all").'
        if self.names is not None and columns[-1] == len(self.names) - 1:
            advice += " If the file's lines end in a delimiter, pass index_col=False to read_csv."
        return advice

    def _cells(self, census: "_Census") -> str:
        columns = census.in_column.nonzero()[0]
        described = [
            f"{column_label(index, self.names)} ({self._places(census, index)})"
            for index in columns[:MAX_DESCRIBED]
        ]
        return listed(described, len(columns))

    def _places(self, census: "_Census", column: int) -> str:
        n_more = int(census.in_column[column]) - 1
        first = row_label(census.first_row[column], self.is_chunk)
        return f"{first} and {n_more:,} more" if n_more else first


def _is_empty_row(block: Block) -> BoolArray:
    return np.asarray(np.isnan(block).all(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class _Census:
    """The cells of some kind: each column's count and first row, and the rows that have any."""

    in_column: IndexArray
    first_row: IndexArray
    n_rows: int

    @classmethod
    def of(cls, source: Block, is_counted: Callable[[Block], BoolArray]) -> "_Census":
        def count(rows: slice) -> tuple[IndexArray, IndexArray, int]:
            found = is_counted(source[rows])
            counts = found.sum(axis=0)
            first = np.where(counts > 0, rows.start + found.argmax(axis=0), len(source))
            return counts, first, int(found.any(axis=1).sum())

        blocks = map_blocks(count, source.shape, n_jobs=1, width=1)
        counts, firsts, n_rows = zip(*blocks, strict=True)
        return cls(np.sum(counts, axis=0), np.min(firsts, axis=0), sum(n_rows))
