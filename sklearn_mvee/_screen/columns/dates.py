"""A column of dates: their offsets from UTC, and which are too far from the others to be meant."""

import math
from dataclasses import dataclass

import numpy as np

from ..._input.grammar import offset_of
from ..._utils.typing import BoolArray, FloatArray
from ..frames import RawColumn

_DAY, _YEAR = 86_400, 31_556_952
# What programs write for no date: the zeros of .NET, Windows, SQL Server, Excel and Unix.
_ZEROS = np.array(
    [
        *("0001-01-01", "1601-01-01", "1753-01-01"),
        *("1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1969-12-31", "1970-01-01"),
    ],
    "M8[D]",
).astype(float)
# And what people write for never.
_ENDS = np.array(["2099-01-01", "2099-12-31", "2100-01-01", "9999-12-31"], "M8[D]").astype(float)


def offsets_of(cells: RawColumn) -> FloatArray:
    """By how many seconds each cell's clock is ahead of UTC, or NaN if it does not say."""
    if cells.storage == "dates":
        return cells.offsets()
    return cells.labels().mapped("offset", lambda values: list(map(offset_of, values)), np.nan)


@dataclass(frozen=True)
class Era:
    """The time that a column's dates cover, strays aside, in seconds."""

    first: float = -math.inf
    last: float = math.inf
    #: The usual time from one date to the next.
    step: float = 0.0

    @classmethod
    def of(cls, seconds: FloatArray) -> "Era":
        # Each date counts once, so that a frequent placeholder is still a stray.
        dates = np.unique(seconds[np.isfinite(seconds)])
        dates = dates[~np.isin(dates // _DAY, [*_ZEROS, *_ENDS])]
        if len(dates) < 3:
            return cls()
        n_outer, step = math.ceil(len(dates) / 20), float(np.median(np.diff(dates)))
        era, wider = cls(), cls(float(dates[n_outer]), float(dates[-1 - n_outer]), step)
        while wider != era:  # A long tail belongs to the era, however thin it gets.
            near = dates[~wider.is_far(dates)]
            era, wider = wider, cls(float(near[0]), float(near[-1]), step)
        return era

    def is_far(self, seconds: FloatArray) -> BoolArray:
        """A later day is not odd for being later, so it must be farther, or a known placeholder."""
        early, late = self.first - seconds, seconds - self.last
        least = max(_YEAR, 10 * self.step)
        most = max(3 * (self.last - self.first), least)
        is_far: BoolArray = (early > max(most, 10 * _YEAR)) | (late > max(most, 50 * _YEAR))
        for space, days in ((early, _ZEROS), (late, _ENDS)):
            is_far[space > least] |= np.isin(seconds[space > least] // _DAY, days)
        return is_far
