"""What the displays share: axes and marks."""

import importlib
from typing import Any

# Told apart by shape as well as by colour.
NORMAL = {"color": "0.55", "s": 12, "linewidths": 0}
OUTLIER = {"color": "tab:red", "s": 26, "marker": "x", "linewidths": 1.2}
SLANTED = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}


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
