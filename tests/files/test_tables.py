"""Tables as people save them."""

import csv
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_fleet.files.findings import FileError, Findings
from pyomo_fleet.files.tables import grids, yaml_text
from pyomo_fleet.files.tables.sheets import Sheet, csv_bytes, workbook_bytes
from pyomo_fleet.files.tables.sources import read_source
from pyomo_fleet.files.tables.table import Dialect

CLEAN = "type,price\nCafé van,45000.5\nlorry,120000\n"
PRICES = [("Café van", 45000.5), ("lorry", 120000)]


def prices(path, **dialect):
    findings = Findings()
    source = read_source(path, ["type", "price"], findings, dialect.get("encoding"))
    (table,) = source.tables(["type", "price"], findings, Dialect(**dialect))
    rows = [(row["type"].text, row["price"].number()) for row in table]
    findings.raise_errors()
    return rows, [str(warning) for warning in findings.warnings]


def saved(tmp_path, data, name="t.csv"):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return tmp_path / name


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("lorry", "lorry\0\0"),
        "sep=;\nTYPE;Price\nCafé van;45.000,50 €\n;\nlorry;120000\n",
        'Price list, 2026\n\n Type , Price \n"Café van" ,"$45,000.50"\n\nlorry,1.2E+05\n,\n',
        "price,type\n45000.5,Cafe\u0301\u00a0van\nprice,type\n120000,lorry",
    ],
)
def test_a_saved_file_reads_like_the_clean_one(tmp_path, data):
    assert prices(saved(tmp_path, data))[0] == PRICES


def test_a_guessed_code_page_is_told_and_can_be_stated(tmp_path):
    path = saved(tmp_path, "type,price\nŁódź,1\n".encode("cp1250"))
    assert "is not UTF-8" in prices(path)[1][0]
    assert prices(path, encoding="cp1250") == ([("Łódź", 1)], [])


@pytest.mark.parametrize("text", ["type;price\nvan;1.000\n", "type,price\nvan,1.000\nbus,2.5\n"])
def test_one_point_zero_zero_zero_is_called_ambiguous(tmp_path, text):
    path = saved(tmp_path, text)
    with pytest.raises(
        FileError, match=r"row 2, column B \(price\): '1.000' is ambiguous: it can be 1 or 1000"
    ):
        prices(path)
    assert prices(path, decimal_mark=".")[0][0] == ("van", 1)


def test_other_numbers_settle_a_thousands_mark_with_a_warning(tmp_path):
    rows, warnings = prices(saved(tmp_path, "type;price\nvan;45.000\nbus;2,5\n"))
    assert rows == [("van", 45000), ("bus", 2.5)]
    assert "ambiguous" in warnings[0]


@pytest.mark.parametrize(
    ("value", "message"), [("=1+1", "never calculated"), ("#REF!", "not a number"), (True, "not a number")]
)
def test_a_workbook_cell_without_a_number_is_not_taken_for_empty(tmp_path, value, message):
    book = openpyxl.Workbook()
    book.active.append(["type", "price"])
    book.active.append(["van", value])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(FileError, match=f"sheet 'Sheet', row 2, column B .*{message}"):
        prices(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("t.xlsx", b"PK\x03\x04 cut off", "cannot be read as a workbook"),
        ("t.csv", b"\x89PNG\0\xff" * 9, "not a text file"),
        ("t.csv", b'type,price\n"van,1\nbus,2\n', "line 2: has a stray or unclosed quote"),
        ("t.csv", "type,price\nééééé,1\n".encode() + b"\xe9,2", "line 3: has a byte that is not UTF-8"),
        ("t.csv", b"a,b\n1,2\n", "has no row with the headings type, price"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, name, data, message):
    with pytest.raises(FileError, match=message):
        prices(saved(tmp_path, data, name))


def test_files_past_the_limits_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(grids.MAX_BYTES + 1)
    with pytest.raises(FileError, match="The limit is 100 MB"):
        prices(tmp_path / "big.csv")
    monkeypatch.setattr(grids, "MAX_ROWS", 2)
    with pytest.raises(FileError, match="limit of 2 rows"):
        prices(saved(tmp_path, CLEAN))
    monkeypatch.setattr(grids, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", b" " * 2_000_000)
    with pytest.raises(FileError, match="unpacks to over the limit"):
        prices(tmp_path / "t.xlsx")


def test_yaml_that_expands_or_nests_without_end_is_refused():
    lines = [f"k{level}: &k{level} [{', '.join([f'*k{level - 1}'] * 9)}]" for level in range(1, 12)]
    with pytest.raises(FileError, match="expands to over the limit"):
        yaml_text.parse("\n".join(["k0: &k0 x", *lines]), "f.yaml")
    with pytest.raises(FileError, match="nested deeper"):
        yaml_text.parse("[" * 50 + "]" * 50, "f.yaml")


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.sampled_from(["=", "+", "-", "@", " =", "\t=", "\r=", "x;=", "#N/A"]), st.text(max_size=8))
def test_written_text_is_never_a_formula(start, rest):
    sheet = Sheet(["name", "cost"], [[start + rest, -5.5]])
    name, cost = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"s": sheet})))["s"][2]
    assert (name.data_type, cost.value) == ("s", -5.5)
    _, (name, cost) = csv.reader(io.StringIO(csv_bytes(sheet).decode("utf-8-sig"), newline=""))
    assert not name.lstrip().startswith(("=", "+", "-", "@"))
    assert cost == "-5.5"
