"""Timing, memory and tables, for every benchmark."""

import argparse
import os
import platform
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from statistics import geometric_mean
from typing import TypeVar

Size = TypeVar("Size")

#: CI passes this flag, to see that every section still runs.
IS_TINY = "--tiny" in sys.argv


def sized(full: Size, tiny: Size) -> Size:
    return tiny if IS_TINY else full


def argument_parser(docstring: str) -> argparse.ArgumentParser:
    # `IS_TINY` would miss an abbreviation.
    parser = argparse.ArgumentParser(description=docstring.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    return parser


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The best of `repeats` runs."""
    times = []
    for _ in range(sized(repeats, 1)):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def side_by_side(*jobs: Callable[[], object], repeats: int) -> list[float]:
    """The best time of each. They take turns, so that a slow spell of the machine hits both."""
    rounds = [[seconds(job) for job in jobs] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_megabytes(job: Callable[[], object]) -> float:
    """The most that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def with_means(rows: list[list[object]], *columns: int) -> list[list[object]]:
    """The rows, and under them the geometric means of these columns."""
    means: list[object] = ["Geometric mean", *[""] * (len(rows[0]) - 1)]
    for column in columns:
        means[column] = geometric_mean(row[column] for row in rows)
    return [*rows, means]


def print_machine() -> None:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, once every row is known, so that progress bars do not cut into it."""
    lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
