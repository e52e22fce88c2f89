"""D-optimal experimental designs."""

from .d_optimal import Design, d_optimal_design

__all__ = ["Design", "d_optimal_design"]
