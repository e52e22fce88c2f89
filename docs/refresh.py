"""Rerun the manual's examples, and rewrite what it shows of them.

    python docs/refresh.py [PAGE ...]

A `text` block is what the `python` block just above it prints, and a picture just below a
`python` block is the figure that it makes. The benchmarks draw their own pictures.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from sklearn import datasets, ensemble, neighbors

from sklearn_mvee import MVEE, EnsembleMVEE, KernelMVEE, MixtureMVEE

DOCS = Path(__file__).resolve().parent
README = DOCS.parent / "README.md"
PAGES = [README, *sorted(DOCS.glob("**/*.md"))]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>.*?)\))?",
    re.M | re.S,
)


def run_examples(page: Path, namespace: dict[str, Any]) -> Iterator[tuple[re.Match[str], str]]:
    """Each example of a page in turn, with what it printed."""
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["code"], page.name, "exec"), namespace)
        yield example, printed.getvalue()


def refresh(page: Path) -> None:
    namespace, outputs = {"__name__": "__main__"}, []
    for example, printed in run_examples(page, namespace):
        if example["output"] is not None:
            outputs.append((example.span("output"), printed))
        if example["picture"]:
            save(page.parent / example["picture"], 8, 3.8)
    text = page.read_text("utf-8")
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


def save(path: Path, width: float, height: float) -> None:
    pyplot.gcf().set_size_inches(width, height)
    pyplot.savefig(path, dpi=80)
    pyplot.close("all")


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
        "EnsembleMVEE": EnsembleMVEE(),
        "MixtureMVEE": MixtureMVEE(),
        "KernelMVEE": KernelMVEE(),
        "IsolationForest": ensemble.IsolationForest(random_state=0),
        "LocalOutlierFactor": neighbors.LocalOutlierFactor(novelty=True),
    }
    sets, grid = toy_sets(), np.meshgrid(*[np.linspace(-7.5, 7.5, 120)] * 2)
    axes = pyplot.subplots(len(sets), len(detectors), layout="constrained")[1]
    for row, (shape, X) in zip(axes, sets.items(), strict=True):
        row[0].set_ylabel(shape, fontsize="large")
        for ax, (name, detector) in zip(row, detectors.items(), strict=True):
            detector.fit(X)
            margins = detector.decision_function(np.column_stack([each.ravel() for each in grid]))
            is_odd = detector.predict(X) == -1
            ax.contour(*grid, margins.reshape(grid[0].shape), [0], colors="tab:blue")
            ax.scatter(*X[~is_odd].T, s=5, color="0.55", linewidths=0)
            ax.scatter(*X[is_odd].T, s=12, color="tab:red", marker="x", linewidths=0.8)
            ax.set(xticks=[], yticks=[], title=name if row[0] is axes[0, 0] else None)
    save(DOCS / "images/peers.png", 12, 9.5)


if __name__ == "__main__":
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    # A report wraps at the terminal's width.
    os.environ["COLUMNS"] = "100"
    # Some examples write files.
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in chosen or PAGES:
            refresh(page)
        os.chdir(DOCS)
    if not chosen:
        draw_peers()
