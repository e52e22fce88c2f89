"""Verdicts on clean and broken deliveries of real tables, and what they cost.

    python benchmarks/deliveries.py [tuned] [revised] [other] [cost]

A screen is fitted on a table's first three quarters. Five deliveries follow, each also cut to its
first 1, 50 and 200 rows. A clean one should pass. A broken one should fail, naming the column.
The method was changed once after a look at the revised tables, and never for the other ones.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from planted_mistakes import load
from reporting import IS_TINY, argument_parser, print_machine, print_table, side_by_side, sized

from sklearn_mvee import TableScreen
from sklearn_mvee._screen.delivery import Baseline, problems_in
from sklearn_mvee._screen.frames import RawTable
from sklearn_mvee._screen.repeats import Repeats
from sklearn_mvee._screen.results.inspection import INSPECTED_ROWS

# Each table is put in the order of these columns, left in its groups, or shuffled.
IN_GROUPS, SHUFFLED = "in groups", "shuffled"
TABLES = {
    "tuned": {
        "modeldata/hotel_rates": ["arrival_date"],
        "ggplot2/txhousing": ["year", "month"],
        "dplyr/storms": ["year", "month", "day"],
        "medicaldata/covid_testing": ["pan_day"],
        "robustbase/NOxEmissions": ["julday"],
        "wooldridge/airfare": ["year", "y98", "y99", "y00"],
        "openintro/nycflights": ["month", "day"],
        "ggplot2movies/movies": ["year"],
    },
    "revised": {
        "Ecdat/Garch": ["date"],
        "mosaicData/Births": ["date", "year", "month", "day_of_year", "day_of_month"],
        "ratdat/complete": ["year", "month", "day", "record_id"],
        "sandwich/InstInnovation": ["year"],
        "plm/Snmesp": IN_GROUPS,
        "wooldridge/school93_98": IN_GROUPS,
        "nlme/bdf": IN_GROUPS,
        "modeldata/mlc_churn": SHUFFLED,
        "wooldridge/gpa2": SHUFFLED,
        "AER/CollegeDistance": SHUFFLED,
    },
    "other": {
        "Ecdat/CRSPday": ["year", "month", "day"],
        "openintro/birds": ["date"],
        "vcd/Bundesliga": ["Year", "Round"],
        "plm/SumHes": ["year"],
        "Ecdat/Males": IN_GROUPS,
        "mlmRev/egsingle": IN_GROUPS,
        "causaldata/scorecard": IN_GROUPS,
        "modeldata/stackoverflow": SHUFFLED,
        "survival/flchain": SHUFFLED,
        "Ecdat/VietNamH": SHUFFLED,
    },
}
SIZES = {"1 row": 1, "50 rows": 50, "200 rows": 200, "whole": None}


def made_up(n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    numbers = rng.lognormal(3, 0.3, (n_rows, 1)) * rng.lognormal(0, 0.1, (n_rows, 8))
    table = pd.DataFrame(numbers * np.arange(1, 9), columns=[*"abcdefgh"])
    return table.assign(shop=rng.choice([*"NESW"], n_rows), ref=table.index.map("r{}".format))


def broken(
    delivery: pd.DataFrame, time: list[str], rng: np.random.Generator
) -> Iterator[tuple[pd.DataFrame, set]]:
    """Each broken delivery, and the columns to blame."""
    yield pd.concat([delivery, delivery], ignore_index=True), {None}
    rest = delivery.drop(columns=time).loc[:, lambda each: each.notna().mean() > 0.9]
    numbers = rest.select_dtypes("number").astype(float)
    numbers = numbers.loc[:, (numbers.nunique() >= 15) & ((numbers == 0).mean() < 0.3)]
    if not numbers.shape[1]:
        return
    a, *others = rng.permutation(numbers.columns)
    x, some = numbers[a], rng.random(len(numbers))
    spoilt = x / 1000, x * 2.2, np.nan, x.mask(some < 0.5), 0.0, x.mask(some < 0.4, 0)
    faults = [{a: each} for each in spoilt] + [{a: numbers[b], b: x} for b in others[:1]]
    ties = numbers.corr("spearman").abs().where(lambda r: r < 0.9999).max()
    if ties.max() > 0.7:
        faults.append({ties.idxmax(): rng.permutation(numbers[ties.idxmax()])})
    for name in rest.select_dtypes(exclude=["number", "bool"]).columns[-1:]:
        if rest[name].nunique() <= 60 and rest[name].value_counts(normalize=True).max() < 0.6:
            faults.append({name: rest[name].mode()[0]})
    for columns in faults:
        yield delivery.assign(**columns), set(columns)


def verdicts(name: str, order: list[str] | str) -> dict[str, float]:
    table, rng = made_up(400) if IS_TINY else load(name, 12_000), np.random.default_rng(0)
    time = [] if isinstance(order, str) else order
    if order != IN_GROUPS:
        table = table.sample(frac=1, random_state=0).sort_values(time, kind="stable")
    ends = (np.linspace(0.75, 1, 6) * len(table)).astype(int)
    fitted, *parts = (
        table[a:b].reset_index(drop=True) for a, b in zip([0, *ends], ends, strict=False)
    )
    screen = TableScreen().fit(fitted)
    found = {"Fitted rows fail": float(not screen.report(fitted).passed)}
    for label, size in SIZES.items():
        found[f"Clean fail, {label}"] = np.mean([not screen.report(p[:size]).passed for p in parts])
    for label, size in list(SIZES.items())[1:]:
        named = [
            bool(columns & {each.column for each in screen.report(spoilt).problems})
            for part in parts[: sized(5, 1) : 2]
            for spoilt, columns in broken(part[:size], time, rng)
        ]
        found[f"Named, {label}"] = np.mean(named)
    return found


def print_verdicts(section: str) -> None:
    tables = sized(TABLES[section], {"made up": SHUFFLED})
    found = pd.DataFrame({name: verdicts(name, order) for name, order in tables.items()}).T
    found.loc["Mean"] = found.mean()
    rows = [[name, *(f"{share:.0%}" for share in line)] for name, line in found.iterrows()]
    print_table(f"Deliveries of the {section} tables", ["Table", *found], rows)


def cost(n_rows: int) -> list[object]:
    table = made_up(n_rows)
    raw, screen, spoilt = (
        RawTable.of(table),
        TableScreen().fit(table),
        table.assign(a=table.a / 100),
    )
    own = screen._screen
    learnt = (
        Repeats.of(raw, True),
        own.schema,
        own.baseline,
        own.checks,
        dict.fromkeys(own.comparing, 0),
    )
    fit, learn, report, judge, report_broken = side_by_side(
        lambda: TableScreen().fit(table),
        lambda: Baseline.of(own.schema, raw[: own.baseline.n_sampled], Repeats.of(raw, True), []),
        lambda: screen.report(table),
        lambda: (Repeats.of(raw, True), problems_in(raw[:INSPECTED_ROWS], *learnt)),
        lambda: screen.report(spoilt),
        repeats=3,
    )
    return [n_rows, f"{learn / fit:.0%}", f"{judge / report:.0%}", report_broken / report]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "sections", nargs="*", help="among tuned, revised, other and cost; default all"
    )
    chosen = parser.parse_args().sections or [*TABLES, "cost"]
    if unknown := set(chosen) - {*TABLES, "cost"}:
        parser.error(f"unknown sections: {', '.join(unknown)}")
    print_machine()
    warnings.simplefilter("ignore", UserWarning)
    for section in chosen:
        if section in TABLES:
            print_verdicts(section)
        else:
            header = ["Rows", "Share of fit", "Share of report", "Broken report over clean"]
            print_table("What problems cost", header, map(cost, sized([500, 8000, 100_000], [300])))


if __name__ == "__main__":
    main()
