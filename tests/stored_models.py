"""Writes the fixtures of a new version: `python -m tests.stored_models`."""

import json
import pickle
from pathlib import Path

import numpy as np
from sklearn.datasets import load_iris

import sklearn_mvee
from sklearn_mvee import (
    MVEE,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    KernelMVEE,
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
        "mvee": MVEE().fit(X),
        "mvee_flat": MVEE(contamination=0).fit(flat),
        "mvee_calibrated": MVEE(contamination=0.1).fit(X[::2]).calibrate(X[1::2]),
        "kernel_calibrated": KernelMVEE(n_components=15).fit(X[::2]).calibrate(X[1::2]),
        "whitener": EllipsoidWhitener(n_components=2).fit(X),
        "distance": EllipsoidDistance().fit(X),
        "distance_per_class": EllipsoidDistance(per_class=True).fit(X, y),
    }
    for name in set(solvers.__all__) - {"Solver", "Solution"}:
        estimators[f"mvee_{name}"] = MVEE(solver=getattr(solvers, name)(), tol=0.1).fit(X)
    return estimators, np.vstack([X[::40], flat[::40]]) * [1.01, 1.01, 1.01, 1]


def outputs(name, estimator, rows):
    methods = [*METHODS, "p_values"] if "calibrated" in name else METHODS
    return {m: getattr(estimator, m)(rows).tolist() for m in methods if hasattr(estimator, m)}


def main():
    folder = FIXTURES / sklearn_mvee.__version__
    folder.mkdir()
    estimators, rows = fitted_estimators()
    expected = {"rows": rows.tolist(), "estimators": {}, "ellipsoids": []}
    for name, estimator in sorted(estimators.items()):
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(estimator, protocol=4))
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
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
