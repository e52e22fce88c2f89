"""A fitted screen as plain data, so that its pickles name no private class.

The tags below and the classes' fields are the stored format. Renaming one needs a migration.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from .._columns import CategoryColumn, DateColumn, Era, IgnoredColumn, Notation, NumberColumn
from .allowances import Allowances
from .calendar import Calendar
from .conditionals import Components
from .drift import Drift
from .effects import Effects
from .mistakes import Mistakes
from .model import Model
from .partners import Prior
from .scales import QuantileScale, Scale
from .screen import Screen
from .values import Ties
from .verdict import Judge, Yardstick
from .view import View

_CLASSES: dict[str, Any] = {
    "screen": Screen,
    "number": NumberColumn,
    "category": CategoryColumn,
    "date": DateColumn,
    "era": Era,
    "ignore": IgnoredColumn,
    "notation": Notation,
    "judge": Judge,
    "yardstick": Yardstick,
    "allowances": Allowances,
    "model": Model,
    "calendar": Calendar,
    "drift": Drift,
    "scale": Scale,
    "quantile scale": QuantileScale,
    "view": View,
    "effects": Effects,
    "components": Components,
    "mistakes": Mistakes,
    "prior": Prior,
    "ties": Ties,
}
_TAGS = {cls: tag for tag, cls in _CLASSES.items()}


def to_plain(value: Any) -> Any:
    if is_dataclass(value):
        plain = {each.name: to_plain(getattr(value, each.name)) for each in fields(value)}
        return {"": _TAGS[type(value)]} | plain
    return tuple(map(to_plain, value)) if isinstance(value, tuple) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict):
        return _CLASSES[value[""]](**{key: from_plain(each) for key, each in value.items() if key})
    return tuple(map(from_plain, value)) if isinstance(value, tuple) else value
