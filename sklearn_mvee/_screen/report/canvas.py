"""A small SVG picture: two axes, and the marks that can be drawn between them."""

from html import escape

from .axes import Tick
from .wording import printable

_WIDTH, _HEIGHT = 300, 170
_TOP, _RIGHT, _BOTTOM = 24, 284, 134
# In pixels: a character of a tick's label, a line of them, and the space between dots and axes.
_LETTER, _LINE, _PAD = 7, 12, 6
_MOST_DOTS = 500
_LONGEST_NAME = 44


class Canvas:
    """Two axes with their names. Its methods take places from 0 to 1."""

    def __init__(self, across: list[Tick], up: list[Tick], x_name: str, y_name: str) -> None:
        self._left = 8 + _LETTER * min(max((len(label) for _, label in up), default=0), 16)
        self.parts: list[str] = []
        frame = f"M{self._left} {_TOP - _PAD}V{_BOTTOM + _PAD}H{_RIGHT + _PAD}"
        for y, label in _spaced([(self._y(place), text) for place, text in up], None):
            frame += f"M{self._left} {y}h-3"
            self._text(self._left - 5, y + 3, label, "end")
        for x, label in _spaced([(self._x(place), text) for place, text in across], _LETTER):
            frame += f"M{x} {_BOTTOM + _PAD}v3"
            inside = min(x, _WIDTH - _LETTER * len(label) // 2)
            self._text(inside, _BOTTOM + _PAD + 13, label, "middle")
        self._path(frame, "frame")
        self._text(0, 10, printable(y_name, _LONGEST_NAME), "start", "name")
        self._text(_WIDTH // 2, _HEIGHT - 3, printable(x_name, _LONGEST_NAME), "middle", "name")

    def svg(self, about: str) -> str:
        size = f'width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
        return f'<svg {size} role="img" aria-label="{escape(about)}">{"".join(self.parts)}</svg>'

    def dots(self, places: list[tuple[float, float]], style: str = "rows") -> None:
        some = places[:: 1 + len(places) // (_MOST_DOTS + 1)]
        moves = dict.fromkeys(f"M{self._x(x)} {self._y(y)}h0" for x, y in some)
        self._path("".join(moves), style)

    def line(self, places: list[tuple[float, float]]) -> None:
        self._path("M" + "L".join(f"{self._x(x)} {self._y(y)}" for x, y in places), "line")

    def cross(self, x: float, y: float) -> None:
        self._path(f"M{self._x(x) - 4} {self._y(y) - 4}l8 8m0-8l-8 8", "wrong")

    def upright_range(self, x: float, low: float, high: float) -> None:
        ends = "".join(f"M{self._x(x) - 5} {self._y(end)}h10" for end in (low, high))
        self._path(f"M{self._x(x)} {self._y(low)}V{self._y(high)}{ends}", "expected")

    def flat_range(self, low: float, high: float, y: float) -> None:
        ends = "".join(f"M{self._x(end)} {self._y(y) - 5}v10" for end in (low, high))
        self._path(f"M{self._x(low)} {self._y(y)}H{self._x(high)}{ends}", "expected")

    def bar(self, length: float, y: float, style: str) -> None:
        self._path(f"M{self._x(0)} {self._y(y)}H{self._x(length)}", style)

    def breaks(self, x: float | None, y: float | None = None) -> None:
        """Two slashes, where an axis jumps to a remote value."""
        if x is not None:
            self._path(f"M{self._x(x) - 4} {_BOTTOM + _PAD + 4}l4-8m0 8l4-8", "frame")
        if y is not None:
            self._path(f"M{self._left - 4} {self._y(y) + 4}l8-4m-8 0l8-4", "frame")

    def _x(self, place: float) -> int:
        return round(self._left + _PAD + place * (_RIGHT - self._left - _PAD))

    def _y(self, place: float) -> int:
        return round(_BOTTOM - place * (_BOTTOM - _TOP))

    def _path(self, moves: str, style: str) -> None:
        self.parts.append(f'<path class="{style}" d="{moves}"/>')

    def _text(self, x: int, y: int, text: str, anchor: str, style: str = "tick") -> None:
        place = f'x="{x}" y="{y}" text-anchor="{anchor}"'
        self.parts.append(f'<text class="{style}" {place}>{escape(text)}</text>')


def _spaced(ticks: list[tuple[int, str]], letter: int | None) -> list[tuple[int, str]]:
    """Without those whose labels would touch an earlier one: side by side, or else stacked."""
    kept: list[tuple[int, str]] = []
    for at, label in ticks:
        rooms = [_LINE if letter is None else letter * (len(label + t) + 1) / 2 for _, t in kept]
        if all(abs(at - other) >= room for (other, _), room in zip(kept, rooms, strict=True)):
            kept.append((at, label))
    return kept
