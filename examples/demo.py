"""Find the odd wines in scikit-learn's wine data, and enclose all of them with a proof."""

import numpy as np
from sklearn.datasets import load_wine

from sklearn_mvee import MVEE, enclosing_ellipsoid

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
print("The oddest come first. The boundary lies at a distance of 1.\n")
for row in flagged[np.argsort(-distances[flagged])]:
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
