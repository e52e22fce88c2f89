"""What is kept of the fitted rows: how far each summary ranges over stretches of them.

Stretches run in the table's order, and in order of time if it has any. They come in several
lengths, since short ones are noisier, and more often lie within one day or one group.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._utils.statistics import count_distinct, quantiles
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..frames import RawTable
from ..hashing import row_hashes
from ..repeats import Repeats
from ..schema import Schema
from .summaries import ColumnGauge, Readings, Summary, steadied
from .ties import ColumnTie, Side, closest_pairs, correlations, ranks_of, sides_of

_LENGTHS = 12, 48, 192, 384, 768
_FEWEST_STRETCHES, _MOST_STRETCHES, _TREND_STRETCHES = 5, 200, 6
# A summary may pass its range by this much, and by its usual step from one stretch to the next.
_MARGINS = np.array([0.2] * Summary.SIZE + [0.25, 1.25])
_TIE_MARGIN, _STEPS, _CLOSE = 0.15, 0.5, 0.7
# The mean square step between stretches, over their variance. It is 2 for noise.
_WANDERING = 0.2
# The log of the factor by which a size stands apart from the fitted ones.
_APART = np.log(3)
_PORTRAIT = np.linspace(0.005, 0.995, 101)
_CALENDAR = re.compile(
    r"(?:.*[\W_])?(year|yr|season|quarter|month|week|(?:week|y|m|w)?day|date|hour|period|wave)|time",
    re.IGNORECASE,
)
_LONGEST_FIRST = ("y", "se", "q", "mo", "we", "d", "")


@dataclass(frozen=True, eq=False)
class ColumnBaseline:
    gauge: ColumnGauge
    #: Each `Summary` over all the fitted rows.
    usual: FloatArray
    #: For each length of stretch, the ends that each steadied summary may reach.
    lows: FloatArray
    highs: FloatArray
    #: Whether it is time itself, or a running total.
    is_running: bool
    #: Whether it runs, wanders or has a trend, so that later rows may all look odd.
    moves_on: bool
    #: Evenly spaced quantiles of its numbers other than 0.
    portrait: FloatArray

    def compare(self, own: Readings, scale: int, errors: float) -> tuple[FloatArray, BoolArray]:
        """A delivery's summaries, and which are out of range by so many standard errors."""
        terms = self.gauge.terms(own)
        now = self.gauge.summariser(terms, own.keys)(np.arange(len(own.keys))[None])[0]
        counts = np.maximum((terms == terms).sum(axis=1), 1)
        variances = np.nansum((terms - now[:, None]) ** 2, axis=1) / counts
        variances[: Summary.SIZE] = 0.25
        noise, steady = errors * np.sqrt(variances / counts), steadied(now)
        is_low = (steady < self.lows[scale] - noise) & (np.arange(len(now)) >= Summary.NEGATIVE)
        return now, is_low | (steady > self.highs[scale] + noise)

    def in_another_unit(self, numbers: FloatArray) -> tuple[BoolArray, bool]:
        """Cells that stand apart from all the fitted ones, and whether by their sign or their size.

        A mean hides them if they are a small part, and is too noisy if they are a few rows.
        """
        known, logs = np.log(np.abs(self.portrait)), np.log(np.abs(numbers))
        low, high = self.lows[0, Summary.SIZE], self.highs[0, Summary.SIZE]
        # On one side of 0, the fitted numbers may reach less far, or not at all.
        side = np.sign(numbers[0])
        reach = known[np.sign(self.portrait) == side].max(initial=-np.inf)
        is_on_side = bool((np.sign(numbers) == side).all()) and not self.is_running
        for beyond, is_out, is_sign in (
            (known.min() - logs, logs < low, False),
            (logs - known.max(), logs > high, False),
            (np.full(len(logs), logs.min() - reach), is_on_side and reach < np.median(known), True),
        ):
            is_far = (beyond > _APART) & is_out
            # A long tail has more cells on the way out than at the far end. Copies are a code.
            if len(np.unique(logs[is_far])) >= 3 and 3 * is_far.sum() > 2 * (beyond > 0).sum():
                return is_far, is_sign
        return np.zeros(len(numbers), bool), False


