"""The check "rule": what nearly every row obeys. Start at `law.py`."""

from .check import RuleCheck
from .law import CLIFF, is_law

__all__ = ["CLIFF", "RuleCheck", "is_law"]
