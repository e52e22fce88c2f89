"""A real cluster of worker processes, on loopback."""

import os

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

from sklearn_mvee import MVEE
from sklearn_mvee.datasets import make_contaminated
from tests.ellipsoid.rows.test_row_order import COLUMNS, assert_right_classes, merged, per_class
from tests.truth import assert_same_ellipsoid

X, Y = make_contaminated(12_000, 5, random_state=0)


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **settings) as cluster, Client(cluster) as connected:
        yield connected


@pytest.mark.slow
def test_a_robust_fit_on_persisted_chunks(client):
    lazy = client.persist(da.from_array(X, chunks=(2000, 5)))
    model = MVEE(contamination=0.1).fit(lazy)
    assert_same_ellipsoid(model.ellipsoid_, MVEE(contamination=0.1).fit(X).ellipsoid_)
    assert np.array_equal(model.predict(lazy).compute(), Y)


@pytest.mark.slow
def test_classes_after_peer_to_peer_shuffles(client):
    table = merged().sort_values("b")
    with pytest.warns(UserWarning, match="support_"):
        assert_right_classes(per_class(table[COLUMNS], table.y))


@pytest.mark.slow
def test_losing_a_worker_in_mid_fit_changes_nothing(client, tmp_path):
    marker, client_pid = tmp_path / "ended", os.getpid()

    def end_the_worker_once(chunk, block_id=None):
        if block_id == (4, 0) and os.getpid() != client_pid and not marker.exists():
            marker.touch()
            os._exit(1)
        return chunk

    lazy = da.from_array(X, chunks=(2000, 5))
    survivor = MVEE(contamination=0).fit(
        lazy.map_blocks(end_the_worker_once, meta=np.empty((0, 0)))
    )
    assert marker.exists()
    assert survivor.ellipsoid_ == MVEE(contamination=0).fit(lazy).ellipsoid_
    client.wait_for_workers(2)
