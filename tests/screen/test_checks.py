"""The list of checks: choosing among them, adding one, and what each stores."""

import dataclasses
import io
import pickle
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import sklearn_mvee
from sklearn_mvee import TableScreen
from sklearn_mvee._screen import estimator
from sklearn_mvee._screen.checks import CHECKS
from sklearn_mvee._screen.evidence import Check, Evidence, Reason
from tests.stored_models import FIXTURES

from .deliveries import deliveries

NAMES = [each.name for each in CHECKS]


@pytest.mark.parametrize("name", NAMES)
def test_each_check_works_alone(name):
    table = deliveries()
    table.loc[150, "order"] = 7010
    screen = TableScreen(checks=[name]).fit(table)
    assert set(screen.report(table).to_frame(details=True)["check"]) == {name} - {"series"}
    assert screen.transform(table).shape == screen.cell_scores(table).shape == table.shape


def test_detailed_findings_go_to_parquet():
    table = deliveries().set_index(["product", "paid"], drop=False)
    found = TableScreen().fit(table).report(table).to_frame(details=True)
    assert {"North ", "9000"} <= set(found["value"])
    assert found["sure"].dtype == bool
    assert pd.read_parquet(io.BytesIO(found.to_parquet())).shape == found.shape


@dataclasses.dataclass(frozen=True, eq=False)
class Unlucky(Check):
    name: ClassVar[str] = "unlucky"

    @classmethod
    def fit(cls, training):
        return [cls()]

    def evidence(self, cells, hidden):
        faults, is_confirmed = np.zeros(cells.faults.shape), np.zeros(cells.faults.shape, bool)
        faults[:, cells.schema.numbers] = 9 * (cells.numbers == 13)
        is_confirmed[:, cells.schema.numbers] = cells.numbers == 777
        return Evidence(faults=faults, is_confirmed=is_confirmed)

    def explain(self, case, places):
        return [
            Reason(f"{case.schema.name(k)} is unlucky", 14.0, basis="same value") for _, k in places
        ]


def test_a_new_check_accuses_acquits_and_repairs(monkeypatch, rng):
    monkeypatch.setattr(estimator, "CHECKS", (*CHECKS, Unlucky))
    table = pd.DataFrame(rng.uniform(10, 20, (300, 2)), columns=[*"ab"])
    table.loc[0, "a"], table.loc[1, "b"] = 13, 777
    screen = TableScreen(repair="sure").fit(table)
    found = screen.report(table).to_frame(details=True)
    assert found[["row", "check", "reason"]].to_numpy().tolist() == [[0, "unlucky", "a is unlucky"]]
    assert screen.transform(table).loc[0, "a"] == 14


def test_a_screen_of_the_last_release_has_its_two_checks_and_is_stored_again():
    folder = FIXTURES / "0.3.0" / "screen"
    screen, table = (
        pickle.loads((folder / "screen.pickle").read_bytes()),
        pd.read_csv(folder / "table.csv"),
    )
    assert (screen.rules_, screen.subject_, screen.time_) == ([], [], [])
    assert set(screen.report(table).to_frame(details=True)["check"]) == {"cell", "row"}
    again = pickle.loads(pickle.dumps(screen))
    np.testing.assert_array_equal(again.score_samples(table), screen.score_samples(table))
    assert "aisle" in {name for rule in again.fit(table).rules_ for name in rule.columns}


def test_a_stored_screen_holds_its_constants():
    screen = TableScreen().fit(deliveries())
    state = screen.__getstate__()
    state["screen"]["checks"][0]["misspelt"] = 1.0
    changed = TableScreen()
    changed.__setstate__(state)
    assert (screen.predict(deliveries())[3], changed.predict(deliveries())[3]) == (-1, 1)


def test_no_folder_has_over_sixteen_files():
    root = Path(sklearn_mvee.__file__).parent / "_screen"
    assert max(len(list(each.parent.glob("*.py"))) for each in root.rglob("__init__.py")) <= 16
