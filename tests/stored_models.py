"""Writes the fixtures of a new version: `python -m tests.stored_models`."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import skops.io
from sklearn.datasets import load_iris

import sklearn_mvee
from sklearn_mvee import (
    MVEE,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    EnsembleMVEE,
    KernelMVEE,
    MixtureMVEE,
    TableScreen,
    WithoutOutliers,
    solvers,
)

FIXTURES = Path(__file__).with_name("fixtures")
METHODS = (
    "score_samples",
    "decision_function",
    "predict",
    "explain",
    "transform",
    "cell_scores",
    "expected_values",
    "mahalanobis",
    "assign",
)


def fitted_estimators():
    X, y = load_iris(return_X_y=True)
    flat = np.column_stack([X[:, :2], X[:, 0] + X[:, 1], np.full(150, 7.0)])
    gaps = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    estimators = {
        "mvee_estimate": MVEE(contamination="estimate", false_alarm_rate=0.02).fit(X[50:]),
        "mvee_gaps": MVEE(contamination=0.1, allow_nan=True).fit(gaps[50:]),
        "mvee_trimmed": MVEE(support_fraction=0.8).fit(X),
        "envelope": EllipticEnvelope().fit(X[50:]),
        # Around one of ours, because scikit-learn's pickles do not outlive its releases.
        "without_outliers": WithoutOutliers(EllipsoidWhitener()).fit(X[50:]),
        "mvee": MVEE(contamination=0).fit(X),
        "mvee_default": MVEE().fit(X),
        "mvee_flat": MVEE(contamination=0).fit(flat),
        "mvee_calibrated": MVEE(contamination=0.1).fit(X[::2]).calibrate(X[1::2]),
        "kernel_calibrated": KernelMVEE(n_components=15).fit(X[::2]).calibrate(X[1::2]),
        "whitener": EllipsoidWhitener(n_components=2).fit(X),
        "mixture": MixtureMVEE(contamination=0.05).fit(X),
        "mixture_gaps_calibrated": MixtureMVEE(contamination=0, allow_nan=True)
        .fit(gaps[::2])
        .calibrate(gaps[1::2], false_alarm_rate=0.1),
        "ensemble": EnsembleMVEE(n_estimators=2).fit(X),
        "ensemble_taught_gaps_calibrated": EnsembleMVEE(n_estimators=2, allow_nan=True)
        .fit(gaps[48:100], known_outliers=y[48:100] == 0)
        .calibrate(gaps[100:], false_alarm_rate=0.1),
        "mvee_stream": MVEE(contamination=0).partial_fit(X[:70]).partial_fit(X[70:]),
        "mvee_window": MVEE(contamination=0.1, window=80).fit(X[50:99]).partial_fit(X[99:]),
        "mvee_few_rows": MVEE(contamination=0.1).fit(X[50:60]),
        "distance": EllipsoidDistance().fit(X),
        "distance_per_class": EllipsoidDistance(per_class=True).fit(X, y),
    }
    for name in set(solvers.__all__) - {"Solver", "Solution"}:
        estimators[f"mvee_{name}"] = MVEE(
            contamination=0, solver=getattr(solvers, name)(), tol=0.1
        ).fit(X)
    return estimators, np.vstack([X[::40], flat[::40]]) * [1.01, 1.01, 1.01, 1]


def raw_table():
    """Every kind of column, with a code, a rare level, rules, a series, and mistakes in each."""
    rng = np.random.default_rng(0)
    item = np.r_[rng.choice(["pen", "lamp"], 297), ["piano"] * 3]
    price = pd.Series(item).map({"pen": 2, "lamp": 30, "piano": 5000}) * rng.lognormal(0, 0.1, 300)
    table = pd.DataFrame(
        {
            "id": [f"order {k}" for k in range(300)],
            "day": pd.date_range("2024-01-01", periods=300).strftime("%Y-%m-%d"),
            "item": item,
            "aisle": np.where(item == "pen", "paper", "home"),
            "price": price.round(2),
            "post": [f"${cost:.2f}" for cost in rng.gamma(9, 1, 300)],
            "heat": np.where(rng.random(300) < 0.1, -999, rng.normal(20, 2, 300).round(1)),
        }
    )
    table["count"], table["stock"] = (
        rng.integers(1, 40, 300),
        rng.normal(9, 30, 300).cumsum().round(),
    )
    table["amount"] = (table["price"] * table["count"]).round(2)
    table["due"] = (
        pd.to_datetime(table["day"]) + pd.to_timedelta(rng.geometric(0.2, 300), "D")
    ).astype(str)
    table.loc[6, "amount"] += 2
    table.loc[150, "stock"] += 500
    table.loc[7, "due"], table.loc[8, "id"], table.loc[9, "aisle"] = (
        "2024-01-02",
        "order 80",
        "garden",
    )
    table.loc[1, "price"] *= 100
    table.loc[2, "post"], table.loc[3, "aisle"], table.loc[4, "day"] = "n.d.", "Home ", "1900-01-01"
    table.loc[5, "price"] = np.nan
    return table


def screen_outputs(screen, table):
    return {
        "scores": screen.score_samples(table).tolist(),
        "cell scores": screen.cell_scores(table[:8]).to_numpy().tolist(),
        "prices": screen.expected_values(table[:8])["price"].tolist(),
        "findings": screen.report(table).to_frame()[["row", "column"]].to_numpy().tolist(),
    }


def store(thing, path):
    path.with_suffix(".pickle").write_bytes(pickle.dumps(thing, protocol=4))
    skops.io.dump(thing, path.with_suffix(".skops"), compression=zipfile.ZIP_DEFLATED)


def write_screen(folder):
    folder.mkdir()
    raw_table().to_csv(folder / "table.csv", index=False)
    table = pd.read_csv(folder / "table.csv")
    screen = TableScreen().fit(table).accept(table[9:10])
    store(screen, folder / "screen")
    store(screen.report(table), folder / "report")
    (folder / "expected.json").write_text(json.dumps(screen_outputs(screen, table)) + "\n")


def outputs(name, estimator, rows):
    methods = [*METHODS, "p_values"] if "calibrated" in name else METHODS
    return {m: getattr(estimator, m)(rows).tolist() for m in methods if hasattr(estimator, m)}


def main():
    folder = FIXTURES / sklearn_mvee.__version__
    folder.mkdir()
    estimators, rows = fitted_estimators()
    expected = {"rows": rows.tolist(), "estimators": {}, "ellipsoids": []}
    for name, estimator in sorted(estimators.items()):
        store(estimator, folder / f"{name}")
        attributes = [key for key in vars(estimator) if not key.startswith("_")]
        expected["estimators"][name] = {
            "attributes": attributes,
            "outputs": outputs(name, estimator, rows),
        }
    for name in ("mvee", "mvee_flat"):
        ellipsoid = estimators[name].ellipsoid_
        expected["ellipsoids"].append(
            {"dict": ellipsoid.to_dict(), "distances": ellipsoid.distance(rows).tolist()}
        )
    wide = np.random.default_rng(0).normal(size=(14, 201)).round(2)
    ellipsoid = MVEE(contamination=0.1).fit(wide[2:]).ellipsoid_
    distances = ellipsoid.distance(wide[:2]).tolist()
    expected["ellipsoids"].append(
        {"dict": ellipsoid.to_dict(), "rows": wide[:2].tolist(), "distances": distances}
    )
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    write_screen(folder / "screen")


if __name__ == "__main__":
    main()
