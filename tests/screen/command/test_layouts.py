"""The command with a page, on files as people save them."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sklearn_mvee._screen.command import Refusal
from sklearn_mvee._screen.command import run as run_command


@pytest.fixture
def run(capsys):
    def run(path, page=None):
        run_command([f"--html={page or Path(path).with_suffix('.report.html')}", str(path)])
        return capsys.readouterr().out

    return run


@pytest.fixture
def table(rng):
    size = rng.normal(50, 8, 200).round(2)
    table = pd.DataFrame({"shop": rng.choice(["Köln, Süd", "Bonn"], 200), "größe": size})
    table["mass"] = (2 * size + rng.normal(0, 1, 200)).round(2)
    table.loc[8, "größe"] = 4321.5
    return table


@pytest.mark.parametrize(
    ("above", "encoding", "options"),
    [
        ("", "utf-8", {}),
        ("", "utf-8-sig", {"sep": ";", "decimal": ","}),
        ("", "utf-16", {"sep": "\t", "lineterminator": "\r\n"}),
        ("", "utf-8", {"sep": "|", "lineterminator": "\r"}),
        ("Sizes, by shop\n\n", "cp1252", {"sep": ";", "decimal": ","}),
        ("Sizes,,\n,,\n", "utf-8", {}),
    ],
)
def test_any_layout_gives_the_same_finding(above, encoding, options, table, run, tmp_path):
    text = above + table.to_csv(index=False, **options) + "\n\n"
    (tmp_path / "shops.csv").write_bytes(text.encode(encoding))
    output = run(tmp_path / "shops.csv").replace("4321,5", "4321.5")
    row = 10 + above.count("\n")
    assert "200 rows and 3 columns" in output
    assert f"Row {row} größe is 4321.5, where mass suggests" in " ".join(output.split())
    assert f"Row {row}<" in (tmp_path / "shops.report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "There is no file"),
        (b"", "Cannot screen"),
        (b"a,b\n", "Cannot screen"),
        (b"PK\x03\x04\0\0", "save it as CSV"),
    ],
)
def test_a_bad_file_gets_a_message(content, message, run, tmp_path):
    if content is not None:
        (tmp_path / "bad.csv").write_bytes(content)
    with pytest.raises(Refusal, match=message):
        run(tmp_path / "bad.csv")


def test_a_report_that_cannot_be_written_or_would_replace_data(table, run, tmp_path):
    table.to_csv(path := tmp_path / "shops.csv", index=False)
    with pytest.raises(Refusal, match="Cannot write"):
        run(path, tmp_path / "nowhere/page.html")
    with pytest.raises(Refusal, match="replaces no data"):
        run(path, path)
    assert np.array_equal(pd.read_csv(path)["mass"], table["mass"])


def test_without_pandas(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(Refusal, match="pip install pandas"):
        run("any.csv")
