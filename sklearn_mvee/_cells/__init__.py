"""Single cells against an ellipsoid: those that are missing, and those that are wrong."""

from .expectation import expected_values, scores_of_cells, shares_of_cells
from .gaps import blocks_of, fill, hidden_scatter, patterns_of, stacks, to_full_rank
from .shadow import Shadows
from .wide import shadows_of

__all__ = [
    "Shadows",
    "blocks_of",
    "expected_values",
    "fill",
    "hidden_scatter",
    "patterns_of",
    "scores_of_cells",
    "shadows_of",
    "shares_of_cells",
    "stacks",
    "to_full_rank",
]
