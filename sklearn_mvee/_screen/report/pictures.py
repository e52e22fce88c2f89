"""A small SVG picture of why a cell looks wrong: its column against the most telling other one."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from .axes import LevelAxis, NumberAxis
from .canvas import Canvas
from .facts import Facts, Finding
from .wording import label_of, printable

_FEWEST_NEAR = 10


def picture_of(facts: Facts, finding: Finding) -> str:
    """Nothing for a cell that is wrong by itself and has no expected value, such as a bad date."""
    if series := finding.get("picture"):
        return _series(facts, finding, series)
    columns = list(finding["readings"])[:2]
    levels = [k for k in columns if facts.kinds[k] == "category"]
    numbers = [k for k in columns if k not in levels]
    if not columns or facts.kinds[columns[0]] == "date":
        return ""
    k, about = columns[0], " against ".join(map(facts.name, columns))
    if _is_hidden(facts, finding):
        about, x_name = f"{facts.name(k)} against its expected value", f"expected {facts.name(k)}"
        canvas = _scatter(facts, finding, k, x_name, facts.expected[k], finding["expected"])
    elif len(numbers) == 2:
        other = numbers[1]
        xs, x = facts.background[other], finding["readings"][other]
        canvas = _scatter(facts, finding, k, facts.name(other), xs, x, facts.kinds[other] == "date")
    elif numbers:
        canvas = _strips(facts, finding, numbers[0], levels[0] if levels else None)
    else:
        canvas = _bars(facts, finding, *levels)
    return canvas.svg(about)


def _series(facts: Facts, finding: Finding, picture: Mapping[str, Any]) -> str:
    """The subject's rows before and after. Time runs evenly, however they crowd."""
    k, time, times = finding["at"], picture["time"], [x for x, _ in picture["series"]]
    others = [(x, y) for x, y in picture["series"] if x != time]
    across = NumberAxis(min(times), max(times), is_date=picture["is_date"])
    up, name = _axis(facts, finding, k, [y for _, y in others]), facts.name(k) + picture["whose"]
    canvas = Canvas(across, up, picture["time_name"], name)
    canvas.line(others)
    canvas.dots(others)
    if ends := _range_of(finding, k):
        canvas.upright_range(time, *ends)
    canvas.cross(time, finding["readings"][k])
    return canvas.svg(f"{name} against {picture['time_name']}")


def _is_hidden(facts: Facts, finding: Finding) -> bool:
    """Whether a number is like those of the rows that are nearest in its first related column.

    It is then odd only beside several columns at once, as a wrong total is.
    """
    k, readings = finding["at"], finding["readings"]
    if not finding["related"] or not _range_of(finding, k) or readings[k] is None:
        return False
    other = finding["related"][0]
    if facts.kinds[other] == "category":
        near = _at_level(facts, k, other, readings[other])
    else:
        pairs = _pairs(facts.background[other], facts.background[k])
        pairs.sort(key=lambda pair: abs(pair[0] - readings[other]))
        near = [y for _, y in pairs[: max(len(pairs) // 10, _FEWEST_NEAR)]]
    return bool(near and min(near) <= readings[k] <= max(near))


def _range_of(finding: Finding, k: int) -> list[float]:
    has_range = k == finding["at"] and finding["low"] <= finding["high"]
    return [finding["low"], finding["high"]] if has_range else []


def _axis(facts: Facts, finding: Finding, k: int, values: list[float]) -> NumberAxis:
    is_date = facts.kinds[k] == "date"
    return NumberAxis.of(values + _range_of(finding, k), finding["readings"][k], is_date)


def _pairs(first: list[Any], second: list[Any]) -> list[tuple[Any, Any]]:
    return [pair for pair in zip(first, second, strict=True) if None not in pair]


def _at_level(facts: Facts, k: int, category: int | None, level: Any) -> list[float]:
    if category is None:
        return [each for each in facts.background[k] if each is not None]
    return [x for x, y in _pairs(facts.background[k], facts.background[category]) if y == level]


def _scatter(
    facts: Facts, finding: Finding, k: int, name: str, xs: list[Any], x: Any, is_date: bool = False
) -> Canvas:
    """Along the bottom it has `xs` for the other rows, and `x` for this one."""
    pairs = _pairs(xs, facts.background[k])
    across = NumberAxis.of([each for each, _ in pairs], x, is_date)
    canvas = Canvas(across, _axis(facts, finding, k, [y for _, y in pairs]), name, facts.name(k))
    canvas.dots(pairs)
    if x is not None and (ends := _range_of(finding, k)):
        canvas.upright_range(x, *ends)
    canvas.cross(x, finding["readings"][k])
    return canvas


def _strips(facts: Facts, finding: Finding, k: int, category: int | None) -> Canvas:
    """A number in a strip for each level, or in a single strip."""
    own, levels = finding["readings"], [] if category is None else facts.background[category]
    level, y_name = ("", "") if category is None else (own[category], facts.name(category))
    expected = finding["expected"] if category == finding["at"] else None
    up = LevelAxis.of(levels, [level, expected])
    pairs = [(x, each) for each in up.levels for x in _at_level(facts, k, category, each)]
    canvas = Canvas(_axis(facts, finding, k, [x for x, _ in pairs]), up, facts.name(k), y_name)
    canvas.dots([(x, y) for x, y in pairs if y == level or y != expected])
    canvas.dots([(x, y) for x, y in pairs if y == expected != level], "rows expected")
    if level is not None and (ends := _range_of(finding, k)):
        canvas.flat_range(level, *ends)
    canvas.cross(own[k], level)
    return canvas


def _bars(facts: Facts, finding: Finding, k: int, partner: int | None = None) -> Canvas:
    """How common each level is, among the rows that have this row's level of the partner."""
    levels, own, x_name = facts.background[k], finding["readings"], "% of rows"
    if partner is not None:
        levels = [x for x, y in _pairs(levels, facts.background[partner]) if y == own[partner]]
        x_name += f" where {printable(facts.name(partner), 12)} is {label_of(own[partner], 12)}"
    up, counts = LevelAxis.of(levels, [own[k], finding["expected"]]), Counter(levels)
    shares = {level: 100 * counts[level] / max(len(levels), 1) for level in up.levels}
    across = NumberAxis(0, max(shares.values(), default=0) or 100)
    canvas = Canvas(across, up, x_name, facts.name(k))
    for level, share in shares.items():
        style = "bar expected" if level == finding["expected"] != own[k] else "bar"
        canvas.bar(share, level, style)
    canvas.cross(shares.get(own[k]), own[k])
    return canvas
