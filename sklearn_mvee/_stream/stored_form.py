"""A stream as it is pickled: arrays, numbers and public classes, under fixed names."""

from collections.abc import Mapping
from typing import Any

from .._rows import NumberedRows
from .covers import Cover
from .frontier import Frontier, pruned
from .reservoir import Reservoir
from .stream import Stream


def to_state(stream: Stream) -> dict[str, Any]:
    return {
        "centered": stream.is_centered,
        "precisions": stream.precisions,
        "ellipsoid": stream.ellipsoid,
        "frontier": stream.frontier and _frontier_state(pruned(stream.frontier)),
        "sample": stream.sample and _reservoir_state(stream.sample),
        "held_back": stream.held_back and _reservoir_state(stream.held_back),
        "n_batches_held_back": stream.n_batches_held_back,
        "was_enlarged": stream.was_enlarged,
        "rejections": stream.rejections,
    }


def from_state(state: Mapping[str, Any]) -> Stream:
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
    )


def _frontier_state(frontier: Frontier) -> dict[str, Any]:
    return {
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
    covers = tuple(Cover(*cover) for cover in state["covers"])
    kept = NumberedRows(state["numbers"], state["rows"])
    return Frontier(kept, state["solved"], state["enclosure"], covers, state["has_sieve"])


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
