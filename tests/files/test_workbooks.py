"""The same cells give the same result in .xlsx, .xls and .ods."""

import datetime
import io
import re
import zipfile
from typing import NamedTuple

import openpyxl
import pytest
import xlwt

from pyomo_fleet.files import FileError, init_problem
from pyomo_fleet.files.problem_file.study import read_study


class Shown(NamedTuple):
    value: float
    style: str


class Down(NamedTuple):
    """Merged down this many rows."""

    value: float
    rows: int


ERRORS = {"#DIV/0!": 7, "#REF!": 23, "#N/A": 42}


def each_cell(rows):
    return ((r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None)


def write_xlsx(path, sheets, hidden=()):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "veryHidden" if name in hidden else "visible"
        for r, c, value in each_cell(rows):
            cell = sheet.cell(r + 1, c + 1, getattr(value, "value", value))
            if isinstance(value, Shown):
                cell.number_format = value.style
            elif isinstance(value, Down):
                sheet.merge_cells(None, r + 1, c + 1, r + value.rows, c + 1)
    book.save(path)


def write_xls(path, sheets, hidden=()):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for r, c, value in each_cell(rows):
            if isinstance(value, Shown):
                sheet.write(r, c, value.value, xlwt.easyxf(num_format_str=value.style))
            elif isinstance(value, Down):
                sheet.write_merge(r, r + value.rows - 1, c, c, value.value)
            elif value in ERRORS:
                sheet.row(r).set_cell_error(c, ERRORS[value])
            else:
                sheet.write(r, c, value)
    book.save(path)


def ods_cell(value):
    """As LibreOffice writes it."""
    number = getattr(value, "value", value)
    text, attributes = number, f'office:value-type="float" office:value="{number}"'
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, Down):
        attributes += f' table:number-rows-spanned="{value.rows}"'
    elif isinstance(value, Shown) and value.style == "0%":
        attributes = attributes.replace("float", "percentage")
    elif isinstance(value, Shown) and value.style == "00000":
        text = f"{number:05}"
    elif isinstance(value, Shown):
        day = datetime.date(1899, 12, 30) + datetime.timedelta(number)
        attributes = f'office:value-type="date" office:date-value="{day}"'
    elif isinstance(value, bool):
        attributes = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, str):
        attributes = 'office:value-type="string"' + ' office:string-value="" calc:value-type="error"' * (
            value in ERRORS
        )
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def write_ods(path, sheets, hidden=()):
    spaces = [
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text", "style")
    ]
    spaces.append('xmlns:calc="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"')
    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    tables = [
        f'<table:table table:name="{name}" table:style-name="{name in hidden}">'
        + "".join(f"<table:table-row>{''.join(map(ods_cell, row))}{rest}" for row in rows)
        + f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table>'
        for name, rows in sheets.items()
    ]
    hiding = '<style:style style:name="True"><style:table-properties table:display="false"/></style:style>'
    tables.insert(0, hiding)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml", f"<office:document {' '.join(spaces)}>{''.join(tables)}</office:document>"
        )


@pytest.fixture(
    params=[("xlsx", write_xlsx), ("xls", write_xls), ("ods", write_ods)], ids=lambda each: each[0]
)
def read(request, tmp_path):
    def read(**changes):
        suffix, write = request.param
        write(tmp_path / f"f.{suffix}", SHEETS | changes)
        return read_study(tmp_path / f"f.{suffix}")

    return read


SHEETS = {
    "settings": [
        ["setting", "value"],
        ["format_version", 1],
        ["first_year", Shown(2027, "yyyy-mm-dd")],
        ["years", 3],
        ["budget", "budget"],
        ["budget_counts_sales", True],
        *zip(["id_column", "year_column", "type_column"], ["Unit", "Year", "Class"], strict=True),
    ],
    "types": [["type", "life", "price", "subsidy"], ["van", 10, 30000.5, Shown(0.5, "0%"), None, "ask"]],
    "by_year": [["year", "budget"], [2027, Down(30000, 3)], [2028], [], [2029]],
    "inventory": [
        ["Unit", "Year", "Class"],
        [Shown(17, "00000"), Shown(2024, "yyyy-mm-dd"), "van"],
        [18, Shown(44000, "dd/mm/yyyy"), "van", None, "ask workshop"],
    ],
}


def test_merged_cells_formats_and_notes(read):
    study = read()
    problem = study.problem
    assert (problem.first_year, problem.budget.amount) == (2027, (30000, 30000, None))
    assert (problem.types["van"].subsidy, problem.budget_counts_sales) == (15000.25, True)
    assert [(unit.id, unit.year) for unit in study.units] == [("00017", 2024), ("18", 2020)]
    places = [(each.place.sheet, each.place.row, each.place.column) for each in study.warnings]
    assert places == [("types", 2, 6), ("inventory", 3, 5)]


