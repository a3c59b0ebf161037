"""The settings and cells that `init` writes for an export, read from a file that was typed."""

from pathlib import Path

import pytest

from pyomo_fleet.files import FileError
from pyomo_fleet.files.problem_file.study import read_study

FILE = Path(__file__).with_name("backlog.yaml")


def edited(tmp_path, old, new):
    assert old in FILE.read_text()
    (tmp_path / "f.yaml").write_text(FILE.read_text().replace(old, new))
    return read_study(tmp_path / "f.yaml")


def test_units_get_the_type_of_their_fuel_and_the_age_that_can_be_believed():
    study = read_study(FILE)
    problem = study.problem
    assert {held.ids[0]: (held.type, problem.age_of(held)) for held in problem.starting_fleet} == {
        "A": ("Van", 6),  # hours are no distance
        "B": ("E-van", 2),
        "C": ("Gas van", 2),
        "D": ("Van", 1),
        "E": ("Van", 3),
        "F": ("Van", 5),  # the two undated vans lie a quarter and three quarters of the way from 1 to 6
        "G": ("Van", 2),
        "H": ("Crane", 40),
    }
    warnings = "\n".join(map(str, study.warnings))
    assert "a fuel that no type of its class has" in warnings and "D (9,000 at age 1)" in warnings


def test_a_type_follows_the_first_of_its_class(tmp_path):
    types = edited(tmp_path, "life: 5, price: 1000", "life: 7, price: 2000").problem.types
    assert (types["E-van"].life, types["E-van"].price.value, types["Gas van"].price.value) == (7, 2400, 2000)
    with pytest.raises(FileError, match=r"line 24.*needs an earlier type of the same class that has a price"):
        edited(tmp_path, "price: 1000", "price: class price")


def test_a_type_is_not_planned_until_it_has_a_price_and_a_life(tmp_path):
    study = read_study(FILE)
    crane = study.problem.types["Crane"]
    assert (study.unplanned, crane.price, crane.running_cost.value) == ({"Crane": 1}, None, 0)
    assert [held.ids for held in study.problem.overdue if held.type == "Crane"] == []
    assert edited(tmp_path, "years: 3", "years: 3\ndemand_growth: 5%").problem.demand_of("", "Crane") == 1
    filled = edited(tmp_path, "(needed)", "30")
    assert (filled.unplanned, filled.problem.types["Crane"].running_cost.value) == ({}, 450)
    assert edited(tmp_path, "price: 1000", "price: (needed)").unplanned == {"Van": 7, "Crane": 1}
