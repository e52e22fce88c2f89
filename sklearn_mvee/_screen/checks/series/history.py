"""Keeping some rows of each subject, from the parts of a table in any order."""

from dataclasses import dataclass, replace

import numpy as np

from ...._utils.typing import Block, FloatArray
from ...hashing import digests


@dataclass(frozen=True, eq=False)
class LatestRows:
    """The last rows of each subject, by subject and time. Two can be added."""

    keys: Block
    #: Of each row: its time, and then its numbers.
    values: FloatArray
    per_subject: int
    most_rows: int
    #: Whether the subjects that were seen last stay, where not all can. Otherwise any do.
    prefers_recent: bool = True

    def __add__(self, other: "LatestRows") -> "LatestRows":
        keys, values = np.r_[self.keys, other.keys], np.r_[self.values, other.values]
        return self.of(keys, values)

    def of(self, keys: Block, values: FloatArray) -> "LatestRows":
        """With these rows in place of its own."""
        times = values[:, 0]
        order = np.lexsort((times, keys))
        order = order[~np.isnan(times[order])]
        stops = keys[order].searchsorted(keys[order], "right")
        order = order[stops - np.arange(len(order)) <= self.per_subject]
        if self.prefers_recent and len(order) > self.most_rows:
            order = order[np.sort(np.argsort(-times[order], kind="stable")[: self.most_rows])]
        order = order[: self.most_rows]
        return replace(self, keys=keys[order], values=values[order])

    def digested(self) -> "LatestRows":
        """As a screen stores them."""
        keys = digests(self.keys)
        order = keys.argsort(kind="stable")
        return replace(self, keys=keys[order], values=self.values[order])

    def before(self, keys: Block, times: FloatArray) -> tuple[Block, FloatArray]:
        """Its rows, if `digested`, that come before all of these sorted ones of their subject."""
        if not len(keys):
            return keys, self.values[:0]
        subjects, firsts = np.unique(keys, return_index=True)
        own, order = np.unique(digests(subjects), return_index=True)
        first = firsts[order][np.minimum(own.searchsorted(self.keys), len(own) - 1)]
        is_before = np.isin(self.keys, own) & (self.values[:, 0] < times[first])
        return keys[first[is_before]], self.values[is_before]
