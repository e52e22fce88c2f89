"""The check "cell": what cannot be read, is misspelt, or was never seen."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..._input.grammar import as_moment
from ..._utils.typing import BoolArray
from ..cells import Cells
from ..columns import CategoryColumn, DateColumn, Fault
from ..evidence import Case, Check, Evidence, Place, Reason, Training
from ..report import label_of, written, written_date


@dataclass(frozen=True, eq=False)
class CellCheck(Check):
    name: ClassVar[str] = "cell"
    #: The log-odds of each kind of fault. An unseen level is the likeliest to be right.
    unreadable: float = 12.0
    misspelt: float = 10.0
    unseen: float = 8.0

    @classmethod
    def fit(cls, training: Training) -> list["CellCheck"]:
        return [cls()]

    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        if hidden is not None:
            return Evidence()
        log_odds = np.zeros(len(Fault))
        log_odds[Fault.UNREADABLE] = self.unreadable
        log_odds[Fault.MISSPELT], log_odds[Fault.UNSEEN] = self.misspelt, self.unseen
        return Evidence(faults=log_odds.take(cells.faults))

    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        cells = [(row, k) for row, k in places if k is not None]
        guesses = case.predictor.suggest(case, cells) if case.predictor else None
        return [
            _reason(case, row, k, guesses[n] if guesses else Reason("", erases=True))
            for n, (row, k) in enumerate(cells)
        ]


def _reason(case: Case, row: int, k: int, guess: Reason) -> Reason:
    column, name, value = case.schema.columns[k], case.schema.name(k), case.entries[row][k]
    if isinstance(column, DateColumn):
        return Reason(f"{name} is {_on_date(column, value)}", erases=True)
    if not isinstance(column, CategoryColumn):
        what = "not finite" if isinstance(value, float) else "not a number"
        sentence = f"{name} is {written(value)} ({what}), {guess.sentence}".removesuffix(", ")
        cause = f"{name} is {written(value)}, which is {what}"
        return replace(guess, sentence=sentence, cause=cause)
    value = case.readings[row][k]
    start = f"{name} is {written(value)}"
    if case.cells.faults[row, k] == Fault.UNSEEN:
        sentence = f"{start}, which is not among the values that were fitted"
        return replace(guess, sentence=sentence, cause=sentence, related=())
    meant = column.levels[case.cells.levels[row, case.schema.place(k)]]
    sentence = f"{start}, which looks like a misspelling of {written(meant)}"
    reason = Reason(sentence, meant, suggestion=label_of(meant), cause=sentence)
    # Whatever a reader can see may be meant, as in "Diary", "Mbar" and "re-sign".
    return replace(reason, basis="same value") if " ".join(value.split()) == meant else reason


def _on_date(column: DateColumn, value: Any) -> str:
    if column.read_one(value) is None:
        return f"{written(value)}, which cannot be read as a date"
    first, last = (as_moment(end).date() for end in (column.era.first, column.era.last))
    return f"{written_date(value)}, far from the column's other dates, {first} to {last}"
