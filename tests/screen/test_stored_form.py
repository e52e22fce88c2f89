"""The list of the classes that a stored screen can hold."""

import inspect
from dataclasses import is_dataclass
from typing import get_args, get_type_hints

from sklearn_mvee._screen.screen import Screen
from sklearn_mvee._screen.storage.stored_form import _BY_NAME


def test_it_names_just_the_classes_that_a_screen_can_hold():
    found, waiting = set(), [Screen]
    while waiting:
        waiting += get_args(kind := waiting.pop())
        is_ours = isinstance(kind, type) and kind.__module__.startswith("sklearn_mvee.")
        if is_ours and kind not in found:
            found.add(kind)
            waiting += [*get_type_hints(kind).values(), *kind.__subclasses__()]
    stored = {each for each in found if is_dataclass(each) and not inspect.isabstract(each)}
    assert stored == set(_BY_NAME.values())
