"""Find what looks wrong in a CSV file, and write a report to open in a browser.

    python examples/screen_csv.py orders.csv

It is short for `mvee-screen orders.csv --html orders.report.html`.
"""

import argparse
import sys
from pathlib import Path

from sklearn_mvee._command import Refusal, run


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("csv", type=Path, help="the file to screen")
    parser.add_argument("html", type=Path, nargs="?", help="by default, NAME.report.html beside it")
    arguments = parser.parse_args()
    page = arguments.html or arguments.csv.with_suffix(".report.html")
    try:
        run([f"--html={page}", "--", str(arguments.csv)])
    except Refusal as refusal:
        sys.exit(str(refusal))


if __name__ == "__main__":
    main()
