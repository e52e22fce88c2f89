"""A fit, and each batch after it: from what was kept to a boundary, and to what is kept next."""

from dataclasses import dataclass, replace

import numpy as np

from .._enclosure import Options, WarmStart, touching_distance
from .._geometry import Ellipsoid, whitening_of
from .._robust import Boundary, Coverage, Sample, placed, safe_in_float32
from .._rows import ArrayRows, NumberedRows, Rows
from .._tables import FiniteCheck
from .._utils.parameters import repeatable_generator
from .._utils.threads import blas_threads
from .._utils.typing import FloatArray
from .._utils.warn import warn_caller, warn_unconverged
from .floods import count_outside, is_flood
from .frontier import Frontier, extended
from .reservoir import Reservoir, Room
from .whole_fit import fit_boundary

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


@dataclass(frozen=True)
class Learner:
    """Fits by checked settings. It warns if it stops short of `tol`, or ignores a change."""

    coverage: Coverage
    options: Options
    window: int | None = None

    def fit(self, rows: Rows, warm_start: WarmStart | None) -> tuple[Boundary, Stream]:
        """Afresh. What it keeps for later batches costs no pass over the data."""
        if self.window is not None and rows.n_rows > self.window:
            return self.updated(None, rows, 0)
        options = self.options
        # What the fit brings into memory anyway.
        last_rows: list[NumberedRows] = []
        samples: list[Sample] = []
        if is_lazy := not isinstance(rows, ArrayRows):
            options = replace(options, on_last_rows=last_rows.append)
        boundary = fit_boundary(rows, self.coverage, options, warm_start, samples.append)
        options.warn_unless_converged(boundary.raw)
        frontier = sample = None
        if self._encloses_all:
            fetched = [*(each.rows for each in samples), *last_rows]
            frontier = Frontier.after_fit(rows, boundary.raw, fetched)
        if is_lazy and samples:
            sample = Reservoir.of(samples[0].rows[samples[0].is_fair], rows.n_rows)
        elif self._needs_sample:
            sample = Reservoir.drawn(rows, 0, self._room(rows), options.generator)
        stream = Stream(options.centered, rows.precisions, boundary.ellipsoid, frontier, sample)
        return boundary, stream

    def updated(self, stream: Stream | None, rows: Rows, first: int) -> tuple[Boundary, Stream]:
        """After one more batch, whose row numbers count from `first`. None starts a stream."""
        precisions = rows.precisions
        if stream is not None:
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
            new = self._told_of_enlargement(new, frontier, bool(stream and stream.was_enlarged))
        if stream is not None:
            new = self._holding_back(new, stream, held_back)
        return boundary, new

    def _told_of_enlargement(self, stream: Stream, frontier: Frontier, was_told: bool) -> Stream:
        proof = frontier.enclosure.certificate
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
        rejections = _FADING * earlier.rejections + (n_batches == 1)
        if rejections > _HABIT:
            rejections = 0.0
            warn_caller(
                "partial_fit keeps rejecting batches that are mostly outliers, and discards them "
                "when a normal batch follows, so it will never learn them. If they are normal rows "
                "from another source, fit one model to each source, or MixtureMVEE to them all."
            )
        if n_batches == _LASTING:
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
        never before its third batch. It is then a lasting change. A normal batch discards the run.
        """
        seed = int(repeatable_generator(self.options.random_state).integers(2**32))
        generator, room = np.random.default_rng([seed, first]), self._room(rows)
        batch = Reservoir.drawn(rows, first, room, generator)
        if stream is None or stream.sample is None:
            if len(batch.rows) < rows.n_rows:
                rows.ranges()  # Refuses a bad value among the rows that were not drawn.
            return batch, None
        rate = self.coverage.rate
        if not self._encloses_all and is_flood(rows, stream.ellipsoid, rate, stream.sample):
            if stream.held_back is not None:
                batch = stream.held_back.followed_by(batch, room, generator)
            is_brief = stream.n_batches_held_back + 1 < _LASTING
            if is_brief or batch.n_offered <= room.n_counted(stream.sample.n_offered):
                return stream.sample, batch
        return stream.sample.followed_by(batch, room, generator), None

    def _refitted(
        self, sample: Reservoir, precisions: FloatArray | float, coverage: Coverage
    ) -> Boundary:
        boundary = fit_boundary(self._rows_of(sample, precisions), coverage, self.options)
        raw = replace(boundary.raw, support=sample.rows.indices[boundary.raw.support])
        self.options.warn_unless_converged(raw)
        return replace(boundary, raw=raw)

    def _around(
        self, frontier: Frontier, sample: Reservoir | None, precisions: FloatArray | float
    ) -> Boundary:
        """The certified ellipsoid, or a copy that leaves out a share of the sample."""
        raw, coverage, options = frontier.enclosure, self.coverage, self.options
        if sample is None:
            if coverage.contamination == 0:
                return Boundary(raw.ellipsoid, raw)
            # An enlargement moves the surface, and does not deepen the layer that touches it.
            threshold = touching_distance(frontier.solved, options.tol, options.centered)
            return Boundary(raw.ellipsoid, raw, threshold)
        rows = self._rows_of(sample, precisions)
        if coverage.false_alarm_rate:
            robust = self._refitted(sample, precisions, replace(coverage, support_fraction=None))
            n_outside = count_outside(robust.ellipsoid, coverage.rate, rows)
            coverage = Coverage(contamination=n_outside / rows.n_rows)
        return placed(safe_in_float32(whitening_of(raw.ellipsoid)), raw, rows, coverage, options)

    def _rows_of(self, sample: Reservoir, precisions: FloatArray | float) -> Rows:
        values = sample.rows.values
        check = FiniteCheck(allow_nan=bool(np.isnan(values).any()))
        return ArrayRows(values, check=check, precisions=precisions, n_jobs=self.options.n_jobs)