@dataclass(frozen=True, eq=False)
class Baseline:
    n_rows: int
    n_sampled: int
    #: Of the stretches, in rows of the sample.
    lengths: tuple[int, ...]
    #: None for a column that the user said to ignore.
    columns: tuple[ColumnBaseline | None, ...]
    ties: tuple[ColumnTie, ...]
    #: For pairs of numbers that are closely tied, their ratio. It drifts less than either does.
    ratios: tuple[tuple[int, int, ColumnBaseline], ...]
    #: The greatest share of repeated rows for each length of stretch, and then in the whole table.
    repeats: FloatArray
    #: A delivery's own noise is allowed for, up to this many standard errors.
    errors: float = 2.0
    #: A share must rise by this much to be a problem, unless it becomes all of the cells.
    least_rise: float = 0.15
    #: As an angle, how far the share of repeats, or of rows that break a rule, may rise.
    margin: float = 0.3

    @classmethod
    def of(
        cls, schema: Schema, sample: RawTable, repeats: Repeats, time: Sequence[int]
    ) -> "Baseline":
        n = sample.n_rows
        readings = [Readings.of(schema, k, cells) for k, cells in enumerate(sample.columns)]
        clocks = [*time, *schema.dates.tolist(), *_calendar(schema, readings)]
        in_time = np.lexsort([np.arange(n), *(readings[k].keys for k in clocks[::-1])])
        orders = [np.arange(n)] + [in_time] * bool((np.diff(in_time) < 0).any())
        longest = max(n // _FEWEST_STRETCHES, min(n, _LENGTHS[0]))
        lengths = sorted({min(length, longest) for length in _LENGTHS})
        stretches = [np.vstack([_cut(order, length) for order in orders]) for length in lengths]
        # Gaps in the first half of its time are how the table used to be kept.
        is_old = np.isin(np.arange(n), in_time[: n // 2 * bool(clocks)])
        fit = functools.partial(_column, stretches, orders, is_old)
        columns = [
            None if k in schema.unwanted else fit(own, column.kind, k in clocks)
            for k, (column, own) in enumerate(zip(schema.columns, readings, strict=True))
        ]
        sides = [
            side
            for k, column in enumerate(columns)
            if column and not column.is_running
            for side in sides_of(k, schema.columns[k])
        ]
        ties = _ties({side: ranks_of(readings[side[0]], side[1]) for side in sides}, stretches)
        close = [tie.sides for tie in ties if tie.usual > _CLOSE]
        pairs = [(a, b) for (a, level), (b, other) in close if level is other is None]
        ratios = [
            (a, b, fit(readings[a].over(readings[b]), "ratio", False))
            for a, b in pairs[: len(columns)]
        ]
        shares = _repeated_shares(sample, repeats, stretches)
        return cls(repeats.n_rows, n, tuple(lengths), tuple(columns), ties, tuple(ratios), shares)

    def scale_for(self, n_rows: int) -> int:
        """Which length of stretch spans as much of the table as a delivery, or a little less."""
        span = max(n_rows * self.n_sampled / self.n_rows, min(n_rows, _LENGTHS[1]))
        return max(int(np.searchsorted(self.lengths, span, "right")) - 1, 0)


def _calendar(schema: Schema, readings: list[Readings]) -> list[int]:
    """The columns that are named as parts of a date and look like them, the year first."""
    found = {}
    for k, own in enumerate(readings):
        match = _CALENDAR.fullmatch(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", schema.name(k)))
        word = (match[1] or "").lower() if match else ""
        # "cost per year" holds fractions, and so does 2024.25.
        is_year = word in ("year", "yr") and (np.abs(own.numbers - 2000) < 500).mean() > 0.5
        if match and (is_year or not (own.numbers > np.floor(own.numbers)).any()):
            found[k] = next(n for n, start in enumerate(_LONGEST_FIRST) if word.startswith(start))
    return sorted(found, key=found.__getitem__)


def _cut(order: IndexArray, length: int) -> IndexArray:
    """The rows of each stretch. Unless they would be very many, they cover all the rows."""
    count = min(-(-len(order) // length), _MOST_STRETCHES)
    starts = np.arange(count) * (len(order) - length) // max(count - 1, 1)
    rows: IndexArray = order[starts[:, None] + np.arange(length)]
    return rows


def _range(found: FloatArray, usual: FloatArray) -> FloatArray:
    """The lowest and highest of each column of `found`, widened by its usual step."""
    found = np.concatenate([found, usual[None]])
    steps = np.fmax(_STEPS * quantiles(np.abs(found[1:] - found[:-1]), [0.8])[0], 0)
    return np.array([np.fmin.reduce(found) - steps, np.fmax.reduce(found) + steps])


def _ties(ranks: dict[Side, FloatArray], stretches: list[IndexArray]) -> tuple[ColumnTie, ...]:
    """The closest first."""
    ties = []
    for sides in closest_pairs(ranks):
        first, second = (ranks[side] for side in sides)
        usual = correlations(first, second, np.arange(len(first))[None])
        found = (np.sign(usual) * correlations(first, second, each) for each in stretches)
        least = np.array([_range(each[:, None], np.abs(usual))[0, 0] for each in found])
        if not np.isnan(usual[0]):
            ties.append(ColumnTie(sides, float(usual[0]), least - _TIE_MARGIN))
    return tuple(sorted(ties, key=lambda tie: -abs(tie.usual)))


def _repeated_shares(sample: RawTable, repeats: Repeats, stretches: list[IndexArray]) -> FloatArray:
    """A sample hides repeats, as it seldom holds both copies. Those are added to its own."""
    if not repeats.count:
        return np.zeros(len(stretches) + 1)
    hashes = row_hashes(sample)
    hidden = max(repeats.share - (1 - count_distinct(hashes) / sample.n_rows), 0)
    most = [(np.diff(np.sort(hashes[each])) == 0).mean(axis=1).max() for each in stretches]
    return np.append(np.minimum(np.add(most, hidden), 1), repeats.share)


def _column(
    stretches: list[IndexArray],
    orders: list[IndexArray],
    is_old: BoolArray,
    readings: Readings,
    kind: str,
    is_clock: bool,
) -> ColumnBaseline:
    gauge, keys = ColumnGauge.of(readings, kind), readings.keys
    summaries = gauge.summariser(gauge.terms(readings), keys)
    usual, ends = summaries(orders[0][None])[0], []
    wanders = False
    for each in stretches:
        found = summaries(each)
        found[is_old[each].all(axis=1), Summary.GAPS] = np.nan
        if kind == "category":
            news = [_new_levels(keys, order, each.shape[1]) for order in orders]
            found[:, Summary.NEW_LEVELS] = np.concatenate(news)
        wanders |= _wanders(found[:, Summary.LOCATION], len(orders))
        ends.append(_range(steadied(found), steadied(usual)))
    lows, highs = np.stack(ends, axis=1) + np.array([-_MARGINS, _MARGINS])[:, None]
    is_running = is_clock or _is_running(readings.numbers, orders)
    if moves_on := wanders or is_running:  # It may stray as far again, either way.
        reach = np.ptp(ends[0][:, Summary.LOCATION])
        lows[:, Summary.LOCATION] -= reach
        highs[:, Summary.LOCATION] += reach
    span = np.nan_to_num(np.ptp(ends[0][:, Summary.SIZE]))
    # The later half's trend may go on for as long again.
    for order in [] if np.isnan(usual[Summary.SIZE]) else orders:
        later = _cut(order[len(order) // 2 :], max(len(order) // 2 // _TREND_STRETCHES, 1))
        trend = _trend(summaries(later)[:, Summary.SIZE :])
        lows[:, Summary.SIZE :] += np.minimum(trend, 0)
        highs[:, Summary.SIZE :] += np.maximum(trend, 0)
        moves_on |= bool(trend.any())
    if is_running:
        highs[:, [Summary.NEW_LEVELS, Summary.MODE, Summary.RUNNER_UP, Summary.NEGATIVE]] = np.inf
        highs[:, Summary.ZEROS] += np.inf if usual[Summary.ZEROS] else 0
        # It may go on for many times its span so far, but does not leap tenfold.
        far = [min(20 * span, np.log(10)), np.inf]
        lows[:, Summary.SIZE :] -= far
        highs[:, Summary.SIZE :] += far
    if kind != "number":
        highs[:, Summary.ZEROS] = np.inf
    if kind == "date":
        highs[:, Summary.FRACTIONS] = np.inf
    amounts = np.where(readings.numbers == 0, np.nan, readings.numbers)
    portrait = quantiles(amounts[:, None], _PORTRAIT.tolist())[:, 0]
    portrait = portrait[~np.isnan(portrait)]
    return ColumnBaseline(gauge, usual, lows, highs, is_running, moves_on, portrait)


def _new_levels(keys: FloatArray, order: IndexArray, length: int) -> FloatArray:
    """In each stretch, the share of levels that had only just turned up. At first, all have."""
    _, firsts, levels = np.unique(keys[order], return_index=True, return_inverse=True)
    since, places = firsts[levels], np.arange(len(keys))
    is_new = (since > len(keys) / 4) & (since > places - 2 * length) & ~np.isnan(keys[order])
    cut = _cut(places, length)
    shares: FloatArray = is_new[cut].sum(axis=1) / (~np.isnan(keys[order]))[cut].sum(axis=1).clip(1)
    return shares


def _trend(found: FloatArray) -> FloatArray:
    """How far each column rises from the first stretch to the last, if it does so steadily."""
    found = found[~np.isnan(found).any(axis=1)]
    if len(found) < _FEWEST_STRETCHES:
        return np.zeros(found.shape[1])
    times, offsets = np.linspace(-0.5, 0.5, len(found)), found - found.mean(axis=0)
    rises = times @ offsets / (times @ times)
    return np.where(rises**2 * (times @ times) > 0.6 * (offsets**2).sum(axis=0), rises, 0)


def _wanders(levels: FloatArray, n_orders: int) -> bool:
    """Whether each stretch is near the last, as with a price, and unlike with noise."""
    series = (each[~np.isnan(each)] for each in levels.reshape(n_orders, -1))
    return any(
        len(each) > 2 * _FEWEST_STRETCHES and np.mean(np.diff(each) ** 2) < _WANDERING * each.var()
        for each in series
    )


def _is_running(numbers: FloatArray, orders: list[IndexArray]) -> bool:
    for order in orders:
        known = numbers[order][~np.isnan(numbers[order])]
        ups, downs = (known[1:] > known[:-1]).sum(), (known[1:] < known[:-1]).sum()
        if max(ups, downs) > 10 * min(ups, downs) + 1:
            return True
    return False
