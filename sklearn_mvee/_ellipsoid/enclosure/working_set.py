"""The rows that the solver sees, and the trial ellipsoid that its weights give."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._utils import constants
from ..._utils.blocks import squared_lengths
from ..._utils.linalg import log_diagonal, times_triangular
from ..._utils.typing import FloatArray, IndexArray
from ...solvers._dual import State
from ..geometry import Whitening
from ..rows import Metric, NumberedRows
from .preconditioning import solver_points, spanned_whitening


@dataclass(frozen=True, eq=False)
class WorkingSet:
    """Rows, the well-scaled `points` that stand for them, and their weights once they have any."""

    rows: NumberedRows
    preconditioner: Whitening
    points: FloatArray
    weights: FloatArray | None = None

    @classmethod
    def of(cls, rows: NumberedRows, preconditioner: Whitening, centered: bool) -> "WorkingSet":
        return cls(rows, preconditioner, solver_points(preconditioner, rows.values, centered))

    @property
    def n(self) -> int:
        return int(self.points.shape[1])

    @property
    def rank(self) -> int:
        return self.preconditioner.hull.rank

    @property
    def centered(self) -> bool:
        return self.n == self.rank

    @property
    def objective_offset(self) -> float:
        """What turns the solver's objective into that of the rows as they were given."""
        scaling = self.preconditioner
        return 2 * (log_diagonal(scaling.whitener) - scaling.hull.log_stretch)

    def metric(self, state: State) -> Metric:
        """The ellipsoid of these weights, which no enclosing ellipsoid can be smaller than."""
        rank, scaling = self.rank, self.preconditioner
        whitener = state.whitener[-rank:, -rank:] / math.sqrt(rank)
        hull, nudge = scaling.hull, np.zeros(rank)
        if not self.centered:
            # With the lifting entry first, the factor of M holds the mean and the covariance's.
            mean = state.factor[0, 1:] / state.factor[0, 0]
            hull = replace(hull, origin=scaling.unwhiten(mean))
            nudge = (mean - scaling.whiten(hull.origin[None])[0]) @ whitener
        return Metric(Whitening(hull, times_triangular(scaling.whitener, whitener)), nudge)

    def outsiders(self, candidates: NumberedRows) -> IndexArray:
        """The positions of the candidates that are no copy of a row in the set."""
        if len(candidates) == 0:
            return candidates.indices
        first = NumberedRows.joined([self.rows, candidates]).first_copies() - len(self.rows)
        return first[first >= 0]


@dataclass(frozen=True, eq=False)
class Trial:
    """One round's weights on a working set, and the ellipsoid that they give."""

    working: WorkingSet
    state: State
    metric: Metric
    #: A row at most this far out meets the fit's tolerance.
    accepted_radius: float
    #: Whether the weights were solved to that tolerance, and not to a looser one.
    is_precise: bool

    def exchanged(self, entering: NumberedRows, excess: float) -> WorkingSet:
        """The rows with weight or near the surface, then `entering`, whose error is `excess`."""
        old, state = self.working, self.state
        slack = min(max(excess, state.progress.error), constants.MAX_KEPT_SLACK)
        kept = ((state.kappa > state.n * (1 - slack)) | (state.weights > 0)).nonzero()[0]
        least = int(constants.SPARE_ROWS * state.progress.support_size) - len(entering)
        if len(kept) < least:
            kept = np.argsort(np.where(state.weights > 0, -np.inf, -state.kappa))[:least]
        rows = NumberedRows.joined([old.rows[kept], entering])
        added = solver_points(old.preconditioner, entering.values, old.centered)
        if not squared_lengths(added).max(initial=0.0) < constants.MAX_LEVERAGE * old.n:
            afresh = spanned_whitening(rows.values, old.preconditioner.hull, old.centered)
            return WorkingSet.of(rows, afresh, old.centered)
        points = np.concatenate([old.points.take(kept, axis=0), added])
        weights = np.append(state.weights[kept], np.zeros(len(added)))
        return WorkingSet(rows, old.preconditioner, points, weights)

    def support(self) -> tuple[IndexArray, FloatArray]:
        """The numbers of the rows with any weight, in increasing order, and their weights."""
        numbers, held = self.working.rows.indices, self.state.weights.nonzero()[0]
        held = held[numbers[held].argsort()]
        return numbers[held], self.state.weights[held]
