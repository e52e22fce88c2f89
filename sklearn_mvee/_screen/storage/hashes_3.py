"""The hashes in a screen that 0.4.0 stored. They could be undone, and are now stored as digests.

A hash of text cannot be turned into today's, so such a screen goes on hashing cells as it did.
"""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils.typing import Block
from ..checks.rule.dependencies import shared
from ..frames import RawColumn
from ..hashing import Hasher, digests, joined, mixed, number_hashes, text_hashes


@dataclass(frozen=True)
class Hasher3(Hasher):
    def cells(self, cells: RawColumn) -> Block:
        if cells.storage == "dates":
            return number_hashes((cells.clocks() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        if (numbers := cells.exact_numbers()) is not None:
            return number_hashes(numbers)
        return cells.labels().mapped(self, _value_hashes, np.uint64(0))


def _value_hashes(values: list[Any]) -> Block:
    values = [v.replace(tzinfo=None) if isinstance(v, datetime.datetime) else v for v in values]
    texts, numbers = list(map(str, values)), np.array(list(map(_as_number, values)), float)
    lengths = np.array(list(map(len, texts)), np.uint64)
    words = np.array(texts, "<U32").view("<u8").reshape(len(texts), 16)
    hashes = mixed(joined(words.T, len(texts)) + lengths)
    hashes[lengths > 32] = text_hashes(each for each in texts if len(each) > 32)
    return np.where(np.isnan(numbers), hashes, number_hashes(numbers))


def _as_number(value: Any) -> float:
    if isinstance(value, str):
        is_whole = value.isascii() and value.isdigit() and len(value) <= 15
        return float(value) if is_whole and (value[0] != "0" or value == "0") else np.nan
    is_exact = isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53)
    return float(value) if is_exact else np.nan


# For each class, its field of hashes, and then the fields that are in the same order.
_HASHED = {
    "Screen": ("accepted",),
    "Dependency": ("keys", "values", "counts", "texts"),
    "_Shares": ("hashes", "shares"),
    "LatestRows": ("keys", "values"),
}


def with_digests(plain: dict[str, Any]) -> dict[str, Any]:
    """Of one stored object. It is changed in place."""
    if plain[""] == "Schema":
        plain["hasher"] = {"": "Hasher3"}
    if plain[""] == "Dependency" and plain["texts"]:
        plain |= {"values": digests(plain["values"]), "texts": shared(plain["texts"])}
    if names := _HASHED.get(plain[""]):
        plain[names[0]] = digests(plain[names[0]])
        order = plain[names[0]].argsort(kind="stable")
        for name in names:
            if (own := plain[name]) is not None:
                plain[name] = [own[k] for k in order] if isinstance(own, list) else own[order]
    return plain
