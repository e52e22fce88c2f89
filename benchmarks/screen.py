"""TableScreen beside its peers: on real tables with planted mistakes, and in time and memory.

    python benchmarks/screen.py [SECTION ...]

Each table is cut to 3,000 rows and spoilt twice. Its natural mistakes count as false flags, and
many a planted one is plausible, so no method can be perfect. `--tiny` uses one small table.
"""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from planted_mistakes import DRAWN, OTHER, TUNED_ON, USUAL, Mistake, load, spoil
from reporting import (
    IS_TINY,
    argument_parser,
    peak_megabytes,
    print_machine,
    print_table,
    side_by_side,
    sized,
)
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score
from sklearn.neighbors import LocalOutlierFactor

from sklearn_mvee import MVEE, TableScreen

MOST_ROWS, SEEDS = 3000, sized([1, 2], [1])
MEASURES = ["Average precision", "Mistakes flagged", "Right cell", "Other rows flagged, %"]


class Answer(NamedTuple):
    oddness: np.ndarray
    is_flagged: np.ndarray
    #: For each row, the column that is most to blame.
    blamed: pd.Series | None = None


def screen(table: pd.DataFrame) -> Answer:
    return _with_cells(TableScreen().fit(table), table)


def one_ellipsoid(table: pd.DataFrame) -> Answer:
    X, text = _numbers(table), table.select_dtypes(exclude=["number", "bool"])
    for name in text.columns[text.nunique() <= 30]:
        X = X.join(pd.get_dummies(text[name].fillna("?"), prefix=name, dtype=float))
    return _with_cells(MVEE(allow_nan=True).fit(X), X)


def local_outlier_factor(table: pd.DataFrame) -> Answer:
    model = LocalOutlierFactor()
    is_flagged = model.fit_predict(_standardised(table)) == -1
    return Answer(-model.negative_outlier_factor_, is_flagged)


def isolation_forest(table: pd.DataFrame) -> Answer:
    X = _standardised(table)
    model = IsolationForest(random_state=0).fit(X)
    return Answer(-model.score_samples(X), model.predict(X) == -1)


METHODS = {
    "TableScreen": screen,
    "MVEE": one_ellipsoid,
    "LocalOutlierFactor": local_outlier_factor,
    "IsolationForest": isolation_forest,
}


def _with_cells(model: Any, X: pd.DataFrame) -> Answer:
    blamed = model.cell_scores(X).abs().fillna(0).idxmax(axis=1)
    return Answer(-model.score_samples(X), model.predict(X) == -1, blamed)


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes(["number", "bool"]).astype(float)
    return numbers.loc[:, numbers.nunique() > 1]


def _standardised(table: pd.DataFrame) -> np.ndarray:
    numbers = _numbers(table)
    return ((numbers - numbers.median()) / numbers.std()).fillna(0).to_numpy()


@functools.cache
def real_table(name: str, most_rows: int) -> pd.DataFrame:
    if not IS_TINY:
        return load(name, most_rows)
    from vega_datasets import local_data

    return pd.read_json(local_data.cars.filepath)[:150]


def measure(
    method: Callable[[pd.DataFrame], Answer], table: pd.DataFrame, wrong: dict[int, set[str]]
) -> list[float]:
    is_wrong, (oddness, is_flagged, blamed) = table.index.isin(list(wrong)), method(table)
    return [
        average_precision_score(is_wrong, oddness),
        is_flagged[is_wrong].mean(),
        np.nan if blamed is None else np.mean([blamed[row] in wrong[row] for row in wrong]),
        100 * is_flagged[~is_wrong].mean(),
    ]


def print_quality(
    title: str, names: Sequence[str], mistakes: Sequence[Mistake], share: float
) -> None:
    tables = [real_table(name, MOST_ROWS) for name in sized(names, names[:1])]
    spoilt = [[spoil(table, mistakes, share, seed) for seed in SEEDS] for table in tables]
    results = {
        name: np.mean([[measure(method, *each) for each in copies] for copies in spoilt], axis=1)
        for name, method in METHODS.items()
    }
    best = np.argmax([each[:, 0] for each in results.values()], axis=0)
    rows = [
        [name, *each.mean(axis=0), each[:, -1].max(), int((best == k).sum())]
        for k, (name, each) in enumerate(results.items())
    ]
    print_table(title, ["Method", *MEASURES, "In the worst table, %", "Tables won"], rows)


def print_repairs() -> None:
    """What the default `transform` does to the spoilt rows, and to the others."""
    counts = np.zeros(5, int)
    for name in sized(TUNED_ON, TUNED_ON[:1]):
        right = real_table(name, MOST_ROWS)
        table, wrong = spoil(right, USUAL, 0.02, SEEDS[0])
        repaired, is_wrong = TableScreen().fit_transform(table), table.index.isin(list(wrong))
        is_changed = (repaired.ne(table) & table.notna()).any(axis=1)
        is_right = np.isclose(*(_numbers(each) for each in (repaired, right)), equal_nan=True).all(
            1
        )
        spoilt = [is_wrong, is_wrong & is_changed, is_wrong & is_changed & is_right]
        counts += np.sum([*spoilt, ~is_wrong, ~is_wrong & is_changed], axis=1)
    header = ["Spoilt rows", "Changed", "Wholly restored", "Other rows", "Changed"]
    print_table("Sure repairs", header, [counts.tolist()])


def print_speed() -> None:
    rng, flights = np.random.default_rng(0), real_table("nycflights13/flights", 300_000)
    tables = {"Flights": flights[:: sized(10, 1)], "All the flights": flights}
    for n_rows, n_columns in sized([(3000, 20), (3000, 300)], [(100, 4)]):
        values = rng.normal(size=(n_rows, n_columns)) + rng.normal(size=(n_rows, 1))
        tables[f"Gaussian, {n_columns} columns"] = pd.DataFrame(values)
    rows = []
    for name, table in tables.items():
        job = functools.partial(TableScreen().fit_predict, table)
        peer = functools.partial(IsolationForest().fit_predict, _standardised(table))
        own_time, peer_time = side_by_side(job, peer, repeats=3)
        sizes = table.memory_usage(deep=True).sum() / 1e6, peak_megabytes(job)
        rows.append([name, len(table), own_time, own_time / peer_time, *sizes])
    header = ["Table", "Rows", "fit_predict, s", "Over IsolationForest", "Table, MB", "Peak, MB"]
    print_table("Time and memory", header, rows)


SECTIONS = {
    "tuned": functools.partial(print_quality, "The tables tuned on", TUNED_ON, USUAL, 0.02),
    "drawn": functools.partial(print_quality, "Other tables", DRAWN, USUAL, 0.02),
    "other": functools.partial(print_quality, "Other tables and mistakes", DRAWN, OTHER, 0.02),
    "dirty": functools.partial(print_quality, "Other tables, a tenth wrong", DRAWN, USUAL, 0.1),
    "repairs": print_repairs,
    "speed": print_speed,
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("sections", nargs="*", help=f"among {', '.join(SECTIONS)}; default all")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    print_machine()
    # The peers warn of repeated rows and of floods.
    warnings.simplefilter("ignore", UserWarning)
    for name in chosen:
        SECTIONS[name]()


if __name__ == "__main__":
    main()
