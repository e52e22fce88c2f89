"""Redraw the manual's pictures, apart from those that the benchmarks draw."""

import re
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from sklearn import covariance, datasets, ensemble, neighbors

from sklearn_mvee import MVEE, KernelMVEE, MixtureMVEE
from sklearn_mvee.plotting import EllipsoidDisplay

DOCS = Path(__file__).parent
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^\]]*\]\((.*?)\))?", re.M | re.S)


def save(path: Path, width: float, height: float) -> None:
    pyplot.gcf().set_size_inches(width, height)
    pyplot.savefig(path, dpi=80)
    pyplot.close("all")


def draw_page(page: Path) -> None:
    """Each picture is the figure made by the code block above it."""
    namespace = {}
    for code, picture in BLOCK.findall(page.read_text()):
        exec(code, namespace)
        if picture:
            save(page.parent / picture, 8, 3.8)


def draw_two_jobs() -> None:
    wine = datasets.load_wine(as_frame=True).data[["magnesium", "ash"]]
    models = {
        'Find outliers: contamination="estimate"': MVEE(contamination="estimate"),
        "Enclose every row, with a proof": MVEE(contamination=0),
    }
    axes = pyplot.subplots(1, 2, sharex=True, sharey=True, layout="constrained")[1]
    for ax, (title, model) in zip(axes, models.items(), strict=True):
        EllipsoidDisplay.from_estimator(model.fit(wine), wine, ax=ax)
        ax.set_title(title)
    save(DOCS / "images/two_jobs.png", 10, 3.4)


def toy_sets() -> dict[str, np.ndarray]:
    """Those of scikit-learn's comparison of anomaly detectors: 255 rows, and 45 of noise."""

    def blobs(centers: list[list[int]], spread: object) -> np.ndarray:
        return datasets.make_blobs(255, centers=centers, cluster_std=spread, random_state=0)[0]

    shapes = {
        "One blob": blobs([[0, 0], [0, 0]], 0.5),
        "Two blobs": blobs([[2, 2], [-2, -2]], 0.5),
        "Unequal blobs": blobs([[2, 2], [-2, -2]], [1.5, 0.3]),
        "Moons": 4 * (datasets.make_moons(255, noise=0.05, random_state=0)[0] - [0.5, 0.25]),
        "Uniform": 14 * (np.random.default_rng(42).random((255, 2)) - 0.5),
    }
    noise = np.random.default_rng(0).uniform(-6, 6, (45, 2))
    return {name: np.vstack([rows, noise]) for name, rows in shapes.items()}


def draw_peers() -> None:
    detectors = {
        "MVEE": MVEE(),
        "MixtureMVEE": MixtureMVEE(),
        "KernelMVEE": KernelMVEE(),
        "scikit-learn's\nEllipticEnvelope": covariance.EllipticEnvelope(random_state=0),
        "IsolationForest": ensemble.IsolationForest(random_state=0),
        "LocalOutlierFactor": neighbors.LocalOutlierFactor(35, novelty=True),
    }
    sets, grid = toy_sets(), np.meshgrid(*[np.linspace(-7.5, 7.5, 120)] * 2)
    axes = pyplot.subplots(len(sets), len(detectors), layout="constrained")[1]
    for row, (shape, X) in zip(axes, sets.items(), strict=True):
        row[0].set_ylabel(shape, fontsize="large")
        for ax, (name, detector) in zip(row, detectors.items(), strict=True):
            detector.set_params(contamination=0.15).fit(X)
            margins = detector.decision_function(np.column_stack([each.ravel() for each in grid]))
            is_odd = detector.predict(X) == -1
            ax.contour(*grid, margins.reshape(grid[0].shape), [0], colors="tab:blue")
            ax.scatter(*X[~is_odd].T, s=5, color="0.55", linewidths=0)
            ax.scatter(*X[is_odd].T, s=12, color="tab:red", marker="x", linewidths=0.8)
            ax.set(xticks=[], yticks=[], title=name if row[0] is axes[0, 0] else None)
    save(DOCS / "images/peers.png", 12, 9.5)


if __name__ == "__main__":
    draw_two_jobs()
    draw_peers()
    for page in [DOCS / "plotting.md", *DOCS.glob("guides/*.md")]:
        draw_page(page)
