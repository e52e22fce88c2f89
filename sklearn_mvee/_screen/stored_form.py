"""A fitted screen as plain data, so that its pickles name no private class.

A dataclass is stored as a dict of its fields, with its name under "". So renaming a class or a
field needs a migration, such as `version_2.py`.
"""

import functools
import sys
from collections import Counter
from dataclasses import fields, is_dataclass
from typing import Any

_PACKAGES = "sklearn_mvee._screen", "sklearn_mvee._columns"


@functools.cache
def _classes() -> dict[str, Any]:
    """Every dataclass that the screen's modules use, by name. So a new check needs no entry."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(_PACKAGES)]
    found = {
        each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type) and is_dataclass(each)
    }
    counts = Counter(each.__name__ for each in found)
    return {each.__name__: each for each in found if counts[each.__name__] == 1}


def to_plain(value: Any) -> Any:
    if is_dataclass(value):
        name = type(value).__name__
        assert name in _classes(), f"A stored class needs a name of its own, unlike {name}."
        return {"": name} | {
            each.name: to_plain(getattr(value, each.name)) for each in fields(value)
        }
    return tuple(map(to_plain, value)) if isinstance(value, tuple) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict) and "" in value:
        return _classes()[value[""]](
            **{key: from_plain(each) for key, each in value.items() if key}
        )
    return tuple(map(from_plain, value)) if isinstance(value, tuple) else value
