"""The sections of `speed.py` that need gigabytes: the paper's largest case, and a Dask cluster."""

import functools
import pickle
from time import perf_counter
from typing import Any

import dask
import dask.array as da
import numpy as np
from cases import make
from distributed import Client, LocalCluster
from reporting import peak_megabytes, print_table, seconds, sized

from sklearn_mvee import MVEE

WORKER_LIMIT = 10**9


def largest_case() -> None:
    points, rows = make("cauchy", 500_000, 500), []
    for solver, X in (("auto", points), ("cd", points), ("auto", points.astype(np.float32))):
        fit = functools.partial(MVEE(contamination=0, solver=solver).fit, X)
        read, time = seconds(X.sum, 3), seconds(fit, 3)
        rows.append(
            [
                solver,
                X.dtype,
                time,
                read,
                time / read,
                f"{1e6 * peak_megabytes(fit) / X.nbytes:.1%}",
            ]
        )
    header = ["Solver", "Type", "Fit, s", "X.sum(), s", "Ratio", "Extra memory"]
    print_table("The paper's largest case: 500,000 x 500, to 1e-7", header, rows)


def cluster_row(client: Client, X: da.Array, model: MVEE) -> list[object]:
    received: list[int] = []

    def counting_get(*args: Any, **kwargs: Any) -> Any:
        answer = client.get(*args, **kwargs)
        received.append(len(pickle.dumps(answer)))
        return answer

    read, start = seconds(X.sum().compute), perf_counter()
    with dask.config.set(scheduler=counting_get):
        held = peak_megabytes(lambda: model.fit(X))
    time = perf_counter() - start
    return [
        repr(model),
        time,
        read,
        len(received),
        sum(received) / 1e6,
        f"{1e6 * held / X.nbytes:.1%}",
    ]


def on_a_cluster() -> None:
    """The chunks are generated on the workers, afresh in each pass."""
    shape = (sized(2 * WORKER_LIMIT // (8 * 20), 1000), 20)
    X = da.random.default_rng(0).standard_normal(shape, chunks=(sized(250_000, 500), 20))
    X = X @ np.triu(np.ones((20, 20))) + 100
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", memory_limit=WORKER_LIMIT, **settings) as cluster,
        Client(cluster) as client,
    ):
        rows = [
            cluster_row(client, X, model)
            for model in (MVEE(contamination=0), MVEE(contamination=0.01))
        ]
    header = ["Model", "Fit, s", "X.sum(), s", "Requests", "MB received", "Client's peak"]
    print_table("2 GB in 20 correlated columns, on two workers limited to 1 GB each", header, rows)
