"""An exact stream holds every row, and its certificate is true for them all."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sklearn_mvee import MVEE, enclosing_ellipsoid
from sklearn_mvee._detection.stream import frontier, merging
from tests.detection.stream.streams import fed, stream
from tests.truth import KNOWN, rotation, true_epsilon

STEADY = ["gaussian", "uniform", "heavy", "skewed", "drifting", "counts"]
UNSTEADY = ["sorted", "widening", "narrowing", "jumping", "sphere"]

# `assert_proven` checks the certificate, enlarged or not. The warning has a test of its own.
pytestmark = pytest.mark.filterwarnings("ignore:partial_fit enlarged")


@pytest.fixture
def little_room(monkeypatch):
    """So few rows and covers that short streams need pruning, merging and enlarging."""
    monkeypatch.setattr(frontier, "_CAPACITY", 40)
    monkeypatch.setattr(merging, "_MAX_COVERS", (3, 3))


@pytest.fixture
def large_fits(monkeypatch):
    """A fit of over 5,000 rows leaves only its support, as a far larger one does."""
    monkeypatch.setattr(frontier, "_MAX_HELD_ENTRIES", 0)


def assert_proven(model, X, centered=False):
    """The gap is true by another fit's volume, and epsilon by the weights on the rows named."""
    ellipsoid, certificate = model.raw_ellipsoid_, model.certificate_
    best = enclosing_ellipsoid(X, assume_centered=centered).ellipsoid
    assert ellipsoid.contains(X).all()
    assert ellipsoid.rank == best.rank
    slack = 1e-9 if best.rank == X.shape[1] else 1e-4
    assert ellipsoid.hull_log_volume - best.hull_log_volume <= certificate.log_volume_gap + slack
    assert model.n_samples_seen_ == len(X)
    assert certificate.converged == (certificate.epsilon <= 1e-7)
    if best.rank == X.shape[1]:
        epsilon = true_epsilon(X, model.support_, model.weights_, centered)
        assert epsilon <= certificate.epsilon + 1e-9


@pytest.mark.parametrize("n_columns", [2, 10])
@pytest.mark.parametrize("kind", STEADY)
def test_a_steady_stream_has_the_gap_of_one_fit(kind, n_columns):
    X = stream(kind, 60_000, n_columns)
    model = fed(MVEE(contamination=0), X, 5000)
    assert_proven(model, X)
    assert model.certificate_.converged
    assert model.certificate_.log_volume_gap < 1e-6


@pytest.mark.parametrize("law", ["exponential", "lognormal"])
def test_a_long_skewed_stream_has_it_too(law):
    X = getattr(np.random.default_rng(0), law)(size=(400_000, 10))
    model = fed(MVEE(contamination=0), X, 10_000)
    assert_proven(model, X)
    assert model.certificate_.converged
    assert len(pickle.dumps(model)) < 2_000_000


@pytest.mark.slow
@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("n_columns", [1, 3, 7])
@pytest.mark.parametrize("kind", STEADY + UNSTEADY)
def test_the_proof_holds_after_every_batch(kind, n_columns, centered):
    X, model = stream(kind, 1200, n_columns), MVEE(contamination=0, assume_centered=centered)
    for end in range(150, 1201, 150):
        assert_proven(model.partial_fit(X[end - 150 : end]), X[:end], centered)


@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("kind", ["gaussian", "sorted", "counts"])
def test_batches_of_one_row(kind):
    X = stream(kind, 300, 3)
    assert_proven(fed(MVEE(contamination=0), X, 1), X)


