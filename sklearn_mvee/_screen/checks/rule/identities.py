"""Identities: one column is a sum or a product of others, or the logarithm of one."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...._utils.typing import BoolArray, FloatArray, IndexArray
from ...evidence import Case, Reason
from ...report import written
from ...schema import Schema
from ...slips import FACTORS, Origins, slip_of_scale
from .law import Law
from .values import Values, from_number, shown

# A cell is vouched for if the law fixes it to within its own step, or to this share of its size.
_NARROW = 0.02
# Log-odds for the column that is worked out from the others, for a value that the column cannot
# hold, and for one that a slip of scale or of a digit would turn into the cell's own.
_DERIVED, _IMPOSSIBLE, _OF_SCALE, _OF_DIGIT = 3, -6, 4, 1
_MOST_NAMED, _MEASURED_ROWS = 12, 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Identity(Law):
    """Its first column is `constant` plus the others times `weights`, if it is a "sum".

    In a "product" the constant is a factor and the weights are powers. A "log" is a sum of logs.
    """

    kind: ClassVar[str] = "identity"
    takes_suggestion: ClassVar[bool] = True
    form: str
    weights: FloatArray
    constant: float
    #: For each column: the power of ten that it is rounded to or 0, its least and greatest right
    #: value, how far rounding may have moved it, and the same as a share of its size.
    steps: FloatArray
    bounds: FloatArray
    errors: FloatArray
    relative_errors: FloatArray
    #: A cell near 0 counts as having this share of its column's span for its size.
    least_size: float = 0.25

    def misses(self, values: Values) -> tuple[FloatArray, FloatArray]:
        """How far each row's first column is from the formula, and how far rounding allows."""
        cells = self._cells(values)
        expected, slopes = self._formula(cells)
        return cells[0] - expected, self._tolerances(cells, slopes)

    def typical_margin(self, values: Values, k: int) -> float:
        """Within which it fixes column `k`. Below a tenth of its step, a margin is as none."""
        cells, place = self._cells(values), self.columns.index(k)
        cells = cells[:, np.isfinite(cells).all(axis=0)][:, :_MEASURED_ROWS]
        margins = np.nan_to_num(self._solved(cells, place)[1], nan=np.inf)
        return max(
            float(np.median(margins)), self.steps[place] / 10, 1e-6 * np.abs(cells[place]).mean()
        )

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        misses, tolerances = self.misses(values)
        applies = np.isfinite(misses) & np.isfinite(tolerances)
        return applies, applies & (np.abs(misses) > tolerances)

    def confirmed(self, values: Values) -> BoolArray:
        cells = self._cells(values)
        slopes = self._formula(cells)[1]
        sizes = np.maximum(np.abs(cells), self.least_size * np.ptp(self.bounds, axis=0)[:, None])
        allowed = np.maximum(self.steps[:, None], _NARROW * sizes)
        with np.errstate(invalid="ignore", over="ignore"):
            is_fixed = (self._tolerances(cells, slopes) <= allowed * slopes) & (slopes > 0)
        return np.asarray(is_fixed.T)

    def preferences(self, values: Values, rows: IndexArray) -> FloatArray:
        cells = self._cells(values)[:, rows]
        found = np.zeros(cells.shape)
        found[0] = _DERIVED
        for k, (own, step) in enumerate(zip(cells, self.steps, strict=True)):
            implied, margins = self._solved(cells, k)
            origins = Origins.of(own, step)
            is_near = np.abs(origins.values - implied[:, None]) <= margins[:, None]
            is_near &= origins.weights > 0
            # A small number is one digit from most others.
            is_long = (np.abs(own) >= 100 * step) & (margins <= step)
            of_digit = _OF_DIGIT * (is_near.any(axis=1) & is_long)
            found[k] += np.where(is_near[:, : len(FACTORS)].any(axis=1), _OF_SCALE, of_digit)
            found[k, ~self._is_possible(k, implied, margins)] = _IMPOSSIBLE
        return found.T

    def sentence(self, schema: Schema) -> str:
        first = schema.name(self.columns[0])
        if self.form == "sum" and self.constant > 0 and (self.weights == -1).all():
            parts = _joined(list(map(schema.name, sorted(self.columns))), " + ")
            return f"{parts} is {written(self.constant)}"
        return f"{first} is {'a copy of ' * self.is_copy}{self._words(schema)}"

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        schema, place = case.schema, self.columns.index(k)
        cells, step = self._cells(values)[:, [row]], self.steps[place]
        implied, margin = (each.item() for each in self._solved(cells, place))
        start = f"{schema.name(k)} is {shown(schema, k, case.readings[row][k])}"
        if not self._is_possible(place, np.array([implied]), np.array([margin]))[0]:
            sentence = f"{start}, which breaks a rule of {self.record}: {self.sentence(schema)}"
            return Reason(sentence, related=self.others(k))
        slip = slip_of_scale(cells[place, 0], implied - margin, implied + margin, step)
        is_exact = margin <= max(step * 0.51, 1e-3 * abs(implied))
        if slip and not is_exact:
            implied, is_exact = slip[0], True
        number = round(implied, -round(np.log10(step))) if step else float(f"{implied:.14g}")
        expected = from_number(schema, k, number - float(values.shift(k)[row]) + 0.0)
        text = shown(schema, k, expected)
        if place == 0:
            sentence = f"{start}, but {self._words(schema)} is {text}, as in {self.record}"
        else:
            sentence = f"{start}, but {self.sentence(schema)} in {self.record}, which needs {text}"
        is_number = schema.columns[k].kind == "number"
        low, high = (expected, expected) if is_number else (np.nan, np.nan)
        reason = Reason(sentence, expected, low, high, text, self.others(k))
        # What is waived is written as 0, and a refund with a minus.
        is_meant = self.is_copy or cells[place, 0] == 0 or cells[place, 0] == -number
        return replace(reason, basis="identity") if is_exact and not is_meant else reason

    @property
    def is_copy(self) -> bool:
        return self.form == "sum" and self.weights.tolist() == [1] and not self.constant

    def _cells(self, values: Values) -> FloatArray:
        """A row for each column."""
        return np.array([values.comparable(k) for k in self.columns])

    @np.errstate(all="ignore")
    def _formula(self, cells: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What the first column should be, and how fast its miss grows with each column."""
        terms, weights, slopes = cells[1:], self.weights[:, None], np.ones(cells.shape)
        if self.form == "product":
            expected = self.constant * (terms**weights).prod(axis=0)
            # A factor of 0 may be a small one that was rounded.
            sizes = np.maximum(np.abs(terms), self.errors[1:, None] + 1e-100)
            slopes[1:] = np.abs(self.constant * weights) * (sizes**weights).prod(axis=0) / sizes
            return expected, slopes
        slopes[1:] = np.abs(weights / terms if self.form == "log" else weights)
        terms = np.log(terms) if self.form == "log" else terms
        return self.constant + (weights * terms).sum(axis=0), slopes

    @np.errstate(all="ignore")
    def _tolerances(self, cells: FloatArray, slopes: FloatArray) -> FloatArray:
        errors = self.errors[:, None] + self.relative_errors[:, None] * np.abs(cells)
        tolerances: FloatArray = (errors * slopes).sum(axis=0) * (1 + 1e-6)
        return tolerances

    @np.errstate(all="ignore")
    def _solved(self, cells: FloatArray, k: int) -> tuple[FloatArray, FloatArray]:
        """What the `k`-th column would have to be, and within what margin."""
        mended = cells.copy()
        if k:
            weight = self.weights[k - 1]
            mended[k] = 0 if self.form == "sum" else 1
            rest = self._formula(mended)[0]
            if self.form == "product":
                mended[k] = (cells[0] / rest) ** (1 / weight)
            else:
                mended[k] = (cells[0] - rest) / weight
                mended[k] = np.exp(mended[k]) if self.form == "log" else mended[k]
        else:
            mended[0] = self._formula(cells)[0]
        slopes = self._formula(mended)[1]
        return mended[k], self._tolerances(mended, slopes) / slopes[k]

    @np.errstate(all="ignore")
    def _is_possible(self, k: int, implied: FloatArray, margins: FloatArray) -> BoolArray:
        """On the column's grid, of its sign, and a yes or a no if that is what it holds."""
        (least, most), step = self.bounds[:, k], self.steps[k]
        is_possible = np.isfinite(implied) & ((implied >= -margins) | (least < 0))
        if step:
            is_possible &= np.abs(implied - np.rint(implied / step) * step) <= margins + step / 1e3
        return np.asarray(is_possible & ((implied <= 1 + margins) | (most != 1) | (step != 1)))

    def _words(self, schema: Schema) -> str:
        terms = list(zip(map(schema.name, self.columns[1:]), self.weights.tolist(), strict=True))
        if self.form == "product":
            above, below = ([_power(*t) for t in terms if t[1] * side > 0] for side in (1, -1))
            factor = [written(self.constant)] * (self.constant != 1 or not above)
            return " divided by ".join([" times ".join(factor + above), *below])
        if self.form == "log":
            ((name, weight),) = terms
            return f"the {'' if weight == 1 else 'base-10 '}logarithm of {name}"
        terms.sort(key=lambda term: term[1] < 0)
        size = abs(terms[0][1])
        if len(terms) > 1 and size != 1 and not self.constant and (abs(self.weights) == size).all():
            inside = _joined([_signed(name, weight / size) for name, weight in terms], " ")
            return f"{written(size)} times ({inside.removeprefix('+ ')})"
        parts = [_signed(name, weight) for name, weight in terms]
        if self.constant:
            constant = _signed(written(abs(self.constant)), np.sign(self.constant))
            parts.insert(len(parts) * (terms[0][1] > 0 or self.constant < 0), constant)
        return _joined(parts, " ").removeprefix("+ ")


def _signed(name: str, weight: float) -> str:
    factor = "" if abs(weight) == 1 else f"{written(abs(weight))} times "
    return f"{'-' if weight < 0 else '+'} {factor}{name}"


def _power(name: str, power: float) -> str:
    words = {1: "{}", 2: "{} squared", 3: "{} cubed", 0.5: "the square root of {}"}
    return words.get(abs(power), f"{{}} to the power {abs(power):g}").format(name)


def _joined(parts: list[str], between: str) -> str:
    if len(parts) <= _MOST_NAMED:
        return between.join(parts)
    return f"{between.join(parts[: _MOST_NAMED - 2])} and {len(parts) - _MOST_NAMED + 2} more terms"
