"""A small SVG picture of a problem: the fitted rows above, and the delivery below."""

from collections.abc import Mapping
from typing import Any

from .axes import LevelAxis, NumberAxis
from .canvas import Canvas

_UP = LevelAxis(("fitted", "now"))
_GOLDEN = 0.6180339887


def comparison_of(picture: Mapping[str, Any]) -> str:
    """Its `before` and `now` are two percentages, or two lists of a column's numbers."""
    what, sides = picture["what"], {"fitted": picture["before"], "now": picture["now"]}
    are_lists = isinstance(sides["now"], list)
    across = (
        NumberAxis.of(sides["fitted"] + sides["now"], None) if are_lists else NumberAxis(0, 100)
    )
    canvas = Canvas(across.ticks(), _UP.ticks(), what, "")
    for (side, values), style in zip(sides.items(), ("expected", "wrong"), strict=True):
        if are_lists:
            heights = (_UP.place(side) + (k * _GOLDEN % 1 - 0.5) / 4 for k in range(len(values)))
            canvas.dots(list(zip(map(across.place, values), heights, strict=True)), f"rows {style}")
        else:
            canvas.bar(max(across.place(values), 0.005), _UP.place(side), f"bar {style}")
    return canvas.svg(f"{what}, when fitted and now")
