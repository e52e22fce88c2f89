"""The command: its verdicts, its errors, and files as people save them."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sklearn_mvee._command import main
from sklearn_mvee._command.files import read_table


def shops(n=200, seed=0):
    rng = np.random.default_rng(seed)
    size = rng.normal(50, 8, n).round(2)
    columns = {
        "town": rng.choice(["Köln, Süd", "NA", "a;b"], n),
        "code": rng.choice(["007", "120"], n),
    }
    return pd.DataFrame(columns | {"size": size, "mass": (2 * size + rng.normal(0, 1, n)).round(2)})


TABLE = shops()
TEXT = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = TEXT.splitlines()


@pytest.fixture(autouse=True)
def _in_a_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("old.csv", index=False)


def read(content, **options):
    Path("new.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(
        Path("new.csv"), **dict.fromkeys(["sheet", "separator", "encoding"]) | options
    )


def assert_is_table(found, first_row=2):
    assert found.to_dict("list") == TABLE.to_dict("list")
    assert found.index[0] == first_row


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        ("\n".join([HEADER, *(f"{line}," for line in LINES)]), 2),
        ("\n".join(f",{line},," for line in [HEADER, *LINES]), 2),
        (TEXT.replace("\n", "\r\r\n") + "  \n", 2),
        ("Shops,2024,draft,v2.1x\n\n" + TEXT, 4),
        (",,In kg,\n" + TEXT, 3),
        ("sep=;\n" + TABLE.to_csv(index=False, sep=";"), 2),
        (TABLE.to_csv(index=False, sep="\t").encode("utf-16"), 2),
        (TABLE.to_csv(index=False, sep=" "), 2),
        (gzip.compress(TEXT.encode()), 2),
    ],
    ids=range(9),
)
def test_a_layout_changes_no_cell(content, first_row):
    assert_is_table(read(content), first_row)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (TEXT.replace(LINES[20], LINES[20] + ",,Total,12,Mean,4"), "beside the table .* row 22"),
        (TEXT + "\nSource: a survey\n", "below the table .* row 203"),
        (TEXT.encode("cp1252"), "Windows-1252"),
    ],
    ids=range(3),
)
def test_what_is_left_out_or_guessed_is_told(content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert_is_table(read(content))


def test_cells_keep_their_meaning():
    assert_is_table(read(TABLE.to_csv(index_label=False)).drop(columns="Unnamed: 0"))
    assert_is_table(read(TEXT.encode("cp850"), encoding="cp850"))
    found = read('id;count;price;note\n12345678901234567;9.000;1,5;"call\n"\n;NA;2,25;\n1;12;3;x')
    assert found["id"][2] == "12345678901234567"
    assert found["count"].fillna(0).tolist() == [9000, 0, 12]
    assert (found["note"][2], list(found.index)) == ("call\n", [2, 3, 4])
    assert list(read("land,2021,2022\na,2019,5\nb,3000,2500\n")) == ["land", "2021", "2022"]


def test_workbooks_and_parquet_go_by_their_contents():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"About": ["Shops"]}).to_excel(book, sheet_name="cover", index=False)
        TABLE.to_excel(book, sheet_name="shops", startrow=2, startcol=1, index=False)
    with pytest.warns(UserWarning, match="'shops' was read"):
        assert_is_table(read(Path("book.xlsx").read_bytes()), 4)
    with pytest.raises(ValueError, match="no sheet 'x', only 'cover', 'shops'"):
        read(Path("book.xlsx").read_bytes(), sheet="x")
    assert_is_table(read(TABLE.to_parquet()), 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("\n".join(LINES), "no header"),
        (TEXT.replace("mass", "size"), "two columns are named 'size'"),
        (TEXT.replace(".", ","), "more cells than the header"),
        ('a,b\n1,2\n"3,4\n5,6\n7,8\n', "quote in row 3"),
        (TABLE.to_json(), "JSON"),
        (TABLE.to_parquet()[:-50], "no Parquet file"),
        (b"\x89PNG\0\0", "not plain text"),
        (TABLE.drop(columns="mass").to_csv(index=False), "mass"),
    ],
    ids=range(9),
)
def test_an_unreadable_file_gets_one_line(content, cause, capsys):
    Path("new.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    assert main(["new.csv", "--fit-on", "old.csv", "--json"]) == 2
    printed, (line,) = (captured := capsys.readouterr()).out, captured.err.splitlines()
    assert (printed, line.startswith("Cannot screen new.csv"), cause in line) == ("", True, True)


def test_a_missing_library_is_named(monkeypatch, capsys):
    TABLE.to_excel("book.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert main(["book.xlsx"]) == 2
    assert "`pip install openpyxl`" in capsys.readouterr().err


def test_the_exit_code_is_the_verdict(capsys):
    new = shops(100, seed=1)
    new.loc[3, "mass"] = 999.5
    for table, code in (new, 0), (new.assign(size=new["size"] * 100), 1), (new[:0], 1):
        table.to_csv("new.csv", index=False)
        assert main(["new.csv", "--fit-on", "old.csv", "--json", "--html", "page.html"]) == code
        report = json.loads(capsys.readouterr().out)
        assert report["passed"] == (code == 0)
        assert [each["row"] for each in report["findings"]] == [5] * (len(table) > 0)
        assert ("not passed" in Path("page.html").read_text("utf-8")) == (code == 1)


def test_progress_goes_only_to_a_terminal_and_leaves_the_json_whole(monkeypatch, capsys):
    main(["old.csv", "--json"])
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    main(["old.csv", "--json"])
    printed, progress = capsys.readouterr()
    assert json.loads(printed)["passed"]
    assert "\rscreen old.csv: columns" in progress


def test_the_module_runs_where_text_is_only_ascii():
    TABLE.assign(town=["Kölnn, Süd", *TABLE["town"][1:]]).to_csv("new.csv", index=False)
    paths = {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "sklearn_mvee", "new.csv"]
    done = subprocess.run(command, env=os.environ | paths, capture_output=True, check=True)
    assert rb"Row 2  town is 'K\xf6lnn" in done.stdout
