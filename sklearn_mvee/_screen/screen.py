"""A fitted screen: from a table as it was read to scores, reported cells and expected values."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._utils.threads import blas_threads
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray, Table
from .cells import Cells
from .columns import CategoryColumn, Fault, Kind
from .combine import Combiner, Verdict, hidden_columns
from .delivery import Baseline
from .evidence import Check, GroupedCheck, Predictor, Training
from .frames import RawTable
from .grouping import grouped
from .notes import notes_on
from .report import Rule
from .schema import Schema, require_cells_to_judge, survey
from .sources import Source
from .thresholds import ABSTAINED, Thresholds

# Checks are fitted to this many rows. On larger tables, twice as many find no more mistakes.
_SAMPLE_ROWS = 8000
_SUMMARY_CELLS = 2**19
FLOPS_PER_CELL = 5000


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some rows, with what each check that compares rows has made of them."""

    table: RawTable
    related: Sequence[Block] = ()

    @classmethod
    def of(cls, part: Table, related: Sequence[Block] = ()) -> "Chunk":
        return cls(RawTable.of(part, may_be_empty=True), related)

    def __getitem__(self, rows: slice | IndexArray) -> "Chunk":
        return Chunk(self.table[rows], [each[rows] for each in self.related])


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Of some rows. Arrays of cells have the table's columns."""

    cells: Cells
    verdict: Verdict
    distances: FloatArray
    is_reported: BoolArray
    scores: FloatArray
    #: The low ends, the expected values and the high ends. A level is given by its position.
    ranges: FloatArray


@dataclass(frozen=True, eq=False)
class Screen:
    schema: Schema
    checks: tuple[Check, ...]
    thresholds: Thresholds
    notes: tuple[str, ...]
    #: What a delivery is compared with. A screen that 0.3.0 stored has none.
    baseline: Baseline | None = None
    #: The columns that have a problem in the delivery at hand. They are hidden from the checks.
    unjudged: tuple[int, ...] = ()
    #: The digests of the rows that the user has declared right, with and without their ids.
    accepted: Block = field(default_factory=lambda: np.zeros(0, np.uint64))

    @classmethod
    def fitted(
        cls,
        source: Source,
        kinds: Mapping[Any, Kind] | None,
        wanted: Sequence[type[Check]],
        options: Mapping[str, Any],
        generator: np.random.Generator,
        on_step: Callable[[str], None],
    ) -> "Screen":
        sample, n_rows = source.sample(_SAMPLE_ROWS)
        schema, censuses, repeats = survey(source, sample, n_rows, kinds)
        on_step("columns")
        training = Training(
            schema, sample, source, n_rows, repeats.count, options, generator, on_step
        )
        with blas_threads.single():
            blas_threads.expect(flops=FLOPS_PER_CELL * sample.n_rows * len(sample.columns))
            proposed = [check for kind in wanted for check in kind.fit(training)]
        checks = _verified(proposed, training)
        ruled = {name for check in checks for rule in check.rules(schema) for name in rule.columns}
        if not ruled:
            require_cells_to_judge(schema, n_rows)
        notes = [note for check in checks for note in check.notes(schema)]
        time = [k for check in checks for k in getattr(check, "time", ())]
        baseline = Baseline.of(schema, sample, repeats, time)
        return cls(
            schema, checks, Thresholds(), (*notes, *notes_on(schema, censuses, ruled)), baseline
        )

    @cached_property
    def predictor(self) -> Predictor | None:
        return next((each for each in self.checks if isinstance(each, Predictor)), None)

    @cached_property
    def combiner(self) -> Combiner:
        return Combiner(self.checks, self.thresholds, self.unjudged)

    @cached_property
    def comparing(self) -> list[GroupedCheck]:
        return [each for each in self.checks if isinstance(each, GroupedCheck)]

    @cached_property
    def rules(self) -> list[Rule]:
        return [rule for check in self.checks for rule in check.rules(self.schema)]

    def keeping(self, rules: Sequence[Rule]) -> "Screen":
        """Without its other rules."""
        if rules == self.rules:
            return self
        if unknown := [each for each in rules if each not in self.rules]:
            raise ValueError(
                f"rules_ holds {str(unknown[0])!r}, which this screen has not learnt. Rules can be "
                "removed from rules_, but not added."
            )
        checks = (
            check.keeping([each in rules for each in check.rules(self.schema)], self.schema)
            for check in self.checks
        )
        return replace(self, checks=tuple(filter(None, checks)))

    def grouped(self, source: Source) -> Source:
        """Functions that are mapped over it also get the `related` of a `Chunk`."""
        return grouped(source, self.comparing, self.schema)

    def count_repeats(self, related: Sequence[Block]) -> list[int]:
        return [check.count(own) for check, own in zip(self.comparing, related, strict=True)]

    def related_to_none(self, table: RawTable) -> list[Block]:
        """The `related` of a part without rows."""
        return [
            each.relate(*each.extract(table, self.schema), np.arange(0)) for each in self.comparing
        ]

    def accepting(self, source: Source) -> "Screen":
        """A screen that knows these rows, and their levels, to be right."""
        hashes, columns = [self.accepted], list(self.schema.columns)
        for own, levels in source.each(functools.partial(_contents, self.schema)):
            hashes.append(own)
            for k, values in levels.items():
                column = columns[k]
                assert isinstance(column, CategoryColumn)
                new = (each for each in values if column.position(each) is None)
                accepted = tuple(dict.fromkeys([*column.accepted, *new]))
                columns[k] = replace(column, accepted=accepted)
        schema = replace(self.schema, columns=tuple(columns))
        return replace(self, schema=schema, accepted=np.unique(np.concatenate(hashes)))

    def _distances(
        self, part: Chunk, scores: FloatArray, radius: float, verdict: Verdict | None = None
    ) -> FloatArray:
        """Without the verdict, it is NaN for a row that may have been accepted."""
        with np.errstate(invalid="ignore"):
            distances = _softplus(scores) / radius
        if not len(self.accepted) or not len(rows := np.flatnonzero(distances > 1)):
            return distances
        is_same, is_alike = np.isin(_digests(self.schema, part.table[rows]), self.accepted)
        if verdict is None:
            distances[rows[is_same | is_alike]] = np.nan
            return distances
        # An id may change, unless it is the id that is wrong.
        is_wrong = (verdict.blamed | (verdict.faults > 0))[rows]
        is_alike &= ~is_wrong[:, self.schema.positions("ignore")].any(axis=1)
        distances[rows[is_same | is_alike]] = 1
        return distances

    def suited_to(self, table: RawTable) -> "Screen":
        """It reads each column in this table's notation, where that is new but clear."""
        return replace(self, schema=self.schema.suited_to(table))

    def read(self, part: Chunk) -> Cells:
        cells = Cells.read(part.table, self.schema)
        if self.unjudged:
            cells.faults[:, list(self.unjudged)] = Fault.NONE
            cells = cells.without(hidden_columns(cells, self.unjudged))
        measures: dict[Check, Block] = dict(zip(self.comparing, part.related, strict=True))
        cells = replace(cells, measures=measures)
        for check in self.checks:
            if (own := check.measure(part.table, cells)) is not None:
                measures[check] = own
        return cells

    def judged(self, part: Chunk, radius: float) -> tuple[FloatArray, Verdict]:
        """The scores as positive numbers, which are 1 at `radius`, and the verdict beyond it."""
        verdict = self.combiner(self.read(part))
        distances = self._distances(part, verdict.scores, radius, verdict)
        return distances, verdict[distances > 1]

    def plain_distances(self, part: Chunk, radius: float) -> FloatArray:
        """The same scores, but with NaN for the rows that one look does not settle."""
        return self._distances(part, self.combiner.plain_scores(self.read(part)), radius)

    def is_empty(self, part: Chunk) -> BoolArray:
        return Cells.read(part.table, self.schema).is_empty()

    def diagnosis(self, part: Chunk, radius: float, verdict: Verdict | None = None) -> Diagnosis:
        """`verdict` is that on these rows, if it is known."""
        cells, combiner = self.read(part), self.combiner
        verdict = verdict or combiner(cells)
        distances = self._distances(part, verdict.scores, radius, verdict)
        is_flagged, has_fault = distances[:, None] > 1, verdict.faults > 0
        blamed = verdict.blamed & is_flagged
        # A misspelt level is read as the level that was meant, and that is the one to expect.
        hidden = blamed & (cells.faults != Fault.MISSPELT)
        log_odds = np.where(blamed, verdict.log_odds, verdict.first)
        if len(rows := np.flatnonzero(hidden.any(axis=1))):
            rest = combiner.look(cells[rows], hidden[rows])[0]
            log_odds[rows] = np.where(blamed[rows], log_odds[rows], rest)
        scores = np.where(log_odds > ABSTAINED, _softplus(log_odds), 0.0)
        ranges = np.full((3, *scores.shape), np.nan)
        if self.predictor is not None:
            ranges, is_too_low = self.predictor.ranges(cells, hidden)
            scores[:, self.schema.numbers] *= np.where(is_too_low, -1, 1)
        scores = np.where(has_fault, verdict.faults, scores) / self.thresholds.wrong
        return Diagnosis(cells, verdict, distances, blamed | has_fault & is_flagged, scores, ranges)


