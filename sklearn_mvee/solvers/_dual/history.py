"""The record of a run: one row a step, thinned evenly when the run is long."""

from typing import NamedTuple

import numpy as np

from ..._utils import constants
from ..._utils.typing import Columns

MAX_ROWS = constants.MAX_HISTORY_ROWS


class Progress(NamedTuple):
    """The state after a step. The kappas are those of the weights scaled to sum to 1."""

    objective: float
    error: float
    max_kappa: float
    min_support_kappa: float
    support_size: int

    @classmethod
    def of(cls, objective: float, highest: float, lowest: float, size: int, n: int) -> "Progress":
        return cls(objective, max(highest - n, n - lowest) / n, highest, lowest, size)


COLUMNS = ("iteration", *Progress._fields, "step")


class History:
    """Keeps every `stride`-th step and the last one. The stride doubles at `MAX_ROWS` rows."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, Progress, str]] = []
        self._stride = 1

    def record(self, iteration: int, progress: Progress, kind: str) -> None:
        if self._rows and (self._rows[-1][0] - 1) % self._stride:
            self._rows.pop()
        if len(self._rows) == MAX_ROWS:
            del self._rows[1::2]
            self._stride *= 2
        self._rows.append((iteration, progress, kind))

    def columns(self) -> Columns | None:
        if not self._rows:
            return None
        iterations, states, kinds = zip(*self._rows, strict=True)
        values = (iterations, *zip(*states, strict=True), kinds)
        return {name: np.array(column) for name, column in zip(COLUMNS, values, strict=True)}


def join(earlier: Columns | None, later: Columns) -> Columns:
    """One record after the other, thinned to `MAX_ROWS` rows at even steps."""
    if earlier is None:
        return later
    joined = {name: np.concatenate([earlier[name], later[name]]) for name in later}
    iterations = joined["iteration"]
    if len(iterations) <= MAX_ROWS:
        return joined
    kept = np.unique(iterations.searchsorted(np.linspace(1, iterations[-1], MAX_ROWS)))
    return {name: column[kept] for name, column in joined.items()}


def single_row(n_steps: int, outcome: Progress) -> Columns:
    """The history of a run of which only the end is known."""
    history = History()
    history.record(max(n_steps, 1), outcome, "round" if n_steps else "none")
    return history.columns() or {}
