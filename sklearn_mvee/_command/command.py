"""Screen a CSV, Parquet or Excel file for wrong cells, and a delivery for broken columns."""

import argparse
import contextlib
import io
import json
import re
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._estimators import TableScreen
from .._report import Report, printable
from .files import read_table

PASSED, FAILED, UNREAD = 0, 1, 2
_LONGEST_LINE = 1000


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
    report = _report(options)
    if page:
        with _step(f"write {page}"):
            report.to_html(page)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with contextlib.suppress(BrokenPipeError):
        if options.json:
            print(json.dumps(report.to_dict(), allow_nan=False), flush=True)
        else:
            verdict = "The table has passed. " * bool(report.passed and options.fit_on)
            rest = f"The full report is in {page.resolve()}" if page else ""
            text = str(report).replace("to_frame(), or to_html('report.html')", "--html or --json")
            text = text.replace("the report's to_dict()", "--json")
            print(f"{text}\n\n{verdict}{rest}".rstrip(), flush=True)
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
    add("table", type=Path, metavar="TABLE", help="the file to screen")
    add("--fit-on", type=Path, metavar="OLD", help="earlier rows to compare it with")
    add("--html", type=Path, metavar="PAGE", help="also write a page with pictures")
    add("--json", action="store_true", help="print the whole report as JSON")
    add("--sheet", help="of a workbook; by default, the first that has a table")
    add("--sep", help="the separator of a text file, if it is not found")
    add("--encoding", help="of a text file, if it is not UTF-8, UTF-16 or Windows-1252")
    return parser


def _report(options: argparse.Namespace) -> Report:
    form = options.sheet, options.sep, options.encoding
    screening = f"screen {options.table}"
    with _step(screening):
        table = old = read_table(options.table, *form)
    with _step(f"learn from {options.fit_on}" if options.fit_on else screening):
        old = read_table(options.fit_on, *form) if options.fit_on else old
        if not len(old):
            raise ValueError("it has a header, but no rows.")
        screen = TableScreen(verbose=int(sys.stderr.isatty())).fit(old)
    with _step(screening):
        return screen.report(table)


@contextlib.contextmanager
def _step(task: str) -> Iterator[None]:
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
        except (OSError, ValueError, ImportError, MemoryError) as error:
            cause = getattr(error, "strerror", None) or str(error) or "there is too little memory"
            raise Refusal(f"Cannot {task}: {cause}") from error
        finally:
            status.show("")
    for warning in caught:
        _tell(str(warning.message))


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
    # scikit-learn lists columns on lines of their own, without a full stop.
    message = re.sub(r"(?<![.:\s])\s*\n\s*(?=[A-Z])", ". ", message)
    print(printable(" ".join(message.split()), _LONGEST_LINE), file=sys.stderr)