def test_an_error_is_never_an_empty_cell_or_a_name(read):
    types = [["type", "life", "running_cost", "energy"], ["van", 10, "#N/A", "#REF!"]]
    with pytest.raises(FileError) as caught:
        read(types=types, by_year=[["year", "budget"], [2027, "#DIV/0!"]])
    assert {(each.place.heading, each.message) for each in caught.value.errors} == {
        ("budget", "'#DIV/0!' is not a number."),
        ("running_cost", "'#N/A' is not a number."),
        ("energy", "holds the error '#REF!'."),
    }


def test_an_xls_with_a_zip_inside_is_still_an_xls(tmp_path):
    """Excel keeps the theme so."""
    write_xls(path := tmp_path / "f.xls", SHEETS)
    with zipfile.ZipFile(theme := io.BytesIO(), "w") as archive:
        archive.writestr("theme/theme1.xml", "<theme/>")
    path.write_bytes(path.read_bytes() + theme.getvalue().ljust(512, b"\0"))
    assert zipfile.is_zipfile(path) and len(read_study(path).units) == 2


def export(first=1, **columns):
    units = [[f"U{n}", "Pickup", 2018 + n % 5, 40_000, "Active"] for n in range(first, first + 6)]
    rows = [["Unit", "Description", "Model Year", "Purchase Cost", "Status"], *units]
    return [
        [columns.get(name, value) if n else value for name, value in zip(rows[0], row, strict=True)]
        for n, row in enumerate(rows)
    ]


@pytest.mark.parametrize(("suffix", "write"), [("xlsx", write_xlsx), ("xls", write_xls), ("ods", write_ods)])
def test_a_hidden_sheet_is_read_only_if_it_is_named(tmp_path, suffix, write):
    write(path := tmp_path / f"export.{suffix}", {"Fleet": export(), "Old": export(50)}, hidden=["Old"])
    draft = init_problem(tmp_path / "a.yaml", path)
    assert len(draft.study.units) == 6 and "the sheet 'Old': it is hidden" in str(draft)
    assert len(init_problem(tmp_path / "b.yaml", path, sheet="Fleet; Old").study.units) == 12
    write(path, {"Notes": [["See the other sheet"]], "Old": export()}, hidden=["Old"])
    with pytest.raises(FileError, match="sheet 'Old': is hidden"):
        init_problem(tmp_path / "c.yaml", path)


@pytest.mark.parametrize("heading", ["Status", "Purchase Cost", "Model Year", "Description"])
def test_a_column_of_an_export_that_was_never_calculated_is_named(tmp_path, heading):
    write_xlsx(path := tmp_path / "export.xlsx", {"Fleet": export(**{heading: "=Z1"})})
    with pytest.raises(FileError, match=f"'{heading}' holds a formula that was never calculated, in 6 rows"):
        init_problem(tmp_path / "f.yaml", path)
    assert not (tmp_path / "f.yaml").exists()


def test_an_inventory_still_opens_with_such_a_column_and_says_so(tmp_path):
    write_xlsx(path := tmp_path / "export.xlsx", {"Fleet": export()})
    init_problem(tmp_path / "f.yaml", path, status_column="Status")
    write_xlsx(path, {"Fleet": export(Status="=Z1")})
    assert "6 rows with a formula that was never calculated" in str(read_study(tmp_path / "f.yaml").warnings)
    assert "never calculated" in str(init_problem(tmp_path / "g.yaml", path, status_column="none"))


@pytest.mark.parametrize(("price", "recalculate", "void"), [(0, "1", True), (0, "0", False), (9, "1", False)])
def test_zeros_that_a_writer_stored_for_its_formulas_are_no_results(tmp_path, price, recalculate, void):
    types = [["type", "life", "price", "running_cost"], ["van", 10, "=9", "=C2*0.1"]]
    write_xlsx(tmp_path / "blank.xlsx", SHEETS | {"types": types})
    with zipfile.ZipFile(tmp_path / "blank.xlsx") as old, zipfile.ZipFile(tmp_path / "f.xlsx", "w") as new:
        for name in old.namelist():
            text = re.sub("</f><v ?/>|</f><v></v>", "</f><v>0</v>", old.read(name).decode())
            text = text.replace("<f>9</f><v>0", f"<f>9</f><v>{price}")
            new.writestr(name, text.replace('fullCalcOnLoad="1"', f'fullCalcOnLoad="{recalculate}"'))
    if void:
        with pytest.raises(FileError, match=r"running_cost\): holds a formula that was never calculated"):
            read_study(tmp_path / "f.xlsx")
    else:
        assert read_study(tmp_path / "f.xlsx").problem.types["van"].price.value == price
