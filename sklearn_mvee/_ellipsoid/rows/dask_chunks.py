"""The chunks of a Dask table, and how a worker opens one."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from ..._input import (
    CheckedTable,
    ColumnNames,
    FiniteCheck,
    check_dimensions,
    paired_chunks,
    read_chunk,
    require_fixed_order,
)
from ..._utils.typing import Block, Measure, Table
from .array_rows import ArrayRows
from .stamps import Stamp

compute: Callable[..., Any] = dask.compute  # type: ignore[attr-defined]
delayed: Callable[..., Any] = dask.delayed  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Chunk:
    #: Gives the values, or the values and their labels.
    task: Any
    first_number: int
    length: int
    #: How many of its rows are in use.
    n_rows: int


@dataclass(frozen=True)
class Opener:
    """Turns a computed chunk into rows, on the worker."""

    check: FiniteCheck
    #: If the chunks come with labels: all of them, sorted, and the position of the one to keep.
    classes: NDArray[Any] | None = None
    kept_class: int = 0
    filters: tuple[tuple[Measure, float], ...] = ()

    def __call__(self, chunk: Any, first_number: int, length: int) -> tuple[ArrayRows, Stamp]:
        values, labels = (chunk, ()) if self.classes is None else chunk
        if len(values) != length:
            raise ValueError(
                f"A chunk of X has {len(values)} rows, where {length} were declared or counted "
                "before. If X is random or changing, pass X.persist(). If its chunks are declared "
                "wrongly, call X.compute_chunk_sizes()."
            )
        codes = members = None
        if self.classes is not None:
            codes = self.classes.searchsorted(np.ravel(labels))
            members = (codes == self.kept_class).nonzero()[0]
        rows = ArrayRows(values, check=self.check, selection=members, first_number=first_number)
        for measure, cutoff in self.filters:
            rows = rows.within(measure, cutoff)
        return rows, Stamp.of(first_number, values, codes)


def table_chunks(table: CheckedTable) -> list[Chunk]:
    """If the lengths of the chunks are unknown, a pass finds them."""
    tasks, lengths = list(table.values.to_delayed().ravel()), table.values.chunks[0]
    if np.isnan(lengths).any():
        lengths = compute(*map(delayed(len), tasks))
    return _numbered(tasks, lengths, table.n_columns)


def labelled_chunks(
    table: CheckedTable, X: Table, y: Table, check_labels: Callable[[Table, int], NDArray[Any]]
) -> tuple[list[Chunk], NDArray[Any]]:
    """Chunks that bring their rows' labels with them, and all the labels as one pass saw them."""
    pair = functools.partial(_read_pair, names=table.names, n_columns=table.n_columns)
    tasks = paired_chunks(X if table.names is not None else table.values, y, pair)
    if tasks is not None:
        lengths, pieces = zip(*compute(*map(delayed(_length_and_labels), tasks)), strict=True)
        if lengths == tuple(map(len, pieces)):
            chunks = _numbered(tasks, lengths, table.n_columns)
            labels = np.concatenate([piece for piece in pieces if len(piece)])
            return chunks, check_labels(labels, len(labels))
    require_fixed_order(table.values, y)
    chunks = table_chunks(table)
    labels = check_labels(y, sum(chunk.length for chunk in chunks))
    tasks = [
        delayed(_together)(chunk.task, labels[chunk.first_number :][: chunk.length])
        for chunk in chunks
    ]
    return _numbered(tasks, [chunk.length for chunk in chunks], table.n_columns), labels


def _numbered(tasks: Sequence[Any], lengths: Sequence[int], n_columns: int) -> list[Chunk]:
    check_dimensions((sum(lengths), n_columns))
    starts = itertools.accumulate(lengths, initial=0)
    return list(map(Chunk, tasks, starts, lengths, lengths))


def _read_pair(
    chunk: Table, labels: Table, names: ColumnNames, n_columns: int
) -> tuple[Block, NDArray[Any]]:
    return read_chunk(chunk, names, n_columns), np.asarray(labels)


def _together(values: Block, labels: NDArray[Any]) -> tuple[Block, NDArray[Any]]:
    return values, labels


def _length_and_labels(pair: tuple[Block, NDArray[Any]]) -> tuple[int, NDArray[Any]]:
    return len(pair[0]), pair[1]
