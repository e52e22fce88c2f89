"""The search for the smallest ellipsoid around a share of the rows: `support_fraction`."""

from .boundary import trimmed_boundary

__all__ = ["trimmed_boundary"]
