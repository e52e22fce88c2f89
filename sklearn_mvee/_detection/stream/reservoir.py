"""What a robust stream keeps: a uniform sample of its rows, or of the latest of them."""

from dataclasses import dataclass

import numpy as np

from ..._ellipsoid.rows import NumberedRows, Rows
from ..._utils.typing import BoolArray, IndexArray

# The more rows lie near the boundary, the larger the sample must be for the flags to differ from
# one fit's on under 1% of rows. On Gaussian rows, it takes this many times the flagged share.
_ROWS_PER_SHARE, _CAPACITIES = 400_000, (16_000, 80_000)
# Many columns get fewer rows, but as many a column as a robust fit samples.
_MAX_ENTRIES, _ROWS_PER_COLUMN = 2**21, 10
# A column that is seldom filled keeps one value for this many rows of the sample.
_ROWS_PER_SCARCE_VALUE = 100


@dataclass(frozen=True)
class Room:
    """Which rows count, and how many of them to keep."""

    window: int | None
    capacity: int

    @classmethod
    def of(cls, window: int | None, rate: float, n_columns: int) -> "Room":
        wanted = min(max(round(_ROWS_PER_SHARE * rate), _CAPACITIES[0]), _CAPACITIES[1])
        return cls(
            window, min(wanted, max(_MAX_ENTRIES // n_columns, _ROWS_PER_COLUMN * n_columns))
        )

    def n_counted(self, n_rows: int) -> int:
        return min(n_rows, self.window or n_rows)


@dataclass(frozen=True, eq=False)
class Reservoir:
    """Each row that counts is in `rows` with a chance of `share`. They are in order."""

    rows: NumberedRows
    #: How many rows were offered, and each kept row's place among them.
    n_offered: int
    places: IndexArray
    share: float

    @classmethod
    def drawn(
        cls, rows: Rows, first: int, room: Room, generator: np.random.Generator
    ) -> "Reservoir":
        """From one batch, whose row numbers count from `first`."""
        n_counted = room.n_counted(rows.n_rows)
        size = min(n_counted, room.capacity)
        places = np.arange(size)
        if size < n_counted:
            # One row from each of equal stretches: sorted already, and far quicker than a choice.
            edges = np.arange(size + 1) * n_counted // size
            places = edges[:-1] + (generator.random(size) * np.diff(edges)).astype(np.intp)
        places += rows.n_rows - n_counted
        some = rows.take(places)
        return cls(
            NumberedRows(some.indices + first, some.values), rows.n_rows, places, size / n_counted
        )

    @classmethod
    def of(cls, sample: NumberedRows, n_rows: int) -> "Reservoir":
        """From a uniform sample that was drawn already. Its rows are taken to be evenly spread."""
        places = np.arange(len(sample)) * n_rows // len(sample)
        return cls(sample[sample.indices.argsort()], n_rows, places, len(sample) / n_rows)

    def followed_by(
        self, later: "Reservoir", room: Room, generator: np.random.Generator
    ) -> "Reservoir":
        """A sample of both, in which the two are thinned to one share."""
        rows, n_offered = NumberedRows.joined([self.rows, later.rows]), self.n_offered
        places = np.append(self.places, later.places + n_offered)
        n_offered += later.n_offered
        n_counted = room.n_counted(n_offered)
        # A window can regain a share that was too low, as its old rows leave.
        share = min(room.capacity / n_counted, later.share, 1.0 if room.window else self.share)
        lots = generator.random(len(rows))
        lots[: len(self.rows)] *= self.share
        lots[len(self.rows) :] *= later.share
        is_kept = (lots < share) & (places >= n_offered - n_counted)
        _keep_scarce_values(is_kept, np.isnan(rows.values))
        return Reservoir(rows[is_kept.nonzero()[0]], n_offered, places[is_kept], share)


def _keep_scarce_values(is_kept: BoolArray, missing: BoolArray) -> None:
    """No column runs out of values: its latest ones stay, even from before the window."""
    if not missing.any():
        return
    fewest = max(int(is_kept.sum()) // _ROWS_PER_SCARCE_VALUE, 2)
    for is_filled in ~missing.T:
        n_lacking = fewest - np.count_nonzero(is_filled & is_kept)
        if n_lacking > 0:
            is_kept[(is_filled & ~is_kept).nonzero()[0][-n_lacking:]] = True
