"""Finding identities: they are the directions in which the table's ellipsoid is flat.

Sums are flat on the plain scale, and products on the log scale. Rows that break one are trimmed,
least squares names its columns and weights, and the weights are rounded as a person would write
them. It must then hold in the whole sample, to the columns' own resolution.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...._utils.statistics import quantiles, tally
from ...._utils.typing import BoolArray, FloatArray, IndexArray
from .identities import Identity
from .law import MOST_BROKEN
from .values import Values

# The search takes this many rows, or four a column, and needs so many more rows than columns.
_ROWS, _SPARE_ROWS = 400, 12
_MOST_SEARCHES, _MOST_ALIKE = 6, 15
# Each round of trimming drops at most this share of the rows, beyond so many typical misses.
_ROUNDS, _TRIMMED, _FAR = 5, 0.07, 7.0
# A column is nearly fixed by others if they leave this share of its variance.
_FLAT = 0.01
# Two forms of a law are as exact as each other if their margins are within this factor.
_AS_EXACT = 3
# A weight counts if it is so many standard errors from 0, and is rounded within as many.
_ERRORS = 5.0
# A column is on a grid, or has so few digits, if this share of its cells agree.
_AGREEING = 0.95
# The rounding of a float32, and of a few sums of whole numbers.
_SINGLE, _DOUBLE = 2e-7, 1e-14


@dataclass(frozen=True, eq=False)
class _Precision:
    """Of each of the table's columns, as `Identity` has them."""

    steps: FloatArray
    relative: FloatArray
    bounds: FloatArray

    @classmethod
    def of(cls, numbers: FloatArray, is_date: BoolArray) -> "_Precision":
        some = np.abs(numbers[:: len(numbers) // _ROWS + 1])
        some[some == 0] = np.nan
        n_known, leading = np.isfinite(some).sum(axis=0), 10 ** np.floor(np.log10(some))
        steps, relative = np.zeros(some.shape[1]), np.full(some.shape[1], _SINGLE)
        for decimals in range(6, -1, -1):
            steps[_on_grid(some, 10.0**-decimals) >= _AGREEING * n_known] = 10.0**-decimals
        for digits in range(7, 2, -1):
            is_short = _on_grid(some / leading, 10.0 ** (1 - digits)) >= _AGREEING * n_known
            # If the grid alone explains it, the column was not rounded to so many digits.
            is_cut = (leading * 10.0 ** (1 - digits) > 1.5 * steps).sum(axis=0) > n_known / 10
            relative[is_short & is_cut & (steps < 1)] = 5 * 10.0**-digits
        relative[(steps == 1) | is_date] = _DOUBLE
        steps[is_date & (steps < 1)] = 0
        return cls(steps, relative, np.nan_to_num(quantiles(numbers, [0.01, 0.99])))


def find_identities(values: Values, numeric: list[int], is_date: BoolArray) -> list[Identity]:
    """Among the columns `numeric`. `is_date` has an entry for each of the table's."""
    numbers = np.full((values.n_rows, len(is_date)), np.nan, order="F")
    for k in numeric:
        numbers[:, k] = values.comparable(k)
    search = _RelationSearch(values, numbers, _Precision.of(numbers, is_date), numeric)
    amounts = [k for k in numeric if not is_date[k] and search.precision.bounds[1, k] != 1]
    with np.errstate(all="ignore"):
        logs = np.log(np.where(numbers == 0, np.nan, np.abs(numbers)))
    found: dict[frozenset[int], Identity] = {}
    for law in (
        *search.on_scale("sum", numbers, numeric),
        *search.on_scale("product", logs, amounts),
        *search.logarithms(logs, amounts),
    ):
        found.setdefault(frozenset(law.columns), law)
    return list(found.values())


@dataclass(frozen=True, eq=False)
class _RelationSearch:
    values: Values
    numbers: FloatArray
    precision: _Precision
    numeric: list[int]

    def on_scale(self, form: str, points: FloatArray, columns: list[int]) -> Iterator[Identity]:
        for rows, some in _complete_blocks(np.isfinite(points), columns):
            block = _trimmed(points[np.ix_(rows, some)])
            centred, spreads = _standardised(block)
            order = [k for k in np.argsort(spreads, kind="stable").tolist() if spreads[k] > 1e-100]
            rest, basis = centred.T @ centred / len(block), list[int]()
            # Gaussian elimination, the widest columns last, since a total varies most.
            for k in order:
                law = None
                if rest[k, k] < _FLAT and (support := _support(centred, k, basis)):
                    law = self._stated(form, block[:, [k, *support]], some[[k, *support]])
                if law is not None:
                    yield law
                elif rest[k, k] > 1e-11:
                    rest -= np.outer(rest[k], rest[k] / rest[k, k])
                    basis.append(k)

    def logarithms(self, logs: FloatArray, columns: list[int]) -> Iterator[Identity]:
        some = slice(None, None, len(logs) // 50 + 1)
        plain, logs = self.numbers[some][:, columns], logs[some][:, columns]
        n_known = np.isfinite(plain).T.astype(float) @ np.isfinite(logs)
        for weight in (1.0, 1 / np.log(10)):
            n_near = (np.abs(plain[:, :, None] - weight * logs[:, None]) < 0.06).sum(axis=0)
            for k, other in np.argwhere(n_near > np.maximum(0.8 * n_known, 3)).tolist():
                if law := self._exact("log", [columns[k], columns[other]], [weight], 0.0):
                    yield law

    def _stated(self, form: str, block: FloatArray, columns: IndexArray) -> Identity | None:
        """With the first column that makes it plainest: a total or a product, or else the last."""
        signs = np.sign(np.append(-1, _regression(block)[0]))
        is_alone = np.abs((signs * signs[:, None]).sum(axis=1) - (2 - len(signs))) < 0.5
        is_fraction = self.precision.steps[columns] < 1
        found: list[tuple[bool, int, float, Identity]] = []
        for k in np.lexsort((-columns, ~is_fraction, ~is_alone))[:4].tolist():
            order = [k, *(each for each in columns.argsort().tolist() if each != k)]
            short = _short_weights(form, block[:, order])
            if law := short and self._exact(form, columns[order].tolist(), *short):
                # A rate is worked out from its counts, and not they from it.
                has_factor = form == "product" or bool((law.weights % 1).any())
                margin = law.typical_margin(self.values, int(columns[0]))
                found.append((has_factor and not is_fraction[k], len(found), margin, law))
        # The column that was really worked out is the one whose rounding alone explains the misses.
        least = min((margin for *_, margin, _ in found), default=0)
        return next((law for *_, margin, law in sorted(found) if margin <= _AS_EXACT * least), None)

    def _exact(
        self, form: str, columns: list[int], weights: list[float], constant: float
    ) -> Identity | None:
        """The law with the least rounding that it needs."""
        steps = self.precision.steps[columns]
        law = Identity(
            columns=tuple(columns),
            form=form,
            weights=np.array(weights),
            constant=constant,
            steps=steps,
            bounds=self.precision.bounds[:, columns],
            errors=np.zeros(len(columns)),
            relative_errors=self.precision.relative[columns],
        )
        is_first = np.arange(len(columns)) == 0
        # Nothing is rounded, or only the result, or the fractions too, or everything. But whole
        # numbers with weights of their own are counts, whose rounding would excuse any fit.
        are_alike = form != "sum" or np.ptp(np.abs(weights)) == 0
        rounded = [0, is_first, is_first | (steps < 1), is_first | (steps < 1) | are_alike]
        laws = [replace(law, errors=steps / 2 * each) for each in rounded]
        misses = law.misses(self.values)[0]
        tolerances = np.array([each.misses(self.values)[1] for each in laws])
        applies = np.isfinite(misses) & np.isfinite(tolerances[-1])
        misses, tolerances, n_rows = misses[applies], tolerances[:, applies], applies.sum()
        is_broken = np.abs(misses) > tolerances
        counts = is_broken.sum(axis=1)
        if form == "sum" and (more := self._with_rare_term(law, applies, misses, is_broken[0])):
            return self._exact(form, [*columns, more[0]], [*weights, more[1]], constant)
        # Counts add up exactly. Elsewhere it takes few rows to show that rounding is at work.
        is_count = (steps == 1).all() and form == "sum" and not (law.weights % 1).any()
        spare = max(MOST_BROKEN * n_rows, 2) if is_count else 0
        slack = int(np.argmax(counts <= counts[-1] + spare))
        first = self.values.comparable(columns[0])[applies]
        chance = np.abs(np.roll(first, n_rows // 2) - first + misses) > tolerances[slack]
        due = chance.sum() / max(n_rows, 1)
        # A band that rounding explains is narrow, and ends at a cliff.
        n_near = (is_broken[slack] & (np.abs(misses) < 3 * tolerances[slack])).sum()
        factors = np.abs(weights if form == "sum" else [constant if form == "product" else 1.0])
        is_plain = (np.abs(np.log10(factors) - np.log10(factors).round()) < 1e-9).all()
        is_wide = slack > 0 and due < (0.7 if is_plain else 0.97)
        # Mistakes differ. Where many rows miss by as much, the formula lacks a term.
        n_alike = tally(np.arcsinh(misses[is_broken[slack]]).round(6))[1].max(initial=0)
        is_tendency = n_near > max(n_rows / 500, 1) or n_alike > _MOST_ALIKE
        if n_rows < len(columns) + _SPARE_ROWS or is_wide or is_tendency:
            return None
        return replace(laws[slack], due=due).admitted(self.values)

    def _with_rare_term(
        self, law: Identity, applies: BoolArray, misses: FloatArray, is_broken: BoolArray
    ) -> tuple[int, float] | None:
        """A part that is nearly always 0 looks like the breaks, and was trimmed with them."""
        rows, others = np.flatnonzero(applies), [k for k in self.numeric if k not in law.columns]
        if not others or not 0 < is_broken.sum() < len(rows) / 2:
            return None
        some = np.flatnonzero(is_broken)[:_ROWS]
        cells = self.numbers[rows[some]][:, others]
        for sign in (1.0, -1.0):
            mended = np.isclose(sign * cells, misses[some, None], rtol=1e-6).mean(axis=0)
            k = others[int(mended.argmax())]
            n_spoilt = np.count_nonzero(self.numbers[rows[~is_broken], k])
            if mended.max() * is_broken.sum() > 2 * n_spoilt:
                return k, sign
        return None


def _on_grid(sizes: FloatArray, step: float) -> IndexArray:
    steps = sizes / step
    counts: IndexArray = (np.abs(steps - np.rint(steps)) < np.minimum(_SINGLE * steps, 1e-3)).sum(0)
    return counts


def _complete_blocks(
    is_known: BoolArray, columns: list[int]
) -> Iterator[tuple[IndexArray, IndexArray]]:
    """A few sets of rows and columns without gaps, which between them have most of the columns."""
    counts = is_known.sum(axis=0)
    waiting = sorted((k for k in columns if counts[k] > _SPARE_ROWS), key=lambda k: -counts[k])
    for _ in range(_MOST_SEARCHES):
        if not waiting:
            return
        is_full, chosen = is_known[:, waiting[0]], list[int]()
        # Where rows are too few for all the columns, neighbours are the likeliest to be related.
        for k in sorted(columns, key=lambda k: (k != waiting[0], -counts[k], abs(k - waiting[0]))):
            n_left = np.count_nonzero(both := is_full & is_known[:, k])
            if n_left >= max(2 * len(chosen) + _SPARE_ROWS, min(counts[waiting[0]] / 2, _ROWS / 2)):
                is_full = both
                chosen.append(k)
        waiting = [k for k in waiting[1:] if k not in chosen]
        if len(chosen) > 1:
            yield np.flatnonzero(is_full)[: max(_ROWS, 4 * len(chosen))], np.array(chosen)


def _standardised(block: FloatArray) -> tuple[FloatArray, FloatArray]:
    """And the spreads. A constant column becomes exactly 0."""
    centred = block - block[0]
    centred -= centred.mean(axis=0)
    spreads = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(block))
    return centred / np.maximum(spreads, 1e-100), spreads


def _trimmed(block: FloatArray) -> FloatArray:
    """Without the rows whose cells the other columns predict far worse than most rows'."""
    for _ in range(_ROUNDS):
        centred = _standardised(block)[0]
        precision = np.linalg.inv(centred.T @ centred + 1e-10 * len(block) * np.eye(block.shape[1]))
        pulls = centred @ precision
        freedom = np.maximum(1 - (pulls * centred).sum(axis=1, keepdims=True), 0.01)
        misses = np.abs(pulls) / precision.diagonal() / freedom
        typical = np.median(misses, axis=0) + 1e-7
        ratios = misses / typical
        # A column that is nearly fixed comes first. The others may just have heavy tails.
        badness = np.where(ratios > _FAR, ratios / typical, 0).max(axis=1)
        n_dropped = min(int(np.count_nonzero(badness)), int(_TRIMMED * len(block)) + 1)
        if not n_dropped or len(block) - n_dropped < block.shape[1] + _SPARE_ROWS // 2:
            break
        block = block[np.sort(badness.argsort()[:-n_dropped])]
    return block


def _regression(block: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of the first column on the others: the weights, and their standard errors."""
    centred = block - block.mean(axis=0)
    units = np.maximum(np.linalg.norm(centred, axis=0), 1e-100)
    first, others = centred[:, 0] / units[0], centred[:, 1:] / units[1:]
    inverse = np.linalg.inv(others.T @ others + 1e-13 * np.eye(len(units) - 1))
    weights = inverse @ (first @ others)
    variance = np.sum((first - others @ weights) ** 2) / max(len(block) - len(units), 1) + 1e-18
    ratios = units[0] / units[1:]
    return weights * ratios, np.sqrt(variance * np.abs(inverse.diagonal())) * ratios


def _support(block: FloatArray, k: int, basis: list[int]) -> list[int]:
    """The columns of the basis that column `k` needs, by backward elimination."""
    while basis:
        weights, errors = _regression(block[:, [k, *basis]])
        sizes = np.abs(weights) / errors
        if sizes.min() >= _ERRORS:
            break
        # Two like columns can each make the other look needless, so only half go at once.
        limit = np.median(sizes[sizes < _ERRORS])
        basis = [each for each, size in zip(basis, sizes, strict=True) if size > limit]
    return basis


def _short_weights(form: str, block: FloatArray) -> tuple[list[float], float] | None:
    """The weights and the constant, if they are such as a person would write."""
    weights, errors = _regression(block)
    # Rounded columns also pull their weights towards 0.
    margins = _ERRORS * errors + len(block) * errors**2 / (np.abs(weights) + 1e-100)
    short = np.array(list(map(_shortest, weights, margins + 1e-6 * np.abs(weights))))
    if form == "product":
        short = np.round(2 * weights) / 2
        if np.abs(short - weights).max() > 0.1:
            return None
    elif np.ptp(np.abs(weights)) < 2 * margins.max() and len(set(np.abs(short))) > 1:
        short = np.sign(weights) * np.abs(short)[margins.argmin()]
    elif len(set(np.abs(short))) > 1 and any(float(f"{each:.2g}") != each for each in short):
        return None
    if not short.all():
        return None
    rests = block[:, 0] - block[:, 1:] @ short
    middle, margin = float(np.median(rests)), _ERRORS * rests.std() / len(rests) ** 0.5
    if form == "product":
        factor = float(np.exp(np.clip(middle, -200, 200)))
        return short.tolist(), _shortest(factor, factor * (margin + _SINGLE))
    constant = _shortest(
        middle, margin + _SINGLE * np.abs(block[:, 0]).std() + 1e-12 * np.abs(block[:, 0]).max()
    )
    # With several weights and an odd constant, it is a regression that happens to fit.
    is_odd = len(short) > 1 and float(f"{constant:.3g}") != constant
    return None if is_odd else (short.tolist(), constant)


def _shortest(number: float, margin: float) -> float:
    """The number with the fewest digits that is this near."""
    candidates = (0.0, *(float(f"{number:.{digits}g}") for digits in range(1, 13)))
    return next((each for each in candidates if abs(each - number) <= margin), number)
