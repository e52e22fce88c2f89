"""What `TableScreen`'s methods give: scores, repairs, and the facts of a report."""

from .gathering import report_on
from .outputs import Outputs
from .repairs import REPAIRS, repaired

__all__ = ["REPAIRS", "Outputs", "repaired", "report_on"]