def _contents(schema: Schema, part: Table) -> tuple[Block, dict[int, list[Any]]]:
    """The rows' digests, and each category's values."""
    table = RawTable.of(part, may_be_empty=True)
    levels = {k: table.columns[k].labels().values for k in schema.categories.tolist()}
    return _digests(schema, table).ravel(), levels


def _digests(schema: Schema, table: RawTable) -> Block:
    """Of each row, and of its judged cells alone."""
    judged = [table.columns[k] for k in schema.positions("number", "category", "date")]
    parts = table, replace(table, columns=judged or table.columns)
    return np.array([schema.hasher.row_digests(each) for each in parts])


def _verified(checks: list[Check], training: Training) -> tuple[Check, ...]:
    """One pass over all the rows, for the checks that ask for a summary of them."""
    asking = [check for check in checks if type(check).summarise is not Check.summarise]
    if training.sample.n_rows == training.n_rows and not training.source.is_lazy:
        parts = [[check.summarise(training.sample, training.cells) for check in asking]]
    else:
        summaries = functools.partial(_summaries, asking, training.schema)
        parts = training.source.each(summaries) if asking else []
    totals = dict(zip(asking, map(_total, zip(*parts, strict=True)), strict=True))
    kept = (check.verified(totals[check]) if check in totals else check for check in checks)
    return tuple(check for check in kept if check is not None)


def _summaries(checks: list[Check], schema: Schema, part: Table) -> list[Any]:
    table, found = RawTable.of(part, may_be_empty=True), []
    step = _SUMMARY_CELLS // len(table.columns) + 1
    for start in range(0, max(table.n_rows, 1), step):
        cells = Cells.read(rows := table[start : start + step], schema)
        found.append([check.summarise(rows, cells) for check in checks])
    return list(map(_total, zip(*found, strict=True)))


def _total(summaries: Sequence[Any]) -> Any:
    return functools.reduce(operator.add, summaries)


def _softplus(log_odds: FloatArray) -> FloatArray:
    """Minus the log of the chance of being right: positive, and near high log-odds."""
    return np.logaddexp(0, log_odds)
