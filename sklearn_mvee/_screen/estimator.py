"""`TableScreen`: from a table as it was read to what is wrong in it, and why."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._detection.robust import radius_between
from .._estimators.common import (
    CallbackSupportMixin,
    DetectorMixin,
    all_or_nothing,
    check_columns,
    row_printer,
    step_listener,
    with_callbacks,
)
from .._input import column_names, listed, shown
from .._utils.parameters import (
    check_choice,
    check_n_jobs,
    is_number,
    is_word,
    repeatable_generator,
    require,
)
from .._utils.typing import FloatArray, RowResult, Seed, Table
from .checks import CHECKS
from .columns import Kind
from .frames import as_configured
from .report import Report
from .results import REPAIRS, Outputs, repaired, report_on
from .schema import check_width
from .screen import Screen
from .sources import Source
from .storage import from_plain, to_plain, upgrade_version_2, upgrade_version_3

# Scores are partly found in single precision.
_MARGIN = 1e-6
# A part of a lazy table sends at most this many of its scores, evenly spaced by rank.
_SENT_SCORES = 20_000


class TableScreen(
    DetectorMixin,
    OneToOneFeatureMixin,  # type: ignore[misc]
    TransformerMixin,  # type: ignore[misc]
    CallbackSupportMixin,
    BaseEstimator,  # type: ignore[misc]
):
    """Find the wrong cells of a table, say why they look wrong, and repair them.

    It takes the table as it was read: numbers, text, categories, dates and gaps, with no scaling
    or encoding. Each cell is judged against what the rest of its row suggests, so a rare row is
    left alone, and an ordinary value in the wrong row is found.

    Parameters
    ----------
    contamination : "estimate" or float, default="estimate"
        "estimate" flags what is more likely wrong than merely unusual, which in a clean table may
        be nothing. A number from 0 to 0.5 flags that share of the training rows.
    columns : dict, default=None
        Overrides the guessed kinds: from a column's name, or its number in an array, to "number",
        "category", "date" or "ignore".
    checks : list of str, default=None
        The kinds of evidence to use, or None for all of them. "cell" finds what cannot be read or
        is misspelt, "row" what does not suit the rest of its row, "rule" what breaks a rule that
        the table obeys, "series" what jumps against its subject's rows before and after, and
        "duplicate" repeated keys and rows. With the last two, a row's score depends on the other
        rows that are passed.
    subject : "auto", None, a column or a list of columns, default="auto"
        What names a series, such as a country or a patient. None says that the table is one series.
    time : "auto", None, a column or a list of columns, default="auto"
        What orders a series, such as a date, or a year and a month. None says that there is none.
    repair : {"sure", "all", "blank"}, default="sure"
        What `transform` does with the reported cells. "sure" changes only those that cannot be
        right and whose right value is known, "all" gives each its expected value, and "blank" makes
        gaps of them.
    n_jobs : int, default=None
        Threads for scoring a large table. None takes as many as BLAS may use, and -1 takes all.
    random_state : int, RandomState, Generator or None, default=None
        Seeds how gaps are filled while the mixtures are fitted. None acts as 0, so every fit is
        repeatable.
    verbose : int, default=0
        If 1, print a line for each step of a fit, and for each tenth of a large table as it is
        scored.

    Attributes
    ----------
    columns_ : dict
        From each column's name, or its number in an array, to its kind.
    rules_ : list of Rule
        The rules that the table obeys, the most telling first. Remove one from the list, and it
        is no longer applied.
    subject_, time_ : list
        The columns that name a series and order it. They are empty if there is none.
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_features_in_, feature_names_in_
        As in `MVEE`.

    See Also
    --------
    MVEE : For numeric rows that are odd as a whole.

    References
    ----------
    Rousseeuw and Van den Bossche (2018). Detecting deviating data cells. Technometrics 60, 135-145.

    Fellegi and Holt (1976). A systematic approach to automatic edit and imputation. Journal of the
    American Statistical Association 71, 17-35.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mvee import TableScreen
    >>> table = load_iris(as_frame=True).data
    >>> table.loc[7, "petal length (cm)"] = 15
    >>> findings = TableScreen().fit(table).report(table).to_frame()
    >>> findings.loc[0, "reason"]  # doctest: +ELLIPSIS
    'petal length (cm) is 15, where ...'
    """

    _stored_names: ClassVar[Mapping[str, str]] = {
        **DetectorMixin._stored_names,
        "screen": "_screen",
        "radius": "_radius",
    }

    _screen: Screen
    _radius: float

    def __init__(
        self,
        *,
        contamination: float | str = "estimate",
        columns: Mapping[Any, Kind] | None = None,
        checks: Sequence[str] | None = None,
        subject: Any = "auto",
        time: Any = "auto",
        repair: str = "sure",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.contamination = contamination
        self.columns = columns
        self.checks = checks
        self.subject = subject
        self.time = time
        self.repair = repair
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    @with_callbacks
    def fit(self, X: Table, y: Any = None) -> "TableScreen":
        """Learn what each column is, and what its cells say about each other.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            A pandas, polars or Dask DataFrame, an Arrow table or an array, with at most 300
            columns that are not ignored.
        y : Ignored

        Returns
        -------
        self
        """
        share = self._own_rate()
        wanted, options = _wanted(self.checks), {"subject": self.subject, "time": self.time}
        check_choice("repair", self.repair, REPAIRS)
        check_n_jobs(self.n_jobs)
        check_width(_n_columns(X), self.columns)
        generator = repeatable_generator(self.random_state)
        with step_listener(self, X, y) as on_step:
            source = self._checked(X, reset=True)
            self._screen = Screen.fitted(source, self.columns, wanted, options, generator, on_step)
            self._describe()
            self._radius = math.log1p(math.exp(self._screen.thresholds.finding))
            self._set_threshold(1.0)
            if share is not None:
                self._resize(self._factor_leaving(share, self._screen.grouped(source)))
                on_step("threshold")
        return self

    def report(self, X: Table) -> Report:
        """The problems and findings in `X`, each with its reason. Print it, or see `Report`.

        It lists the rows that `predict` labels -1, unless a column has a problem: the rest is then
        judged without that column. A Dask collection is computed.
        """
        source = self._table(X, may_be_empty=True)
        return report_on(self._outputs(source), source)

    def cell_scores(self, X: Table) -> Table:
        """How likely each cell is to be wrong, in a table like `X`.

        A size above 1 is likelier wrong than right. A number's score is negative if it is too
        low. A cell that is not judged, such as a gap or an id, scores 0.
        """
        source = self._table(X)
        return self._by_cell(source, self._outputs(source).cell_scores)

    def expected_values(self, X: Table) -> Table:
        """What the rest of its row suggests for each number and category, gaps included.

        A row's reported cells have no say. The result is a table like `X`, in which numbers are
        floats, and dates and ignored columns are unchanged.
        """
        source = self._table(X)
        return self._by_cell(source, self._outputs(source).expected_values)

    def transform(self, X: Table) -> Table:
        """A copy of `X` with the reported cells repaired, as `repair` says.

        Nothing else changes: gaps stay gaps, and every column keeps its type. A column that has
        a `Problem` is left alone, with a warning. On Dask, problems are sought by partition.
        """
        source = self._table(X)
        check_choice("repair", self.repair, REPAIRS)
        return as_configured(self, repaired(self._outputs(source), self.repair, source))

    def accept(self, X: Table) -> "TableScreen":
        """Declare that these rows were checked, and are right.

        They are not reported again, even with other ids, and their levels become known. No other
        score changes. It is stored with the screen, and the next `fit` forgets it.

        Returns
        -------
        self
        """
        source = self._checked(X, may_be_empty=True)
        self._screen = self._screen.accepting(source)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_screen")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state | ({"screen": to_plain(self._screen)} if "screen" in state else {})

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        super().__setstate__(state)
        if "screen" not in state:
            return
        plain, version = state["screen"], state["format_version"]
        if version == 2:
            self._screen = from_plain(upgrade_version_2(plain, list(self.columns_)))
            self._describe()
        else:
            self._screen = from_plain(upgrade_version_3(plain) if version == 3 else plain)

    def _describe(self) -> None:
        schema = self._screen.schema
        self.columns_ = {schema.label(k): each.kind for k, each in enumerate(schema.columns)}
        self.rules_ = list(self._screen.rules)
        self.subject_, self.time_ = (
            [schema.label(k) for check in self._screen.checks for k in getattr(check, role, ())]
            for role in ("subject", "time")
        )

    @property
    def _applied(self) -> Screen:
        return self._screen.keeping(list(self.rules_))

    def _by_cell(self, source: Source, function: Callable[..., Table]) -> Table:
        meta = None
        if source.is_lazy:
            meta = function(source.no_rows(), self._applied.related_to_none(source.table))
        return source.by_cell(function, meta)

    def _table(self, X: Table, *, may_be_empty: bool = False) -> Source:
        source = self._checked(X, may_be_empty=may_be_empty)
        return self._applied.grouped(source)

    def _checked(self, X: Table, *, reset: bool = False, may_be_empty: bool = False) -> Source:
        if not reset:
            check_is_fitted(self)
        source = Source.of(X, may_be_empty=may_be_empty)
        names = source.table.names
        if repeated := [shown(name) for name, count in Counter(names or []).items() if count > 1]:
            raise ValueError(
                f"X has several columns named {listed(repeated[:10], len(repeated))}, so a finding "
                "could not say which it means. Rename them, or drop the copies."
            )
        check_columns(self, X, names, len(source.table.columns), reset=reset)
        # scikit-learn compares only names that are text, and not years or a pivot's pairs.
        fitted = [] if reset else list(self.columns_)
        if names and names != fitted and set(names) == set(fitted):
            raise ValueError(
                "X has the columns that fit was given, in another order. Pass "
                "X[list(screen.columns_)], or fit again."
            )
        return source

    def _outputs(self, source: Source) -> Outputs:
        if source.is_lazy:
            # Dask runs parts in parallel, so each keeps to one thread, and shows its own progress.
            return Outputs(self._applied, self._radius, 1)
        progress = row_printer if self.verbose else None
        return Outputs(self._applied, self._radius, self.n_jobs, progress)

    def _distances(self, table: Source) -> RowResult:
        return table.by_row(self._outputs(table).distances)

    def _held_out_distances(self, table: Source) -> FloatArray:
        return np.concatenate(table.each(self._outputs(table).held_out_distances))

    def _factor_leaving(self, share: float, source: Source) -> float:
        """How far out the boundary must move to flag this share of the rows, ties aside."""
        most = _SENT_SCORES if source.is_lazy else source.table.n_rows
        parts = source.each(functools.partial(_thinned, self._outputs(source), most))
        distances, weights = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(-distances)
        n_outside = max(round(share * weights.sum()), share > 0)
        inside = min(weights[order].cumsum().searchsorted(n_outside + 0.5), len(order) - 1)
        return radius_between(float(distances[order[inside]]), math.inf, _MARGIN)

    def _own_rate(self) -> float | None:
        share = self.contamination
        if is_word(share, "estimate"):
            return None
        is_share = is_number(share) and 0 <= float(share) <= 0.5
        require("contamination", share, is_share, "'estimate' or a number from 0 to 0.5")
        return float(share)

    def _margin(self) -> float:
        return _MARGIN

    def _resize(self, factor: float) -> None:
        self._radius *= factor


def _wanted(names: Any) -> list[Any]:
    known = [each.name for each in CHECKS]
    is_list = isinstance(names, list | tuple | set | frozenset) and len(names) > 0
    is_valid = names is None or (is_list and all(is_word(each, *known) for each in names))
    require("checks", names, is_valid, f"None or a list with some of {', '.join(map(repr, known))}")
    return [each for each in CHECKS if names is None or each.name in names]


def _n_columns(X: Table) -> int:
    """Before the table is read. It is 0 if that is not plain."""
    is_array = isinstance(X, np.ndarray) and X.ndim == 2
    return int(X.shape[1]) if is_array else len(column_names(X) or ())


def _thinned(outputs: Outputs, most: int, *part: Any) -> tuple[FloatArray, FloatArray]:
    """At most so many of a part's distances, and how many rows each stands for."""
    distances = np.sort(outputs.distances(*part))[::-1]
    some = distances[:: max(-(-len(distances) // most), 1)]
    return some, np.full(len(some), len(distances) / max(len(some), 1))
