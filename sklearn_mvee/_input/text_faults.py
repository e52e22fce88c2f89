"""Why a column of text is not one of numbers, and what would make it one.

Nothing is converted: "1,234" has two readings, and only the user knows which is meant.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .grammar import ORDERS, Numeral, read_date, reads_as_gap, value_of
from .wording import shown

#: A row number, and the text there.
Cell = tuple[int, str]

_MAX_EXAMINED = 1000
_MAX_MARKERS = 5
_LONGEST_UNIT = 7


@dataclass(frozen=True)
class TextFault:
    cause: str
    remedy: str
    #: An offending row and its value, if any row was read.
    example: tuple[int, Any] | None = None


CATEGORIES = "text or categories", "Drop such a column, or encode it with OneHotEncoder."
DATES = (
    "dates or times",
    "Drop such a column, or turn it into numbers such as the days since a start: "
    "(pd.to_datetime(column) - start).dt.days.",
)
_AS_TEXT = "numbers stored as text", "Convert them with pd.to_numeric or astype(float)."
_PADDED = (
    "numbers padded with spaces",
    "Pass skipinitialspace=True to read_csv, or use pd.to_numeric(column.str.strip()).",
)
_OR_COERCE = 'or use pd.to_numeric(column, errors="coerce").'
_IF_MISSING = f"If it marks a missing value, list it in na_values=, {_OR_COERCE}"
_IF_HEADING = "If that row is a header or holds units, pass header= or skiprows= to read_csv."
_IF_FOOTING = "If that row is a total or a note, pass skipfooter= to read_csv."

# "#DIV/0!", "#N/A" and their translations, a column too narrow to show, and LibreOffice's codes.
_FORMULA_ERROR = re.compile(r"#[\xa1\xbf]?[^\W\d][\w/ .]*[!?]|#N[/.]?[ABDV]|#{2,}|Err:\d{3}")
_TIME_OF_DAY = re.compile(r"\d+:\d\d")
# Numbers with something around them. Each cell has the first cause that fits it.
_DECORATED: list[tuple[Callable[[Numeral], Any], str, str]] = [
    (
        lambda numeral: re.fullmatch(r"[<>\u2264\u2265]=?\s*-?", numeral.before),
        "limits in place of numbers",
        "Replace each limit with a number, or list it in na_values= in read_csv.",
    ),
    (
        lambda numeral: re.fullmatch(r"=?[\"']-?", numeral.before),
        "numbers in quotes",
        "Pass quotechar= to read_csv, or take the quotes off with column.str.strip.",
    ),
    (
        lambda numeral: numeral.suffix or (numeral.prefix and numeral.has_usual_unit),
        "numbers with a unit, a currency or a percent sign",
        "Remove the sign with column.str.replace, then use pd.to_numeric.",
    ),
    (
        lambda numeral: numeral.sign < 0 and not numeral.prefix,
        "negative numbers without a plain minus sign",
        'Rewrite them with a leading "-", using column.str.replace, then use pd.to_numeric.',
    ),
]
_FULL_WIDTH = re.compile(r"[\uff0b-\uff19]+")


def is_written_number(text: str) -> bool:
    """Whether it is digits, with any marks among them and at most a plain sign."""
    numeral = Numeral.of(text.strip())
    return bool(numeral and numeral.sign and numeral.before in "+-" and not numeral.after)


def _is_date(text: str) -> bool:
    """Or a time of day."""
    is_read = not reads_as_gap(text) and any(read_date(text, each) is not None for each in ORDERS)
    return bool(is_read or _TIME_OF_DAY.match(text))


def _decoration(text: str) -> tuple[str, str] | None:
    numeral = Numeral.of(text)
    if numeral is None or len(numeral.suffix) > _LONGEST_UNIT:
        return None
    return next(((cause, remedy) for fits, cause, remedy in _DECORATED if fits(numeral)), None)


def text_faults(
    cells: Iterable[Cell], name: Any, has_numbers: Callable[[int], bool]
) -> list[TextFault]:
    """The causes, given a column's cells that are not missing, with any numbers as text.

    `has_numbers` says whether a row has a number in any column.
    """
    numbers, others = _split(cells)
    if not others:
        padded = [cell for cell in numbers if cell[1] != cell[1].strip()]
        return [TextFault(*(_PADDED if padded else _AS_TEXT), next(iter(padded or numbers), None))]
    errors, others = _matching(_FORMULA_ERROR.fullmatch, others)
    dates, others = _matching(_is_date, others)
    wide, others = _matching(_FULL_WIDTH.fullmatch, others)
    marked, others = _matching(is_written_number, others)
    faults = [TextFault(*DATES, dates[0])] if dates else []
    if wide:
        remedy = 'Use pd.to_numeric(column.str.normalize("NFKC")).'
        faults.append(TextFault("full-width digits", remedy, wide[0]))
    if marked:
        faults.append(_convention(marked, numbers))
    if errors:
        remedy = f"Mend the formula, or pass na_values=[{_markers(errors)}] to read_csv."
        faults.append(TextFault("a spreadsheet's error in place of a number", remedy, errors[0]))
    decorated, others = _matching(_decoration, others)
    firsts = {_decoration(cell[1].strip()): cell for cell in reversed(decorated)}
    faults += [TextFault(*kind, cell) for kind, cell in firsts.items() if kind]
    explained = numbers + dates + wide + marked + errors + decorated
    words = {text for _, text in others}
    if others and (not explained or len(words) > max(len(explained), _MAX_MARKERS)):
        return [TextFault(*CATEGORIES, others[0])]
    numeric_rows = range(min(explained)[0], max(explained)[0] + 1)
    return faults + list(_stray_words(others, name, numeric_rows, has_numbers))


def _split(cells: Iterable[Cell]) -> tuple[list[Cell], list[Cell]]:
    """The first cells that read as numbers, with the last, and the first that do not."""
    numbers: list[Cell] = []
    others: list[Cell] = []
    for cell in cells:
        try:
            float(cell[1])
        except ValueError:
            others.append(cell)
            if len(others) == _MAX_EXAMINED:
                break
        else:
            numbers[_MAX_EXAMINED:] = [cell]
    return numbers, others


def _matching(matches: Any, cells: Sequence[Cell]) -> tuple[list[Cell], list[Cell]]:
    parts: tuple[list[Cell], list[Cell]] = [], []
    for cell in cells:
        parts[not matches(cell[1].strip())].append(cell)
    return parts


def _convention(marked: Sequence[Cell], numbers: Sequence[Cell]) -> TextFault:
    """The options of `read_csv` that would read every one of these cells."""
    digits = [each.digits for _, text in (*marked, *numbers) if (each := Numeral.of(text))]
    readings: dict[str, str] = {}
    for decimal in ",.":
        marks = set(re.sub(rf"[-+\deE{decimal}]", "", "".join(digits)))
        if len(marks) > 1 or any(value_of(each, decimal) is None for each in digits):
            continue
        options = {"decimal commas": 'decimal=","'} if decimal == "," else {}
        if marks:
            options["thousands separators"] = f'thousands="{ascii(marks.pop())[1:-1]}"'
        # Where no cell has a point or a comma, the decimal mark is not in question.
        if options and (decimal == "." or re.search("[.,]", "".join(digits))):
            readings[" and ".join(options)] = " and ".join(options.values())
    if not readings:
        remedy = "Make them alike with column.str.replace, then use pd.to_numeric."
        return TextFault("numbers with mixed decimal marks or separators", remedy, marked[0])
    choice = ", whichever is meant" * (len(readings) > 1)
    remedy = f"Pass {' or '.join(readings.values())} to read_csv{choice}."
    return TextFault(" or ".join(readings), remedy, marked[0])


def _stray_words(
    cells: Sequence[Cell], name: Any, numeric_rows: range, has_numbers: Callable[[int], bool]
) -> Iterator[TextFault]:
    """Words among numbers, which fill `numeric_rows`."""
    headers, cells = _matching(lambda text: text.lstrip("\ufeff") == name, cells)
    if headers:
        yield TextFault("the header again", "Drop the rows that repeat the header.", headers[0])
    if not cells:
        return
    is_above, is_below = cells[-1][0] < numeric_rows.start, cells[0][0] >= numeric_rows.stop
    if_no_data = _IF_HEADING if is_above else _IF_FOOTING if is_below else ""
    # A row with numbers in its other columns is likely data, even if it is the first or the last.
    if if_no_data and not has_numbers(cells[0][0]):
        cause = f"text {'above' if is_above else 'below'} its numbers"
        yield TextFault(cause, f"{if_no_data} {_IF_MISSING}", cells[0])
    else:
        option = f"na_values=[{_markers(cells)}]"
        if_missing = f"If it marks a missing value, pass {option} to read_csv, {_OR_COERCE}"
        yield TextFault("text among its numbers", f"{if_missing} {if_no_data}".strip(), cells[0])


def _markers(cells: Sequence[Cell]) -> str:
    return ", ".join(map(shown, list(dict.fromkeys(text for _, text in cells))[:_MAX_MARKERS]))
