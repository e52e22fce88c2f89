"""The ways to see a table's numbers: on a scale, less their levels' effects, as a mixture."""

from .conditionals import Components, Seen
from .effects import Effects
from .scales import REMOTE, AnyScale, QuantileScale, Scale, Scaled, crosses_zero, scaled_by
from .view import View, steps_on_scale

__all__ = [
    "REMOTE",
    "AnyScale",
    "Components",
    "Effects",
    "QuantileScale",
    "Scale",
    "Scaled",
    "Seen",
    "View",
    "crosses_zero",
    "scaled_by",
    "steps_on_scale",
]
