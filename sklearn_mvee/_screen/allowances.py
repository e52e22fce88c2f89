"""What is usual for a level is not odd, however rare the level is.

A mixture has no component for three pianos among a thousand pens. So each row is judged beside the
typical row of its level.
"""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class Allowances:
    #: For each category, the line of `amounts` for each level. The last is for an unknown one.
    lines: tuple[IndexArray, ...]
    #: What is taken off each measure. The first line is all 0.
    amounts: FloatArray

    @classmethod
    def of(cls, measures: FloatArray, levels: IndexArray, n_levels: list[int]) -> "Allowances":
        """`measures` are above 0 where they are odd. Over half of a level's rows must agree."""
        lines = [np.zeros(count + 2, np.intp) for count in n_levels]
        amounts, is_odd = [np.zeros(measures.shape[1])], (measures > 0).any(axis=1)
        for own, codes, count in zip(lines, levels.T, n_levels, strict=True):
            n_rows, n_odd = (
                np.bincount(each + 1, minlength=count + 1)[1 : count + 1]
                for each in (codes, codes[is_odd])
            )
            for level in np.flatnonzero((2 * n_odd > n_rows) & (n_rows > 1)):
                own[level] = len(amounts)
                typical = np.sort(measures[codes == level], axis=0)[(n_rows[level] - 1) // 2]
                amounts.append(np.maximum(typical, 0))
        return cls(tuple(lines), np.array(amounts))

    def __call__(self, levels: IndexArray) -> FloatArray:
        """A line for each row."""
        amounts = np.zeros((len(levels), self.amounts.shape[1]))
        for lines, codes in zip(self.lines, levels.T, strict=True):
            rows = np.flatnonzero(lines[codes])
            amounts[rows] = np.maximum(amounts[rows], self.amounts[lines[codes[rows]]])
        return amounts
