"""What is usual for a level is not odd, however rare the level is.

A mixture has no component for three pianos among a thousand pens. So each row is judged beside the
typical row of its level: what is odd about that row is taken off.
"""

from dataclasses import dataclass

import numpy as np

from ...._utils.typing import FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class LevelOffsets:
    """The offsets have a row for each level that needs one, after a first row of zeros."""

    #: For each category, the row of each level. The last is for an unknown one.
    lines: tuple[IndexArray, ...]
    log_odds: FloatArray
    local: FloatArray
    central: FloatArray
    #: Large log-odds vary widely within a level, so an offset of this size also halves them.
    halving: float = 3.2

    @classmethod
    def of(
        cls,
        log_odds: FloatArray,
        local: FloatArray,
        central: FloatArray,
        levels: IndexArray,
        n_levels: list[int],
    ) -> "LevelOffsets":
        """The measures are above 0 where they are odd. Over half of a level's rows must agree."""
        measures = np.fmax(np.column_stack([local, central, log_odds]), 0)
        rows_of = [np.zeros(count + 2, np.intp) for count in n_levels]
        offsets, is_odd = [np.zeros(measures.shape[1])], measures.any(axis=1)
        for own, codes, count in zip(rows_of, levels.T, n_levels, strict=True):
            n_rows, n_odd = (
                np.bincount(each + 1, minlength=count + 1)[1 : count + 1]
                for each in (codes, codes[is_odd])
            )
            for level in np.flatnonzero((2 * n_odd > n_rows) & (n_rows > 1)):
                own[level] = len(offsets)
                offsets.append(np.sort(measures[codes == level], axis=0)[(n_rows[level] - 1) // 2])
        of_local, of_central, *of_cells = np.transpose(offsets)
        return cls(tuple(rows_of), np.column_stack(of_cells), of_local, of_central)

    def lower(self, levels: IndexArray, log_odds: FloatArray, local: FloatArray) -> None:
        """In place."""
        offsets = self._largest(self.log_odds, levels)
        log_odds -= offsets
        np.divide(log_odds, 1 + offsets / self.halving, out=log_odds, where=log_odds > 0)
        local -= self._largest(self.local, levels)

    def of_central(self, levels: IndexArray) -> FloatArray:
        return self._largest(self.central, levels)

    def _largest(self, offsets: FloatArray, levels: IndexArray) -> FloatArray:
        """Over each row's levels."""
        largest = np.zeros((len(levels), *offsets.shape[1:]))
        for row_of, codes in zip(self.lines, levels.T, strict=True):
            rows = np.flatnonzero(row_of[codes])
            largest[rows] = np.maximum(largest[rows], offsets[row_of[codes[rows]]])
        return largest
