"""The command: its verdicts, its errors, and files as people save them."""

import gzip
import io
import json
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sklearn_mvee._screen.command import main
from sklearn_mvee._screen.command.files import read_table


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
        (TEXT.encode("utf-16-be"), 2),
        (TEXT.encode("utf-32"), 2),
        (TABLE.to_csv(index=False, sep="#"), 2),
        (TEXT + ",,,\n,,,\n", 2),
        (TEXT.replace(LINES[9], LINES[9] + "," * 5000), 2),
    ],
    ids=range(14),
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
    assert found["count"].tolist() == ["9.000", "NA", "12"]
    assert (found["note"][2], list(found.index)) == ("call\n", [2, 3, 4])
    assert list(read("land,2021,2022\na,2019,5\nb,3000,2500\n")) == ["land", "2021", "2022"]
    assert list(read("land,1990,2015\na,1800.5,1900\nb,2300,2500\n")) == ["land", "1990", "2015"]
    assert list(read("PAR1,b\n1,2\n")) == ["PAR1", "b"]
    assert read('"a","b"\n"EU",1\nNA,2\n')["a"].isna().tolist() == [False, True]
    assert read('"a","b"\n"EU",1\n"NA",2\n')["a"].tolist() == ["EU", "NA"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_signs_are_not_garbled(encoding):
    for cell in "€5", "é", "±½§":
        assert read(f"a,b\n1,x\n2,{cell}\n".encode(encoding))["b"][3] == cell


def test_an_encoding_does_not_garble_utf_8():
    assert_is_table(read(TEXT, encoding="cp850"))


@pytest.mark.parametrize("options", [{}, {"doublequote": False, "escapechar": "\\"}])
@pytest.mark.parametrize(
    "cells",
    [
        ["Mozilla/5.0 (X11; Linux)"],
        ["a|b|c|d|e|f"],
        ["x"] * 150 + ['pipe 5", steel'],
        ["x"] * 150 + ['5" pipe'],
        ["x"] * 9 + ["Acme Ltd\nUnit 4, Mill Lane, Leeds\nLS1 4AB"],
        ["O'Brien", "'t Hart", "http://a.org/"],
    ],
    ids=range(6),
)
def test_marks_inside_cells_split_nothing(cells, options):
    table = TABLE[["size", "mass"]].assign(note=np.resize(cells, len(TABLE)))
    assert read(table.to_csv(index=False, **options)).to_dict("list") == table.to_dict("list")


def test_a_note_does_not_change_another_columns_notation():
    found = read('price,note\n1.713,"3,4"\n1.650,ok\n')
    assert found["price"].astype(float).tolist() == [1.713, 1.65]


@pytest.mark.parametrize("emptied", [slice(5, 190), slice(20, None)])
def test_rows_of_bare_commas_are_rows(emptied):
    table = TABLE.astype(object)
    table[emptied] = None
    assert (
        read(table.to_csv(index=False)).isna().to_numpy().tolist()
        == table.isna().to_numpy().tolist()
    )


def workbook(edit):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [list(TABLE), *TABLE.to_numpy(object).tolist()]:
        book.active.append(row)
    edit(book)
    book.save(data)
    return data.getvalue()


def test_a_workbook_keeps_its_errors_and_hides_its_hidden_sheets():
    def edit(book):
        book.active["D9"] = "#DIV/0!"
        hidden = book.create_sheet("lists", 0)
        hidden["A1"], hidden["B2"], hidden.sheet_state, book.active = "a", 1, "hidden", 1

    assert read(workbook(edit))["mass"][9] == "#DIV/0!"


@pytest.mark.slow
@pytest.mark.parametrize("place", ["XFD3", "XFD100000"])
def test_a_far_cell_takes_little_memory(place):
    content = workbook(lambda book: book.active.__setitem__(place, "x"))
    tracemalloc.start()
    try:
        with pytest.warns(UserWarning, match="beside the table"):
            assert_is_table(read(content))
        assert tracemalloc.get_traced_memory()[1] < 25e6
    finally:
        tracemalloc.stop()


def test_parquet_keeps_its_ids_and_its_index():
    pq.write_table(pa.table({"id": [2**60, None, 2**60 + 1]}), data := io.BytesIO())
    assert read(data.getvalue())["id"].dropna().tolist() == [2**60, 2**60 + 1]
    for drop in True, False:
        found = read(TABLE.set_index(["town", "code"], drop=drop).to_parquet())
        assert_is_table(found, 0)
    assert list(read(TABLE[TABLE["size"] > 50].to_parquet())) == list(TABLE)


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
        (b"\x89PNG\0\0", "NUL bytes"),
        (TABLE.drop(columns="mass").add_prefix("x").to_csv(index=False), "none of its columns"),
        (",".join(f"c{k}" for k in range(4000)) + "\n" + "1," * 4000, "4,000 columns"),
        (b"a,b\n1,\x81\n", "--encoding"),
    ],
    ids=range(11),
)
def test_an_unreadable_file_gets_one_line(content, cause, capsys):
    Path("new.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    assert main(["new.csv", "--fit-on", "old.csv", "--json"]) == 2
    printed, (line,) = (captured := capsys.readouterr()).out, captured.err.splitlines()
    assert (printed, line.startswith("Cannot screen new.csv"), cause in line) == ("", True, True)


@pytest.mark.parametrize(
    ("name", "module"),
    [("book.xlsx", "openpyxl"), ("old.csv", "clevercsv"), ("old.csv", "charset_normalizer")],
)
def test_a_missing_library_is_named(name, module, monkeypatch, capsys):
    TABLE.to_excel("book.xlsx")
    monkeypatch.setitem(sys.modules, module, None)
    assert main([name]) == 2
    assert f"cli extra, or `pip install {module.replace('_', '-')}`" in capsys.readouterr().err


@pytest.mark.slow
def test_columns_are_matched_by_name(capsys):
    new = shops(100, seed=1)
    new.loc[3, "mass"] = 999.5
    for table, problems in (
        (new.iloc[:, ::-1], []),
        (
            new.rename(columns={"town": "city"}),
            [("missing column", "town"), ("new column", "city")],
        ),
    ):
        table.to_csv("new.csv", index=False)
        assert main(["new.csv", "--fit-on", "old.csv", "--json", "--html", "a.html"]) == bool(
            problems
        )
        report = json.loads(capsys.readouterr().out)
        assert [(each["kind"], each["column"]) for each in report["problems"]] == problems
        assert [each["row"] for each in report["findings"]] == [5]


def test_the_page_never_replaces_an_input():
    before = Path("old.csv").read_bytes()
    os.link("old.csv", "link.html")
    TABLE.to_csv("new.csv", index=False)
    assert main(["link.html", "--html", "link.html"]) == 2
    assert main(["new.csv", "--fit-on", "old.csv", "--html", "link.html"]) == 2
    assert Path("old.csv").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize(("name", "code"), [("old.csv", 0), ("absent.csv", 2)])
def test_a_closed_pipe_keeps_the_exit_code(name, code):
    reader, writer = os.pipe()
    os.close(reader)
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTHONUNBUFFERED": ""}
    with os.fdopen(writer, "wb") as pipe:
        command = [sys.executable, "-m", "sklearn_mvee", name]
        assert subprocess.run(command, stdout=pipe, stderr=pipe, env=env).returncode == code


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


@pytest.mark.slow
def test_the_module_runs_where_text_is_only_ascii():
    TABLE.assign(town=["Kölnn, Süd", *TABLE["town"][1:]]).to_csv("new.csv", index=False)
    paths = {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "sklearn_mvee", "new.csv"]
    done = subprocess.run(command, env=os.environ | paths, capture_output=True, check=True)
    assert rb"Row 2  town is 'K\xf6lnn" in done.stdout
