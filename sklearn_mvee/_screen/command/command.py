"""Screen a CSV, Parquet or Excel file for wrong cells, and a delivery for broken columns."""

import argparse
import contextlib
import io
import json
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from ..estimator import TableScreen
from ..report import Problem, Report, printable, with_problems, written
from .files import read_table

PASSED, FAILED, UNREAD = 0, 1, 2
_LONGEST_LINE = 1000
_PACKAGES = {"odf": "odfpy", "charset_normalizer": "charset-normalizer"}


class Refusal(Exception):
    """Why there is no verdict, in one line."""


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return run(arguments)
    except Refusal as refusal:
        _tell(str(refusal))
    except KeyboardInterrupt:
        return 130
    except Exception:  # Python would exit with 1, which a job takes for a verdict.
        traceback.print_exc()
    return UNREAD


def run(arguments: Sequence[str] | None) -> int:
    options = _parser().parse_args(arguments)
    page = options.html
    if page and page.suffix.lower() not in (".html", ".htm"):
        raise Refusal(f"The report's name must end in .html, so that it replaces no data: {page}")
    inputs = [each for each in (options.table, options.fit_on) if each and each.exists()]
    if page and page.exists() and any(map(page.samefile, inputs)):
        raise Refusal(f"The report would replace its own input, {page}. Give it another name.")
    report = _report(options)
    if page:
        with _step(f"write {page}"):
            report.to_html(page)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if options.json:
        _print(json.dumps(report.to_dict(), allow_nan=False), sys.stdout)
    else:
        verdict = "The table has passed. " * bool(report.passed and options.fit_on)
        rest = f"The full report is in {page.resolve()}" if page else ""
        text = str(report).replace("to_frame(), or to_html('report.html')", "--html or --json")
        text = text.replace("the report's to_dict()", "--json")
        _print(f"{text}\n\n{verdict}{rest}".rstrip(), sys.stdout)
    return PASSED if report.passed else FAILED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mvee-screen",
        description=__doc__,
        epilog="It exits with 0 if the table passed, 1 if not, and 2 if it could not be read. "
        "Findings alone do not fail it. Rows of CSV and Excel files are numbered as in a "
        "spreadsheet.",
    )
    add = parser.add_argument
    add("table", type=_path, metavar="TABLE", help="the file to screen")
    add("--fit-on", type=_path, metavar="OLD", help="earlier rows to compare it with")
    add("--html", type=_path, metavar="PAGE", help="also write a page with pictures")
    add("--json", action="store_true", help="print the whole report as JSON")
    add("--sheet", help="of a workbook; by default, the first visible one that has a table")
    add("--sep", type=_separator, help="the separator of a text file, if it is not found")
    add("--encoding", help="of a text file that is not Unicode, in place of Windows-1252")
    return parser


def _separator(text: str) -> str:
    if len(mark := text.replace(r"\t", "\t")) != 1:
        raise argparse.ArgumentTypeError(f"it must be one character, and is {text!r}")
    return mark


def _path(name: str) -> Path:
    return Path(name).expanduser()


def _report(options: argparse.Namespace) -> Report:
    form = options.sheet, options.sep, options.encoding
    screening = f"screen {options.table}"
    with _step(screening, options.table):
        table = old = read_table(options.table, *form)
    learning = f"learn from {options.fit_on}" if options.fit_on else screening
    with _step(learning, options.fit_on):
        old = read_table(options.fit_on, *form) if options.fit_on else old
        if not len(old):
            raise ValueError("it has a header, but no rows.")
    shared = [name for name in old if name in table]
    if not shared:
        raise Refusal(f"Cannot {screening}: none of its columns is in {options.fit_on}.")
    with _step(learning):
        screen = TableScreen(verbose=int(sys.stderr.isatty())).fit(old[shared])
    problems = [_unmatched(name, "missing") for name in old if name not in shared]
    problems += [_unmatched(name, "new") for name in table if name not in shared]
    with _step(screening):
        return with_problems(screen.report(table[shared]), problems)


def _unmatched(name: str, state: str) -> Problem:
    message = f"The column {written(name)} is {state}, and was not judged."
    return Problem(f"{state} column", name, message)


@contextlib.contextmanager
def _step(task: str, file: Path | None = None) -> Iterator[None]:
    """Shows its progress on a terminal, and gives each warning or error one line."""
    status = _StatusLine(task)
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(status):
        warnings.simplefilter("always", UserWarning)
        try:
            status.write("...")
            yield
        except FileNotFoundError as error:
            what = "folder for" if task.startswith("write") else "file"
            raise Refusal(f"Cannot {task}. There is no {what} {error.filename}.") from error
        except ImportError as error:
            # pandas raises an error of its own from Python's.
            module = str(error.name or getattr(error.__context__, "name", "")).partition(".")[0]
            package = _PACKAGES.get(module, module)
            remedy = f"that needs {package}. Install the cli extra, or `pip install {package}`."
            raise Refusal(f"Cannot {task}: {remedy if module else error}") from error
        except (OSError, ValueError, MemoryError) as error:
            cause = getattr(error, "strerror", None) or str(error) or "there is too little memory"
            raise Refusal(f"Cannot {task}: {cause}") from error
        finally:
            status.show("")
    for warning in caught:
        _tell(f"{file}: {warning.message}" if file else str(warning.message))


class _StatusLine(io.StringIO):
    """Each line that is written to it replaces the last, if the errors go to a terminal."""

    def __init__(self, task: str) -> None:
        super().__init__()
        self._task, self._width = printable(task, 40), 0

    def write(self, text: str) -> int:
        if text.strip():
            self.show(f"{self._task}: {text.strip()}")
        return len(text)

    def show(self, line: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{line:{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = len(line)


def _tell(message: str) -> None:
    _print(printable(" ".join(message.split()), _LONGEST_LINE), sys.stderr)


def _print(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:  # Python would flush it again at its exit, and change the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
