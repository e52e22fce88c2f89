"""The laws of a table as a check: finding them, and turning their breaks into evidence."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...._utils.typing import Block, BoolArray, IndexArray
from ...cells import Cells
from ...columns import CategoryColumn
from ...evidence import Case, Check, Evidence, Place, Reason, Training
from ...frames import RawTable
from ...report import Rule
from ...schema import MAX_COLUMNS, Schema
from .date_parts import find_date_parts
from .dependencies import Dependency, find_dependencies
from .domains import find_domains, note_on_zeros
from .exceptions import habits_among, without_exceptions
from .flat_directions import find_identities
from .gaps import find_gaps
from .law import Law, without_implied
from .orders import find_orders
from .texts import find_texts
from .values import Values, yes_or_no

# A row's measure for one column of one law. Above 0, it is the log-odds of a break.
_CONFIRMED, _OBEYED = -2, -1
_MOST_TELLING = "identity", "order", "dependency", "gap", "shape", "domain"


@dataclass(frozen=True, eq=False)
class RuleCheck(Check):
    """A row's measures have a *slot* for each column of each law."""

    name: ClassVar[str] = "rule"
    laws: tuple[Law, ...]
    remarks: tuple[str, ...]
    #: The log-odds of a cell that breaks a law, and how much less if another law vouches for it.
    broken: int = 10
    vouched: float = 3.0

    @classmethod
    def fit(cls, training: Training) -> list["RuleCheck"]:
        order, schema = training.shuffled, training.schema
        values = Values(training.sample[order], training.cells[order])
        everything = schema.positions("number", "category", "date", "ignore")[: 2 * MAX_COLUMNS]
        unread = {
            *schema.unwanted,
            *(k for k in everything if values.table.columns[k].storage == "other"),
        }
        columns = [k for k in sorted(everything.tolist()) if k not in unread]
        varied = [k for k in columns if values.codes(k).max() > 1]
        is_date = np.array([each.kind == "date" for each in schema.columns])
        numeric = [k for k in varied if _is_numeric(schema, k)]
        amounts = [k for k in schema.numbers.tolist() if not schema.role(k).is_code]
        exact = find_identities(values, numeric, is_date)
        # Codes may decide each other, but do not add up.
        exact = [law for law in exact if not all(schema.role(k).is_code for k in law.columns)]
        identities = [*without_exceptions(exact, values, columns), *find_date_parts(values)]
        related = {pair for law in identities for pair in itertools.permutations(law.columns, 2)}
        # A column that is worked out from others needs no key to decide it.
        pairs: set[tuple[int, ...]] = {(k, law.columns[0]) for law in identities for k in varied}
        pairs |= {law.columns for law in identities if len(law.columns) == 2}
        # One that is multiplied, or has a logarithm, is a measurement.
        pairs |= {(j, k) for e in exact if e.form != "sum" for j in e.columns for k in varied}
        orders = [find_orders(values, each, related) for each in (amounts, schema.dates.tolist())]
        dependencies = find_dependencies(values, varied, pairs)
        copies = [law for law in exact if law.is_copy]
        habits = habits_among([*copies, *orders[0], *orders[1], *dependencies], values)
        relations: list[Law] = [
            *(law for law in orders[0] + orders[1] if law not in habits),
            *without_implied([law for law in dependencies if law not in habits]),
            *find_gaps(values, columns),
        ]
        is_text = [schema.columns[k].kind in ("category", "ignore") for k in columns]
        texts = [
            k
            for k in itertools.compress(columns, is_text)
            if values.table.columns[k].storage != "numbers"
        ]
        found = [
            *without_exceptions(relations, values, columns),
            *find_domains(values),
            *find_texts(values, texts),
        ]
        laws = [law for law in (*identities, *found) if isinstance(law, Law) and law not in habits]
        notes = [*(each for each in found if isinstance(each, str)), *note_on_zeros(values)]
        training.on_step("rules")
        return [cls(tuple(laws), tuple(notes))]

    def summarise(self, table: RawTable, cells: Cells) -> Block:
        """One for each law, in an array so that two add up law by law."""
        values = Values(table, cells)
        return np.fromiter((law.summarise(values) for law in self.laws), object)

    def verified(self, summary: Block) -> "RuleCheck":
        laws = (law.verified(each) for law, each in zip(self.laws, summary, strict=True))
        kept = sorted(
            filter(None, laws),
            key=lambda law: (_MOST_TELLING.index(law.kind), -law.due * law.n_rows),
        )
        return replace(self, laws=tuple(kept))

    def notes(self, schema: Schema) -> list[str]:
        return list(self.remarks)

    def rules(self, schema: Schema) -> list[Rule]:
        rules = []
        for k, is_mutual in self._stated(schema).items():
            law, sentence = self.laws[k], self.laws[k].sentence(schema)
            if is_mutual:
                sentence = "{} and {} decide each other".format(*map(schema.name, law.columns))
            labels = tuple(map(schema.label, law.columns))
            rules.append(Rule(law.kind, labels, law.share, sentence))
        return rules

    def keeping(self, is_kept: Sequence[bool], schema: Schema) -> "RuleCheck":
        gone = set[int]()
        for (k, is_mutual), kept in zip(self._stated(schema).items(), is_kept, strict=True):
            converse = self.laws[k].kind, self.laws[k].columns[::-1] * is_mutual
            own = (j for j, law in enumerate(self.laws) if (law.kind, law.columns) == converse)
            gone |= set() if kept else {k, *own}
        return replace(self, laws=tuple(law for k, law in enumerate(self.laws) if k not in gone))

    def tally(self, table: RawTable, cells: Cells) -> IndexArray:
        firsts = self.measure(table, cells)[:, self._starts[list(self._stated(cells.schema))]]
        return np.column_stack([np.count_nonzero(firsts, axis=0), (firsts > 0).sum(axis=0)])

    def measure(self, table: RawTable, cells: Cells) -> Block:
        values = Values(table, cells)
        measures = np.zeros((len(cells), len(self._columns)), np.int8, order="F")
        for law, start in zip(self.laws, self._starts.tolist(), strict=False):
            own = measures[:, start : start + len(law.columns)]
            (applies, is_broken) = law.test(values)
            own[:] = applies[:, None] * np.where(
                law.confirmed(values), np.int8(_CONFIRMED), np.int8(_OBEYED)
            )
            if len(rows := np.flatnonzero(is_broken)):
                own[rows] = self.broken + law.preferences(values, rows)
        return measures

    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        measures = self._visible(cells.measures[self], hidden)
        is_confirmed = np.zeros(cells.faults.shape, bool, order="F")
        is_vouched = measures == _CONFIRMED
        for slot in np.flatnonzero(is_vouched.any(axis=0)).tolist():
            is_confirmed[:, self._columns[slot]] |= is_vouched[:, slot]
        rows = np.flatnonzero(measures.max(axis=1, initial=0) > 0)
        if not len(rows):
            return Evidence(is_confirmed=is_confirmed)
        breaks = np.zeros(cells.faults.shape)
        which, slots = (measures[rows] > 0).nonzero()
        np.add.at(breaks, (rows[which], self._columns[slots]), measures[rows[which], slots])
        breaks[rows] -= self.vouched * (is_confirmed[rows] & (breaks[rows] > self.vouched))
        return Evidence(breaks=breaks, is_confirmed=is_confirmed, is_telling=breaks > 0)

    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        values, cells = Values(case.table, case.cells), [(r, k) for r, k in places if k is not None]
        # As in the search, the row's other blamed cells are hidden.
        rows, columns = np.array(cells).T
        hidden = case.is_reported[rows] & (case.cells.faults[rows] == 0)
        hidden[np.arange(len(rows)), columns] = False
        measures = self._visible(case.cells.measures[self][rows], hidden)
        slots = np.where(self._columns == columns[:, None], measures, 0).argmax(axis=1)
        laws = [self.laws[k] for k in self._starts.searchsorted(slots, "right") - 1]
        reasons = [law.reason(case, values, *at) for law, at in zip(laws, cells, strict=True)]
        lacking = [
            n
            for n, (law, reason) in enumerate(zip(laws, reasons, strict=True))
            if law.takes_suggestion and reason.expected is None and not reason.erases
        ]
        if lacking and case.predictor is not None:
            guesses = case.predictor.suggest(case, [cells[n] for n in lacking])
            for n, guess in zip(lacking, guesses, strict=True):
                reasons[n] = replace(reasons[n], expected=guess.expected, erases=guess.erases)
        return reasons

    @cached_property
    def _columns(self) -> IndexArray:
        """Of each slot."""
        return np.array([k for law in self.laws for k in law.columns], np.intp)

    @cached_property
    def _starts(self) -> IndexArray:
        """Each law's first slot, and then the number of slots."""
        return np.cumsum([0, *(len(law.columns) for law in self.laws)])

    def _visible(self, measures: Block, hidden: BoolArray | None) -> Block:
        """A law says nothing of a row in which one of its cells is hidden."""
        if hidden is None or not self.laws:
            return measures
        is_mute = np.logical_or.reduceat(hidden[:, self._columns], self._starts[:-1], axis=1)
        return np.where(is_mute.repeat(np.diff(self._starts), axis=1), 0, measures)

    def _stated(self, schema: Schema) -> dict[int, bool]:
        """The laws that make a `Rule`, and whether each stands for its converse too."""
        pairs = {law.columns for law in self.laws if isinstance(law, Dependency)}
        stated = {}
        for k, law in enumerate(self.laws):
            is_mutual = isinstance(law, Dependency) and law.columns[::-1] in pairs
            if law.sentence(schema) and not (is_mutual and law.columns[0] > law.columns[1]):
                stated[k] = is_mutual
        return stated


def _is_numeric(schema: Schema, k: int) -> bool:
    column = schema.columns[k]
    if isinstance(column, CategoryColumn):
        return not np.isnan(yes_or_no(column)).any()
    return column.kind != "ignore"
