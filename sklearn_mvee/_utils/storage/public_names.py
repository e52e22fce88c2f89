"""Pickles name a class as users import it, so that its file is free to move."""

import importlib
from typing import Any, SupportsIndex

_PUBLIC_MODULES = ("sklearn_mvee", "sklearn_mvee.solvers", "sklearn_mvee.plotting")


def public_class(name: str) -> type | None:
    modules = map(importlib.import_module, _PUBLIC_MODULES)
    return next((getattr(module, name) for module in modules if name in module.__all__), None)


def give_public_modules() -> None:
    """Let each public class name the module that users import it from, as skops then does too."""
    for module in map(importlib.import_module, _PUBLIC_MODULES):
        for member in map(vars(module).get, module.__all__):
            if isinstance(member, type):
                member.__module__ = module.__name__


def _restore(name: str) -> Any:
    """An empty instance of a public class. Every pickle names this as `sklearn_mvee._restore`."""
    cls = public_class(name)
    if cls is None:
        raise ValueError(
            f"This model was stored by a later release, which has a class {name}. Upgrade "
            "sklearn-mvee to open it."
        )
    return object.__new__(cls)


_restore.__module__ = "sklearn_mvee"


class PickledByPublicName:
    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        reduced = super().__reduce_ex__(max(int(protocol), 2))
        name = type(self).__name__
        # A user's subclass lives in the user's module, and is pickled as usual.
        return (_restore, (name,), *reduced[2:]) if public_class(name) is type(self) else reduced
