"""What any release stored still opens, whole, and gives the same scores."""

import json
import pickle

import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.datasets import load_iris

import sklearn_mvee
from sklearn_mvee import Ellipsoid
from tests.stored_models import FIXTURES, screen_outputs


def expected_in(folder):
    return json.loads((folder / "expected.json").read_text())


def test_this_version_has_fixtures():
    assert list((FIXTURES / sklearn_mvee.__version__).glob("*.pickle"))


def files(pattern):
    """What each release stored, by pickle and by skops."""
    paths = [path for end in (".pickle", ".skops") for path in FIXTURES.glob(pattern + end)]
    return pytest.mark.parametrize(
        "path", sorted(paths), ids=lambda p: str(p.relative_to(FIXTURES))
    )


def opened(path):
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    return skops.io.load(path, trusted=skops.io.get_untrusted_types(file=path))


@pytest.mark.slow
@files("*/*")
def test_models_open(path):
    stored, estimator = expected_in(path.parent), opened(path)
    expected = stored["estimators"][path.stem]
    assert all(hasattr(estimator, name) for name in expected["attributes"])
    assert repr(clone(estimator)) == repr(estimator)
    # An ensemble's members work in single precision.
    rtol, atol = (2e-5, 2e-5) if "ensemble" in path.stem else (1e-8, 1e-10)
    for method, values in expected["outputs"].items():
        assert_allclose(getattr(estimator, method)(stored["rows"]), values, rtol=rtol, atol=atol)


@pytest.mark.slow
@files("*/screen/screen")
def test_screens_open(path):
    screen, folder = opened(path), path.parent
    table, expected = pd.read_csv(folder / "table.csv"), expected_in(folder)
    found = screen_outputs(screen, table)
    assert found.pop("findings") == expected.pop("findings")
    for name, values in expected.items():
        # Densities are found in single precision.
        assert_allclose(found[name], values, rtol=1e-4, atol=1e-5)
    assert repr(clone(screen)) == repr(screen)
    assert clone(screen).fit(table).columns_ == screen.columns_


@pytest.mark.parametrize(
    "path", [*FIXTURES.glob("*/mvee_stream.pickle"), *FIXTURES.glob("*/mvee_window.pickle")]
)
def test_streams_go_on(path):
    model = pickle.loads(path.read_bytes())
    n_seen, rows = model.n_samples_seen_, load_iris().data[50:]
    assert model.partial_fit(rows).n_samples_seen_ == n_seen + len(rows)
    assert (model.predict(rows) == 1).mean() >= 0.8


@pytest.mark.parametrize("folder", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)
def test_dicts_open(folder):
    stored = expected_in(folder)
    for entry in stored["ellipsoids"]:
        distances = Ellipsoid.from_dict(entry["dict"]).distance(entry.get("rows", stored["rows"]))
        assert_allclose(distances, entry["distances"], rtol=1e-10)


@files("*/screen/report")
def test_reports_open(path):
    report, findings = opened(path), expected_in(path.parent)["findings"]
    assert report.to_frame(details=True)[["row", "column"]].to_numpy().tolist() == findings
    assert report.passed
    assert len(json.loads(json.dumps(report.to_dict()))["findings"]) == len(findings)
    assert all("price is" in each for each in (str(report), report.to_html()))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("0.[1-4].0/mvee.pickle")))
def test_the_old_default_goes_on_as_an_exact_fit(path):
    model, X = opened(path), load_iris().data
    assert model.contamination == 0
    assert (model.predict(X[model.support_]) == -1).all()  # The flags that it had.
    assert model.fit(X).ellipsoid_.contains(X).all()
