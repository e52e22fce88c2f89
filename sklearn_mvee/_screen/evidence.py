"""What a check is: it is fitted, gives evidence on cells, and explains its findings.

Arrays of cells have the table's shape, (n_rows, n_columns). Evidence is in
log-odds that something is wrong.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .cells import Cells, readings_of
from .frames import RawTable
from .hashing import joined, lots, number_hashes
from .report import Rule
from .schema import Schema
from .sources import Source

#: A row's number among a case's rows, and a column's, or None for the row as a whole.
Place = tuple[int, int | None]


@dataclass(frozen=True, eq=False)
class Training:
    """What checks are fitted to."""

    schema: Schema
    #: At most 8,000 rows, in the table's order.
    sample: RawTable
    #: The whole table. Each `source.each` is one more pass over it, so prefer `Check.summarise`.
    source: Source
    n_rows: int
    #: Of those rows, how many are equal to an earlier one.
    n_repeats: int
    #: The estimator's parameters that concern one check, by name.
    options: Mapping[str, Any]
    generator: np.random.Generator
    on_step: Callable[[str], None]

    @cached_property
    def cells(self) -> Cells:
        return Cells.read(self.sample, self.schema)

    @cached_property
    def shuffled(self) -> IndexArray:
        """The sample's rows in a random order that follows from their contents."""
        cells = self.cells
        parts = np.hstack([cells.numbers, cells.levels, cells.dates, cells.states])
        return lots(joined(map(number_hashes, parts.T), len(cells))).argsort()


@dataclass(eq=False)
class Evidence:
    """What a check says of some rows. It leaves out what it has no view on."""

    #: Of each cell, from a model of the right values, or NaN. The checks' log-odds are added.
    log_odds: FloatArray | None = None
    #: Above 0 for the cells that together break something exact. One of them is then chosen.
    breaks: FloatArray | None = None
    #: Above 0 for a cell that is wrong whatever the rest of its row says.
    faults: FloatArray | None = None
    #: The cells that are right, however odd a model finds them.
    is_confirmed: BoolArray | None = None
    #: Of each row: that it is wrong as a whole.
    whole_rows: FloatArray | None = None
    #: Of each row: how far it lies from the middle of the table, which breaks ties in the ranking.
    distances: FloatArray | None = None
    #: The cells that lie far beyond the rest of their column. They are suspected together.
    is_extreme: BoolArray | None = None
    #: The cells for which this check has a plainer reason than a model with higher log-odds.
    is_telling: BoolArray | None = None


@dataclass(frozen=True)
class Reason:
    """Why a cell looks wrong, and what it should be."""

    sentence: str
    #: A number, a level, a date's seconds since 1970, or text. None if it is not known.
    expected: Any = None
    #: The ends of a number's usual range.
    low: float = np.nan
    high: float = np.nan
    #: The expected value or range in words.
    suggestion: str = ""
    #: The columns that the sentence rests on, the most telling first.
    related: tuple[int, ...] = ()
    #: What `expected` rests on, from which `results/certainty.py` tells whether it is sure.
    basis: Literal["guess", "same value", "identity", "impossible slip"] = "guess"
    #: Whether the repair is a gap.
    erases: bool = False
    #: Words that are the same for all findings with one cause, so that a report can group them.
    cause: str = ""
    #: Plain data for a picture of the check's own, which `report/pictures.py` draws.
    picture: Mapping[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Case:
    """Some flagged rows, whose findings are to be explained."""

    table: RawTable
    cells: Cells
    is_reported: BoolArray
    #: How likely each cell is to be wrong, as `cell_scores` gives it.
    scores: FloatArray
    #: The low ends, the expected values and the high ends. A level is given by its position.
    ranges: FloatArray
    predictor: "Predictor | None"
    #: Gives the label of the row that stands so many rows after one of these, in the same part.
    label_after: Callable[[int, int], Any] = field(default=lambda row, n_rows: None)

    @property
    def schema(self) -> Schema:
        return self.cells.schema

    @cached_property
    def entries(self) -> list[tuple[Any, ...]]:
        """Each row's cells as the table holds them, but None in a column set to "ignore"."""
        columns = (
            [None] * len(self.cells) if k in self.schema.unwanted else each.entries()
            for k, each in enumerate(self.table.columns)
        )
        return list(zip(*columns, strict=True))

    @cached_property
    def readings(self) -> list[tuple[Any, ...]]:
        """Each row's numbers, levels, seconds and text, with None for a gap."""
        return list(zip(*map(readings_of, self.schema.columns, self.table.columns), strict=True))


class Check(ABC):
    """One kind of evidence. A subclass is a frozen dataclass of plain data, which is stored."""

    name: ClassVar[str]

    @classmethod
    @abstractmethod
    def fit(cls, training: Training) -> Sequence["Check"]:
        """No check if the table has nothing for it."""

    @abstractmethod
    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        """As if the `hidden` cells were gaps. They are None on the first look at all the rows."""

    @abstractmethod
    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        """For each finding on which this check's evidence was the strongest."""

    # The rest is optional.

    def measure(self, table: RawTable, cells: Cells) -> Block | None:
        """What is worked out once for each row, and is then found in `cells.measures[self]`."""
        return None

    def summarise(self, table: RawTable, cells: Cells) -> Any:
        """Of some fitted rows, or None. The summaries of all the rows are added for `verified`."""
        return None

    def verified(self, summary: Any) -> "Check | None":
        """The check that is kept, now that all the rows have been seen."""
        return self

    def notes(self, schema: Schema) -> list[str]:
        """Sentences for every report."""
        return []

    def rules(self, schema: Schema) -> list[Rule]:
        return []

    def keeping(self, is_kept: Sequence[bool], schema: Schema) -> "Check | None":
        """With only some of its `rules`."""
        return self if all(is_kept) else None

    def tally(self, table: RawTable, cells: Cells) -> Block:
        """A row for each of its `rules`: how many rows it applies to, and how many break it."""
        return np.zeros((0, 2), np.intp)


class Predictor(Check):
    """A check that expects a value of every cell."""

    @abstractmethod
    def ranges(self, cells: Cells, hidden: BoolArray) -> tuple[FloatArray, BoolArray]:
        """The low ends, expected values and high ends, or NaN; and which numbers are too low."""

    @abstractmethod
    def suggest(self, case: Case, places: list[tuple[int, int]]) -> list[Reason]:
        """What these cells should be. Each sentence is a clause: "where mass suggests 3 to 4"."""

    @abstractmethod
    def reconsidered(self, cells: Cells, blamed: BoolArray, log_odds: FloatArray) -> FloatArray:
        """What each blamed cell adds to its row's log-odds. Minus infinity lets the cell off."""


class GroupedCheck(Check):
    """A check that compares rows with each other. Rows with the same key are brought together."""

    @abstractmethod
    def extract(self, table: RawTable, schema: Schema) -> tuple[Block, FloatArray]:
        """Each row's key, as a uint64, and the numbers that `relate` needs."""

    @abstractmethod
    def relate(self, keys: Block, values: FloatArray, positions: IndexArray) -> Block:
        """An entry for each row, which is then found in `cells.measures[self]`.

        The rows are all those of some keys, in any order. `positions` rise with the table's order,
        by 1 within one of its parts.
        """

    def count(self, related: Block) -> int:
        """How many of these rows repeat an earlier one."""
        return 0

    def note_on(self, count: int, n_rows: int, schema: Schema) -> str:
        return ""
