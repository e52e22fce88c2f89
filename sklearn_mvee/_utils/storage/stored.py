"""The base of every class that users pickle."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from ..parameters import is_integer
from .public_names import PickledByPublicName, public_class
from .upgrades import upgrade_version_1, upgrade_version_3

FORMAT_VERSION = 4
_VERSION_KEY = "format_version"

#: For private attributes: the stored name, and the functions to plain data and back.
Forms = Mapping[str, tuple[str, Callable[[Any], Any], Callable[[Any], Any]]]


class Stored(PickledByPublicName):
    """Pickles as a versioned dict of public attributes. A private one goes by its stored name."""

    #: From the name in the stored format, which is fixed, to the private attribute.
    _stored_names: ClassVar[Mapping[str, str]] = {}
    _stored_forms: ClassVar[Forms] = {}

    def __getstate__(self) -> dict[str, Any]:
        keys = {attribute: key for key, attribute in self._stored_names.items()}
        state = {keys.get(name, name): value for name, value in vars(self).items()}
        for attribute, (key, to_plain, _) in self._stored_forms.items():
            if attribute in state:
                state[key] = to_plain(state.pop(attribute))
        return state | {_VERSION_KEY: FORMAT_VERSION}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        entries = dict(state)
        version = entries.pop(_VERSION_KEY, 1)
        if not is_integer(version) or not 1 <= version <= FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was stored in format version {version!r}, but this "
                f"release reads versions 1 to {FORMAT_VERSION}. Upgrade sklearn-mvee to open it."
            )
        if version == 1:
            entries = upgrade_version_1(entries)
        if version < 4:
            entries = upgrade_version_3(entries)
        for attribute, (key, _, from_plain) in self._stored_forms.items():
            if key in entries:
                entries[attribute] = from_plain(entries.pop(key))
        # A parameter that is newer than the pickle takes its default.
        vars(self).update(_defaults(type(self)))
        vars(self).update({self._stored_names.get(key, key): v for key, v in entries.items()})


def _defaults(cls: type) -> dict[str, Any]:
    """Of the nearest public class: a subclass may keep its own arguments under other names."""
    ours = next((base for base in cls.__mro__ if public_class(base.__name__) is base), None)
    parameters = inspect.signature(ours).parameters.values() if ours else ()
    return {each.name: each.default for each in parameters if each.default is not each.empty}
