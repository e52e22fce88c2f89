"""Problems: what is wrong with a whole column of a delivery, or with the whole table.

Real data always drifts. So a delivery is not compared with the fitted rows as a whole, but with
the range over stretches of them that are about as long. Start reading at `baseline.py`.
"""

from .baseline import Baseline
from .problems import Found, problems_in
from .summaries import FEWEST_CELLS

__all__ = ["FEWEST_CELLS", "Baseline", "Found", "problems_in"]
