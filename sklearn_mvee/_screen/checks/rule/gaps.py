"""Where the gaps are: a column that is always filled, or is empty for some answers to another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...._input import listed
from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...evidence import Case, Reason
from ...schema import Schema
from .law import Law
from .values import Values, keyed_value, shown

# A column is always filled if it has so many rows for each gap, and at most so many gaps.
_ROWS_PER_GAP, _MOST_GAPS = 500, 5
# A question is skipped for at most so many answers to another, which explain most of its gaps.
_MOST_ANSWERS, _FEWEST_ROWS, _EXPLAINED = 6, 20, 0.8
_MOST_LEVELS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Filled(Law):
    kind: ClassVar[str] = "gap"

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        return ~values.is_blank, values.is_gap(self.columns[0]) & ~values.is_blank

    def preferences(self, values: Values, rows: IndexArray) -> float:
        # A gap is seen at a glance, and so ranks below a wrong value.
        return -2.0

    def verified(self, summary: Any) -> "Filled | None":
        n_rows, n_gaps = summary
        is_rare = n_gaps <= _MOST_GAPS and n_rows >= _ROWS_PER_GAP * max(n_gaps, 1)
        return super().verified(summary) if is_rare else None

    def sentence(self, schema: Schema) -> str:
        return f"{schema.name(self.columns[0])} is always filled" if self.n_broken else ""

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        sentence = f"{case.schema.name(k)} is empty, though it is filled in {self.record}"
        return Reason(sentence, cause=sentence)


@dataclass(frozen=True, eq=False, kw_only=True)
class Skipped(Law):
    """Its first column is empty where its second has one of some answers."""

    kind: ClassVar[str] = "gap"
    most_broken: ClassVar[float] = 0.015
    answers: Block

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        applies = np.isin(values.key(self.columns[1]), self.answers)
        return applies, applies & ~values.is_gap(self.columns[0])

    def preferences(self, values: Values, rows: IndexArray) -> FloatArray:
        return np.array([1.0, 0.0])

    def sentence(self, schema: Schema) -> str:
        k = self.columns[1]
        answers = listed([shown(schema, k, keyed_value(schema, k, each)) for each in self.answers])
        answers = " or ".join(answers.rsplit(" and ", len(self.answers) > 1))
        return f"{schema.name(self.columns[0])} is empty where {schema.name(k)} is {answers}"

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        schema, (other,) = case.schema, self.others(k)
        own, beside = (
            f"{schema.name(each)} is {shown(schema, each, case.readings[row][each])}"
            for each in (k, other)
        )
        sentence = f"{own} and {beside}, but {self.sentence(schema)} in {self.record}"
        return Reason(sentence, related=(other,), erases=k == self.columns[0])


def find_gaps(values: Values, columns: list[int]) -> Iterator[Law]:
    gaps = {k: values.is_gap(k) & ~values.is_blank for k in columns}
    full = [k for k in columns if gaps[k].sum() <= _MOST_GAPS]
    # Cells that are empty together were not there to be had, as lags are not in a first row.
    is_shared = sum((gaps[k] for k in full), np.zeros(values.n_rows)) > 1
    for k in full:
        if not is_shared[gaps[k]].any() and (law := Filled(columns=(k,)).admitted(values)):
            yield law
    gappy = [k for k in columns if _FEWEST_ROWS <= gaps[k].sum() <= values.n_rows - _FEWEST_ROWS]
    if not gappy:
        return
    best: dict[int, tuple[float, Skipped]] = {}
    at = [np.flatnonzero(gaps[k]) for k in gappy]
    for key in values.schema.positions("category", "number").tolist():
        codes = values.codes(key)
        sizes = np.bincount(codes)
        common = np.argsort(-sizes[1:], kind="stable")[:_MOST_LEVELS] + 1
        common = common[sizes[common] >= _FEWEST_ROWS]
        if not len(common):
            continue
        n_gaps = np.array([np.bincount(codes[rows], minlength=len(sizes)) for rows in at]).T[common]
        is_skipped = n_gaps >= 0.9 * sizes[common, None]
        explained = (n_gaps * is_skipped).sum(axis=0) / list(map(len, at))
        for n in np.flatnonzero((explained > _EXPLAINED) & (is_skipped.sum(0) <= _MOST_ANSWERS)):
            applies, k = np.isin(codes, common[is_skipped[:, n]]), gappy[n]
            # Had the answer no say, its rows would be filled as often as any.
            due = float(np.mean(~gaps[k]))
            answers = np.unique(values.key(key)[applies])
            skipped = Skipped(columns=(k, key), answers=answers, due=due).admitted(values)
            merit = explained[n] - len(answers) / 100
            if skipped and k != key and merit > best.get(k, (0,))[0]:
                best[k] = merit, skipped
    yield from (law for _, law in best.values())
