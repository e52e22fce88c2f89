"""Pickles that outlive the layout: public names, a format version, and upgrades from old ones."""

from .old_modules import answer_to_old_module_names
from .public_names import PickledByPublicName, _restore, give_public_modules
from .stored import Forms, Stored

__all__ = [
    "Forms",
    "PickledByPublicName",
    "Stored",
    "_restore",
    "answer_to_old_module_names",
    "give_public_modules",
]
