"""`Report`: what a screen found in a table."""

import datetime
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, overload

import numpy as np

from ..._utils.storage import Stored
from ..._utils.typing import Table
from ..frames import frame_of
from .facts import Facts
from .page import as_page, as_snippet
from .problem import Problem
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
    """What `TableScreen.report` found: problems, findings, and notes on whole columns.

    A problem is about a whole column or the whole table, and fails a delivery. A finding is a cell
    that looks wrong, or a row that is odd as a whole. Printing a report, or showing it in a
    notebook, gives a summary. `to_frame` gives every finding, `to_html` a page with pictures, and
    `to_dict` plain data.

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
        if "problems" not in self._facts:
            self._facts = _upgraded(self._facts)
        for name in ("peers", "comparisons"):  # Up to 0.4.0.
            self._facts.pop(name, None)

    @property
    def problems(self) -> list[Problem]:
        """How the table differs from the fitted rows, by more than they differ among themselves.

        A column with a problem has no findings, and no say in those of the others, unless the
        problem is only a new notation that could be read.
        """
        return list(self._facts["problems"])

    @property
    def passed(self) -> bool:
        """Whether there are no problems. Findings alone do not fail a delivery."""
        return not self._facts["problems"]

    @property
    def notes(self) -> list[str]:
        """Sentences about whole columns: what was ignored and why, and frequent codes."""
        return list(self._facts["notes"])

    def to_frame(self, *, details: bool = False) -> Table:
        """One row a finding, the oddest row first.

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
        columns |= {name: list(map(float, columns[name])) for name in ("low", "high", "score")}
        if details:
            columns = {name: _of_one_type(values) for name, values in columns.items()}
        frame = frame_of(self._facts["library"], columns)
        return frame if findings else frame[:0]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: `passed`, `problems`, `findings`, `notes` and `rules`.

        A finding has the fields of `to_frame(details=True)`. A problem or a rule has its
        attributes. NaN becomes None, and a date or an infinity becomes text.
        """
        facts, fields = self._facts, _SPECIMEN | _DETAILS
        return {
            "passed": self.passed,
            "problems": _plain(list(map(asdict, facts["problems"]))),
            "findings": [{key: _plain(each[key]) for key in fields} for each in facts["findings"]],
            "notes": self.notes,
            "rules": _plain(list(map(asdict, facts["rules"]))),
        }

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | os.PathLike[str]) -> None: ...
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write one self-contained page, which shows each finding in its row.

        Problems come first. Of the first 5,000 rows with findings, 500 have a picture of why, which
        holds some of the table's other rows as dots. A column set to "ignore" is left out.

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


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
    if value is None or (isinstance(value, float | datetime.date) and value != value):
        return None
    if type(value) in (bool, int, str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _of_one_type(values: list[Any]) -> list[Any]:
    """Text, unless they are all of one simple type."""
    kinds = {type(each) for each in values if each is not None}
    is_huge = any(isinstance(each, int) and abs(each) >= 2**63 for each in values)
    if len(kinds) <= 1 and tuple not in kinds and not is_huge:
        return values
    return [None if each is None else label_of(each, sys.maxsize) for each in values]


def with_problems(report: Report, problems: list[Problem]) -> Report:
    """With these before its own."""
    return Report(report._facts | {"problems": problems + report.problems})


def _upgraded(facts: dict[str, Any]) -> dict[str, Any]:
    """Of a report that 0.3.0 stored. It did not record which of its two checks made a finding."""
    added = {"check": None, "sure": False, "cause": "", "picture": None}
    findings = [added | {"related": each["informants"]} | each for each in facts["findings"]]
    return facts | {"findings": findings, "rules": [], "problems": []}
