"""Each batch of a stream: from what was kept to a boundary, and to what is kept next."""

from dataclasses import dataclass, replace

import numpy as np

from ..._ellipsoid.enclosure import Certificate, Options
from ..._ellipsoid.geometry import Ellipsoid, whitening_of
from ..._ellipsoid.rows import ArrayRows, Rows
from ..._input import FiniteCheck
from ..._utils.parameters import repeatable_generator
from ..._utils.threads import blas_threads
from ..._utils.typing import FloatArray
from ..._utils.warn import warn_caller, warn_unconverged
from ..fit import fit_boundary
from ..robust import Boundary, Coverage, placed, safe_in_float32
from .floods import count_outside, is_flood, is_mostly_outside
from .frontier import Frontier, extended
from .reservoir import Reservoir, Room
from .stand_ins import cloud

# One or two batches of outliers are an accident. This many in a row may be a lasting change.
_LASTING = 3
# A rejection fades by this factor with each batch. So three within about 20 batches are told, and
# those that come over 25 batches apart never are.
_FADING, _HABIT = 0.98, 2.5


@dataclass(frozen=True, eq=False)
class Stream:
    """All that a fit needs to go on. Its size does not grow with the number of rows."""

    is_centered: bool
    #: The coarsest rounding of each column, over all batches.
    precisions: FloatArray | float
    #: The boundary's, before any calibration.
    ellipsoid: Ellipsoid
    #: If every row is enclosed.
    frontier: Frontier | None = None
    #: If the boundary leaves out a share of the rows.
    sample: Reservoir | None = None
    #: Of the latest unbroken run of batches of outliers.
    held_back: Reservoir | None = None
    n_batches_held_back: int = 0
    #: Whether the proof has ever cost more than the tolerance. That is said once.
    was_enlarged: bool = False
    #: A fading count of the runs that were held back, since the last warning of them.
    rejections: float = 0.0
    #: Whether the user asked for a stream. Otherwise its rows are not stored.
    is_asked_for: bool = True
    #: Of a robust fit that was stored without its sample: the quantiles of its distances.
    quantiles: FloatArray | None = None
    #: About what share of the normal rows lie outside `ellipsoid`.
    rate: float = 0.0


