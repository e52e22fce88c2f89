"""This version against another, and against itself. Every ratio compares timings from one run.

python benchmarks/versions.py [SECTION ...] [--against REVISION]

REVISION is a git revision, which is built afresh, or a folder that holds a built package.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from cases import HARD, MIDDLE, ROBUST, Case, describe, make, shrunk
from reporting import (
    argument_parser,
    peak_megabytes,
    print_machine,
    print_table,
    seconds,
    side_by_side,
    sized,
    with_means,
)
from threadpoolctl import threadpool_limits

from sklearn_mvee import MVEE, enclosing_ellipsoid

LAST_RELEASE = "6474bd0"
FLAT_SHAPES = [(20, 3), (200, 3), (1000, 5), (500, 10), (5000, 10), (2000, 30), (30_000, 10)]
ROOT = Path(__file__).resolve().parent.parent
# BLAS's idle threads spin for about this many seconds, and would slow the next process down.
PAUSE = sized(0.15, 0)
# A short fit is repeated for about this many seconds.
PATIENCE = 0.15


class Worker:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def ask(self, measure: str, case: Case, **parameters: object) -> float:
        """What `MVEE(**parameters).fit` takes: "seconds", "seconds alone" or "megabytes"."""
        time.sleep(PAUSE)
        print(json.dumps([measure, shrunk(case), parameters]), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


@contextmanager
def worker(revision: str | None = None, backend: str = "") -> Iterator[Worker]:
    """A process with the package as it was at a git revision, or else as it is in this folder."""
    with tempfile.TemporaryDirectory() as folder:
        path = ROOT if revision is None else install(revision, Path(folder))
        environment = os.environ | {"PYTHONPATH": str(path), "SKLEARN_MVEE_BACKEND": backend}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, __file__, "--serve"]
        with subprocess.Popen(command, env=environment, **pipes) as process:
            yield Worker(process)


def install(revision: str, folder: Path) -> Path:
    if Path(revision).is_dir():
        return Path(revision).resolve()
    archive, target = folder / "source.tar", folder / "installed"
    export = ["git", "archive", "--prefix=source/", "--output", archive, revision]
    subprocess.run(export, cwd=ROOT, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--no-deps", "--target", target, archive], check=True)
    return target


def serve() -> None:
    points = functools.lru_cache(maxsize=1)(make)
    for request in sys.stdin:
        measure, case, parameters = json.loads(request)
        fit = functools.partial(MVEE(**parameters).fit, points(*case))
        if measure == "megabytes":
            print(peak_megabytes(fit), flush=True)
            continue
        with threadpool_limits(1 if measure == "seconds alone" else None):
            first = seconds(fit)
            print(min(first, seconds(fit, 1 + int(PATIENCE / first))), flush=True)


def best_of_turns(*questions: Callable[[], float]) -> list[float]:
    """In milliseconds. They take turns, so that a slow spell of the machine hits them all."""
    return list(1e3 * np.min([[ask() for ask in questions] for _ in range(sized(3, 1))], axis=0))


def compare(title: str, cases: list[Case], now: Worker, then: Worker, **parameters: object) -> None:
    rows = []
    for case in sized(cases, cases[:1]):
        new, old, new_alone, old_alone = best_of_turns(
            *(
                functools.partial(version.ask, measure, case, **parameters)
                for measure in ("seconds", "seconds alone")
                for version in (now, then)
            )
        )
        rows.append([describe(case), new, old / new, old_alone / new_alone, new_alone / new])
    header = ["Data", "Fit, ms", "Speed-up", "On one thread", "Gain from threads"]
    print_table(title, header, with_means(rows, 2, 3, 4))


def flat_tables() -> None:
    """The cost of a table whose last column is a constant or a total, over that of one without."""
    rows = []
    for shape in sized(FLAT_SHAPES, FLAT_SHAPES[:1]):
        X = make("gaussian", *shape)
        lasts = (X[:, -1], np.ones(len(X)), X[:, :-1].sum(axis=1))
        tables = [np.column_stack([X[:, :-1], last]) for last in lasts]
        jobs = (functools.partial(enclosing_ellipsoid, table) for table in tables)
        plain, constant, total = side_by_side(*jobs, repeats=100)
        rows.append([describe(("gaussian", *shape)), 1e6 * plain, constant / plain, total / plain])
    print_table("Flat tables", ["Data", "Plain, µs", "With a constant", "With a total"], rows)


def main() -> None:
    parser = argument_parser(__doc__)
    sections = {
        "middle": lambda: compare("Middle sizes", MIDDLE, now, then),
        "hard": lambda: compare("Balls and shells", HARD, now, then),
        "robust": lambda: compare("Robust fits", ROBUST, now, then, contamination=0.1),
        "flat": flat_tables,
    }
    parser.add_argument("sections", nargs="*", help=f"among {', '.join(sections)}; default all")
    parser.add_argument("--against", default=LAST_RELEASE, metavar="REVISION", help="default 0.2.0")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    print_machine()
    print(f"Speed-ups are on {arguments.against}")
    with worker() as now, worker(sized(arguments.against, None)) as then:
        for name in arguments.sections or sections:
            sections[name]()


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else main()
