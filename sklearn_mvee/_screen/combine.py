"""From all the checks' evidence to each row's score, and the few cells that are to blame.

The models' log-odds are added. Exact evidence overrules them: a confirmed cell is not accused, and
among the cells that break something exact, the models only choose.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .._utils.statistics import log_sum
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .blame import BlameSearch, each_alone, worst_cells
from .cells import Cells
from .evidence import Check, Evidence, Predictor
from .thresholds import ABSTAINED, Thresholds


@dataclass(frozen=True, eq=False)
class Verdict:
    """The first axis of each array runs over the rows."""

    scores: FloatArray
    #: Of each cell, given all the rest of its row.
    first: FloatArray
    #: Of each cell to blame, given the row's other cells that are not.
    log_odds: FloatArray
    #: The cells that the search would report, if the row is a finding.
    blamed: BoolArray
    #: Above 0 for the cells that are wrong by themselves, which are reported in any case.
    faults: FloatArray
    #: Which check has the strongest evidence on each of both, and on each row as a whole.
    accusers: Block
    row_accusers: Block

    def __getitem__(self, rows: BoolArray) -> "Verdict":
        return Verdict(*(each[rows] for each in vars(self).values()))

    @classmethod
    def joined(cls, parts: Iterable["Verdict"]) -> "Verdict":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))


@dataclass(frozen=True, eq=False)
class Combiner:
    checks: tuple[Check, ...]
    thresholds: Thresholds
    #: Columns that are hidden in every row.
    unjudged: tuple[int, ...] = ()

    def __call__(self, cells: Cells) -> Verdict:
        """A row's score is its best evidence of a mistake, if any, plus a little for distance."""
        limits, search = self.thresholds, BlameSearch(self.look, self.thresholds)
        shape, found = cells.faults.shape, self._evidence(cells, None)
        log_odds, whole = _combined(found, shape)
        is_confirmed, is_extreme, faults, distances = _first_impressions(found, shape)
        # No model knows a value so far out. If it is right, it must not accuse its row's others.
        if len(rows := np.flatnonzero((is_extreme & is_confirmed).any(axis=1))):
            cells = cells.without(is_extreme & is_confirmed)
            log_odds[rows], whole[rows] = self.look(cells[rows], np.zeros_like(is_extreme[rows]))
        best, blamed = log_sum(log_odds.T), worst_cells(log_odds)
        first, accusers = log_odds.copy(), np.zeros(shape, np.int8)
        rows = np.flatnonzero((best > limits.suspect) | (whole > limits.suspect_row))
        if len(rows):
            blame = search.blame(cells[rows], log_odds[rows], (is_extreme & ~is_confirmed)[rows])
            log_odds[rows] = np.where(blame.cells, blame.log_odds, log_odds[rows])
            blamed[rows] = blame.cells
            best[rows], whole[rows] = np.maximum(best[rows], blame.together), blame.whole_rows
        self._attribute(cells, found, blamed & (best > limits.slight)[:, None], accusers)
        changes = self._reconsidered(cells[rows], blamed[rows], log_odds[rows], accusers[rows])
        blamed[rows] &= changes > -np.inf
        # However much is taken off its cells, a row is no less suspect than the worst of them.
        worst = np.where(blamed[rows], log_odds[rows] + changes, ABSTAINED).max(axis=1)
        changed = best[rows] + np.where(blamed[rows], changes, 0).sum(axis=1)
        best[rows] = np.maximum(changed, np.minimum(best[rows], worst))
        best[~blamed.any(axis=1)] = limits.let_off
        # A row is not odd as a whole for cells that are known to be right.
        if len(rows := np.flatnonzero((whole > 0) & is_confirmed.any(axis=1))):
            rest = self.look(cells[rows], is_confirmed[rows] | blamed[rows])[1]
            whole[rows] = np.minimum(whole[rows], rest)
        worst_fault = faults.max(axis=1)
        # No cell is named on slight evidence, nor if the row stays odd without it.
        least = np.maximum(limits.slight, limits.wrong * (worst_fault > 0))
        is_named = best > np.maximum(whole, least)
        blamed &= is_named[:, None]
        scores = self._scores(np.maximum(best, whole), worst_fault, distances)
        row_accusers = _strongest([each.whole_rows for each in found], np.arange(len(cells)))
        # One wrong date is likelier than several other wrong cells.
        rows = np.flatnonzero(np.where(is_named, blamed.sum(axis=1) > 1, whole > limits.slight))
        which, dates = search.wrong_dates(cells[rows], is_confirmed[rows]).nonzero()
        rows = rows[which]
        blamed[rows] = False
        blamed[rows, dates], log_odds[rows, dates] = True, scores[rows]
        is_claimed = _is_claimed(found, (rows, dates))
        accusers[rows, dates] = np.where(
            is_claimed, _accusers(found, (rows, dates)), row_accusers[rows]
        )
        if len(rows):
            changes = self._reconsidered(cells[rows], blamed[rows], log_odds[rows], accusers[rows])
            rows = rows[changes.min(axis=1) == -np.inf]
            blamed[rows], scores[rows] = False, np.arcsinh(distances[rows])
        places = faults.nonzero()
        accusers[places] = _strongest([each.faults for each in found], places)
        return Verdict(scores, first, log_odds, blamed, faults, accusers, row_accusers)

    def plain_scores(self, cells: Cells) -> FloatArray:
        """The scores of the rows that one look settles, and NaN for the few that need more."""
        limits, shape, found = self.thresholds, cells.faults.shape, self._evidence(cells, None)
        log_odds, whole = _combined(found, shape)
        is_confirmed, is_extreme, faults, distances = _first_impressions(found, shape)
        best = log_sum(log_odds.T)
        scores = self._scores(np.maximum(best, whole), faults.T.copy().max(axis=0), distances)
        scores[(best > limits.suspect) | (whole > min(limits.suspect_row, 0))] = np.nan
        scores[np.flatnonzero(is_extreme & is_confirmed) // shape[1]] = np.nan
        return scores

    def _scores(self, best: FloatArray, faults: FloatArray, distances: FloatArray) -> FloatArray:
        best = np.maximum(best, np.where(faults > 0, faults, ABSTAINED))
        best[best < 0] *= self.thresholds.negative_weight
        return np.asarray(best + np.arcsinh(distances))

    def look(self, cells: Cells, hidden: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The log-odds of each cell that is not hidden, and of each row as a whole."""
        log_odds, whole = _combined(self._evidence(cells, hidden), hidden.shape)
        log_odds[hidden] = ABSTAINED
        return log_odds, whole

    def _evidence(self, cells: Cells, hidden: BoolArray | None) -> list[Evidence]:
        if not self.unjudged:
            return [check.evidence(cells, hidden) for check in self.checks]
        always = hidden_columns(cells, self.unjudged)
        both = always if hidden is None else always | hidden
        found = [check.evidence(cells, both) for check in self.checks]
        for check, each in zip(self.checks, found, strict=True):
            if hidden is None:  # Only a first look gives these.
                first = check.evidence(cells, None)
                each.faults, each.distances = first.faults, first.distances
                each.is_extreme = first.is_extreme
            each.faults = None if each.faults is None else each.faults * ~always
            each.breaks = None if each.breaks is None else each.breaks * ~always
            each.is_confirmed = always if each.is_confirmed is None else each.is_confirmed | always
        return found

    def _attribute(
        self, cells: Cells, first: list[Evidence], blamed: BoolArray, accusers: Block
    ) -> None:
        """Records which check accuses each blamed cell, while the row's other ones are hidden."""
        is_one = blamed.sum(axis=1, keepdims=True) == 1
        places = (blamed & is_one).nonzero()
        accusers[places] = _accusers(first, places)
        rows, columns, others = each_alone(blamed & ~is_one)
        if len(rows):
            found = self._evidence(cells[rows], others)
            accusers[rows, columns] = _accusers(found, (np.arange(len(rows)), columns))

    def _reconsidered(
        self, cells: Cells, blamed: BoolArray, log_odds: FloatArray, accusers: Block
    ) -> FloatArray:
        changes = np.zeros(blamed.shape)
        for k, check in enumerate(self.checks):
            if isinstance(check, Predictor) and (is_own := blamed & (accusers == k)).any():
                changes[is_own] = check.reconsidered(cells, blamed, log_odds)[is_own]
        return changes


def hidden_columns(cells: Cells, columns: tuple[int, ...]) -> BoolArray:
    hidden = np.zeros(cells.faults.shape, bool)
    hidden[:, list(columns)] = True
    return hidden


def _combined(found: list[Evidence], shape: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    log_odds = np.fmax(_merged(_sum, (each.log_odds for each in found), shape, np.nan), ABSTAINED)
    for each in found:
        if each.is_confirmed is not None:
            log_odds[each.is_confirmed] = ABSTAINED
    broken = [each.breaks for each in found if each.breaks is not None]
    if broken:
        breaks = functools.reduce(np.add, broken)
        places = np.divmod(np.flatnonzero(breaks > 0), shape[1])
        # A model cannot see a small break, so it may prefer a cell, but hardly excuse one.
        own = log_odds[places]
        log_odds[places] = breaks[places] + np.where(own > 0, own, np.tanh(own / 4))
    return log_odds, _merged(np.maximum, (each.whole_rows for each in found), shape[:1], ABSTAINED)


def _first_impressions(
    found: list[Evidence], shape: tuple[int, ...]
) -> tuple[BoolArray, BoolArray, FloatArray, FloatArray]:
    """The confirmed cells, the extreme ones, the faults, and the rows' distances."""
    return (
        _merged(np.logical_or, (each.is_confirmed for each in found), shape, False),
        _merged(np.logical_or, (each.is_extreme for each in found), shape, False),
        _merged(np.maximum, (each.faults for each in found), shape, 0.0),
        _merged(np.add, (each.distances for each in found), shape[:1], 0.0),
    )


def _sum(first: FloatArray, second: FloatArray) -> FloatArray:
    """Where one abstains, the other decides."""
    total = first + second
    return np.where(np.isnan(total), np.fmax(first, second), total)


def _merged(
    merge: Callable[[Block, Block], Block],
    parts: Iterable[Block | None],
    shape: tuple[int, ...],
    blank: float,
) -> Block:
    given = [each for each in parts if each is not None]
    return functools.reduce(merge, given[1:], given[0].copy()) if given else np.full(shape, blank)


def _accusers(found: list[Evidence], places: tuple[IndexArray, ...]) -> IndexArray:
    """The first check with a plain reason, or else one with a break, or the strongest model."""
    accusers = _strongest([each.log_odds for each in found], places)
    breaks = [each.breaks for each in found]
    accusers = np.where(_is_claimed(found, places), _strongest(breaks, places), accusers)
    for k, each in reversed(list(enumerate(found))):
        if each.is_telling is not None:
            accusers[each.is_telling[places]] = k
    return accusers


def _is_claimed(found: list[Evidence], places: tuple[IndexArray, ...]) -> BoolArray:
    """Whether some check has a break there."""
    breaks = [each.breaks[places] for each in found if each.breaks is not None]
    return np.asarray(sum(breaks, np.zeros(len(places[0]))) > 0)


def _strongest(
    parts: list[FloatArray | None], places: IndexArray | tuple[IndexArray, ...]
) -> Block:
    """Which of the parts is the highest in each of these places."""
    blank = np.full(np.shape(places)[-1], -np.inf)
    values = [blank if each is None else np.fmax(each[places], ABSTAINED) for each in parts]
    strongest: Block = np.argmax(values or [blank], axis=0)
    return strongest
