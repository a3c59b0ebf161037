"""`compare` and `solve --start`, on outputs of today and of the first release."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import pyomo_fleet
from pyomo_fleet.report import read_output, write_comparison, write_report
from tests.report.conftest import SIDEWAYS, contents, rows, table

FIRST_RELEASE = Path(__file__).parent / "first_release"  # the small problem, with a budget of 2000


def test_a_smaller_budget_moves_one_van(command, small, solved, visit, tmp_path):
    # With 1500 a year, one van goes a year early, which costs 200 more.
    a, b = solved(small("budget: 2000"), out="a"), solved(small("budget: 1500"), out="b")
    result = command("compare", a, b, "--out", tmp_path / "c")
    assert (result.exit_code, "200 EUR more" in result.stdout) == (0, True)
    inputs, units, yearly = (
        table(tmp_path / "c" / f"comparison_{name}.csv") for name in ("inputs", "units", "yearly")
    )
    assert [(row["a"], row["b"]) for row in inputs] == [("2000", "1500")]
    assert [(row["id"], row["sold_a"], row["sold_b"]) for row in units] == [("007", "2031", "2030")]
    assert [float(row["capital_difference"]) for row in yearly] == [1000, -1000]
    page = visit(tmp_path / "c" / "comparison.html")
    assert page.locator("#answer .value").all_inner_texts() == ["+200 EUR", "0 t", "1 unit"]
    assert rows(page, "#units")[0][0] == "007"
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate(SIDEWAYS) == 0


def test_an_output_of_the_first_release_is_compared_and_started_from(small, tmp_path):
    write_report(small("budget: 1500"), tmp_path / "new", "highs", start=FIRST_RELEASE)
    comparison = write_comparison(FIRST_RELEASE, tmp_path / "new", tmp_path / "c")
    assert comparison.totals.set_index("item")["difference"]["total_cost"] == 200
    assert set(comparison.inputs["b"]) == {"1500"}
    assert comparison.units["moved"].tolist() == [-1]
    assert len(table(tmp_path / "new" / "plan_changes.csv")) == 1


@pytest.mark.parametrize(("least", "changes"), [(150, 1), (250, 0)])
def test_advice_changes_only_where_that_saves_the_stated_amount(small, solved, least, changes):
    # With the budget raised again, keeping the van for its last year would save 200.
    earlier = solved(small("budget: 1500"), out="earlier")
    later = solved(small("budget: 2000"), "--start", earlier, "--min-saving", least)
    assert len(table(later / "plan_changes.csv")) == changes
    assert read_output(later).totals["total_cost"] == 1000 - 200 * changes


def test_what_is_no_whole_output_is_refused_and_nothing_is_written(command, small, solved, tmp_path):
    whole, cut = solved(small()), tmp_path / "cut"
    shutil.copytree(whole, cut)
    lines = (cut / "plan_units.csv").read_bytes().splitlines(keepends=True)
    (cut / "plan_units.csv").write_bytes(b"".join(lines[:-1]))
    before = contents(tmp_path)
    for folder, words in [
        (tmp_path, "is not a whole output"),
        (tmp_path / "absent", "does not exist"),
        (whole / "plan.xlsx", "is a file"),
        (cut, "was written with 2 rows"),
    ]:
        for call in (["compare", whole, folder], ["solve", small(), "--start", folder]):
            result = command(*call, "--out", tmp_path / "c")
            assert (result.exit_code, words in " ".join(result.stderr.split())) == (2, True)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore:.*is ambiguous")
@pytest.mark.parametrize("index", [True, False])
def test_an_output_that_pandas_has_saved_again_is_the_same(tmp_path, index):
    original = Path(__file__).parents[1] / "released" / "abd6ab3" / "saved" / "output"
    for file in original.iterdir():
        pd.read_csv(file).to_csv(tmp_path / file.name, index=index)
    difference = pyomo_fleet.compare(read_output(original), read_output(tmp_path))
    assert difference.inputs.empty and difference.units.empty


def test_edits_are_listed_as_they_were_made(command, small, solved, tmp_path):
    swap = {"price: 1000, resale_value: value": "price: 1000, resale_value: 30%"}
    a = solved(small("discount_rate: 4%", swap=swap), out="a")
    swap = {"price: 1000, resale_value: value": "price: 1200, resale_value: 30%"}
    b = solved(small("discount_rate: 0.04", "pins: [{unit: B2, keep_until: 2030}]", swap=swap), out="b")
    printed = command("compare", a, b, "--out", tmp_path / "c").stdout
    assert (
        "differ in 1 changed cell and 1 added row:\n- types, van, price: 1000 to 1200\n- pins, B2: added"
        in printed
    )
    assert len(table(tmp_path / "c" / "comparison_edits.csv")) == 2
