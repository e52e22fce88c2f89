"""Hashes of cells and rows. Equal cells get equal ones in every process, type and unit of time.

They are quick, and a number's can be undone. So a screen stores only their `digests`.
"""

import datetime
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.grammar import GAP_MARKS
from .._utils.typing import Block, FloatArray
from .frames import RawColumn, RawTable

# Beyond this, floats would merge distinct whole numbers.
_EXACT = 2**53
_SHORT_TEXT = 32
# A number as Python writes it. "007" and "1.10" are codes of their own.
_NUMBER = re.compile(r"(?=[-\d].{0,16}$)(?:0|-?[1-9]\d*|-?0(?=\.))(\.\d*[1-9])?", re.ASCII)


def digests(hashes: Block) -> Block:
    """One-way: a value can be tested against its digest, but not worked out from it."""
    distinct, places = np.unique(hashes, return_inverse=True)
    return _blake2(distinct.astype("<u8").view("V8").tolist())[places]


def text_hashes(texts: Iterable[str]) -> Block:
    return _blake2(each.encode(errors="surrogatepass") for each in texts)


def _blake2(messages: Iterable[bytes]) -> Block:
    found = [hashlib.blake2b(each, digest_size=8).digest() for each in messages]
    return np.frombuffer(bytearray().join(found), "<u8")


def mixed(bits: Block) -> Block:
    """The last step of SplitMix64 (Steele, Lea and Flood, 2014). It leaves 0 as it is."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    result: Block = bits ^ (bits >> np.uint64(31))
    return result


def number_hashes(numbers: FloatArray) -> Block:
    """A gap is 0. `hashed_numbers` gives the others back."""
    return np.where(np.isnan(numbers), np.uint64(0), ~(numbers + 0.0).view(np.uint64))


def hashed_numbers(hashes: Block) -> FloatArray:
    numbers: FloatArray = np.invert(hashes).view(float)
    return numbers


def _moment_hashes(moments: Block) -> Block:
    """Of the microseconds, and of any nanoseconds beyond them."""
    micro = moments.astype(f"{moments.dtype.kind}8[us]")
    rest = (moments - micro).astype("m8[ns]").view(np.uint64)
    hashes = mixed(micro.view(np.uint64) + mixed(rest + np.uint64(1)))
    return np.where(np.isnat(moments), np.uint64(0), hashes)


def _quick_hashes(texts: list[str]) -> Block:
    """Short texts are hashed together, two characters to a word."""
    lengths = np.fromiter(map(len, texts), np.uint64, len(texts))
    words = np.array(texts, f"<U{_SHORT_TEXT}").view("<u8").reshape(len(texts), _SHORT_TEXT // 2)
    n_words = (int(lengths.max(initial=0)) + 1) // 2
    hashes = mixed(joined(map(mixed, words.T[:n_words]), len(texts)) + lengths)
    long = np.flatnonzero(lengths > _SHORT_TEXT)
    hashes[long] = text_hashes(texts[k] for k in long.tolist())
    return hashes


def _value_hashes(values: list[Any]) -> Block:
    is_text = set(map(type, values)) == {str}
    if is_text and GAP_MARKS.isdisjoint(values) and not any(map(_NUMBER.fullmatch, values)):
        return _quick_hashes(values)
    numbers = np.array(list(map(_as_number, values)), float)
    hashes, others = number_hashes(numbers), np.flatnonzero(np.isnan(numbers)).tolist()
    others = [k for k in others if values[k] not in GAP_MARKS]
    hashes[others] = _quick_hashes([str(values[k]) for k in others])
    if dates := [k for k in others if isinstance(values[k], datetime.date)]:
        hashes[dates] = _moment_hashes(np.array([_instant(values[k]) for k in dates]))
    return hashes


def _as_number(value: Any) -> float:
    """NaN for anything else. One stray word makes a reader give a column's numbers as text."""
    if isinstance(value, str) and (found := _NUMBER.fullmatch(value)):
        value = float(value) if found[1] else int(value)
    is_exact = isinstance(value, float) or (isinstance(value, int) and abs(value) < _EXACT)
    return float(value) if is_exact else np.nan


def _instant(date: datetime.date) -> np.datetime64:
    if isinstance(date, datetime.datetime) and (offset := date.utcoffset()) is not None:
        return np.datetime64(date.replace(tzinfo=None), "us") - np.timedelta64(offset)
    return np.datetime64(date, "us")


def cell_hashes(cells: RawColumn) -> Block:
    """A gap is 0."""
    if cells.storage == "dates" or cells.has_durations():
        return _moment_hashes(cells.instants())
    if (numbers := cells.exact_numbers()) is not None:
        return number_hashes(numbers)
    return cells.labels().mapped("hash", _value_hashes, np.uint64(0))


@dataclass(frozen=True)
class Hasher:
    """For hashes that are compared with stored ones. A screen of 0.4.0 has its own."""

    def cells(self, cells: RawColumn) -> Block:
        return cell_hashes(cells)

    def row_digests(self, table: RawTable) -> Block:
        return digests(joined(map(self.cells, table.columns), table.n_rows))


def joined(columns: Iterable[Block], n_rows: int) -> Block:
    """One hash for each row of several columns of hashes. A row of gaps is 0.

    Small whole numbers would collide, and must be `mixed` first.
    """
    hashes = np.zeros(n_rows, np.uint64)
    for k, column in enumerate(columns):
        hashes += mixed(column * np.uint64((2 * k + 1) * 0x9E3779B97F4A7C15 % 2**64))
    return hashes


def row_hashes(table: RawTable) -> Block:
    return joined(map(cell_hashes, table.columns), table.n_rows)


def lots(hashes: Block) -> Block:
    """Uniform numbers that follow from rows' contents. Equal rows get different ones."""
    order = hashes.argsort()
    ordered, places = hashes[order], np.arange(len(hashes))
    is_first = np.append(True, ordered[1:] != ordered[:-1])[: len(hashes)]
    copies = np.empty(len(hashes), np.uint64)
    copies[order] = places - np.maximum.accumulate(places * is_first)
    return mixed(hashes + copies + np.uint64(1))
