"""Timing fits in another process, which may hold an earlier commit or be on the NumPy path."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cases import Case, make
from reporting import peak_megabytes, seconds

from sklearn_mvee import MVEE

ROOT = Path(__file__).resolve().parent.parent
# BLAS's idle threads spin for about this many seconds, and would slow the next process down.
PAUSE = 0.15


class Worker:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def ask(self, measure: str, case: Case, **parameters: object) -> float:
        """The "seconds" or the "megabytes" that `MVEE(**parameters)` takes to fit the case."""
        time.sleep(PAUSE)
        print(json.dumps([measure, case, parameters]), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


@contextmanager
def worker(revision: str | None = None, backend: str = "") -> Iterator[Worker]:
    """A process with the package as it was at a git revision, or else as it is in this folder."""
    with tempfile.TemporaryDirectory() as folder:
        path = ROOT if revision is None else install(revision, Path(folder))
        environment = os.environ | {"PYTHONPATH": str(path), "SKLEARN_MVEE_BACKEND": backend}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as process:
            yield Worker(process)


def install(revision: str, folder: Path) -> Path:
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
        else:
            first = seconds(fit)
            print(min(first, seconds(fit, 3)) if first < 0.3 else first, flush=True)


if __name__ == "__main__":
    serve()