@dataclass(frozen=True)
class Learner:
    """Goes on by checked settings. It warns if it stops short of `tol`, or ignores a change."""

    coverage: Coverage
    options: Options
    window: int | None = None

    def started(self, rows: Rows, boundary: Boundary) -> Stream:
        """After a plain fit. What it keeps for later batches costs no pass over the data."""
        frontier = sample = None
        drawn = boundary.sample
        if self._encloses_all:
            fetched = [*([drawn.rows] if drawn else []), *boundary.fetched]
            frontier = Frontier.after_fit(rows, boundary.raw, fetched)
        if drawn and self.window is None and not (drawn.is_whole and drawn.has_gaps):
            sample = Reservoir.of(drawn.rows[drawn.is_fair], rows.n_rows)
        elif self._needs_sample:
            sample = Reservoir.drawn(rows, 0, self._room(rows), self.options.generator)
        stream = Stream(
            self.options.centered, rows.precisions, boundary.ellipsoid, frontier, sample
        )
        return replace(stream, is_asked_for=self.window is not None, rate=boundary.rate)

    def updated(self, stream: Stream | None, rows: Rows, first: int) -> tuple[Boundary, Stream]:
        """After one more batch, whose row numbers count from `first`. None starts a stream."""
        precisions = rows.precisions
        if stream is not None:
            stream = self._with_stand_ins(stream, rows)
            self._check_continues(stream)
            precisions = np.maximum(precisions, stream.precisions)
        frontier = sample = held_back = None
        if self._needs_sample:
            sample, held_back = self._sampled(stream, rows, first)
        if self._encloses_all:
            with blas_threads.single():
                earlier = None if stream is None else stream.frontier
                frontier = extended(earlier, rows, first, precisions, self.options)
            self.options.warn_unless_converged(frontier.solved)
            boundary = self._around(frontier, sample, precisions)
        else:
            assert sample is not None
            boundary = self._refitted(sample, precisions, self.coverage)
        new = Stream(self.options.centered, precisions, boundary.ellipsoid, frontier, sample)
        if frontier is not None:
            was_told = bool(stream and stream.was_enlarged)
            new = self._told_of_enlargement(new, frontier, boundary.raw.certificate, was_told)
        if stream is not None:
            new = self._holding_back(new, stream, held_back)
        return boundary, new

    def _with_stand_ins(self, stream: Stream, batch: Rows) -> Stream:
        if stream.quantiles is None or stream.sample is None:
            return stream
        n_rows = stream.sample.n_offered
        points = cloud(stream.ellipsoid, stream.quantiles, min(n_rows, self._room(batch).capacity))
        return replace(stream, sample=Reservoir.of(points, n_rows), quantiles=None)

    def _told_of_enlargement(
        self, stream: Stream, frontier: Frontier, proof: Certificate, was_told: bool
    ) -> Stream:
        is_enlarged = frontier.solved.certificate.converged and not proof.converged
        if is_enlarged and not was_told:
            warn_unconverged(
                "partial_fit enlarged the ellipsoid, to be sure of the rows that it no longer "
                f"keeps. Every row is inside, but the log-volume may be {proof.log_volume_gap:.2g} "
                "above the minimum. This is said once: certificate_ has the gap after each batch. "
                "For a smaller gap, begin with partial_fit and not with a large fit. For the "
                "smallest, call fit on all the rows."
            )
        return replace(stream, was_enlarged=was_told or is_enlarged)

    def _holding_back(self, stream: Stream, earlier: Stream, rows: Reservoir | None) -> Stream:
        n_batches = 0 if rows is None else earlier.n_batches_held_back + 1
        n_rows, n_earlier = (each.n_offered if each else 0 for each in (rows, earlier.held_back))
        is_held = is_flood(n_rows, self.coverage.rate)
        is_new = is_held and not is_flood(n_earlier, self.coverage.rate)
        rejections = _FADING * earlier.rejections + is_new
        if rejections > _HABIT:
            rejections = 0.0
            warn_caller(
                "partial_fit keeps rejecting batches that are mostly outliers, and discards them "
                "when a normal batch follows, so it will never learn them. If they are normal rows "
                "from another source, fit one model to each source, or MixtureMVEE to them all."
            )
        if is_held and (n_batches == _LASTING or (is_new and n_batches > _LASTING)):
            warn_caller(
                f"partial_fit has not learnt the last {n_batches} batches, because they are mostly "
                "outliers. It will learn them if they go on until they outnumber the rows that "
                "count. If the change is normal, call fit on recent rows, or set a shorter window."
            )
        return replace(stream, held_back=rows, n_batches_held_back=n_batches, rejections=rejections)

    @property
    def _encloses_all(self) -> bool:
        return self.coverage.support_fraction == 1

    @property
    def _needs_sample(self) -> bool:
        return not self.coverage.is_exact or bool(self.coverage.contamination)

    def _room(self, rows: Rows) -> Room:
        return Room.of(self.window, self.coverage.rate, rows.n_columns)

    def _check_continues(self, stream: Stream) -> None:
        change = None
        if stream.is_centered != self.options.centered:
            change = "assume_centered has"
        elif self._encloses_all != (stream.frontier is not None) or (
            self._needs_sample and stream.sample is None
        ):
            change = "contamination or support_fraction has"
        if change is not None:
            raise ValueError(
                f"partial_fit cannot go on, because {change} changed since the last fit, and the "
                "rows that the new kind of fit needs were not kept. Set it back, or call fit."
            )

    def _sampled(
        self, stream: Stream | None, rows: Rows, first: int
    ) -> tuple[Reservoir, Reservoir | None]:
        """The sample to learn from, and the one to hold back.

        A run of batches of outliers is learnt only once it outnumbers the rows that count, and
        never before its third batch. It is then a lasting change. A normal batch discards the run,
        unless that is so short that normal rows could have made it.
        """
        seed = int(repeatable_generator(self.options.random_state).integers(2**32))
        generator, room = np.random.default_rng([seed, first]), self._room(rows)
        batch = Reservoir.drawn(rows, first, room, generator)
        if stream is None or stream.sample is None:
            if len(batch.rows) < rows.n_rows:
                rows.ranges()  # Refuses a bad value among the rows that were not drawn.
            return batch, None
        sample, run, rate = stream.sample, stream.held_back, self.coverage.rate
        if not self._encloses_all and is_mostly_outside(rows, stream.ellipsoid, rate, sample):
            batch = batch if run is None else run.followed_by(batch, room, generator)
            is_brief = stream.n_batches_held_back + 1 < _LASTING
            if is_brief or batch.n_offered <= room.n_counted(sample.n_offered):
                return sample, batch
        elif run is not None and not is_flood(run.n_offered, rate):
            sample = sample.followed_by(run, room, generator)
        return sample.followed_by(batch, room, generator), None

    def _refitted(
        self, sample: Reservoir, precisions: FloatArray | float, coverage: Coverage
    ) -> Boundary:
        boundary = fit_boundary(self._rows_of(sample, precisions), coverage, self.options)
        raw = replace(boundary.raw, support=sample.rows.indices[boundary.raw.support])
        return replace(boundary, raw=raw)

    def _around(
        self, frontier: Frontier, sample: Reservoir | None, precisions: FloatArray | float
    ) -> Boundary:
        """The certified ellipsoid, or a copy that leaves out a share of the sample."""
        raw, coverage = frontier.proven(self.options), self.coverage
        if sample is None:
            return Boundary(raw.ellipsoid, raw)
        rows = self._rows_of(sample, precisions)
        if coverage.false_alarm_rate:
            robust = self._refitted(sample, precisions, replace(coverage, support_fraction=None))
            n_outside = count_outside(robust.ellipsoid, coverage.rate, rows)
            coverage = Coverage(contamination=n_outside / rows.n_rows)
        return placed(safe_in_float32(whitening_of(raw.ellipsoid)), raw, rows, coverage)

    def _rows_of(self, sample: Reservoir, precisions: FloatArray | float) -> Rows:
        values = sample.rows.values
        check = FiniteCheck(allow_nan=bool(np.isnan(values).any()))
        return ArrayRows(values, check=check, precisions=precisions, n_jobs=self.options.n_jobs)
