"""A fitted screen as plain data, and the upgrades of older forms."""

from .stored_form import from_plain, to_plain
from .version_2 import upgrade_version_2
from .version_3 import upgrade_version_3

__all__ = ["from_plain", "to_plain", "upgrade_version_2", "upgrade_version_3"]
