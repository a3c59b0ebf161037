"""Input about upgrades that is refused."""

import pytest

from pyomo_fleet import FleetProblem, ProblemError
from tests.models.test_upgrades import OVERHAUL, bus, depots, machine


def free_modules(count):
    names = [f"m{number}" for number in range(count)]
    return {
        "periods": 2,
        "types": {"machine": {"life": 2, "price": 100, "modules": names}},
        "components": {name: {"price": 5, "adds_capacity": 0.1} for name in names},
        "demand": 1,
    }


WORTH = {"by_age": [100, 90, 10, 5, 0]}
RESELLS = {"bus": {"life": 4, "price": WORTH, "resale_value": WORTH, "buy_ages": [2]}}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (bus(rebuild={"min_age": 3, "max_age": 2}), r"conversions\[0\]"),
        (bus(rebuild={"min_age": 9, "max_age": 12}), r"conversions\[0\]"),
        (machine(kind={"modules": ["a", "b", "c"]}), r"modules.*'c'"),
        (depots({"to_site": "West"}), r"transfers\[0\].to_site.*'West'"),
        (machine({"needs": "b"}, {"excludes": "a"}), r"'a' can never be fitted"),
        (machine({"needs": "b"}, {"needs": "a"}), r"leads back to 'a'"),
        (machine({"excludes": "b"}), r"both.*requires.*no configuration can serve"),
        (machine({"adds_capacity": -2}), r"adds_capacity.*below zero"),
        (bus(types=RESELLS, conversions=[OVERHAUL | {"cost": 5, "age_after": 1}]), r"conversions\[0\]"),
        (free_modules(40), r"modules.*limit of 512 configurations"),
    ],
)
def test_an_error_names_its_place(fields, words):
    with pytest.raises(ProblemError, match=words):
        FleetProblem(**fields)


def test_eight_free_modules_are_admitted():
    assert len(FleetProblem(**free_modules(8)).configured.types) == 2**8
