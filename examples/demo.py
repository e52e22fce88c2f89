"""Find odd wines, enclose them all with a proof, tune a detector, and screen some cars.

It leaves a picture and a report in the folder that is named after it, by default demo-output.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer
from vega_datasets import local_data

from sklearn_mvee import MVEE, EllipsoidWhitener, EnsembleMVEE, TableScreen
from sklearn_mvee.metrics import outlier_scorer
from sklearn_mvee.plotting import CellScoreDisplay, EllipsoidDisplay

wine = load_wine()
X = wine.data

model = MVEE().fit(X)
flagged = np.flatnonzero(model.predict(X) == -1)
distances, scores, expected = (
    -model.score_samples(X),
    model.cell_scores(X),
    model.expected_values(X),
)

print(f"Of {len(X)} wines, each measured in {X.shape[1]} ways, {len(flagged)} are outliers.")
print("These are the oddest five. The boundary lies at a distance of 1.\n")
for row in np.argsort(-distances)[:5]:
    column = np.abs(scores[row]).argmax()
    side = "high" if scores[row, column] > 0 else "low"
    print(
        f"Row {row:3}, distance {distances[row]:.2f}: {wine.feature_names[column]} is too {side}. "
        f"It is {X[row, column]:.3g}, where its other cells suggest {expected[row, column]:.3g}."
    )

print("\nThe smallest ellipsoid around every wine, by each of the paper's solvers:")
for solver in ("cd", "wa", "fw-k", "rcd"):
    smallest = MVEE(contamination=0, solver=solver).fit(X)
    n_inside, proof = smallest.ellipsoid_.contains(X).sum(), smallest.certificate_
    print(
        f"{solver:>5} holds {n_inside} of {len(X)} wines after {smallest.n_iter_:,} steps. Its "
        f"volume is proven within a share of {np.expm1(proof.log_volume_gap):.1g} of the least."
    )

rows, is_outlier = X[50:], wine.target[50:] == 0
grid = {"powertransformer": [PowerTransformer(), None], "mvee__contamination": ["auto", 0.1]}
pipeline, scorer = make_pipeline(PowerTransformer(), MVEE()), outlier_scorer("roc_auc")
search = GridSearchCV(pipeline, grid, scoring=scorer, cv=StratifiedKFold(3)).fit(rows, is_outlier)
print(f"\nTo find {is_outlier.sum()} wines of another grape, a search picks {search.best_params_}.")
print(f"Its ROC AUC is {search.best_score_:.2f}.")

whitener = EllipsoidWhitener().fit(X[:, :2])
print(f"\nIn {' and '.join(wine.feature_names[:2])}, the centre is {whitener.center_.round(2)}.")
print(f"The shape is {whitener.shape_.round(3).tolist()}.")

known = is_outlier & (is_outlier.cumsum() <= 3)
ensemble = EnsembleMVEE().fit(rows, known_outliers=known)
auc = scorer(ensemble, rows[~known], is_outlier[~known])
print(f"\nShown three of those wines, EnsembleMVEE ranks the others at a ROC AUC of {auc:.2f}.")

cars = pd.read_json(local_data.cars.filepath)
print(f"\nNow a raw table: {len(cars)} cars, with text, dates and {cars.isna().sum().sum()} gaps.")
print("We add three slips of the kind that people make, in rows 50, 150 and 250.\n")
cars.loc[50, "Weight_in_lbs"] *= 10
cars.loc[150, "Origin"] = cars.loc[150, "Origin"].lower()
swapped = ["Miles_per_Gallon", "Horsepower"]
cars.loc[250, swapped] = cars.loc[250, swapped[::-1]].tolist()

screen = TableScreen().fit(cars)
report = screen.report(cars)
print(report)

repaired = screen.transform(cars)
print("\ntransform changes only the cells whose right value is known:")
changed = (repaired.ne(cars) & cars.notna()).stack()
for row, column in changed.index[changed]:
    print(f"Row {row:3}: {column} goes from {cars.at[row, column]} to {repaired.at[row, column]}.")

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo-output").resolve()
folder.mkdir(parents=True, exist_ok=True)
report.to_html(folder / "cars.html")
figure = Figure(figsize=(11, 4), layout="constrained")
left, right = figure.subplots(1, 2)
wines = pd.DataFrame(X, columns=wine.feature_names)
model = MVEE().fit(wines)
EllipsoidDisplay.from_estimator(model, wines, ax=left)
CellScoreDisplay.from_estimator(model, wines, ax=right)
figure.savefig(folder / "wines.png")
print(f"\nThe report, to open in a browser: {folder / 'cars.html'}")
print(f"A picture of the odd wines:       {folder / 'wines.png'}")
print(f"For a file of your own, run:      {sys.executable} -m sklearn_mvee yours.csv")
