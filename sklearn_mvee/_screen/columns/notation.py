"""Which notation a column's text has: at a fit, and in a delivery that may have another."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.grammar import ORDERS, Notation, is_currency, read_date, separator_of
from ..frames import Labels, RawColumn

_PLAIN = Notation()
_SAMPLED = 300
# Fewer cells than this share a size by chance.
_FEW_CELLS = 5
# Up to this share of a delivery's dates may be slips, and decide nothing.
_SLIPS = 0.05


def text_sample(column: RawColumn) -> Labels | None:
    """Evenly spaced cells, so that a sorted column is covered. None if none of them is text."""
    if column.storage not in ("objects", "categories"):
        return None
    filled = np.flatnonzero(~column.is_gap())
    sample = column[filled[:: len(filled) // _SAMPLED + 1]]
    return sample.labels() if str in map(type, sample.entries()) else None


def _counted(labels: Labels) -> list[tuple[Any, int]]:
    pairs = list(zip(labels.values, labels.counts.tolist(), strict=True))
    return pairs[:: len(pairs) // (_SAMPLED + 1) + 1]


def notation_of(labels: Labels) -> Notation:
    """Where nothing shows which is meant, "1,234" is over a thousand and "1.234" is not."""
    return replace(Notation.best_for(_counted(labels)), is_ambiguous=False)


def size_of(numbers: Any) -> float:
    """The median size of those that are not 0, or else 0."""
    sizes = np.abs(np.array(numbers, float))
    return float(np.quantile(sizes[sizes > 0], 0.5, method="lower")) if (sizes > 0).any() else 0.0


def delivered_notation(labels: Labels, fitted: Notation, size: float) -> Notation:
    """The notation in which to read a delivery. `size` is that of the fitted numbers, or 0."""

    def has_fitted_size(notation: Notation) -> bool:
        return size / 10 < size_of(list(map(notation.read, labels.values))) < size * 10

    cells = _counted(labels)
    own = Notation.best_for(cells)
    is_new_unit = own.unit not in fitted.unit_spellings
    if is_new_unit and fitted.unit:  # Dollars are no euros, so the cells stay unreadable.
        return fitted
    if own.is_ambiguous:
        readings = {mark: Notation.best_for(cells, mark) for mark in ".,"}
        usual, sized = readings[fitted.decimal], list(filter(has_fitted_size, readings.values()))
        is_familiar = not is_new_unit and usual.group in ("", fitted.group)
        # The two readings are a thousandfold apart, so the fitted size may tell which is meant.
        if len(sized) == 1 and not (is_familiar and len(cells) < _FEW_CELLS):
            own = sized[0]
        elif is_familiar or not size:
            own = usual
    # "12%" may have been 12 or 0.12, and "12 g" may have been in kilograms.
    if is_new_unit and not is_currency(own.unit) and not has_fitted_size(own):
        return fitted
    lead = 0
    for value, n_cells in cells:
        new, old = own.read(value), fitted.read(value)
        if new != old and new == new:  # A gap is one in any notation.
            lead += n_cells if new is not None or own.is_ambiguous else -n_cells
    # One slip decides nothing, unless it is the only cell.
    return own if lead > 1 or lead == labels.counts.sum() == 1 else fitted


def usual_separator(labels: Labels) -> str:
    marks = Counter(filter(None, map(separator_of, labels.values[:_SAMPLED])))
    return max(marks, key=marks.__getitem__, default="")


def delivered_order(labels: Labels, fitted: str, separator: str) -> str:
    """The order in which to read a delivery's dates, or "" if they are new and do not show it."""
    cells = [(value, n_cells) for value, n_cells in _counted(labels) if separator_of(value)]
    n_cells = int(labels.counts.sum())
    slips = min(max(1, _SLIPS * n_cells), n_cells - 1)
    if not cells or sum(n for _, n in cells) <= slips:
        return fitted
    n_read = {
        order: sum(n for value, n in cells if read_date(value, order) is not None)
        for order in ORDERS
    }
    best = [order for order in ORDERS if n_read[order] >= max(n_read.values()) - slips]
    if fitted in best and separator in ("", usual_separator(labels)):
        return fitted
    return best[0] if len(best) == 1 else ""


def word_of(value: Any) -> str:
    """What "off", "Off" and "OFF " have in common."""
    return str(value).strip().casefold()


def as_number(value: Any) -> float | None:
    """What 1, 1.0 and "1" have in common, or True and "true". A reader may give any of them."""
    word = word_of(value)
    if word in ("false", "true"):
        return float(word == "true")
    number = _PLAIN.read(word)
    # Beyond this a float would merge distinct codes.
    return number if number is not None and abs(number) < 2**53 else None