@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(name):
    X, rank, log_volume = KNOWN[name]
    model = fed(MVEE(contamination=0), X, max(len(X) // 7, 1))
    assert model.ellipsoid_.contains(X).all()
    assert model.ellipsoid_.rank == rank
    excess = model.ellipsoid_.hull_log_volume - log_volume
    assert -1e-5 <= excess <= model.certificate_.log_volume_gap + 1e-5


@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("is_tilted", [False, True])
def test_a_flat_stream_gains_dimensions(is_tilted, dtype):
    X = stream("gaussian", 2000, 4)
    X[:400], X[:800, 1:], X[:1200, 2:], X[:1600, 3:] = 0, 0, 0, 0
    X = ((X @ rotation(4) if is_tilted else X) + 7).astype(dtype)
    model = MVEE(contamination=0)
    for rank, batch in enumerate(np.split(X, 5)):
        assert fed(model, batch, 100).ellipsoid_.rank == rank
        assert_proven(model, X[: 400 * (rank + 1)])


@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_long_flat_stream_still_sees_a_broken_total(dtype):
    parts = stream("drifting", 20_000, 3) + 100
    X = np.column_stack([parts, parts.sum(axis=1)]).astype(dtype)
    model = fed(MVEE(contamination=0), X, 100)
    assert_proven(model, X)
    assert (model.predict(X[:100] + np.eye(4)[3] * 1e6 * np.finfo(dtype).eps) == -1).all()


@pytest.mark.parametrize("n_first", [1, 3000, 12_000])
@pytest.mark.parametrize("kind", ["gaussian", "skewed", "sorted", "jumping"])
def test_it_goes_on_from_a_fit(kind, n_first):
    X = stream(kind, 24_000, 4)
    model = fed(MVEE(contamination=0).fit(X[:n_first]), X[n_first:], 4000)
    assert_proven(model, X)
    assert model.certificate_.converged


@pytest.mark.usefixtures("large_fits")
@pytest.mark.parametrize("kind", ["gaussian", "skewed", "sorted", "jumping"])
def test_it_goes_on_from_a_large_fit(kind):
    X = stream(kind, 24_000, 4)
    assert_proven(fed(MVEE(contamination=0).fit(X[:12_000]), X[12_000:], 4000), X)


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.usefixtures("large_fits")
def test_after_a_large_fit_it_bends_rather_than_swells(is_flat, centered):
    X = stream("gaussian", 20_000, 6)
    X = np.column_stack([X, X.sum(axis=1)]) if is_flat else X
    model = MVEE(contamination=0, assume_centered=centered).fit(X[:6000])
    cover = model.ellipsoid_.sample(20_000, surface=True, random_state=0)
    assert_proven(model.partial_fit(X[6000:]), X, centered)
    assert model.ellipsoid_.contains(cover).all()
    best = enclosing_ellipsoid(X, assume_centered=centered).ellipsoid
    assert model.certificate_.log_volume_gap < 0.7 * 6 * np.log(best.distance(cover).max())
    assert not (centered and model.center_.any())


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("large_fits")
def test_an_enlargement_is_told_once_even_across_a_pickle():
    X = stream("gaussian", 20_000, 6)
    model = MVEE(contamination=0).fit(X[:6000])
    with pytest.warns(ConvergenceWarning, match="partial_fit enlarged") as caught:
        model.partial_fit(X[6000:13_000])
    assert f"{model.certificate_.log_volume_gap:.2g} above" in str(caught[0].message)
    assert not pickle.loads(pickle.dumps(model)).partial_fit(X[13_000:]).certificate_.converged


@pytest.mark.usefixtures("large_fits")
def test_rows_that_a_bent_ellipsoid_has_given_up_come_back_inside():
    X = stream("gaussian", 20_000, 6)
    model = MVEE(contamination=0).fit(X[:6000]).partial_fit(X[6000:])
    rim = enclosing_ellipsoid(X).ellipsoid.scaled(0.999).sample(500, surface=True, random_state=0)
    assert not model.ellipsoid_.contains(rim).all()
    assert_proven(model.partial_fit(rim), np.vstack([X, rim]))


def test_rows_inside_change_nothing_and_fit_starts_afresh():
    X = stream("gaussian", 8000, 3)
    model = MVEE(contamination=0).fit(X)
    before = model.ellipsoid_, model.certificate_, model.offset_
    model.partial_fit(X[:500] / 2)
    assert (model.ellipsoid_, model.certificate_, model.offset_) == before
    assert_proven(model.partial_fit(9 * X).fit(X[:50]).partial_fit(X[50:99]), X[:99])


def test_the_default_flags_the_rows_that_one_fit_flags():
    X = stream("gaussian", 30_000, 3)
    assert_array_equal(
        fed(MVEE(contamination=0), X, 3000).predict(X), MVEE(contamination=0).fit_predict(X)
    )


@pytest.mark.parametrize("setting", [0.1, "estimate"])
def test_a_resized_exact_fit(setting):
    X = stream("gaussian", 30_000, 3)
    model = MVEE(contamination=setting, support_fraction=1.0).fit(X[:3000])
    assert_proven(fed(model, X[3000:], 3000), X)
    share = (model.predict(X) == -1).mean()
    assert share == pytest.approx(0.01 if setting == "estimate" else setting, rel=0.2)


def test_a_batch_too_large_to_copy(monkeypatch):
    monkeypatch.setattr(frontier, "_MAX_COPIED_ENTRIES", 1000)
    X = stream("drifting", 40_000, 3)
    model = fed(fed(MVEE(contamination=0), X[:39_000], 13_000), X[39_000:], 200)
    assert_proven(model, X)
    assert model.certificate_.converged


@pytest.mark.parametrize("start", ["fit", "partial_fit"])
def test_dask_batches(start):
    X = stream("gaussian", 24_000, 3)
    model = getattr(MVEE(contamination=0), start)(da.from_array(X[:8000], chunks=3000))
    model.partial_fit(da.from_array(X[8000:16_000], chunks=3000)).partial_fit(X[16_000:])
    assert_proven(model, X)


def test_the_pickle_stops_growing():
    X, model = stream("drifting", 400_000, 3), MVEE(contamination=0)
    sizes = [len(pickle.dumps(fed(model, part, 5000))) for part in np.split(X, 8)]
    assert max(sizes) < 1.3 * sizes[0] < 250_000


def test_a_solver_that_stops_short_says_so_and_goes_on():
    X, model = stream("gaussian", 2000, 6), MVEE(contamination=0, solver="wa", max_iter=3)
    with pytest.warns(ConvergenceWarning):
        model.partial_fit(X)
    assert_proven(model, X)
    assert model.set_params(max_iter=None).partial_fit(X[:1] * 0).certificate_.converged
