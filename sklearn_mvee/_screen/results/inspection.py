"""Looking for problems in a part of a table before its cells are judged.

A column with a problem would give a finding in nearly every row, and make its partners look wrong
too. So the rest of the table is judged without it.
"""

import importlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._utils.typing import IndexArray, Table
from ..columns import Fault
from ..combine import Verdict
from ..delivery import FEWEST_CELLS, Found, problems_in
from ..evidence import Check, GroupedCheck
from ..frames import RawTable
from ..repeats import Repeats
from ..screen import Chunk, Screen
from .outputs import Outputs

#: A delivery's problems are sought in this many of its rows.
INSPECTED_ROWS = 2000
_DIAGNOSED_ROWS = 200


def inspected(
    outputs: Outputs, part: Chunk, repeats: Repeats, is_whole: bool
) -> tuple[list[Found], Outputs, IndexArray, Verdict]:
    """The part's problems, outputs that leave out its broken columns, and what they flag.

    One of several parts only has problems of its own if most of its rows look wrong.
    """
    screen, n_rows, outputs = outputs.screen, part.table.n_rows, outputs.suited_to(part)
    rows = part.table[spread(n_rows, INSPECTED_ROWS)]
    counts = [count * is_whole for count in screen.count_repeats(part.related)]
    seek = partial(_seek, screen, rows, repeats, counts)
    problems = seek() if is_whole else []
    outputs = replace(outputs, screen=_without(outputs.screen, problems))
    flagged, verdict = outputs.flagged(part)
    if 2 * len(flagged) > n_rows:
        # Findings alone cannot fail one part, as those of a fitted part must pass.
        known = outputs.screen.unjudged
        problems = problems_of(screen, rows, repeats, counts) if is_whole else seek()
        outputs = replace(outputs, screen=_without(outputs.screen, problems))
        if outputs.screen.unjudged != known:
            flagged, verdict = outputs.flagged(part)
    return problems, outputs, flagged, verdict


def _seek(screen: Screen, rows: RawTable, repeats: Repeats, counts: list[int]) -> list[Found]:
    """`counts` has the number of repeats for each check that compares rows."""
    repeated: dict[Check, int] = dict(zip(screen.comparing, counts, strict=True))
    return problems_in(rows, repeats, screen.schema, screen.baseline, screen.checks, repeated)


def problems_of(screen: Screen, rows: RawTable, repeats: Repeats, counts: list[int]) -> list[Found]:
    """Also those that only show in the findings."""
    problems = _seek(screen, rows, repeats, counts)
    n_distinct = repeats.n_rows - repeats.count
    while n_distinct >= FEWEST_CELLS and (found := _swamped(screen, rows, problems)):
        problems = [each for each in problems if each.at != found.at] + [found]
    return problems


def spread(n_rows: int, count: int) -> IndexArray:
    """A row from each of `count` equal stretches: evenly, but not in step with any cycle."""
    if n_rows <= count:
        return np.arange(n_rows)
    edges = np.arange(count + 1) * n_rows // count
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def some_of(X: Table, count: int) -> Table:
    """Of a part of a lazy table."""
    return X.take(spread(len(X), count), axis=0)


def pooled(samples: list[Table], lengths: list[int]) -> RawTable:
    """One sample of a lazy table, from those of its parts, each in proportion to its length."""
    pairs = [pair for pair in zip(samples, lengths, strict=True) if pair[1]]
    rate = min((len(sample) / length for sample, length in pairs), default=0)
    kept = [some_of(sample, max(round(rate * n), 1)) for sample, n in pairs] or samples[:1]
    join = importlib.import_module("pandas").concat if hasattr(kept[0], "iloc") else np.concatenate
    return RawTable.of(join(kept), may_be_empty=True)


def _without(screen: Screen, problems: list[Found]) -> Screen:
    unjudged = tuple(each.at for each in problems if each.at is not None and not each.is_judged)
    checks: list[Any] = list(screen.checks)
    if any(each.kind == "repeats" for each in problems):  # They are said once.
        checks = [replace(c, is_habit=True) if c.name == "duplicate" else c for c in checks]
    return replace(screen, checks=tuple(checks), unjudged=unjudged)


def _swamped(screen: Screen, rows: RawTable, known: list[Found]) -> Found | None:
    """A column that is a finding in most rows, whatever its summaries say.

    Each row is judged alone, as these are too few of the rows to be compared.
    """
    some = Chunk(rows[spread(rows.n_rows, _DIAGNOSED_ROWS)])
    checks = tuple(each for each in screen.checks if not isinstance(each, GroupedCheck))
    screen = replace(_without(screen.suited_to(rows), known), checks=checks)
    radius = float(np.logaddexp(0, screen.thresholds.finding))
    found = screen.diagnosis(some, radius)
    # New levels and trends are judged against the fitted stretches alone.
    shares = (found.is_reported & (found.cells.faults != Fault.UNSEEN)).mean(axis=0)
    fitted = screen.baseline.columns if screen.baseline else ()
    shares[[*screen.unjudged, *(k for k, each in enumerate(fitted) if each and each.moves_on)]] = 0
    if shares[k := int(shares.argmax())] <= 0.5:
        return None
    message = (
        f"{screen.schema.name(k)} is out of line with its rows: {shares[k]:.0%} of its cells look "
        "wrong, as if its unit or meaning had changed."
    )
    return Found(k, "out of line", message)
