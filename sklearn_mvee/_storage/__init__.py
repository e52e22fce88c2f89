"""Pickles that outlive the layout: public names, a format version, and upgrades from old ones."""

from .public_names import PickledByPublicName, _restore
from .stored import Stored
from .version_1 import answer_to_old_module_names

__all__ = ["PickledByPublicName", "Stored", "_restore", "answer_to_old_module_names"]
