"""A small SVG picture: two axes, and the marks that can be drawn between them."""

from html import escape
from typing import Any

from .axes import LevelAxis, NumberAxis
from .wording import printable

_WIDTH, _HEIGHT = 300, 170
_TOP, _RIGHT, _BOTTOM = 24, 284, 134
# In pixels: a character of a tick's label, a line of them, and the space between dots and axes.
_LETTER, _LINE, _PAD = 7, 12, 6
_MOST_DOTS = 500
_LONGEST_NAME = 44
_GOLDEN = 0.6180339887


class Canvas:
    """Two axes with their names. Its methods take the axes' own values."""

    def __init__(
        self, across: NumberAxis, up: NumberAxis | LevelAxis, x_name: str, y_name: str
    ) -> None:
        self._across, self._up = across, up
        self._left = 8 + _LETTER * min(max((len(label) for _, label in up.ticks()), default=0), 16)
        self._parts: list[str] = []
        frame = f"M{self._left} {_TOP - _PAD}V{_BOTTOM + _PAD}H{_RIGHT + _PAD}"
        for y, label in _spaced([(self._y(value), text) for value, text in up.ticks()], None):
            frame += f"M{self._left} {y}h-3"
            self._text(self._left - 5, y + 3, label, "end")
        for x, label in _spaced([(self._x(at), text) for at, text in across.ticks()], _LETTER):
            frame += f"M{x} {_BOTTOM + _PAD}v3"
            inside = min(x, _WIDTH - _LETTER * len(label) // 2)
            self._text(inside, _BOTTOM + _PAD + 13, label, "middle")
        self._path(frame, "frame")
        self._text(0, 10, printable(y_name, _LONGEST_NAME), "start", "name")
        self._text(_WIDTH // 2, _HEIGHT - 3, printable(x_name, _LONGEST_NAME), "middle", "name")
        # Two slashes, where an axis jumps to a remote value.
        if across.remote is not None:
            x = self._x(across.remote, across.to_break)
            self._path(f"M{x - 4} {_BOTTOM + _PAD + 4}l4-8m0 8l4-8", "frame")
        if isinstance(up, NumberAxis) and up.remote is not None:
            y = self._y(up.remote, up.to_break)
            self._path(f"M{self._left - 4} {y + 4}l8-4m-8 0l8-4", "frame")

    def svg(self, about: str) -> str:
        size = f'width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
        return f'<svg {size} role="img" aria-label="{escape(about)}">{"".join(self._parts)}</svg>'

    def dots(self, points: list[tuple[float, Any]], style: str = "rows") -> None:
        """Those of a level are spread over its strip."""
        spread = 0.6 / max(len(self._up.levels), 1) if isinstance(self._up, LevelAxis) else 0
        some = list(enumerate(points))[:: 1 + len(points) // (_MOST_DOTS + 1)]
        moves = [
            f"M{self._x(x)} {self._y(y, (turn * _GOLDEN % 1 - 0.5) * spread)}h0"
            for turn, (x, y) in some
        ]
        self._path("".join(dict.fromkeys(moves)), style)

    def line(self, points: list[tuple[float, float]]) -> None:
        self._path("M" + "L".join(f"{self._x(x)} {self._y(y)}" for x, y in points), "line")

    def cross(self, x: float | None, y: Any) -> None:
        if x is not None and y is not None:
            self._path(f"M{self._x(x) - 4} {self._y(y) - 4}l8 8m0-8l-8 8", "wrong")

    def upright_range(self, x: float, low: float, high: float) -> None:
        ends = "".join(f"M{self._x(x) - 5} {self._y(end)}h10" for end in (low, high))
        self._path(f"M{self._x(x)} {self._y(low)}V{self._y(high)}{ends}", "expected")

    def flat_range(self, level: Any, low: float, high: float) -> None:
        ends = "".join(f"M{self._x(end)} {self._y(level) - 5}v10" for end in (low, high))
        self._path(f"M{self._x(low)} {self._y(level)}H{self._x(high)}{ends}", "expected")

    def bar(self, length: float, level: Any, style: str) -> None:
        self._path(f"M{self._x(0)} {self._y(level)}H{self._x(length)}", style)

    def _x(self, value: float, shift: float = 0) -> int:
        place = self._across.place(value) + shift
        return round(self._left + _PAD + place * (_RIGHT - self._left - _PAD))

    def _y(self, value: Any, shift: float = 0) -> int:
        return round(_BOTTOM - (self._up.place(value) + shift) * (_BOTTOM - _TOP))

    def _path(self, moves: str, style: str) -> None:
        if moves:
            self._parts.append(f'<path class="{style}" d="{moves}"/>')

    def _text(self, x: int, y: int, text: str, anchor: str, style: str = "tick") -> None:
        place = f'x="{x}" y="{y}" text-anchor="{anchor}"'
        self._parts.append(f'<text class="{style}" {place}>{escape(text)}</text>')


def _spaced(ticks: list[tuple[int, str]], letter: int | None) -> list[tuple[int, str]]:
    """Without those whose labels would touch an earlier one: side by side, or else stacked."""
    kept: list[tuple[int, str]] = []
    for at, label in ticks:
        rooms = [_LINE if letter is None else letter * (len(label + t) + 1) / 2 for _, t in kept]
        if all(abs(at - other) >= room for (other, _), room in zip(kept, rooms, strict=True)):
            kept.append((at, label))
    return kept
