"""The classes that a stored screen can hold."""

import inspect
from dataclasses import is_dataclass
from typing import get_args, get_type_hints

import pytest

from sklearn_mvee._screen.screen import Screen
from sklearn_mvee._screen.storage.stored_form import from_plain, stored_classes


def test_each_class_that_a_screen_can_hold_has_a_name_of_its_own():
    found, waiting = set(), [Screen]
    while waiting:
        waiting += get_args(kind := waiting.pop())
        is_ours = isinstance(kind, type) and kind.__module__.startswith("sklearn_mvee.")
        if is_ours and kind not in found:
            found.add(kind)
            waiting += [*get_type_hints(kind).values(), *kind.__subclasses__()]
    stored = {each for each in found if is_dataclass(each) and not inspect.isabstract(each)}
    assert stored == set(stored_classes().values())


@pytest.mark.parametrize("name", ["Source", "RawTable", "Law", "Path"])
def test_no_other_class_is_built(name):
    with pytest.raises(KeyError, match=name):
        from_plain({"": name})
