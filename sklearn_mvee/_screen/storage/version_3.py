"""Opening a screen that 0.4.0 stored. It keeps its scores. `hashes_3.py` upgrades its hashes."""

from typing import Any

import numpy as np

from .hashes_3 import with_digests

_DROPPED = {
    "Dependency": ("is_measurement", "is_amount"),
    "DuplicateCheck": ("most_repeats", "most_share"),
    "RowCheck": ("sure", "sure_from"),
}
_ADDED: dict[str, Any] = {"Identity": {"least_size": 0.0}, "TextShape": {"has_variants": False}}


def upgrade_version_3(value: Any, n_repeats: float = 0) -> Any:
    """Of a screen in its plain form, or of a part of one. `n_repeats` counts its equal rows."""
    if isinstance(value, tuple):
        return tuple(upgrade_version_3(each, n_repeats) for each in value)
    if not (isinstance(value, dict) and (name := value.get(""))):
        return value
    if baseline := value.get("baseline"):
        n_repeats = baseline["repeats"][-1] * baseline["n_rows"]
    kept = (key for key in value if key not in _DROPPED.get(name, ()))
    plain = {key: upgrade_version_3(value[key], n_repeats) for key in kept} | _ADDED.get(name, {})
    if name == "DuplicateCheck":
        most = max(value["most_repeats"], value["most_share"] * value["n_rows"])
        plain["is_habit"] = bool((value["n_repeats"] if value["is_key"] else n_repeats) > most)
    if name == "_Shares":  # It held a sample of a column of ids, no commoner than the others.
        is_kept = np.abs(value["shares"] - value["other"]) > 1e-9
        plain |= {key: value[key][is_kept] for key in ("hashes", "shares")}
    return with_digests(plain)
