"""What the displays share: axes, marks, labels and legends."""

import importlib
from typing import Any

import numpy as np

# Told apart by shape as well as by colour.
NORMAL = {"color": "0.55", "s": 12, "linewidths": 0}
OUTLIER = {"color": "tab:red", "s": 26, "marker": "x", "linewidths": 1.2}


def axes_or_new(ax: Any, *, is_3d: bool = False) -> Any:
    if ax is not None:
        if (ax.name == "3d") != is_3d:
            kind, argument = ("3-D", "projection='3d'") if is_3d else ("2-D", "")
            raise ValueError(
                f"This picture needs {kind} axes. Make them with figure.add_subplot({argument}), "
                "or leave ax out."
            )
        return ax
    try:
        pyplot = importlib.import_module("matplotlib.pyplot")
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Install it with `pip install matplotlib`, or install "
            "sklearn-mvee with its `plot` extra."
        ) from error
    return pyplot.figure(layout="constrained").add_subplot(projection="3d" if is_3d else None)


def once(ax: Any, label: str) -> str:
    """The label, hidden from the legend if that has it already."""
    return f"_{label}" if label in ax.get_legend_handles_labels()[1] else label


def add_legend(ax: Any) -> None:
    """Lines first, so that the names of classes drawn one by one stay together."""
    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    ordered = sorted(entries, key=lambda entry: hasattr(entry[0], "get_sizes"))
    if ordered:
        # Asking for "best" spares a warning that it is slow among many points.
        ax.legend(*zip(*ordered, strict=True), loc="best")


def as_text(labels: Any) -> list[str]:
    """Row labels as pandas would print them, so that dates lose a time of midnight."""
    if getattr(labels, "nlevels", 1) > 1:
        levels = (as_text(labels.get_level_values(level)) for level in range(labels.nlevels))
        return [", ".join(parts) for parts in zip(*levels, strict=True)]
    return list(map(str, labels.astype(str) if hasattr(labels, "nlevels") else labels))


def row_labels(index: Any, n_rows: int) -> Any:
    """One label a row, in a form that an array of positions can index."""
    if index is None:
        return np.arange(n_rows)
    labels = index if hasattr(index, "nlevels") else np.asarray(index)
    if labels.shape != (n_rows,):
        raise ValueError(f"index must have one label for each of the {n_rows} rows.")
    return labels
