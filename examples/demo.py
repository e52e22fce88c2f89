"""Find odd wines, enclose them all with a proof, find groups of flowers, and screen some cars.

It leaves a picture and a report in the folder that is named after it, by default demo-output.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.datasets import load_wine
from vega_datasets import local_data

from sklearn_mvee import MVEE, MixtureMVEE, TableScreen, enclosing_ellipsoid
from sklearn_mvee.plotting import CellScoreDisplay, DistanceDisplay

wine = load_wine()
X = wine.data

model = MVEE(contamination="estimate").fit(X)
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

result = enclosing_ellipsoid(X)
n_inside, gap = result.ellipsoid.contains(X).sum(), result.certificate.log_volume_gap
print(
    f"\nThe smallest ellipsoid holds {n_inside} of {len(X)} wines. {len(result.support)} touch it."
)
print(f"Its volume is proven to be within a share of {np.expm1(gap):.1g} of the least possible.")

petals = pd.read_json(local_data.iris.filepath)[["petalLength", "petalWidth"]]
mixture = MixtureMVEE().fit(petals)
n_single, n_several = (
    (each.predict(petals) == -1).sum()
    for each in (MVEE(contamination="estimate").fit(petals), mixture)
)
print(
    f"\nOf {len(petals)} flowers whose species nobody has marked, one ellipsoid flags {n_single}."
)
print(f"A mixture finds {len(mixture.ellipsoids_)} groups, and flags {n_several}.")

cars = pd.read_json(local_data.cars.filepath)
print(f"\nNow a raw table: {len(cars)} cars, with text, dates and {cars.isna().sum().sum()} gaps.")
print("We add three slips of the kind that people make, in rows 50, 150 and 250.\n")
cars.loc[50, "Weight_in_lbs"] *= 10
cars.loc[150, "Origin"] = cars.loc[150, "Origin"].lower()
swapped = ["Miles_per_Gallon", "Horsepower"]
cars.loc[250, swapped] = cars.loc[250, swapped[::-1]].tolist()

screen = TableScreen(repair="sure").fit(cars)
report = screen.report(cars)
print(report)

repaired = screen.transform(cars)
print('\nWith repair="sure", transform changes only the cells whose right value is known:')
changed = (repaired.ne(cars) & cars.notna()).stack()
for row, column in changed.index[changed]:
    print(f"Row {row:3}: {column} goes from {cars.at[row, column]} to {repaired.at[row, column]}.")

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo-output").resolve()
folder.mkdir(parents=True, exist_ok=True)
report.to_html(folder / "cars.html")
figure = Figure(figsize=(11, 4), layout="constrained")
left, right = figure.subplots(1, 2)
DistanceDisplay.from_estimator(screen, cars, ax=left)
CellScoreDisplay.from_estimator(screen, cars, ax=right)
figure.savefig(folder / "cars.png")
print(f"\nThe report, to open in a browser: {folder / 'cars.html'}")
print(f"A picture of the scores:          {folder / 'cars.png'}")
print(f"For a file of your own, run:      {sys.executable} -m sklearn_mvee yours.csv")
