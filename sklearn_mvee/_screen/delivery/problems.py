"""From some rows of a delivery to its problems. A column has at most one: the plainest."""

import functools
import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._input.grammar import as_moment
from ..._utils.statistics import tally
from ..._utils.typing import BoolArray, FloatArray
from ..cells import Cells
from ..columns import FEWEST
from ..evidence import Check
from ..frames import RawColumn, RawTable
from ..repeats import Repeats
from ..report import Problem, written
from ..schema import Schema
from .baseline import Baseline
from .shifts import NEGATED, shift_of, times_of
from .summaries import FEWEST_CELLS, Readings, Summary
from .ties import correlations, ranks_of

_MOST_SWAPPED = 12
# A ratio may drift by less. A mile is 1.6 kilometres.
_LEAST_SHIFT = np.log(1.5)
# A smaller share of a column in another unit is a few findings, and no problem.
_LEAST_PART = 0.05


@dataclass(frozen=True, eq=False)
class Found:
    """A problem, with the number of its column, or None for the table."""

    at: int | None
    kind: str
    message: str
    #: Whether the column's cells can still be judged one by one.
    is_judged: bool = False

    def problem(self, schema: Schema) -> Problem:
        return Problem(self.kind, None if self.at is None else schema.label(self.at), self.message)


def problems_in(
    rows: RawTable,
    repeats: Repeats,
    schema: Schema,
    baseline: Baseline | None,
    checks: Sequence[Check],
    repeated: Mapping[Check, int],
) -> list[Found]:
    """`rows` are a sample of the delivery. A screen that 0.3.0 stored has no baseline.

    A sample hides repeats. So `repeated` has their number in all the rows, for each check of them.
    """
    if not rows.n_rows:
        return [Found(None, "no rows", "The table has no rows, as if its export had failed.")]
    suited = schema.suited_to(rows)
    readings = [Readings.of(suited, k, cells) for k, cells in enumerate(rows.columns)]
    if all(each.is_gap.all() for each in readings):
        return [Found(None, "empty", "Every cell is empty, as if the table's export had failed.")]
    notations = _by_column(_notation(schema, suited, *each) for each in enumerate(rows.columns))
    if baseline is None:
        return list(notations.values())
    whole = list(_repeated(baseline, repeats))
    # Copies tell no more about a column than one row does.
    n_distinct = repeats.n_rows - repeats.count if whole else repeats.n_rows
    delivery = _Delivery(baseline, suited, rows, readings, baseline.scale_for(n_distinct))
    units = _by_column(map(delivery.other_unit, schema.numbers.tolist()))
    if min(rows.n_rows, n_distinct) < FEWEST_CELLS:
        return whole + list((notations | units).values())
    found = _by_column(delivery.of_column(k, k) for k in range(len(readings)))
    found = notations | units | found | {k: each for k, each in units.items() if each.is_judged}
    found |= _by_column(delivery.out_of_line(set(found)))
    found |= delivery.swaps(found)
    found |= delivery.out_of_proportion(set(found))
    for check in checks:
        tallies: Any = []
        if check not in repeated and check.rules(suited):
            tallies = check.tally(rows, Cells.read(rows, suited))
        elif check in repeated and not whole:  # Rows that were loaded twice also repeat their keys.
            tallies = [(rows.n_rows, repeated[check] / repeats.n_rows * rows.n_rows)]
        found |= delivery.broken_rules(check, tallies, set(found))
    return whole + [found[k] for k in sorted(found)]


def _by_column(problems: Iterable[Found | None]) -> dict[int, Found]:
    return {each.at: each for each in problems if each and each.at is not None}


