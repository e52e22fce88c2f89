"""Hashes of cells and rows. They are the same in every process, and for every type of a number."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._tables import Labels, RawColumn, RawTable
from .._utils.typing import Block, FloatArray

# Beyond this, floats would merge distinct whole numbers.
_EXACT = 2**53
_EXACT_DIGITS = 15
_SHORT_TEXT = 32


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


def value_hashes(values: list[Any]) -> Block:
    texts = list(map(str, values))
    lengths = np.fromiter(map(len, texts), np.intp, len(texts))
    # Short texts are hashed together, two characters to a word.
    words = np.array(texts, f"<U{_SHORT_TEXT}").view("<u8").reshape(len(texts), _SHORT_TEXT // 2)
    n_words = (min(lengths.max(initial=0), _SHORT_TEXT) + 1) // 2
    hashes = mixed(joined(words.T[:n_words], len(texts)) + lengths.astype(np.uint64))
    for k in np.flatnonzero(lengths > _SHORT_TEXT).tolist():
        digest = hashlib.blake2b(texts[k].encode(errors="surrogatepass"), digest_size=8).digest()
        hashes[k] = int.from_bytes(digest, "little")
    if set(map(type, values)) != {str} or any(map(str.isdigit, texts)):
        numbers = np.array(list(map(_as_number, values)), float)
        hashes = np.where(np.isnan(numbers), hashes, number_hashes(numbers))
    return hashes


def label_hashes(labels: Labels) -> Block:
    return labels.mapped("hash", value_hashes, np.uint64(0))


def cell_hashes(cells: RawColumn) -> Block:
    """A gap is 0."""
    if cells.storage == "dates":
        return number_hashes(cells.seconds())
    if cells.storage == "numbers" and not (np.abs(numbers := cells.numbers()) >= _EXACT).any():
        return number_hashes(numbers)
    return label_hashes(cells.labels())


def joined(columns: Iterable[Block], n_rows: int) -> Block:
    """One hash for each row of several columns of hashes. A row of gaps is 0."""
    hashes = np.zeros(n_rows, np.uint64)
    for k, column in enumerate(columns):
        hashes += share_of_row(column, k)
    return hashes


def share_of_row(hashes: Block, k: int) -> Block:
    """What the `k`-th column adds to its rows' hashes."""
    return mixed(hashes * np.uint64((2 * k + 1) * 0x9E3779B97F4A7C15 % 2**64))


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


def _as_number(value: Any) -> float:
    """NaN for anything else. One stray word makes a reader give a column's digits as text."""
    if isinstance(value, str):
        is_whole = value.isascii() and value.isdigit() and len(value) <= _EXACT_DIGITS
        return float(value) if is_whole and (value[0] != "0" or value == "0") else np.nan
    is_exact = isinstance(value, float) or (isinstance(value, int) and abs(value) < _EXACT)
    return float(value) if is_exact else np.nan
