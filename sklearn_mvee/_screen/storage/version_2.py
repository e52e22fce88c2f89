"""Opening a screen that 0.3.0 stored. It gets the checks "cell" and "row", and keeps its scores.

That release had its constants in the code. They are written out here, so that no later default
can change them.
"""

import math
from typing import Any

Plain = dict[str, Any]

# From each old tag to its class, its renamed fields, and its new ones.
_CHANGES: dict[str, tuple[str, dict[str, str], Plain]] = {
    "number": ("NumberColumn", {}, {}),
    "category": ("CategoryColumn", {}, {}),
    "date": ("DateColumn", {}, {}),
    "era": ("Era", {}, {}),
    "ignore": ("IgnoredColumn", {}, {}),
    "notation": ("Notation", {}, {}),
    "yardstick": ("DistanceScale", {}, {}),
    "calendar": ("Calendar", {}, {"years_ahead": 25}),
    "drift": ("Drift", {"doubts": "widenings"}, {"log_odds_per_log": 10.0}),
    "scale": ("Scale", {"knees": "log_from"}, {}),
    "quantile scale": ("QuantileScale", {}, {}),
    "view": ("View", {}, {}),
    "effects": ("Effects", {"doubts": "variances"}, {}),
    "components": ("Components", {}, {}),
    "mistakes": (
        "Mistakes",
        {"off_grid_odds": "off_grid_log_odds", "walls": "limits", "wall_odds": "limit_log_odds"},
        {"least_off_grid": -math.inf, "codes": ()},
    ),
    "prior": ("Prior", {}, {}),
    "ties": ("Ties", {"reliefs": "offsets"}, {}),
    "model": (
        "Model",
        {},
        {"freedom": 10, "gap_rate": 0.05, "level_temperature": 2.0, "reach": 2.0, "extreme": 4.0},
    ),
}
_THRESHOLDS = {
    "": "Thresholds",
    "finding": 4.6,
    "wrong": 3.2,
    "suspect": 2.5,
    "suspect_row": -2.0,
    "slight": 1.0,
    "negative_weight": 0.0,
    "let_off": 0.0,
    "most_cells": 4,
    "may_replace_worst": False,
    "undoes_swaps": False,
}
_CELL_CHECK = {"": "CellCheck", "unreadable": 12.0, "misspelt": 10.0, "unseen": 8.0}
_ROW_CHECK = {
    "": "RowCheck",
    "far": 2.5,
    "log_odds_per_unit": 2.0,
    "few_steps": 4.0,
    "second_look": None,
    "circles": None,
}


def upgrade_version_2(screen: Plain, labels: list[Any]) -> Plain:
    """From the plain form of then to that of now. An array's `labels` count its columns."""
    names = None if labels == list(range(len(labels))) else labels
    judge = screen["judge"]
    model = _upgraded(judge["model"])
    tuning = {
        "": "Tuning",
        "weights": model.pop("says"),
        "ties": model.pop("ties"),
        "temperatures": model.pop("tempers"),
        "level_offsets": (),
        "ordinary": math.inf,
        "odd": -math.inf,
    }
    row_check = _ROW_CHECK | {
        "model": model,
        "tuning": tuning,
        "local_scale": _upgraded(judge["strangeness"]),
        "central_scale": _upgraded(judge["remoteness"]),
        "bounds": screen["bounds"],
        "offsets": judge["allowances"] and _level_offsets(judge["allowances"]),
    }
    return {
        "": "Screen",
        "schema": {"": "Schema", "columns": _upgraded(screen["columns"]), "names": names},
        "checks": (_CELL_CHECK, row_check),
        "thresholds": _THRESHOLDS,
        "notes": screen["notes"],
    }


def _upgraded(value: Any) -> Any:
    if not isinstance(value, dict):
        return tuple(map(_upgraded, value)) if isinstance(value, tuple) else value
    name, renamed, added = _CHANGES[value[""]]
    plain = {renamed.get(key, key): _upgraded(each) for key, each in value.items()}
    if name == "Components":
        plain["freedom"] = max(10, 22 - plain["centers"].shape[1])
    return plain | added | {"": name}


def _level_offsets(allowances: Plain) -> Plain:
    """They were one array, whose last two columns were for a row's distances."""
    amounts = allowances["amounts"]
    return {
        "": "LevelOffsets",
        "lines": allowances["lines"],
        "log_odds": amounts[:, :-2],
        "local": amounts[:, -2],
        "central": amounts[:, -1],
        "halving": 3.2,
    }
