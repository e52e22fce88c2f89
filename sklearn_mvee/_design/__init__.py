"""D-optimal experimental designs. Start reading at `d_optimal.py`."""

from .d_optimal import Design, d_optimal_design

__all__ = ["Design", "d_optimal_design"]
