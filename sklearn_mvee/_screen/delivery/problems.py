"""From some rows of a delivery to its problems. A column has at most one: the plainest."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._columns import as_moment
from ..._report import Problem, written
from ..._tables import RawColumn, RawTable, listed
from ..._utils.typing import BoolArray
from ..cells import Cells
from ..evidence import Check
from ..repeats import Repeats
from ..schema import Schema
from .baseline import Baseline, ColumnBaseline
from .shifts import shift_of
from .summaries import FEWEST_CELLS, Readings, Summary, steadied
from .ties import correlations, ranks_of

_MOST_SWAPPED, _DRAWN = 12, 200


@dataclass(frozen=True, eq=False)
class Found:
    """A problem, with the number of its column, or None for the table."""

    at: int | None
    kind: str
    message: str
    #: What `_report/comparisons.py` draws: `what` was measured, `before` and `now`.
    picture: dict[str, Any] | None = None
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
) -> list[Found]:
    """`rows` are a sample of the delivery. A screen that 0.3.0 stored has no baseline."""
    if not rows.n_rows:
        return [Found(None, "no rows", "The table has no rows, as if its export had failed.")]
    suited = schema.suited_to(rows)
    readings = [Readings.of(suited, k, cells) for k, cells in enumerate(rows.columns)]
    if all(each.is_gap.all() for each in readings):
        return [Found(None, "empty", "Every cell is empty, as if the table's export had failed.")]
    notations = {
        k: each
        for k, cells in enumerate(rows.columns)
        if (each := _notation(schema, suited, k, cells))
    }
    if baseline is None:
        return list(notations.values())
    whole = list(_repeated(baseline, repeats))
    if rows.n_rows < FEWEST_CELLS:
        return whole + list(notations.values())
    # Copies tell no more about a column than one row does.
    n_distinct = repeats.n_rows - repeats.count if whole else repeats.n_rows
    if n_distinct < FEWEST_CELLS:
        return whole
    delivery = _Delivery(baseline, suited, rows, readings, baseline.scale_for(n_distinct))
    found = {k: each for k in range(len(readings)) if (each := delivery.of_column(k, k))}
    found = notations | found
    found |= {each.at: each for each in delivery.out_of_line(set(found)) if each.at is not None}
    found |= delivery.swaps(found)
    for check in checks:
        found |= delivery.broken_rules(check, set(found))
    return whole + [found[k] for k in sorted(found)]


def _notation(schema: Schema, suited: Schema, k: int, cells: RawColumn) -> Found | None:
    if suited.columns[k] is schema.columns[k]:
        return None
    old, new = (Readings.of(each, k, cells).keys for each in (schema, suited))
    differs = (old != new) & ~np.isnan(new)
    if differs.sum() < max(np.count_nonzero(~np.isnan(new)) / 4, 2):
        return None
    row = int(differs.argmax())
    value = as_moment(new[row]) if schema.columns[k].kind == "date" else float(new[row])
    message = (
        f"{schema.name(k)} is written in another notation than when fitted: "
        f"{written(cells[row : row + 1].entries()[0])} was read as {written(value)}."
    )
    return Found(
        k, "notation", message, _bars("% of cells in the new notation", 0, differs.mean()), True
    )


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
        picture = _bars("% of rows that repeat", baseline.repeats[-1], repeats.share)
        yield Found(None, "repeats", message, picture)


def _has_risen(baseline: Baseline, share: float, usual: float, count: int) -> bool:
    rise = np.arcsin(np.sqrt(share)) - np.arcsin(np.sqrt(usual))
    return count >= FEWEST_CELLS and rise > baseline.margin + baseline.errors / 2 / count**0.5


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
        terms = fitted.gauge.terms(own)
        now = fitted.gauge.summaries(terms, own.keys, np.arange(self.rows.n_rows)[None])[0]
        counts = np.maximum((terms == terms).sum(axis=1), 1)
        variances = np.nansum((terms - now[:, None]) ** 2, axis=1) / counts
        variances[: Summary.SIZE] = 0.25
        noise, steady = self.baseline.errors * np.sqrt(variances / counts), steadied(now)
        is_out = steady > fitted.highs[self.scale] + noise
        is_out[: Summary.SIZE] &= (now > fitted.usual + self.baseline.least_rise)[
            : Summary.SIZE
        ] | (now == 1)[: Summary.SIZE]
        is_out[Summary.NEGATIVE :] |= (steady < fitted.lows[self.scale] - noise)[Summary.NEGATIVE :]
        if not is_out.any():
            return None
        return self._described(k, fitted, own, cells, Summary(is_out.argmax()), now)

    def _described(
        self,
        k: int,
        fitted: ColumnBaseline,
        own: Readings,
        cells: RawColumn,
        summary: Summary,
        now: Any,
    ) -> Found:
        name, share, usual = self.schema.name(k), now[summary], fitted.usual[summary]
        if summary >= Summary.NEGATIVE:
            numbers = own.numbers[np.abs(own.numbers) > 0]
            some = numbers[:: len(numbers) // _DRAWN + 1].tolist()
            picture = {"what": name, "before": fitted.portrait.tolist(), "now": some}
            return Found(k, *shift_of(name, fitted.portrait, numbers), picture)

        def example(are_such: BoolArray) -> str:
            row = int(are_such.argmax())
            return written(cells[row : row + 1].entries()[0])

        extent = "every row" if share == 1 else f"{_percent(share)} of the rows"
        if summary == Summary.GAPS:
            kind, state = "empty" if share == 1 else "gaps", "empty"
            cause = "its source or a join had failed"
        elif summary == Summary.UNREAD:
            kind, state = "notation", f"in an unknown form, such as {example(own.is_unread)},"
            cause = "its notation had changed"
        elif summary == Summary.NEW_LEVELS:
            kind, state = "new levels", f"a new value, such as {example(own.is_new)},"
            cause = "its values had been renamed"
        else:
            keys, counts = np.unique(own.keys[~np.isnan(own.keys)], return_counts=True)
            others = keys[np.where(keys == fitted.gauge.mode, 0, counts).argmax()]
            key = {Summary.ZEROS: 0, Summary.MODE: fitted.gauge.mode}.get(summary, others)
            kind, state = "stuck" if share == 1 else "one value", example(own.keys == key)
            cause = "it were stuck, or had been filled with a default"
            extent = extent.replace("row", "filled row") if own.is_gap.any() else extent
        before = f"{'at most ' * (summary == Summary.RUNNER_UP)}{_percent(usual)}"
        message = f"{name} is {state} in {extent}, against {before} when fitted, as if {cause}."
        picture = _bars(f"% where {name} is {state.partition(', such')[0]}", usual, share)
        return Found(k, kind, message, picture, is_judged=summary == Summary.GAPS)

    def _ties(
        self, without: set[int], sources: dict[int, int]
    ) -> Iterator[tuple[int, int, float, float, bool]]:
        """Each tie's columns, its strength when fitted and now, and whether it is broken."""
        ranks, rows = {}, np.arange(self.rows.n_rows)[None]
        for tie in self.baseline.ties:
            (first, _), (second, _) = tie.sides
            if {first, second} & without or (sources and not {first, second} & set(sources)):
                continue
            for k, level in tie.sides:
                if (k, level) not in ranks:
                    ranks[k, level] = ranks_of(self.readings[sources.get(k, k)], level)
            now = (
                np.sign(tie.usual) * correlations(ranks[tie.sides[0]], ranks[tie.sides[1]], rows)[0]
            )
            noise = self.baseline.errors / 2 / self.rows.n_rows**0.5
            if now == now:
                yield (
                    first,
                    second,
                    abs(tie.usual),
                    now,
                    now < min(tie.least[self.scale] - noise, abs(tie.usual) / 2),
                )

    def out_of_line(self, known: set[int]) -> Iterator[Found]:
        """A column that still moves with some other one is not to blame for a broken tie."""
        ties = sorted(self._ties(known, {}), key=lambda tie: -tie[2])
        noise = 3 / self.rows.n_rows**0.5
        cleared = {k for *pair, usual, now, _ in ties if now > max(usual / 2, noise) for k in pair}
        broken = [tie for tie in ties if tie[4] and tie[2] > 0.5]
        while suspects := [k for tie in broken for k in tie[:2] if k not in cleared]:
            most = max(map(suspects.count, suspects))
            worst = [k for k in dict.fromkeys(suspects) if suspects.count(k) == most]
            for k in worst:
                first, second, usual, now, _ = next(tie for tie in broken if k in tie[:2])
                other = first + second - k
                name, partner = self.schema.name(k), self.schema.name(other)
                which = "one of them" if other in worst else "it"
                message = (
                    f"{name} is out of line with its rows: it no longer moves with {partner}, as "
                    f"if {which} had been sorted or shifted alone."
                )
                yield Found(
                    k,
                    "out of line",
                    message,
                    _bars(f"% correlation with {partner}", usual, max(now, 0)),
                )
            broken = [tie for tie in broken if not set(tie[:2]) & set(worst)]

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
            is_mended = not any(tie[4] for tie in ties) and (is_plain or ties)
            for k, other in sources.items() if is_mended else ():
                name, partner = self.schema.name(k), self.schema.name(other)
                message = (
                    f"{name} holds values like those of {partner}, as if the two had been swapped."
                )
                swapped[k] = Found(k, "swapped", message, found[k].picture)
        return swapped

    def broken_rules(self, check: Check, known: set[int]) -> dict[int, Found]:
        """A rule is laid to its column that is in the fewest rules that still hold."""
        if not (rules := check.rules(self.schema)):
            return {}
        cells = Cells.read(self.rows, self.schema)
        places = {self.schema.label(k): k for k in range(len(self.readings))}
        broken, holding, found = [], [], dict[int, Found]()
        for rule, (count, n_broken) in zip(
            rules, check.tally(self.rows, cells).tolist(), strict=True
        ):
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
                    f"as if the meaning of {listed([self.schema.name(k)])} had changed."
                )
                found[k] = Found(
                    k, "rule", message, _bars("% of rows that break it", 1 - rule.share, share)
                )
        return found


def _bars(what: str, before: float, now: float) -> dict[str, Any]:
    return {"what": what, "before": 100 * float(np.nan_to_num(before)), "now": 100 * float(now)}


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
