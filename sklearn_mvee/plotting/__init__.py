"""Pictures of fitted estimators, in the style of scikit-learn's Display classes.

matplotlib is imported only when something is drawn.
"""

from ._cells import CellScoreDisplay
from ._convergence import ConvergenceDisplay
from ._distance import DistanceDisplay
from ._ellipsoid import EllipsoidDisplay

__all__ = ["CellScoreDisplay", "ConvergenceDisplay", "DistanceDisplay", "EllipsoidDisplay"]
