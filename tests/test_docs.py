"""The README, the docs and the examples run, and their links lead somewhere."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("close_figures")
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


@every_page
def test_code_blocks_run(page):
    namespace = {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "sh":
            # These start the tests, so CI runs them instead.
            assert set(code.splitlines()) <= set((ROOT / ".ci/run").read_text().splitlines())
        else:
            exec(compile(code, page.name, "exec"), namespace)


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


def test_the_demo_names_rows_and_cells(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", ["demo.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples/demo.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert re.search(r"Row 121, .* flavanoids is too high. It is 5.08", output)
    assert "holds 178 of 178 wines" in output
    assert re.search(r"Row 50 +Weight_in_lbs is 47,460, where", output)
    assert {path.name for path in tmp_path.iterdir()} == {"cars.html", "cars.png"}
    assert all(str(path.resolve()) in output for path in tmp_path.iterdir())


def test_the_extras_are_imported_only_when_used():
    code = (
        "import sys, sklearn_mvee; sklearn_mvee.MVEE().fit([[0], [1]]).predict([[2]]);"
        "assert not {'matplotlib', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
