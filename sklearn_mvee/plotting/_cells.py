"""Which cells make the flagged rows odd."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import CheckedTable, in_memory
from .._screen.frames import RawTable
from .._utils.parameters import check_count
from .._utils.storage import Stored
from .._utils.typing import FloatArray, IndexArray, Table
from ._common import SLANTED, axes_or_new
from ._fitted import index_of, is_screen, last_step, names_seen
from ._names import literal, literals, row_heading, row_labels

# More cells than this leave no room to write in them.
_MAX_WRITTEN_SHAPE = (40, 30)


@dataclass(kw_only=True, eq=False, repr=False)
class CellScoreDisplay(Stored):
    """A heat map of cell scores: red where a cell is above its expected value, and blue below.

    Each row's largest score is written in its cell. A missing cell is grey. A category's score has
    no sign, so a wrong one is red.

    Parameters
    ----------
    scores : array-like of shape (n_rows, n_columns)
        NaN marks a missing cell.
    index : array-like of shape (n_rows,), default=None
        The rows' labels. None counts them from 0.
    names : list of str, default=None
        The columns' names.
    title : str, default=None

    Attributes
    ----------
    image_ : matplotlib AxesImage, or None if there are no rows
    colorbar_ : matplotlib Colorbar, or None if there are no rows
    texts_ : list of matplotlib Text
    ax_, figure_ : matplotlib Axes and Figure
    """

    scores: ArrayLike
    index: ArrayLike | None = None
    names: Sequence[str] | None = None
    title: str | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        max_rows: int | None = 20,
        max_columns: int | None = 20,
        ax: Any = None,
    ) -> "CellScoreDisplay":
        """Draw the `cell_scores` of the rows that are flagged, farthest first.

        Parameters
        ----------
        estimator : estimator
            A fitted detector with `cell_scores`, or a pipeline ending in one. The
            columns that a screen does not judge are left out.
        X : array-like of shape (n_samples, n_features)
            A pandas DataFrame's index labels the rows.
        max_rows : int or None, default=20
            Only this many of the flagged rows are drawn. None draws them all.
        max_columns : int or None, default=20
            Only this many columns are drawn: those that come nearest to having some row's
            largest score. None draws them all.
        ax : matplotlib Axes, default=None
        """
        check_count("max_rows", max_rows, optional=True)
        check_count("max_columns", max_columns, optional=True)
        X = in_memory(X)
        detector, seen = last_step(estimator, X, "cell_scores")
        margins = np.asarray(detector.decision_function(seen))
        n_flagged = int((margins < 0).sum())
        rows = margins.argsort(kind="stable")[:n_flagged][:max_rows]
        scores, judged = (_screen_scores if is_screen(detector) else _scores)(detector, seen, rows)
        columns = np.sort(judged[_telling_columns(scores[:, judged])[:max_columns]])
        names = names_seen(estimator, X)
        title = f"{n_flagged:,} flagged row{'s' * (n_flagged != 1)} of {len(margins):,}"
        if len(rows) < n_flagged:
            title = f"The farthest {len(rows)} of {n_flagged:,} flagged rows"
        if len(columns) < len(names):
            title += f", in {len(columns)} of {len(names):,} columns"
        return cls(
            scores=scores[:, columns],
            index=row_labels(index_of(X), len(margins))[rows],
            names=[names[column] for column in columns],
            title=title,
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "CellScoreDisplay":
        """Draw on `ax`, or on a new figure."""
        scores = np.asarray(self.scores, dtype=float)
        if scores.ndim != 2 or (self.names is not None and len(self.names) != scores.shape[1]):
            raise ValueError("scores must be a table, with one column for each of any names.")
        labels = row_labels(self.index, len(scores))
        ax = axes_or_new(ax)
        self.image_ = self.colorbar_ = None
        self.texts_: list[Any] = []
        if scores.size:
            self._paint(ax, scores)
        else:
            ax.text(0.5, 0.5, "No row is flagged", ha="center", transform=ax.transAxes)
            ax.set_xlim(-0.5, max(scores.shape[1], 1) - 0.5)
        names = [f"x{k}" for k in range(scores.shape[1])] if self.names is None else self.names
        ax.set_xticks(range(len(names)), literals(names), **SLANTED)
        ticks = np.arange(0, len(scores), 1 + len(scores) // (_MAX_WRITTEN_SHAPE[0] + 1))
        ax.set_yticks(ticks, literals(labels[ticks]))
        ax.set(ylabel=row_heading(labels), title=self.title and literal(self.title))
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _paint(self, ax: Any, scores: FloatArray) -> None:
        sizes = np.abs(np.nan_to_num(scores))
        # The scale suits the typical row, so that one wild cell does not bleach the others.
        peaks = sizes.max(axis=1)
        limit = max(1.0, min(peaks.max(), 2 * min(np.quantile(peaks, 0.5, method="lower"), 1e30)))
        colors = importlib.import_module("matplotlib").colormaps["RdBu_r"].with_extremes(bad="0.6")
        self.image_ = ax.imshow(
            np.clip(scores, -1e30, 1e30),
            cmap=colors,
            vmin=-limit,
            vmax=limit,
            aspect="auto",
            interpolation="nearest",
        )
        extend = "both" if peaks.max() > limit else "neither"
        self.colorbar_ = ax.figure.colorbar(self.image_, ax=ax, extend=extend, label="Cell score")
        if np.less_equal(scores.shape, _MAX_WRITTEN_SHAPE).all():
            for row in peaks.nonzero()[0]:
                column = sizes[row].argmax()
                color = "white" if peaks[row] > 0.6 * limit else "black"
                text = f"{scores[row, column]:.{2 + (10 <= peaks[row] < 999)}g}"
                self.texts_.append(
                    ax.text(column, row, text, ha="center", va="center", size="small", color=color)
                )


def _scores(detector: Any, X: Table, rows: IndexArray) -> tuple[FloatArray, IndexArray]:
    """The cell scores of these rows with NaN for a gap, and the columns that have scores."""
    cells = CheckedTable.of(X, allow_nan=True).values[rows]
    scores = np.where(np.isnan(cells), np.nan, np.asarray(detector.cell_scores(X))[rows])
    return scores, np.arange(scores.shape[1])


def _screen_scores(screen: Any, X: Table, rows: IndexArray) -> tuple[FloatArray, IndexArray]:
    """As `_scores`. A date has a score only if it cannot be read."""
    gaps = [column.labels().codes < 0 for column in RawTable.of(X)[rows].columns]
    scores = [column.numbers() for column in RawTable.of(screen.cell_scores(X))[rows].columns]
    is_judged = [kind in ("number", "category") for kind in screen.columns_.values()]
    is_drawn = np.any(scores, axis=1) | (is_judged if len(is_judged) == len(scores) else True)
    return np.where(gaps, np.nan, scores).T, np.flatnonzero(is_drawn)


def _telling_columns(scores: FloatArray) -> Any:
    """The columns, by how near they come to a row's largest score. Earlier rows win ties."""
    sizes = np.abs(np.nan_to_num(scores))
    if len(sizes) == 0:
        return np.arange(sizes.shape[1])
    shares = sizes / sizes.max(axis=1, keepdims=True, initial=np.finfo(float).tiny)
    return np.lexsort((shares.argmax(axis=0), -shares.max(axis=0)))
