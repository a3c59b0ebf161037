"""Classes, wear, pins, funds, budgets and share rules as a file states them, and a file a year later."""

import pytest

from pyomo_fleet.files import FileError
from pyomo_fleet.files.inventories.inventory import account
from pyomo_fleet.files.problem_file.placeholders import placeholder_summary
from pyomo_fleet.files.problem_file.study import read_study
from pyomo_fleet.problem import Budget, Fund, ShareRule


@pytest.fixture
def changed(saved, tmp_path):
    def read(**swaps):
        text = (saved / "classes.yaml").read_text()
        for old, new in swaps.values():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "f.yaml").write_text(text)
        return read_study(tmp_path / "f.yaml")

    return read


def test_units_become_holdings_and_know_theirs(changed):
    study = changed()
    problem = study.problem
    assert [(held.ids, held.count, problem.age_of(held)) for held in problem.starting_fleet] == [
        (("S2",), 1, 2),  # 3 years old, in good condition
        (("V1", "V2"), 2, 2),
        (("V3",), 1, 2),  # alone, for its pin
        (("S1",), 1, 3),  # 1 year old, and 2 for its grade
        (("V5",), 3, 2),  # the median of 2, 2, 2 and 1
        (("V4",), 1, 3),  # three quarters of its distance
    ]
    for unit in study.units:
        assert unit.left_out or problem.starting_fleet[unit.holding].ids[unit.position] == unit.id
    assert account(study.units).endswith(
        "6 in the starting fleet (as 8 units), 1 left out (no longer in the fleet)."
    )
    first, _, pinned, *_, worn = problem.starting_fleet
    assert (first.replace_in, pinned.keep_until, worn.replacement_cost) == (1, 2, 31000)


def test_classes_have_their_types_and_demand(changed):
    problem = changed().problem
    assert problem.types_for("North", "Sweeping") == ("Sweeper",)
    assert problem.types_for("North", "Delivery") == ("Van", "Electric van")
    assert problem.demand_of("North", "Sweeping") == (1, 1, 2, 3, 3)
    assert problem.demand_of("South", "Delivery")[:2] == (4, 4.12)
    assert problem.placed_orders[0].asset_class == "Delivery"


def test_figures_follow_from_the_price_the_life_and_the_energy(changed):
    study = changed()
    van, electric = study.problem.types["Van"], study.problem.types["Electric van"]
    assert (van.resale_value.at(2, 0), van.overdue_cost, van.max_age) == (7500, 3000, 6)
    assert van.operating_emissions.at(0, 0) == 2.5
    assert electric.subsidy == (10000, 7500, 5000, 5000, 5000)
    assert (
        placeholder_summary(study.placeholders)
        == "Placeholders are in types: price, resale_value, overdue_cost."
    )
    assert not changed(price=("30000 (placeholder)", "31000")).placeholders


def test_funds_budgets_and_share_rules(changed):
    study = changed()
    problem = study.problem
    assert (problem.fund, study.min_saving) == (Fund(opening_balance=5000, interest=0.02), 250)
    scope = dict(classes=["Delivery"], types=["Electric van"])
    grant = Budget(amount=20000, overrun_price=1, sites=["North"], counts_sales=True, fund={}, **scope)
    clean = dict(at_least=0.25, window=(0, 3), overrun_price=9000, sites=["North", "South"], **scope)
    assert problem.budgets == {"Grant": grant}
    assert problem.share_rules == {
        "Clean": ShareRule(among="purchases", **clean),
        "Backlog": ShareRule(among="stock", overdue=True, at_most=[0.5, 0.4, 0.3]),
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("unit: v3", "unit: V33", "(unit): there is no unit 'V33'. Did you mean 'V3'?"),
        ("unit: v3", "unit: V6", "the unit 'V6' is left out of the plan (no longer in the fleet)"),
        ("keep_until: 2032", "keep_until: 2034", "(keep_until): unit 'V3' cannot serve in 2034"),
        ("keep_until: 2032", "keep_until: 2", "2 should be a calendar year"),
        ("    classes: Delivery\n    life", "    classes: Delivry\n    life", "there is no class 'Delivry'"),
        ("2030 to 2033", "2030; 2033", "should be one span of years"),
        ("Qty: 3", "Qty: few", "(Qty): 1 row without a whole number as its count"),
        ("unknown_age: median", "", "set 'unknown_age' to count them"),
    ],
)
def test_one_mistake_gives_one_error(changed, old, new, message):
    with pytest.raises(FileError) as caught:
        changed(mistake=(old, new))
    (error,) = caught.value.errors
    assert message in str(error)


def test_a_later_first_year_needs_no_other_change(changed):
    study = changed(year=("first_year: 2030", "first_year: 2032"), sold=("unit: S2", "unit: gone"))
    problem, told = study.problem, " ".join(map(str, study.warnings))
    assert problem.demand_of("North", "Sweeping") == (2, 3, 3, 3, 3)
    assert problem.types["Electric van"].price.at(0, 2) == 20000
    assert (problem.placed_orders, problem.share_rules["Clean"].window) == ((), (0, 1))
    assert [held.keep_until for held in problem.starting_fleet if held.ids == ("V3",)] == [0]
    for news in (
        "'trend' ends in 2032",
        "taken to be delivered",
        "pin on 'gone' has no effect",
        "starts before",
    ):
        assert news in told
    assert list(changed(year=("first_year: 2030", "first_year: 2034")).problem.share_rules) == ["Backlog"]


def test_a_class_column_keeps_each_type_to_its_class(small):
    lines = ["  - {ID: F1, Year: 2029, Kind: engine}", "class_column: Kind"]
    types = "  - {type: engine, life: 3, price: 90000}\n  - {type: kart, life: 3, price: 9}\nby_age:"
    study = read_study(small(*lines, swap={"demand: 2\n": "", "by_age:": types}))
    assert study.problem.types_for("", "engine") == ("engine", "kart")
    assert (study.problem.demand_of("", "van"), study.problem.demand_of("", "engine")) == (2, 1)
    (warning,) = study.warnings
    assert "'kart' can serve every class" in str(warning)


@pytest.mark.parametrize(("heading", "role"), [("Total Fleet Vehicles", "count"), ("Odometer", "meter")])
def test_a_column_that_looks_like_a_count_or_a_meter_is_named(small, heading, role):
    swap = {"Kind: van}": f"Kind: van, Number of seats: 3, {heading}: 25}}"}
    (warning,) = read_study(small(swap=swap)).unused_columns
    assert f"'{heading}' looks like a {role}" in str(warning)
    assert not read_study(small(f"{role}_column: none", swap=swap)).warnings
    fleet = read_study(small(f"{role}_column: {heading}", swap=swap)).problem.starting_fleet
    assert {getattr(held, role) for held in fleet} == {25}


def test_own_costs_can_be_the_price(changed):
    van = changed(price=("30000 (placeholder)", "own cost x trend")).problem.types["Van"]
    assert (van.price.at(0, 1), van.resale_value.at(1, 0)) == (31000 * 0.75, 31000 * 0.5)
    with pytest.raises(FileError, match="needs a unit of 'Electric van' with a replacement cost"):
        changed(price=("40000 x trend", "own cost"))
