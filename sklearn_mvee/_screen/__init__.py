"""`TableScreen`: judging the cells of a table as it was read.

Start reading at `evidence.py`, and then `combine.py` and `screen.py`.
"""

from .estimator import TableScreen

__all__ = ["TableScreen"]
