"""The exact, certified ellipsoid around some rows. Start reading at `driver.py`."""

from .affine_hull import RoundingNoise
from .certificate import margin
from .core_set import hull_of, initial_core_set
from .driver import check_rank, enclose
from .options import Listener, Options
from .preconditioning import solver_points
from .public_function import enclosing_ellipsoid
from .results import Certificate, Enclosure
from .verbose import round_printer
from .warm_start import WarmStart

__all__ = [
    "Certificate",
    "Enclosure",
    "Listener",
    "Options",
    "RoundingNoise",
    "WarmStart",
    "check_rank",
    "enclose",
    "enclosing_ellipsoid",
    "hull_of",
    "initial_core_set",
    "margin",
    "round_printer",
    "solver_points",
]