def _notation(schema: Schema, suited: Schema, k: int, cells: RawColumn) -> Found | None:
    if suited.columns[k] is schema.columns[k]:
        return None
    old, new = (Readings.of(each, k, cells).keys for each in (schema, suited))
    differs = (old != new) & ~np.isnan(new)
    if differs.sum() < max(np.count_nonzero(~np.isnan(new)) / 4, 2):
        return None
    first = float(new[differs][0])
    value = as_moment(first) if schema.columns[k].kind == "date" else first
    message = (
        f"{schema.name(k)} is written in another notation than when fitted: "
        f"{_example(cells, differs)} was read as {written(value)}."
    )
    return Found(k, "notation", message, is_judged=True)


def _repeated(baseline: Baseline, repeats: Repeats) -> Iterator[Found]:
    scale = baseline.scale_for(repeats.n_rows)
    usual = baseline.repeats[scale : scale + 2].max()
    if repeats.n_rows > baseline.n_rows / 2:
        # Rows that are equal by chance grow commoner with the length of a table.
        whole = baseline.repeats[-1]
        odds = whole * max(repeats.n_rows / baseline.n_rows, 1)
        usual = max(usual, odds / (odds + 1 - whole))
    if _has_risen(baseline, repeats.share, usual, repeats.n_rows):
        message = (
            f"{repeats.count:,} of the {repeats.n_rows:,} rows repeat an earlier row, against "
            f"{_percent(baseline.repeats[-1])} when fitted, as if some had been loaded twice."
        )
        yield Found(None, "repeats", message)


def _has_risen(baseline: Baseline, share: float, usual: float, count: int) -> bool:
    rise = np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(usual))
    return count >= FEWEST_CELLS and rise > baseline.margin + baseline.errors / 2 / count**0.5


class _Tie(NamedTuple):
    pair: set[int]
    #: Their correlation when fitted, taken as positive, and in the delivery.
    usual: float
    now: float
    is_broken: bool


