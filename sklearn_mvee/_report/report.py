"""`Report`: what a screen found in a table."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, overload

from .._storage import Stored
from .._tables import frame_of
from .._utils.typing import Table
from .facts import Facts
from .page import as_page, as_snippet
from .terminal import as_text
from .wording import label_of

# It gives the columns their types when there are no findings.
_SPECIMEN = {
    "row": 0,
    "column": "",
    "value": 0.0,
    "expected": 0.0,
    "low": 0.0,
    "high": 0.0,
    "score": 0.0,
    "reason": "",
}
_DETAILS = {"check": "", "sure": False}


class Report(Stored):
    """What `TableScreen.report` found: the findings, and notes on whole columns.

    A finding is a cell that looks wrong, or a row that is odd as a whole. Printing a report, or
    showing it in a notebook, gives a summary and the oddest rows. `to_frame` gives every finding,
    and `to_html` a page with pictures.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_mvee import TableScreen
    >>> table = load_iris(as_frame=True).data
    >>> table.loc[7, "petal length (cm)"] = 15
    >>> report = TableScreen().fit(table).report(table)
    >>> report.to_frame().loc[0, "column"]
    'petal length (cm)'
    """

    _stored_names = {"facts": "_facts"}  # noqa: RUF012

    def __init__(self, facts: dict[str, Any]) -> None:
        self._facts = facts

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        super().__setstate__(state)
        if "rules" not in self._facts:
            self._facts = _upgraded(self._facts)

    @property
    def notes(self) -> list[str]:
        """Sentences about whole columns: what was ignored and why, and frequent codes."""
        return list(self._facts["notes"])

    def to_frame(self, *, details: bool = False) -> Table:
        """One line a finding, the oddest row first.

        Parameters
        ----------
        details : bool, default=False
            If True, add `check`, which made the finding, and `sure`: whether `repair="sure"` would
            mend it. Every column then has one type, so the frame can go to Parquet.

        Returns
        -------
        DataFrame
            In the table's own library, or in pandas for an array or a Dask collection. `row` is
            pandas' index label, or else the position. `column` is empty for a row that is odd as
            a whole. `value` is the cell, `expected` what the rest of its row suggests, and `low`
            and `high` the ends of a number's usual range. A `score` above 1 is likelier wrong
            than right, and `reason` is a sentence. Outside pandas a column has one type, so
            `value` and `expected` become text if they mix text and numbers.
        """
        findings = self._facts["findings"]
        specimen = _SPECIMEN | (_DETAILS if details else {})
        columns = {name: [each[name] for each in findings or [specimen]] for name in specimen}
        if details:
            columns = {name: _of_one_type(values) for name, values in columns.items()}
        frame = frame_of(self._facts["library"], columns, floats=("low", "high", "score"))
        return frame if findings else frame[:0]

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | os.PathLike[str]) -> None: ...
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write one self-contained page, which shows each finding in its row.

        It shows the 5,000 oddest rows, and the first 500 findings have a picture of why. The
        pictures hold some of the table's other rows as grey dots.

        Parameters
        ----------
        path : str or path-like, default=None
            The file to write, in UTF-8. With None, the page is returned as a string.
        """
        page = as_page(Facts(**self._facts))
        if path is None:
            return page
        Path(path).expanduser().write_text(page, encoding="utf-8")
        return None

    def __repr__(self) -> str:
        return as_text(Facts(**self._facts))

    def _repr_html_(self) -> str:
        return as_snippet(Facts(**self._facts))


def _of_one_type(values: list[Any]) -> list[Any]:
    """Text, unless they are all of one simple type."""
    kinds = {type(each) for each in values if each is not None}
    if len(kinds) <= 1 and not kinds & {tuple} and all(_fits(each) for each in values):
        return values
    return [None if each is None else label_of(each, sys.maxsize) for each in values]


def _fits(value: Any) -> bool:
    return not isinstance(value, int) or abs(value) < 2**63


def _upgraded(facts: dict[str, Any]) -> dict[str, Any]:
    """Of a report that 0.3.0 stored. It did not record which of its two checks made a finding."""
    added = {"check": None, "sure": False, "cause": "", "picture": None}
    findings = [added | {"related": each["informants"]} | each for each in facts["findings"]]
    return facts | {"findings": findings, "rules": []}
