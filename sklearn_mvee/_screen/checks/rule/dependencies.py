"""Dependencies: a key decides another column, as a postcode decides its town.

A mistake is a lone dissenter among its key's rows. A value that several of them share is a true
change, as when a team moves. Then both values are allowed, and the key counts against the law.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...columns import IDS, IgnoredColumn
from ...evidence import Case, Reason
from ...hashing import digests, joined, mixed
from ...schema import Schema
from .law import Law, is_law
from .values import Values, keyed_value, shown

_SCREENED_PAIRS, _FEWEST_PAIRS = 300, 20
_MOST_TRIED, _FEW_KEYS = 400, 10
#: At most this many pairs of values are counted. Beyond it, some keys are left out.
MOST_PAIRS = 200_000
# A key's value is settled by this many rows, and it takes one more to outvote a dissenter.
_SETTLED, _OUTVOTING = 2, 10
# At most this share of the keys that have three rows or more may truly have two values.
_MOST_SPLIT = 0.1
# In log-odds, the value is blamed so much more than the rest, and its key so much less.
_PREFERRED = 2.0
# A law settles at least this share of the rows.
_REACH, _NEARLY_ALL = 0.25, 0.9
# At most this share of the rows has another key's value, and so many for each short true change.
_MOST_KNOWN, _LONE_PER_SHORT = 0.02, 5


@dataclass(frozen=True, eq=False)
class _Pairs:
    """How many rows have each pair of a key and a value. Those of two sets of rows can be added."""

    keys: Block
    values: Block
    counts: IndexArray
    #: From a hash to its value, if the column is ignored.
    texts: dict[int, Any]
    #: Keys that mix to more than this are not counted.
    limit: int = 2**64 - 1

    @classmethod
    def of(cls, keys: Block, values: Block, counts: IndexArray, texts: Any, limit: int) -> "_Pairs":
        hashes = joined([mixed(keys), mixed(values)], len(keys))
        order = hashes.argsort()
        starts = np.flatnonzero(np.diff(hashes[order], prepend=np.uint64(0)))
        counts = np.add.reduceat(counts[order], starts) if len(starts) else counts[:0]
        keys, values = keys[order[starts]], values[order[starts]]
        if len(keys) > MOST_PAIRS:
            limit = min(limit, int(np.partition(mixed(keys), MOST_PAIRS)[MOST_PAIRS]) - 1)
        if not (is_kept := mixed(keys) <= np.uint64(limit)).all():
            texts = {each: texts[each] for each in values[is_kept].tolist() if each in texts}
        return cls(keys[is_kept], values[is_kept], counts[is_kept], texts, limit)

    def __add__(self, other: "_Pairs") -> "_Pairs":
        return _Pairs.of(
            np.append(self.keys, other.keys),
            np.append(self.values, other.values),
            np.append(self.counts, other.counts),
            self.texts | other.texts,
            min(self.limit, other.limit),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Dependency(Law):
    """Its first column decides its second."""

    kind: ClassVar[str] = "dependency"
    # A misspelt value breaks it too, and those can be many.
    most_broken: ClassVar[float] = 0.06
    #: The share of all the rows that have their key's commonest value.
    agreeing: float = 1.0
    #: The digests of the settled keys, in order; their values; and how many rows have those.
    keys: Block = None  # type: ignore[assignment]
    values: Block = None  # type: ignore[assignment]
    counts: IndexArray = None  # type: ignore[assignment]
    #: If their column is ignored, the values are digests too, and these are their `shared` cells.
    texts: list[Any] | None = None

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        places = values.places(self.columns[0], self.keys)
        applies = (places >= 0) & (values.key(self.columns[1]) > 0)
        return applies, applies & (self._own(values) != self.values[places])

    def _own(self, values: Values) -> Block:
        return (values.digest if self.texts else values.key)(self.columns[1])

    def confirmed(self, values: Values) -> BoolArray:
        # The row may be one of those that settled its key.
        is_shared = self.counts[values.places(self.columns[0], self.keys)] > _SETTLED
        return np.column_stack([np.zeros(len(is_shared), bool), is_shared])

    def preferences(self, values: Values, rows: IndexArray) -> FloatArray:
        # A value that no key has cannot be explained by a wrong key.
        is_new = ~np.isin(self._own(values)[rows], self.values)
        return np.column_stack([-_PREFERRED - 3 * is_new, np.full(len(rows), _PREFERRED)])

    def summarise(self, values: Values) -> _Pairs:
        keys, own = map(values.key, self.columns)
        texts, is_known = {}, (keys > 1) & (own > 0)
        if isinstance(column := values.schema.columns[k := self.columns[1]], IgnoredColumn):
            hashes, firsts = np.unique(own, return_index=True)
            labels = values.table.columns[k][firsts].labels()
            found = zip(hashes.tolist(), labels.codes.tolist(), strict=True)
            cells = [None] * len(labels.values) if column.reason == IDS.reason else labels.values
            texts = {each: cells[code] for each, code in found if code >= 0}
        ones = np.ones(is_known.sum(), np.intp)
        return _Pairs.of(keys[is_known], own[is_known], ones, texts, _Pairs.limit)

    def verified(self, summary: _Pairs) -> "Dependency | None":
        if not len(summary.keys):
            return None
        order = np.lexsort((summary.values, -summary.counts, summary.keys))
        keys, values, counts = summary.keys[order], summary.values[order], summary.counts[order]
        starts = np.flatnonzero(np.diff(keys, prepend=np.uint64(0)))
        sizes, tops = np.add.reduceat(counts, starts), counts[starts]
        seconds = np.append(counts, 0)[starts + 1] * (sizes > tops)
        # Among many rows, the same slip can be made a few times.
        is_lone = seconds <= np.maximum(np.minimum(sizes / 20, np.maximum(sizes / 200, 4)), 1)
        is_lone &= (tops > _SETTLED) | (sizes == tops)
        is_settled = is_lone & (tops >= _SETTLED) & (tops >= sizes * 2 / 3) & (values[starts] > 1)
        which = np.unique(values, return_inverse=True)[1]
        shares = (np.bincount(which, counts) / counts.sum())[which]
        # A key shows little by having the value that nearly all rows have.
        is_settled &= (sizes == tops) | (shares[starts] < _NEARLY_ALL)
        n_rows, n_broken = sizes[is_settled].sum(), (sizes - tops)[is_settled].sum()
        # Had the key no say, each row but a key's first would be as likely as any to differ.
        n_due = ((sizes - 1) * (1 - shares[starts]))[is_settled].sum()
        is_split = (seconds > 1) & ~is_lone
        if is_split.sum() > _MOST_SPLIT * (sizes > 2).sum() or n_rows < _REACH * sizes.sum():
            return None
        # A misspelling is a value of its own. Other dissenters may be short true changes, which
        # are then not far commoner than those of two or three rows.
        is_dissent = np.repeat(is_settled, np.diff(starts, append=len(keys)))
        is_dissent[starts] = False
        is_known = np.isin(values, values[starts[is_settled]])
        # A few keys are a grouping, and a value of its own in one of them is a rare level.
        if len(starts) < _FEW_KEYS and (is_dissent & ~is_known).any():
            return None
        is_second_known = np.append(is_known, False)[starts + 1]
        is_short = is_split & (seconds <= 3) & is_second_known
        n_known, n_short = counts[is_dissent & is_known].sum(), is_short.sum()
        if n_short > max(n_known / _LONE_PER_SHORT, 1) or n_known > max(_MOST_KNOWN * n_rows, 2):
            return None
        n_unclear = (~is_settled & (sizes > 1)).sum()
        if not is_law(n_broken + n_unclear, n_due, n_rows, self.most_broken):
            return None
        # Where keys change truly, or most disputes have no clear winner, it takes many rows to
        # call one dissenter wrong.
        if n_unclear > max(n_broken, 1):
            is_settled &= tops >= _OUTVOTING
        elif (is_split & is_second_known).sum() > 1:
            is_settled &= (tops >= _OUTVOTING) | (seconds > 0) & ~is_second_known
        n_rows, n_broken = sizes[is_settled].sum(), (sizes - tops)[is_settled].sum()
        if not len(settled := starts[is_settled]):
            return None
        stored, order = np.unique(digests(keys[settled]), return_index=True)
        values, counts = values[settled[order]], counts[settled[order]]
        return replace(
            self,
            due=float(n_due / n_rows),
            n_rows=int(n_rows),
            n_broken=int(n_broken),
            agreeing=float(tops.sum() / sizes.sum()),
            keys=stored,
            values=digests(values) if summary.texts else values,
            counts=counts,
            texts=shared([summary.texts[v] for v in values.tolist()]) if summary.texts else None,
        )

    @property
    def share(self) -> float:
        return self.agreeing

    def sentence(self, schema: Schema) -> str:
        return "{} decides {}".format(*map(schema.name, self.columns))

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        schema, (key, own) = case.schema, self.columns
        place = int(values.places(key, self.keys)[row])
        right = self.texts[place] if self.texts else keyed_value(schema, own, self.values[place])
        key_name, name = map(schema.name, self.columns)
        key_text, text = (shown(schema, each, case.readings[row][each]) for each in self.columns)
        usual, rows = shown(schema, own, right), f"{self.counts[place]:,} other rows"
        rule = f"{self.sentence(schema)} in {self.record}"
        if right is None:
            sentence = f"{name} is {text}, unlike the {rows} whose {key_name} is {key_text}"
            return Reason(f"{sentence}, and {rule}", related=self.others(k))
        if k == key:
            sentence = f"{key_name} is {key_text}, but its {rows} have {name} {usual}, not {text}"
            return Reason(f"{sentence}, and {rule}", related=(own,))
        sentence = f"{name} is {text}, but it is {usual} in {rows} whose {key_name} is {key_text}"
        cause = f"{name} is {text}, where {key_name} {key_text} needs {usual}"
        return Reason(
            f"{sentence}, and {rule}", right, suggestion=usual, related=(key,), cause=cause
        )


def shared(cells: list[Any]) -> list[Any]:
    """None for a cell that only one key has. It may be an id, and must not be stored."""
    counts = Counter(cells)
    return [each if counts[each] > 1 else None for each in cells]


def find_dependencies(
    values: Values, columns: list[int], related: set[tuple[int, ...]]
) -> list[Dependency]:
    """Pairs that are `related` by an identity are left out."""
    if len(columns) < 2:
        return []
    # A row that was entered twice agrees with itself in everything, which shows nothing.
    hashes = joined((mixed(values.key(k)) for k in columns), values.n_rows)
    rows = np.sort(np.unique(hashes, return_index=True)[1])
    codes = np.array([values.codes(k)[rows] for k in columns], np.int16)
    tallies = [np.bincount(each, minlength=2)[1:] for each in codes]
    chances = np.array([1 - (each @ each) / max(each.sum(), 1) ** 2 for each in tallies])
    likely = []
    for key, own in enumerate(codes):
        # Measurements are equal by chance, and decide nothing.
        if not values.schema.role(columns[key]).is_key:
            continue
        order = own.argsort(kind="stable")
        pairs = np.flatnonzero((np.diff(own[order]) == 0) & (own[order[1:]] > 0))
        pairs = pairs[:: len(pairs) // _SCREENED_PAIRS + 1]
        first, second = codes[:, order[pairs]], codes[:, order[pairs + 1]]
        is_known = (first > 0) & (second > 0)
        n_pairs, n_unlike = is_known.sum(axis=1), (is_known & (first != second)).sum(axis=1)
        is_likely = (n_pairs >= _FEWEST_PAIRS) & (n_unlike < 0.2 * chances * n_pairs)
        likely += [(columns[key], columns[k]) for k in np.flatnonzero(is_likely) if k != key]
    laws = (
        Dependency(columns=p).admitted(values) for p in likely[:_MOST_TRIED] if p not in related
    )
    return [law for law in laws if law is not None]
