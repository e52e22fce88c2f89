"""Each error names its cause and a remedy."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from sklearn_mvee import MVEE, EllipsoidWhitener, KernelMVEE, enclosing_ellipsoid
from sklearn_mvee.datasets import make_gaussian
from sklearn_mvee.solvers import CoordinateDescent, RandomizedCoordinateDescent, WolfeAtwood

X = make_gaussian(5000, 3, random_state=0)
FRAME = pd.DataFrame(X, columns=["age", "height", "weight"])


def with_entry(table, value):
    changed = table.copy()
    getattr(changed, "iloc", changed)[4321, 1] = value
    return changed


BAD_TABLES = {
    "NaN": (with_entry(X, np.nan), "NaN in column 1.*SimpleImputer"),
    "NaN on flat data": (with_entry(X * [1, 0, 1], np.nan), "NaN in column 1"),
    "named NaN": (with_entry(FRAME, np.nan), "NaN in column 'height'"),
    "NA": (with_entry(FRAME.astype("Float64"), pd.NA), "NaN in column 'height'"),
    "NA among objects": (with_entry(FRAME.astype(object), pd.NA), "NaN in column 'height'"),
    "Arrow": (pa.Table.from_pandas(with_entry(FRAME, np.inf)), "infinity in column 'height'"),
    "lazy polars": (pl.LazyFrame({"a": [1.0, 2]}), r"X.collect\(\)"),
    "masked": (np.ma.masked_greater(X, 3), "NaN in column"),
    "infinity": (with_entry(FRAME, -np.inf), "infinity in column 'height'.*Drop"),
    "text": (FRAME.assign(city="Oslo"), "column 'city'.*OneHotEncoder"),
    "polars text": (pl.DataFrame({"a": [1.0, 2], "city": ["x", "y"]}), "column 'city'"),
    "dates": (FRAME.assign(day=pd.Timestamp(0)), "column 'day'"),
    "text in a list": ([[1, "a"], [2, "b"]], "column 1 holds 'a'"),
    "ragged": ([[1, 2], [3]], "differ in length"),
    "sparse": (sparse.csr_matrix(X), r"Sparse.*toarray\(\)"),
    "no rows": (X[:0], "empty.*at least one row"),
    "no columns": (X[:, :0], "empty.*at least one column"),
    "1-D": (X[:, 0], r"reshape\(-1, 1\)"),
}


@pytest.mark.parametrize("name", BAD_TABLES)
@pytest.mark.parametrize(
    "fit",
    [enclosing_ellipsoid, MVEE(contamination=0.1).fit, KernelMVEE(n_components=5).fit],
    ids=["function", "robust", "kernel"],
)
def test_bad_tables(fit, name):
    table, message = BAD_TABLES[name]
    with pytest.raises((ValueError, TypeError), match=message):
        fit(table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_entry(FRAME, np.nan), "NaN in column 'height'"),
        (FRAME.rename(columns={"age": "years"}), "(?s)years.*Pass the columns that fit was given"),
        (FRAME[["weight", "age", "height"]], "same order"),
    ],
)
def test_bad_tables_after_fit(table, message):
    for method in (MVEE().fit(FRAME).predict, EllipsoidWhitener().fit(FRAME).transform):
        with pytest.raises(ValueError, match=message):
            method(table)


@pytest.mark.parametrize("detector", [MVEE(), KernelMVEE(n_components=5)], ids=repr)
def test_a_failed_fit_leaves_the_last_model_whole(detector):
    before = detector.fit(FRAME).score_samples(FRAME)
    with pytest.raises(ValueError, match="NaN"):
        detector.fit(with_entry(FRAME[["weight", "age"]], np.nan))
    assert np.array_equal(detector.score_samples(FRAME), before)


@pytest.mark.parametrize("library", [pd, pl])
def test_float32_columns_are_judged_as_such_beside_wider_ones(library):
    a, b = X[:, :2].T.astype(np.float32)
    frame = library.DataFrame({"a": a, "b": b, "sum": a + b, "row": np.arange(len(X))})
    assert MVEE().fit(frame).ellipsoid_.rank == 3


def test_mixed_numeric_columns_are_fine():
    frame = FRAME.assign(member=X[:, 0] > 0, visits=pd.array(np.arange(5000) % 7, dtype="Int64"))
    assert MVEE().fit(frame).ellipsoid_.rank == 5


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (MVEE(solver="simplex"), "solver"),
        (MVEE(solver=WolfeAtwood), "solver"),
        (MVEE(solver=CoordinateDescent(step="big"), tol=1e-3), "step"),
        (MVEE(solver=WolfeAtwood(init=None)), "init"),
        (MVEE(solver=RandomizedCoordinateDescent(sampling="x")), "sampling"),
        *((MVEE(contamination=value), "contamination") for value in (0.6, -0.1, None, np.nan)),
        *((MVEE(support_fraction=value), "support_fraction") for value in (0, 1.5, "half")),
        *((MVEE(tol=value), "tol") for value in (0, np.inf, "small")),
        *((MVEE(max_iter=value), "max_iter") for value in (0, 2.5)),
        (MVEE(assume_centered="no"), "assume_centered"),
        (MVEE(working_set=1), "working_set"),
        (MVEE(warm_start=None), "warm_start"),
        (MVEE(n_jobs=0), "n_jobs"),
        (MVEE(random_state=-1), "random_state"),
        (MVEE(verbose=-1), "verbose"),
        (EllipsoidWhitener(n_components=0), "n_components"),
        (KernelMVEE(kernel="sigmoid"), "kernel"),
        (KernelMVEE(gamma=0), "gamma"),
        (KernelMVEE(ridge=1e-20), "ridge"),
    ],
    ids=repr,
)
def test_bad_parameters(estimator, name):
    with pytest.raises(ValueError, match=f"The '{name}' parameter must be .* Got"):
        estimator.fit(X)
