"""Format version 1: what its files mean, now and in every later release."""

import datetime
import shutil
from pathlib import Path

import openpyxl
import pytest
from pydantic import BaseModel

import pyomo_fleet
from pyomo_fleet import FleetProblem
from pyomo_fleet.files.layout import SETTINGS, TABLES
from pyomo_fleet.files.problem_file.study import read_study

MANUAL = Path(__file__).parents[2] / "docs" / "files.md"
TREND, VALUE = [1, 1.5, 2], [1, 0.75, 0.5, 0.25]


def soft(amount, price):
    return {"amount": amount, "overrun_price": price}


VAN = dict(
    life=3,
    price={"value": 10000, "by_period": TREND, "by_age": VALUE},
    resale_value={"value": 6000, "by_age": VALUE},
    running_cost={"value": 2, "by_age_and_period": [[1, 2, 3], [4, 5, 6], [7, 8, 9]]},
    capacity=2, energy="Diesel", energy_use=100,
    production_emissions=4, operating_emissions=5, disposal_emissions=0.5,
    buy_ages=[0, 1], buy_periods=[1, 2], lead_time=1, subsidy=250, max_purchases=soft(6, 14),
    lease_cost=7000, lease_term=2,
)  # fmt: skip
PACK = dict(
    price=900, resale_value=100, fitting_cost=30, removal_cost=20, starting_stock=1,
    production_emissions=0.25, campaign={"setup_cost": 60, "min_size": 2, "max_size": 5},
)  # fmt: skip
EVERY_FIELD = dict(
    name="Every field", currency="CHF", first_year=2030, periods=3, discount_rate=0.05,
    end_of_horizon="hand_over", grace_periods=1, order_cost=100, min_order=2, co2_price=[50, 75, 100],
    budget=soft([50000, None, 40000], 2), budget_counts_sales=True,
    co2_cap=soft([90, 80, 70], 500), co2_cap_covers="operation",
    max_purchases=soft(20, 11), max_sales=soft(21, 12), workshop_hours=soft(22, 13),
    rent_price=9000, rent_emissions=3, trade_base_only="used",
    shared_periods=2, cvar_weight=0.25, cvar_level=0.8,
    types={
        "Van": VAN,
        "Long van": dict(life=3, capacity=3, base="Van", components=["Pack", "Rack"], needs={"Plug": 0.5}),
    },
    sites={
        "North": dict(demand=[6, 9, 12], types=["Van", "Long van"], usage=1.5, rent_price=9500),
        "NO": dict(demand=2),
    },
    energy_prices={"Diesel": [2, 3, 4]},
    starting_fleet=[
        dict(type="Van", age=1, count=2, site="North"),
        dict(type="Van", age=1, site="NO"),
        dict(type="Van", age=2, site="North"),
    ],
    placed_orders=[dict(type="Van", period=1, count=2, site="NO", price=500)],
    infrastructure={
        "Plug": dict(price=300, running_cost=10, lead_time=1, existing={"North": 1}, max_built=soft(4, 15))
    },
    components={"Pack": PACK, "Rack": dict(price=40, campaign={})},
    conversions=[
        dict(source="Van", target="Long van", cost=7, workshop_hours=2),
        dict(source="Long van", target="Van"),
    ],
    campaign_rules=[dict(kind="at_most", campaigns=["Pack", "Rack"], count=2)],
    scenarios={
        "Calm": dict(weight=3),
        "Busy": dict(
            changes=[
                dict(field="demand", of="North", factor=1.25),
                dict(field="co2_price", value=[100, 150, 200]),
            ]
        ),
    },
)  # fmt: skip


def test_a_saved_file_with_every_field_keeps_its_meaning(saved):
    study = read_study(saved / "every_field.yaml")
    ids = {"starting_fleet": {"__all__": {"ids"}}}
    assert study.problem.model_dump(exclude=ids) == FleetProblem(**EVERY_FIELD).model_dump(exclude=ids)
    assert (study.replacement_age, study.budget_cut, study.co2_prices) == (2, 0.1, (0, 400))
    assert [[change.field for change in each.changes] for each in study.tests.values()] == 3 * [
        ["energy_price", "co2_price"]
    ]


def test_every_field_of_a_problem_can_be_set_from_a_file(saved, small):
    unset = {}

    def visit(value):
        if isinstance(value, BaseModel):
            fields = unset.setdefault(type(value).__name__, set(type(value).model_fields))
            fields -= value.model_fields_set
            value = dict(value)
        for inner in value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else ():
            visit(inner)

    for path in (
        saved / "every_field.yaml",
        saved / "classes.yaml",
        Path(__file__).with_name("upgrades.yaml"),
        Path(__file__).with_name("backlog.yaml"),
        small(),
    ):
        visit(read_study(path).problem)
    assert {name: fields for name, fields in unset.items() if fields} == {}


