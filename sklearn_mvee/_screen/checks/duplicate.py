"""The check "duplicate": a key that is used twice, and a row that was entered twice."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._input import listed
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ..cells import Cells
from ..evidence import Case, Evidence, GroupedCheck, Place, Reason, Training
from ..frames import RawTable
from ..hashing import cell_hashes, digests, joined, mixed
from ..report import Rule, label_of, written
from ..schema import Schema
from .rule import CLIFF, is_law

_FEWEST_ROWS, _MOST_KEYS, _MOST_PAIRS = 30, 3, 60
# A key is repeated in at most this share of the rows.
_MOST_REPEATED = 0.01
_CODE = re.compile(r"(?=.*\d)\S{1,40}( \S{1,20})?")
_SCREENED_ROWS = 200
# A value that this share of the rows have is common. No other is stored, as it may be an id.
_COMMON = 0.01
# Beyond both this number and this share of the fitted rows, repeats are a habit.
_MOST_REPEATS, _MOST_SHARE = 10, 0.002
# To verify a key, the repeats among at most so many of its hashes are counted.
_MOST_HASHES = 2**20
# A row's measure is how many rows after it an equal one stands: the next, or else the first.
_ELSEWHERE = 2**31 - 1


@dataclass(frozen=True, eq=False)
class _Hashes:
    """The lowest hashes of some rows, and the number of those rows."""

    lowest: Block
    n_rows: int

    def __add__(self, other: "_Hashes") -> "_Hashes":
        both = np.append(self.lowest, other.lowest)
        if len(both) > _MOST_HASHES:
            both = np.partition(both, _MOST_HASHES)[:_MOST_HASHES]
        return _Hashes(both, self.n_rows + other.n_rows)


@dataclass(frozen=True, eq=False)
class _Shares:
    """The share of the rows that have each of a column's commonest values, and any other one."""

    #: Their digests, in order.
    hashes: Block
    shares: FloatArray
    other: float

    @classmethod
    def of(cls, hashes: Block) -> "_Shares":
        distinct, counts = np.unique(hashes, return_counts=True)
        is_common = counts > max(_COMMON * len(hashes), 1)
        rest = counts[~is_common]
        other = (rest @ rest + 1) / (rest.sum() + 1) / len(hashes)
        stored, firsts = np.unique(digests(distinct[is_common]), return_index=True)
        return cls(stored, counts[is_common][firsts] / len(hashes), float(other))

    def __call__(self, hashes: Block) -> FloatArray:
        hashes = digests(hashes)
        places = np.where(np.isin(hashes, self.hashes), self.hashes.searchsorted(hashes), -1)
        return np.asarray(np.append(self.shares, self.other)[places])


