"""Steady advice: ties, and earlier advice."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pyomo_fleet
from pyomo_fleet import PlanRecord, build_model, compare, explain, like_for_like
from pyomo_fleet.planning import record_tables
from tests.planning.fleets import DEAR_AT_THREE, EVEN, VAN, exact, fleet, rows, sales


def as_output(plan):
    """The tables as an output folder has them: all text."""
    units = plan.typical.units
    stories = ["Keep to the end" if pd.isna(year) else f"Sell in {year}" for year in units["sold_in"]]
    totals = {
        "total_cost": plan.total_cost,
        "objective": plan.objective,
        "look_ahead": plan.problem.look_ahead,
    }
    tables = {
        "summary": pd.DataFrame(totals.items(), columns=["item", "value"]),
        "yearly": plan.yearly,
        "limits": plan.limits,
        "cover": plan.cover,
        "units": units.assign(plan=stories),
        **record_tables(plan),
    }
    return {
        name: pd.read_csv(io.StringIO(table.to_csv(index=False)), dtype=str, keep_default_na=False)
        for name, table in tables.items()
    }


def dearer_at_three(by):
    """Undiscounted, a van is then best replaced at age 3, which saves `by`."""
    return {"van": EVEN | {"running_cost": {"by_age": [10, 10, 10, 10 + by]}}, "discount_rate": 0}


def test_a_tie_goes_to_later_spending():
    plan = exact(fleet(1, 2, van=EVEN, discount_rate=0))
    assert sales(plan) == {"A": 2033, "B": 2032} and plan.ties_settled


def test_then_the_oldest_goes_first():
    problem = fleet(0, 1, 0, periods=2, demand=[3, 2])
    assert sales(exact(problem)) == {"A": None, "B": 2031, "C": None}


def test_every_seed_and_start_gives_the_same_advice():
    problem = fleet(0, 1, 1, 2, 2, 3, van=EVEN, discount_rate=0, budget=200)
    plans = [exact(problem), exact(problem, options={"random_seed": 7})]
    plans += [
        pyomo_fleet.solve(problem, seed=seed, iterations=20, threads=1, start=start)
        for seed, start in ((1, None), (2, like_for_like(problem, 3)))
    ]
    assert all(plan.units.equals(plans[0].units) and plan.status == "optimal" for plan in plans)


@pytest.mark.parametrize(("min_saving", "year", "extra"), [(6, 2033, 5), (4, 2032, 0), (0, 2032, 0)])
def test_advice_changes_only_if_that_saves_more_than_the_stated_amount(min_saving, year, extra):
    earlier = exact(fleet(1, **dearer_at_three(0)))
    problem = fleet(1, **dearer_at_three(5))
    plan = exact(problem, start=earlier, min_saving=min_saving)
    assert sales(plan) == {"A": year}
    assert rows(plan.revision.changes, "id", "sold_before", "sold_after") == [("A", 2033, 2032)] * (not extra)
    assert plan.revision.extra_cost == approx(extra)
    assert plan.bound == approx(exact(problem).total_cost) == plan.total_cost - extra
    assert plan.status == ("feasible" if extra else "optimal")
    if extra:
        assert list(explain(plan).units["reason_kind"]) == ["earlier_advice"]
    assert sales(pickle.loads(pickle.dumps(plan))) == {"A": year}


def test_a_plan_as_a_start_alone_binds_nothing():
    plan = exact(fleet(1, **dearer_at_three(1)), start=exact(fleet(1, **dearer_at_three(0))))
    assert sales(plan) == {"A": 2032} and plan.revision is None


@pytest.mark.parametrize("decisions", [True, False])
@pytest.mark.parametrize(
    "fields",
    [{}, {"look_ahead": 2}, {"scenarios": {"a": {}, "b": {"changes": [{"field": "price", "factor": 1.1}]}}}],
)
def test_with_unchanged_input_even_poor_advice_stands_and_the_gap_says_so(fields, decisions):
    problem = fleet(1, 2, {"age": 0, "count": 3}, **fields)
    earlier = like_for_like(problem, 2)
    tables = as_output(earlier)
    if not decisions:
        del tables["decisions"]
    plan = exact(problem, start=PlanRecord.from_tables(tables))
    assert plan.revision.same_input and plan.revision.changes.empty and compare(earlier, plan).units.empty
    assert plan.status == "feasible" and plan.bound == approx(exact(problem).objective) and plan.gap > 0.1


def test_twins_do_not_swap_when_their_meters_do():
    def twins(*meters):
        return fleet(*({"age": 2, "meter": meter} for meter in meters), budget=100)

    earlier = exact(twins(20, 10))
    assert sales(earlier) == {"A": 2031, "B": 2032} != sales(exact(twins(21, 30)))
    assert sales(exact(twins(21, 30), start=PlanRecord.of(earlier))) == sales(earlier)


def test_a_year_later():
    earlier = exact(fleet(4, 4, 2, 1, 0, 1, van={"meter_life": 400}))
    units = [
        {"id": "new", "age": 1},
        {"id": "B", "age": 5},
        {"id": "C", "age": 3},
        {"id": "D", "age": 2, "meter": 390},
        {"id": "E", "age": 1},
        {"id": "F", "age": 2, "replace_in": 0},
    ]
    plan = exact(
        fleet(*units, van={"meter_life": 400}, first_year=2031),
        start=PlanRecord.from_tables(as_output(earlier)),
    )
    revision = plan.revision
    assert (revision.matched, revision.new, revision.gone, revision.min_saving) == (5, 1, 1, 2)
    assert sorted(rows(revision.changes, "id", "before", "after", "cause")) == [
        ("B", "Sell in 2030", "Sell in 2031", "not carried out"),
        ("D", "Sell in 2033", "Sell in 2032", "no longer possible"),
        ("F", "Sell in 2033", "Sell in 2031", "pinned"),
    ]
    assert sales(plan)["E"] == 2034  # a year that the earlier plan did not show is no change


def test_units_without_ids_are_matched_by_type_and_year():
    def problem(by):
        return fleet(starting_fleet=[{"type": "van", "age": 1, "count": 3}], **dearer_at_three(by))

    plan = exact(problem(5), start=exact(problem(0)), min_saving=6)
    assert rows(plan.units, "count", "sold_in") == [(3, 2033)] and plan.revision.matched == 3


def test_a_conversion_is_advice_too():
    def problem(co2_price):
        types = {"van": VAN | {"operating_emissions": 1}, "fitted": VAN | {"price": None}}
        return fleet(
            0,
            types=types,
            conversions=[{"source": "van", "target": "fitted", "cost": 10}],
            co2_price=co2_price,
            discount_rate=0,
        )

    earlier = exact(problem(3))
    assert exact(problem(2), start=earlier, min_saving=3).upgrades["count"].sum() == 1
    plan = exact(problem(2), start=earlier, min_saving=1)
    assert rows(plan.revision.changes, "before", "after") == [
        ("Convert to fitted in 2030, keep to the end", "Keep to the end")
    ]


def test_a_users_model_keeps_advice_and_is_left_as_it_was():
    model = build_model(fleet(1, **dearer_at_three(5)))
    names = [each.name for each in model.component_objects()]
    plan = exact(model, start=exact(fleet(1, **dearer_at_three(0))), min_saving=6)
    assert sales(plan) == {"A": 2033} and model.sold["van", 4, 3].value == approx(1)
    assert [each.name for each in model.component_objects()] == names and model.cost.active


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_changes_are_the_best_of_all_choices_of_units_to_pin(monkeypatch, seed, large):
    random = np.random.default_rng(seed)
    ages, min_saving = random.integers(1, 4, 2).tolist(), 7.3

    def fields():
        return {
            "van": EVEN | {"running_cost": {"by_age": np.cumsum(random.integers(0, 12, 4)).tolist()}},
            "budget": 100,
        }

    earlier, now = exact(fleet(*ages, **fields())), fields()
    pins = [{"replace_in": sales(earlier)[name] - 2030} for name in "AB"]
    best = min(
        exact(
            fleet(
                *(
                    {"age": age} | (pin if keep else {})
                    for age, pin, keep in zip(ages, pins, kept, strict=True)
                ),
                **now,
            )
        ).objective
        + min_saving * kept.count(False)
        for kept in [(False, False), (False, True), (True, False), (True, True)]
    )
    if large:
        monkeypatch.setattr("pyomo_fleet.planning.exact.ties.within_reach", lambda _: False)
    plan = exact(fleet(*ages, **now), start=earlier, min_saving=min_saving)
    assert plan.objective + min_saving * plan.revision.changes["count"].sum() == approx(best)


@pytest.mark.parametrize(
    "options", [{"min_saving": 5}, {"min_saving": -1, "start": True}, {"start": "folder"}]
)
def test_a_bad_start_is_refused(options):
    problem = fleet(1)
    if options.get("start") is True:
        options = options | {"start": like_for_like(problem)}
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        exact(problem, **options)


def test_two_plans_compared():
    a = exact(fleet(2, 2, 0, van=DEAR_AT_THREE, discount_rate=0, budget=200))
    b = exact(fleet(2, 2, 0, van=DEAR_AT_THREE, discount_rate=0, budget=[0, 100, 200, 200]))
    for found in (compare(a, b), compare(*(PlanRecord.from_tables(as_output(each)) for each in (a, b)))):
        assert rows(found.inputs, "item", "year", "a", "b") == [
            ("budget / amount", 2030, "200", "0"),
            ("budget / amount", 2031, "200", "100"),
        ]
        assert rows(found.totals, "item", "difference")[0] == ("total_cost", 190)
        assert list(found.yearly["capital_difference"]) == [0, -100, 100, 0]
        assert rows(found.units, "id", "sold_a", "sold_b", "moved", "change") == [
            ("B", 2031, 2032, 1, "later")
        ]
        assert found.sentences[0].startswith("Plan B costs 190 more than plan A") and not found.notes
    assert "inputs are the same" in str(compare(a, a)) and compare(a, a).inputs.empty


def test_an_output_of_the_first_release_is_read_as_far_as_it_goes():
    plan = exact(fleet(2, 0, budget=100))
    tables = as_output(plan)
    del tables["inputs"], tables["decisions"]
    tables["limits"]["amount"] = "150"
    tables["units"] = pd.DataFrame(
        [
            ["A", "", "van", "2", "Convert to van, tall in 2031 in 2030, sell in 2033", "2033"],
            ["Z", "", "van", "0", "Keep to the end", ""],
            ["T", "", "", "", "Left out: label left out on purpose", ""],
        ],
        columns=["id", "site", "type", "age", "plan", "sold_in"],
    )
    found = compare(PlanRecord.from_tables(tables), plan)
    assert rows(found.inputs, "item", "year", "a", "b") == [("budget", None, "150", "100")]
    assert rows(found.units, "id", "change") == [("A", "earlier"), ("Z", "only in a"), ("B", "only in b")]
    assert found.units["a"][0] == "Convert to van, tall in 2031 in 2030, sell in 2033"
    assert "does not list its inputs" in found.notes[0]


def test_totals_over_different_years_are_not_set_against_each_other():
    found = compare(exact(fleet(2)), exact(fleet(3, first_year=2031)))
    assert "different years" in found.notes[0] and "costs" not in " ".join(found.sentences)
    assert found.units.empty and list(found.inputs["item"]) == ["first_year"]


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("yearly", None, "'yearly' is missing"),
        ("yearly", lambda table: table.drop(columns="capital"), "'yearly' has no 'capital'"),
        ("yearly", lambda table: table[:0], "a row for each year"),
        ("summary", lambda table: table[1:], "'summary' has no 'total_cost'"),
        (
            "units",
            lambda table: table.assign(sold_in="soon"),
            "'sold_in' should be a whole number, not 'soon'",
        ),
        ("decisions", lambda table: table.assign(decision="stolen"), "'stolen' is no kind of decision"),
    ],
)
def test_tables_that_are_no_output_are_refused(table, change, message):
    tables = as_output(like_for_like(fleet(2)))
    given = tables.pop(table)
    with pytest.raises(ValueError, match=message):
        PlanRecord.from_tables(tables | ({table: change(given)} if change else {}))
