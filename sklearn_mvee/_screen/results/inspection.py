"""Looking for problems in a part of a table before its cells are judged.

A column with a problem would give a finding in nearly every row, and make its partners look wrong
too. So the rest of the table is judged without it.
"""

import importlib
from dataclasses import dataclass, replace

import numpy as np

from ..._columns import Fault
from ..._tables import RawTable
from ..._utils.typing import IndexArray, Table
from ..delivery import FEWEST_CELLS, Found, problems_in
from ..repeats import Repeats
from ..screen import Part, Screen
from .outputs import Outputs

#: A delivery's problems are sought in this many of its rows.
INSPECTED_ROWS = 2000
_DIAGNOSED_ROWS = 300


@dataclass(frozen=True, eq=False)
class Inspection:
    problems: list[Found]
    #: They read the part in its own notation, and leave out the columns that cannot be judged.
    outputs: Outputs
    flagged: IndexArray

    @classmethod
    def of(cls, outputs: Outputs, part: Part, repeats: Repeats, is_whole: bool) -> "Inspection":
        """One of several parts only has problems of its own if most of its rows look wrong."""
        screen, n_rows = outputs.screen, part.table.n_rows
        outputs, problems = outputs.suited_to(part), []
        if is_whole or 2 * len(flagged := outputs.flagged(part)) > n_rows:
            problems = problems_of(screen, part.table[spread(n_rows, INSPECTED_ROWS)], repeats)
            flagged = (outputs := _without(outputs, problems)).flagged(part)
        while 2 * len(flagged) > n_rows >= FEWEST_CELLS:
            if (found := _swamped(outputs, part, flagged)) is None:
                break
            problems = [each for each in problems if each.at != found.at] + [found]
            flagged = (outputs := _without(outputs, problems)).flagged(part)
        return cls(problems, outputs, flagged)


def problems_of(screen: Screen, rows: RawTable, repeats: Repeats) -> list[Found]:
    return problems_in(rows, repeats, screen.schema, screen.baseline, screen.checks)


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


def _without(outputs: Outputs, problems: list[Found]) -> Outputs:
    unjudged = tuple(each.at for each in problems if each.at is not None and not each.is_judged)
    return replace(outputs, screen=replace(outputs.screen, unjudged=unjudged))


def _swamped(outputs: Outputs, part: Part, flagged: IndexArray) -> Found | None:
    """A column that is a finding in most rows, although its summaries are as usual."""
    screen = outputs.screen
    found = screen.diagnosis(part[flagged[spread(len(flagged), _DIAGNOSED_ROWS)]], outputs.radius)
    # New levels and later times are judged against the fitted stretches alone.
    is_wrong = found.is_reported & (found.cells.faults != Fault.UNSEEN)
    shares = is_wrong.mean(axis=0) * len(flagged) / part.table.n_rows
    fitted = screen.baseline.columns if screen.baseline else ()
    shares[[k for k, each in enumerate(fitted) if each and each.is_running]] = 0
    if shares[k := int(shares.argmax())] <= 0.5:
        return None
    message = (
        f"{screen.schema.name(k)} is out of line with its rows: {shares[k]:.0%} of its cells look "
        "wrong, as if its unit or meaning had changed."
    )
    picture = {"what": "% of cells that look wrong", "before": 0.0, "now": 100 * float(shares[k])}
    return Found(k, "out of line", message, picture)
