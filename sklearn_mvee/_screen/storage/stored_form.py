"""A fitted screen as plain data, so that its pickles name no private class.

A dataclass is stored as a dict of its fields, with its name under "". So renaming a class or a
field needs a migration, such as `version_2.py`.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from ..._input.grammar import Notation
from ..checks.cell import CellCheck
from ..checks.duplicate import DuplicateCheck, _Shares
from ..checks.row.calendar import Calendar
from ..checks.row.check import DistanceScale, RowCheck
from ..checks.row.drift import Drift
from ..checks.row.exceptions import Exceptions
from ..checks.row.level_offsets import LevelOffsets
from ..checks.row.mistakes import Mistakes
from ..checks.row.model import Model, Tuning
from ..checks.row.partners import Prior
from ..checks.row.second_look import SecondLook
from ..checks.row.values import Ties
from ..checks.row.views.conditionals import Components
from ..checks.row.views.effects import Effects
from ..checks.row.views.scales import QuantileScale, Scale
from ..checks.row.views.view import View
from ..checks.row.wrapping import Circles
from ..checks.rule.check import RuleCheck
from ..checks.rule.date_parts import DatePart
from ..checks.rule.dependencies import Dependency
from ..checks.rule.domains import Opinion, RatingScale
from ..checks.rule.gaps import Filled, Skipped
from ..checks.rule.identities import Identity
from ..checks.rule.orders import Order
from ..checks.rule.texts import PlainText, TextShape
from ..checks.series.breaks import Jumps
from ..checks.series.check import SeriesCheck
from ..checks.series.course import Course
from ..checks.series.fitting import SeriesModel
from ..checks.series.history import LatestRows
from ..checks.series.judging import SeriesJudge
from ..checks.series.timeline import Timeline
from ..columns import CategoryColumn, DateColumn, Era, IgnoredColumn, NumberColumn, Role
from ..delivery.baseline import Baseline, ColumnBaseline
from ..delivery.summaries import ColumnGauge
from ..delivery.ties import ColumnTie
from ..hashing import Hasher
from ..schema import Schema
from ..screen import Screen
from ..thresholds import Thresholds
from .hashes_3 import Hasher3

#: Every class that a stored screen can hold. No other is ever built.
_STORED = (
    *(Screen, Schema, Thresholds, Hasher, Hasher3, Baseline, ColumnBaseline, ColumnGauge),
    *(ColumnTie, CategoryColumn, DateColumn, IgnoredColumn, NumberColumn, Era, Notation, Role),
    *(CellCheck, DuplicateCheck, _Shares),
    *(RowCheck, Calendar, Circles, Components, DistanceScale, Drift, Effects, LevelOffsets),
    *(Exceptions, Mistakes, Model, Prior, QuantileScale, Scale, SecondLook, Ties, Tuning, View),
    *(RuleCheck, DatePart, Dependency, Filled, Identity, Opinion, Order, PlainText, RatingScale),
    *(Skipped, TextShape),
    *(SeriesCheck, Course, Jumps, LatestRows, SeriesJudge, SeriesModel, Timeline),
)
_BY_NAME: dict[str, Any] = {each.__name__: each for each in _STORED}


def to_plain(value: Any) -> Any:
    if is_dataclass(value):
        name = type(value).__name__
        assert _BY_NAME.get(name) is type(value), f"Add {name} to _STORED, under a name of its own."
        return {"": name} | {
            each.name: to_plain(getattr(value, each.name)) for each in fields(value)
        }
    return tuple(map(to_plain, value)) if isinstance(value, tuple) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict) and "" in value:
        return _BY_NAME[value[""]](**{key: from_plain(each) for key, each in value.items() if key})
    return tuple(map(from_plain, value)) if isinstance(value, tuple) else value