@dataclass(frozen=True, eq=False)
class DuplicateCheck(GroupedCheck):
    """Of one key, or of whole rows. Only the rows that are passed together are compared."""

    name: ClassVar[str] = "duplicate"
    columns: tuple[int, ...]
    is_key: bool
    #: The fitted rows, and those that repeat another's key.
    n_rows: int = 0
    n_repeats: int = 0
    #: Of each column's values, if whole rows are compared.
    shares: tuple[_Shares, ...] = ()
    #: Equal rows are a finding if chance would make fewer than this many such pairs in the table.
    by_chance: float = 0.1
    log_odds: float = 9.0
    #: Whether repeats are so usual that they are a note, and no findings.
    is_habit: bool = False

    @classmethod
    def fit(cls, training: Training) -> list["DuplicateCheck"]:
        sample = training.sample
        columns = [k for k in range(len(sample.columns)) if k not in training.schema.unwanted]
        hashes = {k: cell_hashes(sample.columns[k]) for k in columns}
        chances = {k: _chance_of_equal(each) for k, each in hashes.items()}
        keys = [k for k in columns if _is_key(training, k, hashes[k])][:_MOST_KEYS]
        checks = [cls((k,), True) for k in keys]
        if pair := next(_keys_of_two(training, hashes, chances), None):
            checks.append(cls(pair, True))
        # A row that is entered again often gets a new number.
        compared = [k for k in columns if k not in keys or sample.columns[k].storage != "numbers"]
        if not compared:
            return checks
        shares = tuple(_Shares.of(hashes[k]) for k in compared)
        whole = cls(tuple(compared), False, training.n_rows, training.n_repeats, shares)
        some = sample[training.shuffled[:_SCREENED_ROWS]]
        # Where chance makes many repeats, not even those say anything.
        n_by_chance = np.median(whole._n_by_chance(some, training.schema))
        if n_by_chance >= _MOST_REPEATS / 2:
            return checks
        rows, weights = _near_repeats([hashes[k] for k in compared], [chances[k] for k in compared])
        # Columns go together, so chance may reach rarer rows than their cells' shares suggest.
        counts = whole._n_by_chance(sample[rows], training.schema)
        order = counts.argsort()
        reached = counts[order][weights[order].cumsum() > 0.5]
        return [replace(whole, by_chance=float(reached.min(initial=whole.by_chance))), *checks]

    def extract(self, table: RawTable, schema: Schema) -> tuple[Block, FloatArray]:
        hashes = [cell_hashes(table.columns[k]) for k in self.columns]
        keys = joined(hashes, table.n_rows)
        # Rows that are mostly gaps are alike by chance.
        n_filled = sum((each > 0).view(np.uint8).astype(np.int16) for each in hashes)
        keys[n_filled < (len(hashes) if self.is_key else len(hashes) / 2)] = 0
        return keys, np.empty((table.n_rows, 0))

    def relate(self, keys: Block, values: FloatArray, positions: IndexArray) -> Block:
        measures, repeated = np.zeros((len(keys), 1), np.int32), _repeats(keys)
        if not len(repeated):
            return measures
        rows = np.flatnonzero(repeated[repeated.searchsorted(keys) % len(repeated)] == keys)
        rows = rows[np.lexsort((positions[rows], keys[rows]))]
        is_first = np.append(True, keys[rows[1:]] != keys[rows[:-1]])
        others = np.where(is_first, np.roll(rows, -1), rows[is_first][is_first.cumsum() - 1])
        measures[rows, 0] = np.clip(positions[others] - positions[rows], -_ELSEWHERE, _ELSEWHERE)
        return measures

    def measure(self, table: RawTable, cells: Cells) -> Block | None:
        """Rows of common values are equal by chance."""
        if self.is_key or not len(rows := np.flatnonzero(self._is_listed(cells))):
            return None
        measures = cells.measures[self].copy()
        measures[rows[self._n_by_chance(table[rows], cells.schema) > self.by_chance]] = 0
        return measures

    def _is_listed(self, cells: Cells) -> BoolArray:
        """Of equal rows the first is right. Of rows with one key, either may be wrong."""
        steps = cells.measures[self][:, 0] * (not self.is_habit)
        return np.asarray(steps != 0 if self.is_key else steps < 0)

    def _n_by_chance(self, table: RawTable, schema: Schema) -> FloatArray:
        """How many pairs of equal rows chance would make, if all rows were as common as each."""
        pairs = zip(self.shares, self.columns, strict=True)
        shares = np.sort([each(schema.hasher.cells(table.columns[k])) for each, k in pairs], axis=0)
        # The rarest cells may be worked out from the others, and then add nothing.
        counts: FloatArray = self.n_rows**2 / 2 * shares[1 + len(shares) // 16 :].prod(axis=0)
        return counts

    def summarise(self, table: RawTable, cells: Cells) -> _Hashes:
        # Rows that are equal in every column were counted with the columns' kinds.
        is_counted = len(self.columns) == len(table.columns) and not self.is_key
        keys = np.zeros(0, np.uint64) if is_counted else self.extract(table, cells.schema)[0]
        return _Hashes(keys[keys > 0], int(np.count_nonzero(keys)))

    def verified(self, summary: _Hashes) -> "DuplicateCheck | None":
        n_rows, n_repeats = summary.n_rows if self.is_key else self.n_rows, self.n_repeats
        if summary.n_rows:
            n_repeats = round(_n_repeats(summary.lowest) / len(summary.lowest) * summary.n_rows)
        if self.is_key and n_repeats > max(_MOST_REPEATED * n_rows, 2):
            return None
        is_habit = n_repeats > max(_MOST_REPEATS, _MOST_SHARE * n_rows)
        return replace(self, n_rows=n_rows, n_repeats=n_repeats, is_habit=is_habit)

    def rules(self, schema: Schema) -> list[Rule]:
        if not self.is_key:
            return []
        labels, names = (tuple(map(each, self.columns)) for each in (schema.label, schema.name))
        sentence = f"no two rows have the same {listed(names)}"
        return [Rule("key", labels, 1 - self.n_repeats / self.n_rows, sentence)]

    def count(self, related: Block) -> int:
        return int(np.count_nonzero(related < 0))

    def note_on(self, count: int, n_rows: int, schema: Schema) -> str:
        what = f"the {listed(list(map(schema.name, self.columns)))} of " if self.is_key else ""
        return self.is_habit * (
            f"{count:,} of the {n_rows:,} rows repeat {what}an earlier row{self._aside(schema)}. "
            "Many fitted rows do so, and they are not listed."
        )

    def _aside(self, schema: Schema) -> str:
        names = [schema.name(k) for k in range(len(schema.columns)) if k not in self.columns]
        return (
            f", leaving {listed(names[:3], len(names))} aside" if names and not self.is_key else ""
        )

    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        is_repeated = self._is_listed(cells)
        if not is_repeated.any():
            return Evidence()
        if not self.is_key:
            return Evidence(whole_rows=np.where(is_repeated, self.log_odds, -np.inf))
        # A row that was entered twice is the better account of its repeated key.
        for check, own in cells.measures.items():
            if isinstance(check, DuplicateCheck) and not check.is_key:
                is_repeated &= own[:, 0] == 0
        if hidden is not None:
            is_repeated &= ~hidden[:, self.columns].any(axis=1)
        breaks = np.zeros(cells.faults.shape)
        # Of a subject and a time, the time is the likelier to be wrong.
        breaks[np.ix_(np.flatnonzero(is_repeated), np.array(self.columns))] = (
            self.log_odds + np.arange(len(self.columns))
        )
        return Evidence(breaks=breaks)

    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        return [self._reason(case, row, k) for row, k in places]

    def _reason(self, case: Case, row: int, k: int | None) -> Reason:
        schema, step = case.schema, int(case.cells.measures[self][row, 0])
        label = None if abs(step) == _ELSEWHERE else case.label_after(row, step)
        other = "another row" if label is None else f"row {label_of(label)}"
        if k is None:
            return Reason(
                f"The row repeats {other}{self._aside(schema)}, as if it were entered twice"
            )
        columns = sorted(self.columns, key=lambda each: each != k)
        cells = [f"{schema.name(each)} is {_text(case.entries[row][each])}" for each in columns]
        record = f"{self.n_rows - self.n_repeats:,} of {self.n_rows:,} rows"
        names = listed(list(map(schema.name, self.columns)))
        sentence = f"{listed(cells)}, as in {other}, where {record} have their own {names}"
        # The rest of its row may show which of two equal dates is the wrong one.
        low, _, high = case.ranges[:, row, k]
        if case.predictor and schema.columns[k].kind == "date" and low < high:
            date, margin = case.readings[row][k], high - low
            if not low - margin <= date <= high + margin:
                (guess,) = case.predictor.suggest(case, [(row, k)])
                return replace(guess, sentence=f"{listed(cells)}, as in {other}, {guess.sentence}")
        return Reason(sentence)


def _text(cell: object) -> str:
    """An id is no amount, and gets no commas."""
    return written(cell) if isinstance(cell, str) else label_of(cell)


def _chance_of_equal(hashes: Block) -> float:
    """That two rows have the same value, or both a gap."""
    counts = np.unique(hashes, return_counts=True)[1]
    return max(int(counts @ (counts - 1)), 1) / len(hashes) ** 2


def _near_repeats(hashes: list[Block], chances: list[float]) -> tuple[IndexArray, FloatArray]:
    """Rows that repeat another but for one cell, and the chance that it had been equal too.

    Chance makes many of them for each whole repeat. Entering rows twice makes none.
    """
    terms = np.array([mixed(each + np.uint64(k)) for k, each in enumerate(map(mixed, hashes))])
    wholes, firsts = np.unique(terms.sum(axis=0), return_index=True)
    rows, weights = [], []
    for rests, chance in zip(wholes - terms[:, firsts], chances, strict=True):
        rows.append(firsts[np.isin(rests, _repeats(rests))])
        weights.append(np.full(len(rows[-1]), min(chance, 0.5) / 2))
    return np.concatenate(rows), np.concatenate(weights)


def _repeats(hashes: Block) -> Block:
    """In order, once for each time after the first. Gaps are left out."""
    ordered = np.sort(hashes)
    repeats: Block = ordered[1:][(ordered[1:] == ordered[:-1]) & (ordered[1:] > 0)]
    return repeats


def _n_repeats(hashes: Block) -> int:
    return len(_repeats(hashes))


def _is_key(training: Training, k: int, hashes: Block) -> bool:
    """Names and measurements can repeat by right. Codes cannot, nor what fills its range."""
    n_filled, cells = np.count_nonzero(hashes), training.sample.columns[k]
    if n_filled < _FEWEST_ROWS:
        return False
    if n_filled < 0.9 * len(hashes) or _n_repeats(hashes) > max(_MOST_REPEATED * n_filled, 2):
        return False
    column = training.schema.columns[k]
    if column.kind == "date":
        steps = np.diff(np.unique(training.cells.dates[:, training.schema.place(k)]))
        steps = steps[np.isfinite(steps)] * n_filled / training.n_rows
        return bool(
            len(steps) and np.mean(steps) < 1.5 * np.min(steps) * training.n_rows / n_filled
        )
    if column.kind != "ignore" or cells.storage == "numbers":
        return column.kind == "ignore"
    texts = list(map(str, cells[training.shuffled[:100]].labels().values))
    are_codes = [_CODE.fullmatch(text) is not None for text in texts]
    return bool(np.mean(are_codes) > 0.9)


def _keys_of_two(
    training: Training, hashes: dict[int, Block], chances: dict[int, float]
) -> Iterator[tuple[int, int]]:
    """Pairs that would often repeat, if their columns had nothing to do with each other."""
    n_rows = training.sample.n_rows
    grouping = [k for k in hashes if 1 / n_rows < chances[k] < 0.7 and hashes[k].all()]
    # A pair has room for all the rows, and that is not by far.
    pairs = (
        (first, second)
        for second in grouping
        for first in itertools.takewhile(second.__gt__, grouping)
        if 2 * CLIFF <= n_rows**2 / 2 * chances[first] * chances[second] <= 2 * n_rows
    )
    for pair in itertools.islice(pairs, _MOST_PAIRS):
        n_due = min(n_rows**2 / 2 * chances[pair[0]] * chances[pair[1]], n_rows)
        n_repeats = _n_repeats(joined((hashes[k] for k in pair), n_rows))
        if is_law(n_repeats, n_due, n_rows, _MOST_REPEATED):
            yield pair
