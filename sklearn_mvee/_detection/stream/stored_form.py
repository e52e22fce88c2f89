"""A stream as it is pickled: arrays, numbers and public classes, under fixed names.

A plain fit keeps some rows in memory, in case `partial_fit` follows. They are not stored.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._ellipsoid.rows import NumberedRows
from .covers import Cover
from .frontier import Frontier, pruned
from .reservoir import Reservoir
from .stand_ins import distance_quantiles
from .stream import Stream


def to_states(streams: list[Stream | None]) -> list[dict[str, Any] | None]:
    return [_stream_state(each) if each else None for each in streams]


def from_states(states: list[dict[str, Any] | None]) -> list[Stream | None]:
    return [_stream(each) if each else None for each in states]


def _stream_state(stream: Stream) -> dict[str, Any]:
    stream = stream if stream.is_asked_for else _without_rows(stream)
    return {
        "centered": stream.is_centered,
        "precisions": stream.precisions,
        "ellipsoid": stream.ellipsoid,
        "frontier": stream.frontier and _frontier_state(pruned(stream.frontier)),
        "sample": stream.sample and _reservoir_state(stream.sample),
        "quantiles": stream.quantiles,
        "held_back": stream.held_back and _reservoir_state(stream.held_back),
        "n_batches_held_back": stream.n_batches_held_back,
        "was_enlarged": stream.was_enlarged,
        "rejections": stream.rejections,
    }


def _stream(state: Mapping[str, Any]) -> Stream:
    return Stream(
        state["centered"],
        state["precisions"],
        state["ellipsoid"],
        state["frontier"] and _frontier(state["frontier"]),
        state["sample"] and _reservoir(state["sample"]),
        state["held_back"] and _reservoir(state["held_back"]),
        state["n_batches_held_back"],
        state["was_enlarged"],
        state.get("rejections", 0.0),
        quantiles=state.get("quantiles"),
    )


def _without_rows(stream: Stream) -> Stream:
    if (frontier := stream.frontier) is not None:
        stream = replace(stream, frontier=Frontier.of_stored(frontier.enclosure))
    if (sample := stream.sample) is not None:
        quantiles = distance_quantiles(sample.rows.values, stream.ellipsoid, stream.rate)
        none = replace(sample, rows=sample.rows[np.arange(0)], places=np.arange(0))
        stream = replace(stream, sample=none, quantiles=quantiles)
    return stream


def _frontier_state(frontier: Frontier) -> dict[str, Any]:
    if frontier.stored is not None and frontier.kept.indices[-1] < 0 and len(frontier.covers) == 1:
        return {"stored": frontier.stored}  # No batch has come, so the rest follows from that.
    return {
        "stored": frontier.stored,
        "numbers": frontier.kept.indices,
        "rows": frontier.kept.values,
        "solved": frontier.solved,
        "enclosure": frontier.enclosure,
        "covers": [
            (each.ellipsoid, each.low, each.high, each.bound, each.n_merged)
            for each in frontier.covers
        ],
        "has_sieve": frontier.has_sieve,
    }


def _frontier(state: Mapping[str, Any]) -> Frontier:
    if "rows" not in state:
        return Frontier.of_stored(state["stored"])
    covers = tuple(Cover(*cover) for cover in state["covers"])
    kept = NumberedRows(state["numbers"], state["rows"])
    solved, enclosure = state["solved"], state["enclosure"]
    return Frontier(kept, solved, enclosure, covers, state["has_sieve"], state.get("stored"))


def _reservoir_state(reservoir: Reservoir) -> dict[str, Any]:
    return {
        "numbers": reservoir.rows.indices,
        "rows": reservoir.rows.values,
        "n_offered": reservoir.n_offered,
        "places": reservoir.places,
        "share": reservoir.share,
    }


def _reservoir(state: Mapping[str, Any]) -> Reservoir:
    rows = NumberedRows(state["numbers"], state["rows"])
    return Reservoir(rows, state["n_offered"], state["places"], state["share"])
