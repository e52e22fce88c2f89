"""A small table of every kind of column, with three known mistakes."""

import numpy as np
import pandas as pd

MISTAKES = {(2, "price"), (3, "depot"), (5, "count")}
ROWS = [2, 3, 5]
KINDS = ["ignore", "date", "category", "category", "category", "number", "number", "number"]


def deliveries(n_rows=200, seed=0):
    rng = np.random.default_rng(seed)
    product = rng.choice(3, n_rows, p=[0.6, 0.3, 0.1])
    price = (np.array([4, 16, 240])[product] * rng.lognormal(0, 0.1, n_rows)).round(2)
    count = rng.integers(1, 60, n_rows)
    table = pd.DataFrame(
        {
            "order": 7000 + np.arange(n_rows),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(n_rows) // 4, "D"),
            "product": np.array(["bolt", "hinge", "motor"])[product],
            "depot": rng.choice(["North", "East", "South"], n_rows),
            "paid": rng.random(n_rows) < 0.5,
            "count": count,
            "price": price,
            "amount": (price * count).round(2),
        }
    )
    table.loc[2, "price"] *= 100
    table.loc[3, "depot"], table.loc[5, "count"] = "North ", 9000
    table.loc[8, "price"], table.loc[9, "depot"] = np.nan, None
    return table


def reported(screen, X):
    findings = screen.report(X).to_frame()
    rows, columns = (np.asarray(findings[name]).tolist() for name in ("row", "column"))
    return set(zip(rows, columns, strict=True))


def flagged(screen, X):
    return np.flatnonzero(np.asarray(screen.predict(X)) == -1).tolist()
