"""Single cells against an ellipsoid: those that are missing, and those that are wrong."""

from .expectation import expected_values, scores_of_cells, shares_of_cells
from .gaps import blocks_of, fill, hidden_scatter, patterns_of, stacks, to_full_rank
from .marginals import Marginals
from .wide import marginals_of

__all__ = [
    "Marginals",
    "blocks_of",
    "expected_values",
    "fill",
    "hidden_scatter",
    "marginals_of",
    "patterns_of",
    "scores_of_cells",
    "shares_of_cells",
    "stacks",
    "to_full_rank",
]
