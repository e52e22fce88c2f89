"""A fitted screen as plain data, and the upgrades of older forms."""

from .hashes_3 import upgrade_hashes_3
from .stored_form import from_plain, to_plain
from .version_2 import upgrade_version_2
from .version_3 import upgrade_version_3

__all__ = ["from_plain", "to_plain", "upgrade_hashes_3", "upgrade_version_2", "upgrade_version_3"]
