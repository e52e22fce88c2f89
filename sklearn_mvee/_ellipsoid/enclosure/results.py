"""The records that a fit returns."""

from dataclasses import dataclass, field

from ..._utils.storage import Stored
from ..._utils.typing import Columns, FloatArray, IndexArray
from ..geometry import Ellipsoid


@dataclass(frozen=True)
class Certificate(Stored):
    """A proof of how close to minimal an ellipsoid is, computed afresh over all its rows.

    Attributes
    ----------
    converged : bool
        Whether the tolerance was reached. The ellipsoid holds every row either way.
    epsilon : float
        `max(kappa) / n - 1`, beyond rounding: how far the weights are from optimal.
    log_volume_gap : float
        No ellipsoid around the rows has a `hull_log_volume` smaller by more than this.
    """

    converged: bool
    epsilon: float
    log_volume_gap: float


@dataclass(frozen=True, eq=False)
class Enclosure(Stored):
    """What `enclosing_ellipsoid` returns.

    Attributes
    ----------
    ellipsoid : Ellipsoid
        It contains every row.
    support : ndarray of shape (n_support,)
        The numbers of the rows that hold it up, in increasing order.
    weights : ndarray of shape (n_support,)
        One positive weight a support row, summing to 1.
    certificate : Certificate
        How close to minimal the volume is.
    n_iter : int
        The solver's steps over all rounds, and at least 1.
    history : dict of ndarray
        The state after each step. `pandas.DataFrame` accepts it.
    """

    ellipsoid: Ellipsoid
    support: IndexArray = field(repr=False)
    weights: FloatArray = field(repr=False)
    certificate: Certificate
    n_iter: int
    history: Columns = field(repr=False)
