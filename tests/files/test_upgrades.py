"""Rebuilds, modules, transfers and income in problem files."""

from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from pyomo_fleet import FleetProblem, cases
from pyomo_fleet.files import FileError, init_problem
from pyomo_fleet.problem import Conversion, Transfer

SAMPLE = Path(__file__).with_name("upgrades.yaml")


def test_each_column_reaches_its_field():
    problem = FleetProblem.from_file(SAMPLE)
    hammer, arm, cab = problem.components.values()
    assert (hammer.needs, hammer.excludes, hammer.workshop_hours, hammer.downtime) == (
        ("arm",),
        ("cab",),
        8,
        0.05,
    )
    assert (arm.adds_running_cost.at(0, 0), arm.adds_resale_value.at(0, 0)) == (20, 50)
    assert (cab.adds_emissions.at(0, 0), hammer.adds_emissions.at(0, 0)) == (approx(-5), 3)
    rebuild = {"cost": 300, "min_age": 4, "max_age": 5, "age_after": 1, "downtime": 0.1}
    assert problem.conversions == (Conversion(source="digger", target="digger", **rebuild),)
    move = {"from_site": "North", "to_site": "South", "from_class": "Digging", "to_class": "same", "cost": 20}
    assert problem.transfers == (Transfer(**move), Transfer(to_site="same"))
    terms = problem.classes["Breaking"]
    assert (terms.requires, terms.income, terms.must_serve) == (("hammer",), 400, 0.5)
    assert {held.ids: set(held.fitted) for held in problem.starting_fleet if held.ids} == {
        ("D1",): set(),
        ("D2",): {"arm", "hammer"},
    }


@pytest.mark.parametrize("suffix", ["xlsx", "yaml"])
@pytest.mark.parametrize(("name", "case"), [("rental", cases.rental_fleet), ("rebuilds", cases.bus_rebuilds)])
def test_an_example_is_its_case(tmp_path, name, case, suffix):
    init_problem(tmp_path / f"fleet.{suffix}", example=name)
    problem, expected = FleetProblem.from_file(tmp_path / f"fleet.{suffix}"), case()
    if name == "rental":  # a file spells out that a type serves every class
        assert set(problem.types["excavator"].classes) == set(expected.classes)
        problem = problem.replace_type("excavator", classes=None)
    assert problem == expected


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("min_age: 4", "min_age: 6", r"line 20 \(min_age\): leaves no age"),
        ("hammer; arm; cab", "hammer; arm; cap", r"line 14 \(modules\).*'cap'"),
        ("to_site: South", "to_site: Soth", r"line 28 \(to_site\).*'Soth'.*'South'"),
        ("excludes: cab", "excludes: arm", r"line 16 \(needs\).*'hammer' excludes 'arm'"),
        ("requires: hammer", "requires: hammer; cab", r"line 26 \(requires\).*no configuration can serve"),
        ("fitted: cab", "fitted: hammer", r"line 31 \(fitted\).*'hammer' needs 'arm'"),
        ('"Arm; hammer"', "drill", r"line 34.*'drill'"),
        ('"Arm; hammer"', "hammer", r"line 34.*'hammer' needs 'arm'"),
        ("must_serve: 50%", "must_serve: 150%", r"line 26 \(must_serve\)"),
    ],
)
def test_an_error_names_its_row(tmp_path, old, new, words):
    (tmp_path / "fleet.yaml").write_text(SAMPLE.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(FileError, match=words):
        FleetProblem.from_file(tmp_path / "fleet.yaml")


def test_a_sheet_of_the_users_own_called_transfers_is_still_left_alone(saved, tmp_path):
    book = openpyxl.load_workbook(saved / "example.xlsx")
    sheet = book.create_sheet("Transfers")
    sheet.append(["Date", "Driver", "Cost"])
    sheet.append(["March", "Depot staff", 40])
    book.save(tmp_path / "fleet.xlsx")
    with pytest.warns(UserWarning, match="Transfers"):
        assert FleetProblem.from_file(tmp_path / "fleet.xlsx") == FleetProblem.from_file(
            saved / "example.xlsx"
        )