@dataclass(frozen=True, eq=False)
class _Delivery:
    baseline: Baseline
    schema: Schema
    rows: RawTable
    readings: list[Readings]
    #: Which length of stretch it is compared with.
    scale: int

    def of_column(self, k: int, source: int) -> Found | None:
        """The problem that column `k` has, or would have with the cells of column `source`."""
        if (fitted := self.baseline.columns[k]) is None:
            return None
        cells = self.rows.columns[source]
        own = self.readings[k] if source == k else Readings.of(self.schema, k, cells)
        now, is_out = fitted.compare(own, self.scale, self.baseline.errors)
        is_large = now >= np.minimum(fitted.usual + self.baseline.least_rise, 1)
        is_out[: Summary.NEGATIVE] &= is_large[: Summary.NEGATIVE]
        is_out[Summary.FRACTIONS] &= is_out.sum() == 1  # Any other tells more.
        if not is_out.any():
            return None
        summary = Summary(int(is_out.argmax()))
        name, share, usual = self.schema.name(k), now[summary], fitted.usual[summary]
        if summary >= Summary.NEGATIVE:
            return Found(k, *shift_of(name, fitted.portrait, _amounts(own)))
        example = functools.partial(_example, cells)
        extent = "every row" if share == 1 else f"{_percent(share)} of the rows"
        if summary == Summary.GAPS:
            kind, state = "empty" if share == 1 else "gaps", "empty"
            cause = "its source or a join had failed"
        elif summary == Summary.UNREAD:
            kind, state = "notation", f"in an unknown form, such as {example(own.is_unread)},"
            cause = "its notation had changed"
        elif summary == Summary.FRACTIONS:
            is_fraction = np.abs(np.modf(own.keys)[0]) > 1e-6
            kind, state = "unit", f"no whole number, such as {example(is_fraction)},"
            cause = "its unit had changed"
        elif summary == Summary.NEW_LEVELS:
            kind, state = "new levels", f"a new value, such as {example(own.is_new)},"
            cause = "its values had been renamed"
        else:
            keys, counts = tally(own.keys)
            others = keys[np.where(keys == fitted.gauge.mode, 0, counts).argmax()]
            key = {Summary.ZEROS: 0, Summary.MODE: fitted.gauge.mode}.get(summary, others)
            kind, state = "stuck" if share == 1 else "one value", example(own.keys == key)
            cause = "it were stuck, or had been filled with a default"
            extent = extent.replace("row", "filled row") if own.is_gap.any() else extent
        before = f"{'at most ' * (summary == Summary.RUNNER_UP)}{_percent(usual)}"
        message = f"{name} is {state} in {extent}, against {before} when fitted, as if {cause}."
        return Found(k, kind, message)

    def other_unit(self, k: int) -> Found | None:
        """Of a part of a column of numbers, or of all of a short one."""
        fitted, numbers = self.baseline.columns[k], _amounts(self.readings[k])
        if fitted is None or not len(fitted.portrait) or not len(numbers):
            return None
        is_far, is_negated = fitted.in_another_unit(numbers)
        if is_far.sum() < min(max(_LEAST_PART * len(numbers), FEWEST), len(numbers)):
            return None
        if is_negated:
            return Found(k, "unit", NEGATED.format(self.schema.name(k)))
        factor = np.median(np.log(abs(numbers[is_far]))) - np.median(np.log(abs(fitted.portrait)))
        extent = "" if is_far.all() else f" in {_percent(is_far.mean())} of its rows"
        message = (
            f"{self.schema.name(k)} is {times_of(factor)} than when fitted{extent}, as if "
            f"{'their' if extent else 'its'} unit had changed."
        )
        return Found(k, "unit", message, is_far.mean() < 0.5)

    def _ties(self, without: set[int], sources: dict[int, int]) -> Iterator[_Tie]:
        """With `sources`, only those of its columns, as if each held the cells of another."""
        held = [self.readings[sources.get(k, k)] for k in range(len(self.readings))]
        ranks = functools.cache(lambda k, level: ranks_of(held[k], level))
        rows, noise = np.arange(self.rows.n_rows), self.baseline.errors / 2 / self.rows.n_rows**0.5
        for tie in self.baseline.ties:
            pair, usual = {k for k, _ in tie.sides}, abs(tie.usual)
            if pair & without or (sources and not pair & set(sources)):
                continue
            first, second = (ranks(*side) for side in tie.sides)
            if (now := np.sign(tie.usual) * correlations(first, second, rows[None])[0]) == now:
                yield _Tie(pair, usual, now, now < min(tie.least[self.scale] - noise, usual / 2))

    def out_of_line(self, known: set[int]) -> Iterator[Found]:
        """A column that still moves with some other one is not to blame for a broken tie."""
        ties = list(self._ties(known, {}))
        noise = 3 / self.rows.n_rows**0.5
        cleared = {k for tie in ties if tie.now > max(tie.usual / 2, noise) for k in tie.pair}
        broken = [tie for tie in ties if tie.is_broken and tie.usual > 0.5]
        while suspects := [k for tie in broken for k in tie.pair - cleared]:
            worst = set(statistics.multimode(suspects))
            for k in worst:
                tie = next(tie for tie in broken if k in tie.pair)
                name, partner = map(self.schema.name, (k, *tie.pair - {k}))
                which = "one of them" if tie.pair <= worst else "it"
                message = (
                    f"{name} is out of line with its rows: it no longer moves with {partner}, as "
                    f"if {which} had been sorted or shifted alone."
                )
                yield Found(k, "out of line", message)
            broken = [tie for tie in broken if not tie.pair & worst]

    def out_of_proportion(self, known: set[int]) -> dict[int, Found]:
        """What each column's own drift hides may show in its ratio to a close partner."""
        found, moved, held = dict[int, Found](), [], set[int]()
        judge = self.scale, self.baseline.errors
        for a, b, fitted in self.baseline.ratios:
            if {a, b} & known:
                continue
            now, is_out = fitted.compare(self.readings[a].over(self.readings[b]), *judge)
            shift, turn = ((now - fitted.usual)[each] for each in (Summary.SIZE, Summary.NEGATIVE))
            if is_out[Summary.NEGATIVE] and abs(turn) > 0.5:
                back, is_still_out = fitted.compare(self.readings[b].over(self.readings[a]), *judge)
                is_nearer = abs(back - fitted.usual)[Summary.SIZE] < abs(shift) / 2
                if is_nearer and not is_still_out[Summary.NEGATIVE]:
                    found |= self._swapped(a, b)
            if is_out[Summary.SIZE] and abs(shift) > _LEAST_SHIFT:
                moved.append((a, b, shift))
            elif shift == shift:
                held |= {a, b}
        for a, b, shift in moved:
            if not {a, b} & set(found):
                n_moved = Counter(k for each in moved for k in each[:2])
                k = min(a, b, key=lambda k: (k in held, -n_moved[k], -self._drift(k)))
                how = times_of(shift if k == a else -shift)
                name, partner = map(self.schema.name, (k, a + b - k))
                message = (
                    f"Compared with {partner}, {name} is {how} than when fitted, as if its unit "
                    "had changed."
                )
                found[k] = Found(k, "unit", message)
        return found

    def _drift(self, k: int) -> float:
        fitted = self.baseline.columns[k]
        assert fitted is not None
        now, _ = fitted.compare(self.readings[k], self.scale, 0)
        return float(abs(now - fitted.usual)[Summary.SIZE])

    def _swapped(self, first: int, second: int) -> Iterator[tuple[int, Found]]:
        for k, other in (first, second), (second, first):
            name, partner = map(self.schema.name, (k, other))
            message = f"{name} holds values like those of {partner}, as if they had been swapped."
            yield k, Found(k, "swapped", message)

    def swaps(self, found: dict[int, Found]) -> dict[int, Found]:
        """Two columns with problems, each of which would have none in the other's place."""
        swapped = dict[int, Found]()
        suspects = [k for k in found if found[k].kind not in ("empty", "stuck")][:_MOST_SWAPPED]
        for pair in itertools.combinations(suspects, 2):
            sources = {pair[0]: pair[1], pair[1]: pair[0]}
            if set(pair) & set(swapped) or any(self.of_column(*each) for each in sources.items()):
                continue
            ties = list(self._ties(set(found) - set(pair), sources))
            is_plain = any(found[k].kind != "out of line" for k in pair)
            if not any(tie.is_broken for tie in ties) and (is_plain or ties):
                swapped |= self._swapped(*pair)
        return swapped

    def broken_rules(self, check: Check, tallies: Any, known: set[int]) -> dict[int, Found]:
        """A rule is laid to its column that is in the fewest rules that still hold."""
        places = {self.schema.label(k): k for k in range(len(self.readings))}
        broken, holding, found = [], [], dict[int, Found]()
        for rule, (count, n_broken) in zip(check.rules(self.schema), tallies, strict=False):
            columns, share = [places[each] for each in rule.columns], n_broken / max(count, 1)
            is_broad = n_broken > self.baseline.least_rise * self.rows.n_rows
            if is_broad and _has_risen(self.baseline, share, 1 - rule.share, count):
                broken.append((rule, columns, share))
            elif count >= FEWEST_CELLS:
                holding += columns
        accused = [k for _, columns, _ in broken for k in columns]
        for rule, columns, share in broken:
            if not set(columns) & {*known, *found}:
                k = min(columns, key=lambda k: (holding.count(k), -accused.count(k)))
                message = (
                    f'The rule "{rule}" no longer holds: {_percent(share)} of the rows break it, '
                    f"as if the meaning of {self.schema.name(k)} had changed."
                )
                found[k] = Found(k, "rule", message)
        return found


def _example(cells: RawColumn, are_such: BoolArray) -> str:
    row = int(are_such.argmax())
    return written(cells[row : row + 1].entries()[0])


def _amounts(readings: Readings) -> FloatArray:
    return readings.numbers[np.abs(readings.numbers) > 0]


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
