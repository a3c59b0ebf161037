"""Every error is told at once, at the cell that causes it."""

import re

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyomo_fleet.files import FileError
from pyomo_fleet.files.problem_file.study import read_study


def errors_of(path):
    with pytest.raises(FileError) as caught:
        read_study(path)
    return [str(error) for error in caught.value.errors]


def test_a_workbook_reports_all_its_errors_with_sheet_row_and_column(saved, tmp_path):
    mistakes = {
        ("types", "B3"): ("twelve", "'twelve' is not a number"),
        ("types", "C5"): (-5, "should be greater than or equal to 0"),
        ("types", "D4"): ("30000 x value lift", "neither a number nor a curve. Did you mean 'value left'?"),
        ("types", "G6"): ("Electrisity", "Did you mean 'Electricity'?"),
        ("sites", "B3"): ("many", "neither a number nor a curve"),
        ("sites", "D2"): ("usagee", "Did you mean 'usage'?"),
        ("by_year", "B5"): (-1, "should be greater than or equal to 0"),
        ("by_age", "C6"): (None, "its curve needs a number here"),
        ("orders", "B3"): (2050, "2050 is not a year of the plan, 2027 to 2036"),
        ("inventory", "B4"): ("Hovercraft", "'Hovercraft', which has no type"),
        ("settings", "B7"): ("1.000", "is ambiguous"),
    }
    book = openpyxl.load_workbook(saved / "example.xlsx")
    for (sheet, cell), (value, _) in mistakes.items():
        book[sheet][cell] = value
    book.save(tmp_path / "f.xlsx")
    errors = errors_of(tmp_path / "f.xlsx")
    for (sheet, cell), (_, message) in mistakes.items():
        place = f"f.xlsx, sheet '{sheet}', row {cell[1:]}, column {cell[0]} "
        assert [error for error in errors if error.startswith(place) and message in error], (place, errors)
    assert len(errors) == len(mistakes), errors


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version: 1", "format_version: 2", "line 1 (format_version): version 2 comes from a newer"),
        ("format_version: 1", "", "needs the setting 'format_version'"),
        ("demand: 2", "demand: 2\nbuget: 5", "line 7: 'buget' is not a setting. Did you mean 'budget'?"),
        ("demand: 2", "demand: 2\nDemand: 3", "line 7: 'Demand' is set twice"),
        (
            "first_year: 2030",
            "first_year: soon\nby_year: [{year: 2030}]",
            "(first_year): 'soon' is not a number",
        ),
        (
            "demand: 2",
            "demand: d\nby_year: [{year: x, d: 2}, {year: 2031, d: 2}]",
            "(year): 'x' is not a number",
        ),
        ("demand: 2", "demand: value", "can vary by year only"),
        ("demand: 2", "demand: 2; -", "line 6 (demand): should be a valid number"),
        ("demand: 2", "demand: 2\nbudget_overrun_price: 5", "(budget): is required"),
        ("demand: 2", "demand: 2\nbudget_cut: 10%", "needs the setting 'budget'"),
        ("demand: 2", "demand: 2\nsites: gone.csv", "line 7 (sites): 'gone.csv' cannot be opened"),
        ("demand: 2", "demand: 2\nencoding: zlib", "is not a known encoding"),
        ("demand: 2", "demand: 2\ntest_scenarios: 5", "has nothing to draw from"),
        ("demand: 2", "demand: d\nby_year: [{year: 2031, d: 2}]", "'d' has no row for 2030"),
        (
            "demand: 2",
            "demand: 2\nranges: [{change: price, of: bus, low: 1, high: 2}]",
            "(of): there is no type",
        ),
        ("demand: 2", "demand: 2\nranges: [{change: price, low: 2, high: 1}]", "(high): is below the low"),
        ("demand: 2", "demand: 2\nhistory: [{change: price, year: 1, value: 1}]", "at least three years"),
        ("years: 2", "years: 2045", "line 5 (years): is over the limit of 1,000"),
        ("first_year: 2030", "", "(first_year): should be a calendar year"),
        ("year_column: Year", "", "(year_column): is required with an inventory"),
        ("life: 3", "life: 4", "line 11 (resale_value): has 4 values, but needs 5"),
        ("life: 3", "life: 3, buy_years: 1 to 2", "does not fit the setting 'first_year'"),
        (
            "by_age:",
            "  - {type: VAN, life: 2}\nby_age:",
            "line 12 (type): 'VAN' is also at fleet.yaml, line 11",
        ),
        ("price: 1000", "price: 100, buy_ages: any", "line 11 (price): "),
        ("years: 2", "years: [2", "is not valid YAML"),
    ],
)
def test_one_mistake_gives_one_error(small, old, new, message):
    (error,) = errors_of(small(swap={old: new}))
    assert message in error


def test_a_misspelt_sheet_is_not_passed_over(saved, tmp_path):
    book = openpyxl.load_workbook(saved / "example.xlsx")
    book["orders"].title = "order"
    book.save(tmp_path / "f.xlsx")
    (error,) = errors_of(tmp_path / "f.xlsx")
    assert "sheet 'order': is not a sheet that is read. Did you mean 'orders'?" in error


ODD = [
    "",
    "-1",
    "0",
    "1.5",
    "1e15",
    "1e300",
    "x",
    "None",
    "a: b",
    ";",
    "1;2",
    "trend x trend",
    "value",
    "*",
    "# a",
]


@settings(derandomize=True, max_examples=120, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(ODD)), min_size=1, max_size=2))
def test_any_value_in_any_cell_gives_a_problem_or_a_file_error(saved, tmp_path, changes):
    text = (saved / "every_field.yaml").read_text()
    for position, value in changes:
        cells = list(re.finditer(r'(?<=: )[^,{}\[\]\n"]+(?=[,}\n])', text))[2:]
        cell = cells[position % len(cells)]
        text = f'{text[: cell.start()]}"{value}"{text[cell.end() :]}'
    (tmp_path / "f.yaml").write_text(text)
    try:
        assert read_study(tmp_path / "f.yaml").problem.types
    except FileError as error:
        assert all(each.place.line or each.place.heading for each in error.errors)
