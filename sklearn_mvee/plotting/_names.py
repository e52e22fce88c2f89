"""Names of columns, rows and classes, drawn as they were typed.

matplotlib reads `$` as the start of maths, and leaves a label that starts with `_` out of legends.
So every display hands it names through this module, and in no other way.
"""

import datetime
import importlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# It has no width, so a legend that the user makes afresh looks right too.
_GUARD = "\N{ZERO WIDTH SPACE}"
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")
_FOR_TEX = str.maketrans(
    {sign: rf"\{sign}" for sign in "$&%#_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def as_text(name: Any) -> str:
    """Any name in words. Levels are joined, and a date loses a time of midnight."""
    if isinstance(name, tuple):
        return ", ".join(filter(None, map(as_text, name)))
    if isinstance(name, datetime.datetime):
        return re.sub(r" 00:00:00$", "", str(name))
    return str(name)


def literal(name: Any) -> str:
    """What to give matplotlib, so that it draws this name."""
    settings = importlib.import_module("matplotlib").rcParams
    text = _UNPRINTABLE.sub(lambda match: repr(match[0])[1:-1], as_text(name))
    if settings["text.usetex"]:
        return text.translate(_FOR_TEX)
    return text.replace("$", r"\$") if settings["text.parse_math"] else text


def literals(names: Iterable[Any]) -> list[str]:
    """As `literal`. A pandas index prints its dates and durations no finer than it needs to."""
    is_time = getattr(getattr(names, "dtype", None), "kind", "O") in "mM"
    return list(map(literal, names.astype(str) if is_time else names))  # type: ignore[attr-defined]


def legend_label(name: Any) -> str:
    """The label for an artist that `add_legend` is to list under this name."""
    text = literal(name)
    return _GUARD + text if text.startswith("_") else text


def once(ax: Any, label: str, *, is_line: bool = False) -> str:
    """A fixed label, hidden if the legend has it already. A class may share a mark's name."""
    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    is_listed = any(text == label and _is_mark(artist) != is_line for artist, text in entries)
    return f"_{label}" if is_listed else label


def add_legend(ax: Any) -> None:
    """Lines first, so that the names of classes drawn one by one stay together."""
    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    if ordered := sorted(entries, key=lambda entry: _is_mark(entry[0])):
        # Asking for "best" spares a warning that it is slow among many points.
        for text in ax.legend(*zip(*ordered, strict=True), loc="best").get_texts():
            text.set_text(text.get_text().removeprefix(_GUARD))


def row_labels(index: Any, n_rows: int) -> Any:
    """One label a row, in a form that an array of positions can index."""
    if index is None:
        return np.arange(n_rows)
    has_levels = isinstance(index, list | tuple) and any(isinstance(each, tuple) for each in index)
    labels = np.fromiter(index, object) if has_levels else index
    labels = labels if hasattr(labels, "nlevels") else np.asarray(labels)
    if labels.shape != (n_rows,):
        raise ValueError(f"index must have one label for each of the {n_rows} rows.")
    return labels


def row_heading(labels: Any, default: str = "Row") -> str:
    """The label of an axis of rows: the names of their index, if it has any."""
    names = tuple(name for name in getattr(labels, "names", ()) if name is not None)
    return literal(names) or default


def _is_mark(artist: Any) -> bool:
    return hasattr(artist, "get_sizes")
