"""Bringing rows together for the checks that compare them, in memory or by Dask's shuffle."""

import functools
import importlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.typing import Block, FloatArray, Table
from .evidence import GroupedCheck
from .frames import RawTable
from .schema import Schema
from .sources import Source

# Rows are read in slices, so that only what is extracted of them takes memory.
_SLICE_ROWS = 2**16
# A row's position is its part's number times this, plus its number within the part.
_PART_STRIDE = 2**40
# About how much of a table's memory its rows' keys and positions take.
_KEYS_SHARE = 1 / 16


def grouped(source: Source, checks: Sequence[GroupedCheck], schema: Schema) -> Source:
    """A source that gives each part with what these checks make of its rows. Dask stays lazy."""
    if not checks:
        return source
    if not source.is_lazy:
        return replace(source, related=[[_in_memory(c, schema, source.table) for c in checks]])
    source = replace(source, tasks=source.parts())
    found = [_shuffled(check, schema, source) for check in checks]
    return replace(source, related=list(map(list, zip(*found, strict=True))))


def _extracted(check: GroupedCheck, schema: Schema, table: RawTable) -> tuple[Block, FloatArray]:
    schema, starts = schema.suited_to(table), range(0, max(table.n_rows, 1), _SLICE_ROWS)
    parts = (check.extract(table[start : start + _SLICE_ROWS], schema) for start in starts)
    keys, values = map(np.concatenate, zip(*parts, strict=True))
    return keys, values


def _in_memory(check: GroupedCheck, schema: Schema, table: RawTable) -> Block:
    return check.relate(*_extracted(check, schema, table), np.arange(table.n_rows))


def _shuffled(check: GroupedCheck, schema: Schema, source: Source) -> list[Any]:
    """A task for each part. The rows go to their key's partition, and their results come back."""
    dask = importlib.import_module("dask")
    no_rows = _as_frame(check, schema, source.no_rows(), 0)
    numbers = list(range(source.n_parts))
    tasks = source.delayed(functools.partial(_as_frame, check, schema), numbers)
    # A shuffle's overhead grows with its partitions, and what is extracted needs far fewer.
    share = min((no_rows.shape[1] - 2) / len(schema.columns) + _KEYS_SHARE, 1)
    by_key = _lazy_frame(tasks, no_rows).shuffle("key", npartitions=math.ceil(share * len(tasks)))
    relate = functools.partial(_related, check)
    results = by_key.map_partitions(relate, meta=relate(no_rows))
    # The last partition holds both of its ends, so one more is needed than there are parts.
    by_part = results.set_index("part", divisions=[*numbers, len(numbers)])
    in_order = functools.partial(_in_order, _in_memory(check, schema, source.table))
    return list(map(dask.delayed(in_order), by_part.to_delayed()))


def _lazy_frame(tasks: list[Any], meta: Any) -> Any:
    """`from_delayed` would rewrite the tasks, and each part would be read a second time."""
    graphs, frames = map(importlib.import_module, ("dask.highlevelgraph", "dask.dataframe"))
    graph = dict(graphs.HighLevelGraph.merge(*(task.dask for task in tasks)))
    keys = [task.key for task in tasks]
    return frames.from_graph(graph, meta, (None,) * (len(keys) + 1), keys, "extracted")


def _as_frame(check: GroupedCheck, schema: Schema, part: Table, number: int) -> Any:
    keys, values = _extracted(check, schema, RawTable.of(part, may_be_empty=True))
    frame = importlib.import_module("pandas").DataFrame(values).add_prefix("value ")
    return frame.assign(key=keys, position=number * _PART_STRIDE + np.arange(len(keys)))


def _related(check: GroupedCheck, rows: Any) -> Any:
    positions, values = rows["position"].to_numpy(), rows.drop(columns=["key", "position"])
    found = check.relate(rows["key"].to_numpy(), values.to_numpy(float), positions)
    columns = {f"result {k}": each for k, each in enumerate(_columns_of(found))}
    columns |= {"part": positions // _PART_STRIDE, "position": positions}
    return importlib.import_module("pandas").DataFrame(columns)


def _in_order(no_results: Block, rows: Any) -> Block:
    found = np.empty((len(rows), *no_results.shape[1:]), no_results.dtype)
    order = np.argsort(rows["position"].to_numpy())
    for k, column in enumerate(_columns_of(found)):
        column[:] = rows[f"result {k}"].to_numpy()[order]
    return found


def _columns_of(found: Block) -> list[Block]:
    """Views of a plain array, or of one with named fields."""
    fields = [found[name] for name in found.dtype.names] if found.dtype.names else [found]
    return [column for each in fields for column in (each.T if each.ndim > 1 else [each])]
