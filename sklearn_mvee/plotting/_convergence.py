"""The error of one or several solvers, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.linalg import EPS
from .._utils.storage import Stored
from .._utils.typing import Columns
from .._utils.warn import warn_caller
from ._common import axes_or_new
from ._fitted import last_step
from ._names import add_legend, as_text, legend_label

# When one run is this many times as long as another, steps go on a log scale.
_LINEAR_RANGE = 20


@dataclass(kw_only=True, eq=False, repr=False)
class ConvergenceDisplay(Stored):
    """The error after each solver step, on a log scale.

    Within a working set the error is that of its rows, so it jumps when new rows enter.

    Parameters
    ----------
    histories : dict
        From a label to a `history_`.

    Attributes
    ----------
    lines_ : list of matplotlib Line2D
        One for each history.
    ax_, figure_ : matplotlib Axes and Figure
    """

    histories: Mapping[str, Columns]

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, name: str | None = None, ax: Any = None
    ) -> "ConvergenceDisplay":
        """Draw the history of fitted estimators.

        Parameters
        ----------
        estimator : estimator, list of estimators, or dict from a label to an estimator
        name : str, default=None
            The label of a single estimator. None names it after its solver.
        ax : matplotlib Axes, default=None
            Pass an earlier display's `ax_` to add to it.
        """
        if name is not None and isinstance(estimator, Mapping | list | tuple):
            warn_caller(
                f"name={name!r} is ignored, because it labels a single estimator. Pass a dict from "
                "each label to its estimator."
            )
        labelled: list[tuple[Any, Any]] = [(name, estimator)]
        if isinstance(estimator, Mapping):
            labelled = list(estimator.items())
        elif isinstance(estimator, list | tuple):
            labelled = [(None, each) for each in estimator]
        histories: dict[str, Columns] = {}
        for label, each in labelled:
            fitted = last_step(each, None, "history_")[0]
            label = as_text(fitted.solver if label is None else label)
            if label in histories:
                label = f"{label} ({len(histories) + 1})"
            if isinstance(fitted.history_, list):
                per_class = zip(fitted.classes_, fitted.history_, strict=True)
                histories.update({f"{label}, class {key}": history for key, history in per_class})
            else:
                histories[label] = fitted.history_
        return cls(histories=histories).plot(ax=ax)

    def plot(self, ax: Any = None) -> "ConvergenceDisplay":
        """Draw on `ax`, or on a new figure."""
        ax = axes_or_new(ax)
        self.lines_ = []
        for label, history in self.histories.items():
            steps, errors = history["iteration"], np.maximum(history["error"], EPS)
            self.lines_ += ax.plot(
                steps, errors, label=legend_label(label), marker="o", markevery=[-1]
            )
        lengths = [history["iteration"][-1] for history in self.histories.values()]
        if max(lengths, default=0) > _LINEAR_RANGE * min(lengths, default=0):
            ax.set_xscale("log")
        ax.set(xlabel="Step", ylabel="Error", yscale="log")
        add_legend(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self