def test_the_saved_examples_open_and_agree(saved):
    problem = FleetProblem.from_file(saved / "example.xlsx")
    assert problem == FleetProblem.from_file(str(saved / "example.yaml"))
    assert (problem.first_year, problem.periods, problem.discount_rate) == (2027, 10, 0.04)
    assert sum(held.count for held in problem.starting_fleet) == 50
    assert problem.types["Electric van"].resale_value.at(2, 1) == pytest.approx(48000 * 0.64 * 0.98)
    assert problem.budget.amount[1:3] == (480000, 420000)


def test_a_german_spreadsheet_saves_the_same_problem(saved, tmp_path):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    book = openpyxl.load_workbook(saved / "example.xlsx")
    for path in (tmp_path / "example_tables").iterdir():
        rows = [["" if value is None else str(value) for value in row] for row in book[path.stem].values]
        rows[1] = [heading.upper().replace("_", " ") for heading in rows[1]]
        lines = [";".join(f'"{text.replace(".", ",")}"' for text in row) for row in rows]
        path.write_bytes("\r\n;;\r\n".join(lines).encode("utf-16"))
    assert FleetProblem.from_file(tmp_path / "example.yaml") == FleetProblem.from_file(saved / "example.yaml")


def test_a_workbook_can_point_at_an_export(saved, tmp_path):
    book = openpyxl.load_workbook(saved / "example.xlsx")
    del book["inventory"]
    next(row for row in book["settings"] if row[0].value == "inventory_file")[1].value = "data\\export.xlsx"
    book.save(tmp_path / "fleet.xlsx")
    export = openpyxl.Workbook()
    export.active.append(["Depot", "Unit", "Model year", "Description"])
    export.active.append(["works yard", 17, datetime.date(2020, 3, 1), "VAN, long"])
    (tmp_path / "data").mkdir()
    export.save(tmp_path / "data" / "export.xlsx")
    (held,) = FleetProblem.from_file(tmp_path / "fleet.xlsx").starting_fleet
    assert (held.site, held.type, held.age) == ("Works yard", "Diesel van", 7)


def test_python_users_are_warned_of_doubtful_rows(small):
    with pytest.warns(UserWarning, match=r"line 19 \(ID\): 1 row with a duplicate ID"):
        assert FleetProblem.from_file(small(swap={"B2": "007"})).starting_fleet[0].count == 1


@pytest.mark.parametrize(
    ("text", "periods"),
    [("2031", (1,)), ("until 2030", (0,)), ("2020-2050", (0, 1)), ("never", ()), ("2029; from 2031", (1,))],
)
def test_years_on_sale(small, text, periods):
    problem = FleetProblem.from_file(small(swap={"life: 3": f"life: 3, buy_years: {text}"}))
    assert problem.types["van"].buy_periods == periods


def test_futures_are_seeded_and_the_tests_are_unseen(small):
    lines = ["planning_scenarios: 4", "ranges: [{change: price, low: 1, high: 1.2}]"]
    first, again, other = (read_study(small(*lines, f"seed: {seed}")) for seed in (0, 0, 1))
    assert first.problem == again.problem != other.problem
    factors = [each.changes[0].factor for each in [*first.problem.scenarios.values(), *first.tests.values()]]
    assert len(set(factors)) == 4 + 20
    assert 1 <= min(factors) < max(factors) <= 1.2


def test_the_manual_names_every_setting_and_column():
    manual = MANUAL.with_name("reference.md").read_text("utf-8")
    names = {*SETTINGS, *TABLES, *(column for table in TABLES.values() for column in table.columns)}
    assert [name for name in names if f"`{name}`" not in manual and not name.endswith("_overrun_price")] == []


def test_yaml_in_a_stated_code_page_and_with_hard_spaces(small):
    path = small("encoding: cp1250", swap={"name: Two vans": "name:\u00a0Łódź"})
    path.write_bytes(path.read_text("utf-8").encode("cp1250"))
    assert FleetProblem.from_file(path).name == "Łódź"


def test_a_figure_that_is_not_available_is_not_silently_zero(small):
    with pytest.warns(UserWarning, match=r"\(running_cost\): 'n/a' was read as an empty cell"):
        FleetProblem.from_file(small(swap={"running_cost: 100": "running_cost: n/a, Remarks: ask"}))


def test_the_example_in_the_manual_can_be_solved(tmp_path):
    (tmp_path / "f.yaml").write_text(MANUAL.read_text("utf-8").split("```yaml")[1].split("```")[0])
    plan = pyomo_fleet.solve(FleetProblem.from_file(tmp_path / "f.yaml"), "highs")
    assert plan.yearly["in_service"].tolist() == [12, 12, 12, 0]
