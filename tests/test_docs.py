"""The manual and the examples run, what they show is true, and their links lead somewhere."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from sklearn_mvee import Ellipsoid

pytestmark = pytest.mark.usefixtures("close_figures")
ROOT = Path(__file__).parent.parent
MANUAL = runpy.run_path(str(ROOT / "docs/refresh.py"))
every_page = pytest.mark.parametrize("page", MANUAL["PAGES"], ids=lambda path: path.name)
# A row's number is a name, and must be exact.
FIGURE = re.compile(r"(?<![\w.])(?<!Row )-?\d+(?:,\d{3})*(?:\.\d+)?")
RUN_NOTEBOOK = """
import json, sys
for cell in json.load(open(sys.argv[1], encoding="utf-8"))["cells"]:
    if cell["cell_type"] == "code":
        exec("".join(cell["source"]))
"""


def says_the_same(printed, shown):
    """The same words. Other versions of the dependencies may move a figure's last digit."""

    def words(text):
        return FIGURE.sub("#", text).split()

    def figures(text):
        return [float(figure.replace(",", "")) for figure in FIGURE.findall(text)]

    is_near = figures(printed) == pytest.approx(figures(shown), rel=0.02)
    return is_near and words(printed) == words(shown)


def test_only_wrapping_and_rounding_may_differ():
    shown = "Row 100  a is 3,086, where b suggests 40.1."
    assert says_the_same("Row 100 a is 3,086, where\n b suggests 40.2.", shown)
    for old, new in [("100", "101"), ("b ", "c "), ("40.1", "44.1"), ("3,086", "-3,086")]:
        assert not says_the_same(shown.replace(old, new), shown)


@pytest.mark.slow
@every_page
def test_examples_run_and_print_what_is_shown(page, monkeypatch, tmp_path):
    if "import to_onnx" in page.read_text():
        pytest.importorskip("skl2onnx")
    monkeypatch.chdir(tmp_path)
    for example, printed in MANUAL["run_examples"](page, {"__name__": "__main__"}):
        if (shown := example["output"]) is not None:
            assert says_the_same(printed, shown), f"Run docs/refresh.py. It prints:\n{printed}"


@every_page
def test_every_other_block_is_run_by_ci(page):
    rest = MANUAL["EXAMPLE"].sub("", page.read_text())
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", rest, re.M | re.S):
        assert language == "sh"
        assert set(code.splitlines()) <= set((ROOT / ".ci/run").read_text().splitlines())


@every_page
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_page_and_picture_is_linked_to():
    linked = {
        (page.parent / path).resolve()
        for page in MANUAL["PAGES"]
        for path in re.findall(r"\]\(([^)#:]+)", page.read_text())
    }
    assert {*MANUAL["PAGES"][1:], *MANUAL["DOCS"].glob("images/*")} <= linked


def test_the_demo_names_rows_and_cells(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", ["demo.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples/demo.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert re.search(r"Row 121, .* flavanoids is too high. It is 5.08", output)
    assert "holds 178 of 178 wines" in output
    assert "a search picks" in output
    assert re.search(r"Row 50 +Weight_in_lbs is 47,460, where", output)
    assert {path.name for path in tmp_path.iterdir()} == {"cars.html", "wines.png"}
    assert all(str(path.resolve()) in output for path in tmp_path.iterdir())


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    pytest.importorskip("skl2onnx")
    notebook = ROOT / "examples/detection.ipynb"
    command = [sys.executable, "-c", RUN_NOTEBOOK, notebook]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "detector.onnx").stat().st_size > 0


def test_the_examples_in_methods_run():
    """pytest misses them, because their classes name another module than their file."""
    tests = doctest.DocTestFinder().find(Ellipsoid, module=False, globs={})
    results = [doctest.DocTestRunner().run(test) for test in tests if "." in test.name]
    assert sum(each.attempted for each in results) > 0 == sum(each.failed for each in results)


@pytest.mark.slow
def test_the_extras_are_imported_only_when_used():
    code = (
        "import sys, sklearn_mvee; sklearn_mvee.MVEE().fit([[0], [1]]).predict([[2]]);"
        "assert not {'matplotlib', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
