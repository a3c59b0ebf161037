"""The command, as a planner runs it."""

import re
from pathlib import Path

import openpyxl
import pytest

import pyomo_fleet
from pyomo_fleet.report import running
from pyomo_fleet.report.saved import names
from tests.report.conftest import contents, table


@pytest.mark.parametrize("solver", ["ste_adam", "highs"])
def test_solve_writes_the_plan_that_arithmetic_gives(command, small, tmp_path, solver):
    result = command("solve", small(), "--out", tmp_path / "out", "--solver", solver)
    assert result.exit_code == 0
    assert f"Solving with {solver}" in result.stderr
    assert ("best so far" in result.stderr) == (solver == "ste_adam")
    assert "800 EUR" in result.stdout
    assert result.stdout.endswith("report.html\n")
    units = table(tmp_path / "out" / "plan_units.csv")
    assert [(row["id"], row["plan"]) for row in units] == [("007", "Sell in 2031"), ("B2", "Sell in 2031")]
    book = openpyxl.load_workbook(tmp_path / "out" / "plan.xlsx")
    assert dict(book["summary"].values)["total_cost"] == 800
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "report.html",
        "plan.xlsx",
        *(f"plan_{name}.csv" for name in (*book.sheetnames[1:], "inputs", "decisions", "cells")),
    }


def test_every_table_of_a_plan_is_written():
    plan = pyomo_fleet.like_for_like(pyomo_fleet.cases.uncertain_fleet(2))
    assert set(plan.tables()) <= set(names.TABLES)


def test_exit_codes_tell_failures_apart_and_earlier_output_stays(command, small, tmp_path, monkeypatch):
    def solve(path, *more):
        return command("solve", path, "--out", tmp_path / "out", "--solver", "highs", *more)

    assert solve(small()).exit_code == 0
    before = contents(tmp_path / "out")
    impossible = solve(small("budget: 900"))
    assert impossible.exit_code == 3
    assert "proved" in impossible.stderr
    assert solve(small("budget: lots")).exit_code == 2
    assert solve(tmp_path / "absent.xlsx").exit_code == 2
    for words in (["--solver", "ls"], ["--time-limit", "nan"], ["--gap", "5"], ["--out", small()]):
        assert solve(small(), *words).exit_code == 2
    for error, code in [(pyomo_fleet.NoPlanError("None found."), 4), (OSError("Licence."), 1)]:

        def fail(*_, error=error, **__):
            raise error

        monkeypatch.setattr(running.Planner, "solve", fail)
        assert solve(small()).exit_code == code
    assert contents(tmp_path / "out") == before


def test_the_output_never_replaces_the_input(command, tmp_path):
    command("init", tmp_path / "plan.xlsx")
    result = command("solve", tmp_path / "plan.xlsx", "--out", tmp_path)
    assert (result.exit_code, "part of the input" in result.stderr) == (2, True)


def test_a_stopped_extra_still_leaves_the_plan(command, small, tmp_path, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "sweep", stop)
    result = command("solve", small("co2_price_sweep: 0; 5"), "--out", tmp_path, "--solver", "highs")
    assert result.exit_code == 0
    assert "was stopped, and is missing" in (tmp_path / "report.html").read_text("utf-8")


def test_names_stay_text_in_the_terminal_the_workbook_and_csv(command, small, tmp_path):
    names = {"Two vans": r'"[red]\e[2J fleet"', "van,": '"=1+1",', "van}": '"=1+1"}', "B2": '"@SUM(A1)"'}
    result = command("solve", small(swap=names), "--out", tmp_path, "--solver", "highs")
    assert r"[red]\x1b[2J fleet" in result.stdout
    assert "\x1b" not in result.output
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert (book["units"]["A3"].value, book["units"]["E3"].value) == ("@SUM(A1)", "=1+1")
    row = table(tmp_path / "plan_units.csv")[1]
    assert (row["id"], row["type"]) == ("'@SUM(A1)", "'=1+1")


@pytest.mark.parametrize(
    "text",
    [
        "years: 1\ndemand: 0\ntypes: [{type: None, life: 1}]",
        "years: 2\ndemand: 3\nrent_price: 5\nbudget: 0\ntypes: [{type: a, life: 2, price: 9}]",
        "years: 3\ndemand: 1\nend_of_horizon: write off\ntypes: [{type: a, life: 2, lease_cost: 4}]",
        "years: 1\ndemand: 1\ntest_scenarios: 1\nplanning_scenarios: 1\n"
        "types: [{type: a, life: 1, price: 1}]\nranges: [{change: demand, low: 1, high: 2}]",
    ],
    ids=["nothing", "only renting", "only leasing", "one test"],
)
def test_bare_problems_get_a_report_too(command, tmp_path, text):
    (tmp_path / "f.yml").write_text(f"format_version: 1\n{text}")
    result = command("solve", tmp_path / "f.yml", "--out", tmp_path, "--solver", "highs")
    assert result.exit_code == 0, result.output
    assert not re.search(r"\b(nan|inf)\b", result.stdout + (tmp_path / "report.html").read_text("utf-8"))


def test_the_workbook_opens_on_a_page_to_hand_out(solved, small):
    book = openpyxl.load_workbook(solved(small("budget: 1500", "discount_rate: 0%")) / "plan.xlsx")
    lines = [[cell for cell in row if cell is not None] for row in book.active.values]
    assert book.active.title == "Plan"
    assert ["Total cost", "1,000 EUR", "over 2 years, not discounted"] in lines
    assert ["Spend by year"] in lines
    assert ["What to do in 2030"] in lines
    assert [row[0] for row in book["First year"].values][2:] == ["007"]
    assert not any(sheet.print_area for sheet in book if sheet.sheet_state == "hidden")
    meanings = {row[:2]: row[3] for row in book["key"].values}
    assert "operation" in meanings["yearly", "co2"]


def test_a_rental_fleet_is_reported_as_profit_with_its_parts_and_moves(solved):
    out = solved(Path(__file__).parents[2] / "examples" / "loaders.yaml")
    page = (out / "report.html").read_text("utf-8")
    assert all(words in page for words in ("Total profit", "What upgrading saves", "Parts to order"))
    assert "Total cost" not in page
    assert [(row["site"], row["to_site"], row["year"]) for row in table(out / "plan_transfers.csv")] == [
        ("North", "South", "2028")
    ]
    assert [row["hours"] for row in table(out / "plan_workshop.csv")] == ["0", "16", "0", "0"]
    again = solved(Path(__file__).parents[2] / "examples" / "loaders.yaml", "--start", out, out="again")
    assert table(again / "plan_units.csv") == table(out / "plan_units.csv")
