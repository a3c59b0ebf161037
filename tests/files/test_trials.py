"""Exports whose headings mislead. Those in exports/ were written for this project, after public ones."""

import csv
import random
import re
from collections import Counter
from pathlib import Path

import pytest

import pyomo_fleet
from pyomo_fleet.files import init_problem
from pyomo_fleet.files.first_run import draft, evidence, review, trials
from pyomo_fleet.files.problem_file.study import read_study

EXPORTS = Path(__file__).with_name("exports")


@pytest.fixture(autouse=True)
def today(monkeypatch):
    for module in (draft, evidence, review, trials):
        monkeypatch.setattr(module, "this_year", lambda: 2026)


@pytest.fixture
def start(tmp_path):
    return lambda name, **options: init_problem(tmp_path / "f.yaml", EXPORTS / f"{name}.csv", **options)


@pytest.fixture
def written(tmp_path):
    def write(rows, **options):
        with (tmp_path / "e.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return init_problem(tmp_path / "f.yaml", tmp_path / "e.csv", **options)

    return write


def ages(problem):
    return {name: problem.age_of(held) for held in problem.starting_fleet for name in held.ids}


def energies(problem):
    return Counter(problem.types[held.type].energy for held in problem.starting_fleet for _ in held.ids)


def figures(problem):
    return {name: (kind.life, kind.price.value) for name, kind in problem.types.items() if kind.price}


def edit(path, old, new):
    text, count = re.subn(old, new, path.read_text("utf-8"))
    assert count
    path.write_text(text, "utf-8")


def test_a_years_mileage_ages_no_unit_unless_a_flag_forces_it(start, tmp_path):
    result = start("annual-mileage")
    assert (ages(result.problem)["V01"], ages(result.problem)["V12"], result.study.warnings) == (13, 2, ())
    assert "'Mileage 2025 (km)' is not used as the meter" in str(result)
    forced = init_problem(
        tmp_path / "g.yaml", EXPORTS / "annual-mileage.csv", meter_column="Mileage 2025 (km)"
    )
    assert forced.study.units[0].meter == 8200


def test_distances_and_hours_share_no_limit(start):
    problem = start("km-and-hours").problem
    assert [ages(problem)[name] for name in ("R01", "R13", "R14")] == [11, 2, 2]
    assert problem.types["Refuse truck"].meter_life == pytest.approx(1.5 * 1000 * 9, rel=0.1)


def test_a_few_overhaul_years_give_no_life(start):
    result = start("overhaul-as-life")
    assert result.problem.types["Bus"].life == 14
    assert ("Bus", "life") in {(each.name, each.column) for each in result.study.placeholders}


def test_a_successor_is_not_the_unit_of_today(start):
    problem = start("successor-as-class").problem
    assert (energies(problem), figures(problem)["Car"]) == ({"Petrol": 24}, (8, 30000))


def test_a_share_is_no_cost_and_years_that_each_class_repeats_are_its_life(start):
    assert figures(start("life-and-cost-missed").problem) == {"Bus": (18, 610000), "Van": (12, 71000)}


def test_units_keep_their_fuel_also_when_money_is_short(start):
    problem = start("gas-fuel-lost").problem
    assert energies(problem) == {"Natural gas": 14, "Diesel": 2, "Electricity": 4}
    assert [name for _, name in problem.groups] == ["Bus"]
    plan = pyomo_fleet.solve(problem.replace(budget=900_000), "highs", mipgap=0.01)
    assert plan.in_service.query("year == 2036").groupby("type")["count"].sum().to_dict() == {
        "Bus": 14,
        "Bus (diesel)": 2,
        "Electric Bus": 4,
    }


def test_an_unknown_kind_is_asked_for_and_gets_no_figure(start, command, tmp_path):
    result = start("unknown-kind")
    assert figures(result.problem) == {}
    for name in ("Tram", "Crane", "Ferry", "Cable car", "Airliner"):
        assert re.search(
            rf"row \d, column C \(life\): type in the life and the price of '{name}'", str(result)
        )
    solved = command("solve", tmp_path / "f.yaml", "--out", tmp_path / "out", "--solver", "highs")
    assert "Not known" in solved.stdout and "leave out 18 units" in solved.stdout


def test_undated_units_make_no_spike(start):
    result = start("undated-spike")
    counts = Counter(ages(result.problem).values())
    assert max(counts.values()) <= 4 and "20 of 28 units have no year" in str(result)


def test_lines_that_are_each_one_quoted_cell_are_read(start):
    assert Counter(unit.type for unit in start("quoted-lines").study.units) == {"Van": 6, "Pickup": 6}


@pytest.mark.parametrize(("budget", "a_year"), [(150_000, 3), (49_999, 0), (0, 0)])
def test_any_budget_has_a_plan_that_keeps_to_it(start, tmp_path, budget, a_year):
    start("budget-cliff")
    edit(tmp_path / "f.yaml", r"\nbudget: .*", f"\nbudget: {budget}")
    plan = pyomo_fleet.solve(read_study(tmp_path / "f.yaml").problem, "highs")
    assert plan.yearly["bought"].tolist()[:10] == [a_year] * 10
    assert plan.backlog["count"].tolist() == [30 - a_year * year for year in range(1, 11)]
    assert any("cost more than a year's budget" in each for each in plan.warnings) == (budget == 49_999)


def test_the_electric_price_follows_the_users(start, tmp_path):
    start("ev-price-stale")
    edit(tmp_path / "f_tables" / "types.csv", r"50000 \(placeholder\)", "75000")
    edit(tmp_path / "f_tables" / "types.csv", "# Electric", "Electric")
    assert figures(read_study(tmp_path / "f.yaml").problem)["Electric Pickup"] == (10, 93000)


def test_init_and_check_end_with_the_guesses_that_matter_most(command, tmp_path):
    (tmp_path / "e.csv").write_text("Unit,Type,Year\nA,Van,2020\nB,Fire engine,2015\nC,Bus,2026\n")
    started = command("init", tmp_path / "f.xlsx", "--from", tmp_path / "e.csv")
    for result in (started, command("check", tmp_path / "f.xlsx")):
        *_, life, price, _, last = result.stdout.splitlines()
        assert "sheet 'types', row 4, column C (life): 18 for 'Fire engine', behind 800,000 USD (89%)" in life
        assert "(price): 800000 for 'Fire engine'" in price and "48000 for 'Van'" in last


#: A life, a price, a fuel and a year's use.
KNOWN = {
    "Sedan": (7, 26_000, "Petrol", 15_000),
    "Cargo van": (11, 52_000, "Diesel", 22_000),
    "Bus": (16, 560_000, "Natural gas", 55_000),
    "Dump truck": (13, 240_000, "Diesel", 12_000),
}
#: By the column that it could be taken for: its headings, and its cell for a unit.
TRAPS = {
    "use": (
        ["Mileage", "Odometer", "Km"],
        lambda u, r: round(u["use"] * 0.95 ** u["age"] * r.uniform(0.6, 1.4)),
    ),
    "successor": (["Replacement type", "Category"], lambda u, r: f"Electric {u['kind']}"),
    "overhaul": (
        ["Renewal year", "Replacement date"],
        lambda u, r: 2026 - u["age"] + r.choice([4, 5, 9]) if r.random() < 0.1 else "",
    ),
    "share": (["Capital share", "Acquisition funding"], lambda u, r: r.choice([0.5, 0.8, 1])),
    "repairs": (["Total cost"], lambda u, r: round(0.02 * u["price"] * (u["age"] + 1) * r.uniform(0.3, 2))),
    "years left": (["Useful life"], lambda u, r: max(u["life"] - u["age"], 1)),
}


def fleet(r):
    return [
        {"kind": kind, "life": life, "price": price, "fuel": fuel, "use": use, "age": r.randint(0, life + 2)}
        for kind, (life, price, fuel, use) in KNOWN.items()
        for _ in range(r.randint(12, 25))
    ]


@pytest.mark.parametrize("seed", range(12))
def test_a_known_fleet_is_recovered_among_misleading_columns(written, seed):
    """Half the seeds have the true life, cost and odometer beside the traps. The others have only traps."""
    r, is_rich = random.Random(seed), seed % 2
    units, headings = fleet(r), {trap: r.choice(names) for trap, (names, _) in TRAPS.items()}
    rows = []
    for number, unit in enumerate(units):
        row = {
            "Unit": f"U{number}",
            "Body": unit["kind"],
            "Model year": 2026 - unit["age"],
            "Fuel": unit["fuel"],
        }
        row |= {headings[trap]: cell(unit, r) for trap, (_, cell) in TRAPS.items()}
        if is_rich:
            reading = round(unit["use"] * (unit["age"] + 0.5) * r.uniform(0.7, 1.3))
            row |= {"Life": unit["life"], "Price": unit["price"], "Meter": reading}
        rows.append(row)
    order = r.sample(list(rows[0]), len(rows[0]))
    result = written([{name: row[name] for name in order} for row in rows])
    problem = result.problem

    found = {
        name: (held.asset_class, problem.types[held.type].energy)
        for held in problem.starting_fleet
        for name in held.ids
    }
    assert found == {f"U{n}": (unit["kind"], unit["fuel"]) for n, unit in enumerate(units)}
    # A true odometer may add a year to the most used units.
    added = {ages(problem)[f"U{n}"] - unit["age"] - 1 for n, unit in enumerate(units)}
    assert added <= {0, is_rich}
    guessed = {(each.name, each.column) for each in result.study.placeholders}
    if is_rich:
        assert figures(problem) == {kind: each[:2] for kind, each in KNOWN.items()}
        assert [unit.meter for unit in result.study.units] == [row["Meter"] for row in rows]
    else:
        assert guessed >= {(kind, column) for kind in KNOWN for column in ("life", "price")}
        for trap in ("use", "overhaul", "share", "repairs", "years left"):
            assert f"'{headings[trap]}' is not used as the" in str(result)


def test_the_draft_is_checked_as_a_whole(written):
    rows = [
        {
            "Unit": f"U{n}",
            "Type": kind,
            "Year": 2026 - n % 3 - 20 * (kind == "Van"),
            "Replacement cost": cost,
            "Sold": 2025,
        }
        for n, (kind, cost) in enumerate([("Van", 40_000)] * 12 + [("Passenger car", 2_000_000)] * 4)
    ]
    result = written(rows, first_year=2027)
    for doubt in (
        "12 of 12 units (100%) are at or past",
        "2,000,000 is far from the 30,000",
        "past date under 'Sold'",
    ):
        assert doubt in str(result)
    assert result.study.unplanned == {"Passenger car": 4}  # no car, so it has not a car's life either


def test_a_column_of_fuels_is_no_class_whatever_its_heading(written):
    rows = [{"Type": fuel, "Description": "2020 Ford pickup"} for fuel in ("ICE", "Hybrid", "Electric")]
    problem = written(rows).problem
    assert sorted((problem.types[x.type].energy, x.count) for x in problem.starting_fleet) == [
        ("Electricity", 1),
        ("Petrol", 2),
    ]


def test_a_fuel_that_is_not_understood_is_named(written):
    rows = [{"Type": "Van", "Year": 2020, "Fuel": fuel} for fuel in ("Diesel", "Diesel", "Steam")]
    assert "No known fuel is named in 1 row of 'Fuel': 'Steam'" in str(written(rows))
