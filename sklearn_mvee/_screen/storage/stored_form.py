"""A fitted screen as plain data, so that its pickles name no private class.

A dataclass is stored as a dict of its fields, with its name under "". So renaming a class or a
field needs a migration, such as `version_2.py`.
"""

import functools
import inspect
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_type_hints

from ..screen import Screen


@functools.cache
def stored_classes() -> dict[str, Any]:
    """Those that the annotations of `Screen` lead to, by name. No other is ever built."""
    found, waiting = set[type](), list[Any]([Screen])
    while waiting:
        waiting += get_args(kind := waiting.pop())
        is_ours = isinstance(kind, type) and kind.__module__.startswith("sklearn_mvee.")
        if is_ours and kind not in found:
            found.add(kind)
            waiting += [*get_type_hints(kind).values(), *kind.__subclasses__()]
    return {c.__name__: c for c in found if is_dataclass(c) and not inspect.isabstract(c)}


def to_plain(value: Any) -> Any:
    if is_dataclass(value):
        name = type(value).__name__
        assert stored_classes().get(name) is type(value), f"No annotation leads to this {name}."
        return {"": name} | {f.name: to_plain(getattr(value, f.name)) for f in fields(value)}
    return tuple(map(to_plain, value)) if isinstance(value, tuple) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict) and "" in value:
        kind = stored_classes()[value[""]]
        return kind(**{key: from_plain(each) for key, each in value.items() if key})
    return tuple(map(from_plain, value)) if isinstance(value, tuple) else value
