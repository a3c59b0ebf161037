"""What the files that `init` writes, and the columns of an inventory, do to the plan."""

import pytest

import pyomo_fleet
from pyomo_fleet.files import init_problem
from pyomo_fleet.files.problem_file.placeholders import reliance_on
from pyomo_fleet.files.problem_file.study import read_study


def test_the_example_gives_a_plan_without_warnings_also_a_year_later(tmp_path):
    draft = init_problem(tmp_path / "f.yaml")
    plan = pyomo_fleet.solve(draft.problem, "highs", mipgap=0.01)
    assert (draft.study.warnings, plan.warnings, draft.study.replacement_age) == ((), (), None)
    assert plan.cover.groupby("class")["demand"].sum().to_dict() == {"Car": 160, "Van": 252, "Truck": 100}
    draft.files[0].write_text(draft.files[0].read_text().replace("first_year: 2027", "first_year: 2028"))
    assert read_study(draft.files[0]).problem.budget.amount[:3] == (480000, 480000, 660000)


def test_the_notes_of_the_example_can_be_switched_on(tmp_path):
    draft = init_problem(tmp_path / "f.yaml")
    for path in draft.files:
        if path.stem in ("pins", "fleet", "budgets", "share_rules", "conditions"):
            path.write_text(path.read_text("utf-8").replace("\n# ", "\n"), "utf-8")
    problem = read_study(draft.files[0]).problem
    assert problem.budgets["Refuse service"].fund is not None
    assert problem.share_rules["Clean purchases"].types == ("Electric car", "Electric van")


def test_a_first_plan_replaces_each_unit_at_its_life_within_its_class(tmp_path):
    rows = "C1,2022,car\nC2,2023,car\nC3,2026,car\nF1,2012,fire engine\nF2,2025,fire engine\n"
    (tmp_path / "e.csv").write_text(f"Unit,Year,Class\n{rows}")
    draft = init_problem(tmp_path / "f.xlsx", tmp_path / "e.csv", first_year=2027)
    plan = pyomo_fleet.solve(draft.problem, "highs", mipgap=0)
    units = plan.units.set_index("id")
    assert units["sold_in"].dropna().to_dict() == {"C1": 2030, "C2": 2031, "C3": 2034, "F1": 2030}
    assert (units["replaced_by"]["F1"], plan.warnings) == ("fire engine", ())
    assert reliance_on(draft.study.placeholders, plan).share == pytest.approx(1)


def test_the_share_of_the_cost_that_rests_on_placeholders(small):
    study = read_study(small(swap={"running_cost: 100": "running_cost: 100 (placeholder)"}))
    plan = pyomo_fleet.solve(study.problem, "highs")
    # 400 for running, beside 2,000 for purchases and 1,600 from sales.
    assert reliance_on(study.placeholders, plan).share == pytest.approx(0.1)
    assert reliance_on((), plan).share == 0


def test_with_a_meter_the_worn_twin_goes_first(small):
    swap = {"van}\n  - {ID: B2,": "van, Km: 20}\n  - {Km: 310, ID: B2,"}
    study = read_study(small("budget: 1000", "meter_column: Km", swap=swap))
    units = pyomo_fleet.solve(study.problem, "highs").units
    assert dict(zip(units["id"], units["sold_in"], strict=True)) == {"B2": 2030, "007": 2031}


def test_check_starts_with_what_would_make_the_plan_senseless(command, small):
    result = command("check", small(swap={"demand: 2": "demand: 60", "Kind: van}": "Kind: van, Qty: 30}"}))
    first, second = result.stderr.splitlines()
    assert ("far from the starting fleet" in first, "'Qty' looks like a count" in second) == (True, True)
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "No errors, 2 warnings.")
