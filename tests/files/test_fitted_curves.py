"""Known curves are recovered from generated records, with each trap of real records planted in turn."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.generated_records import YEAR, Fleet, draw_fleet
from pyomo_fleet.files.first_run.starter import value_left
from tests.files.records import draft_of, drafted, fit_of, guessed

AGES = np.array([1, 4, 8, 12])
FLEET = Fleet(units=400, classes=2)


def beside_truth(draft, fleet, ages=AGES):
    """The fitted curves as shares of the true ones, averaged over the classes."""
    ratios = []
    for kind in range(fleet.classes):
        curve = draft.problem.types[fleet.name(kind)].running_cost.at(ages, 0)
        ratios.append(curve / fleet.upkeep_at(kind, ages, fit_of(draft, fleet.name(kind)).use))
    return np.mean(ratios, axis=0)


TRAPS = {
    "use falls with age, with readings on the orders": ({"use_falls": 0.12, "meters": True}, []),
    "use falls with age, with an odometer": ({"use_falls": 0.12}, ["Odometer"]),
    "use falls with age, with last year's miles": ({"use_falls": 0.12}, ["Miles Last Year"]),
    "a third of the years have no order": ({"orders_a_year": 1.1, "units": 900}, []),
    "accidents are a fifth": ({"accidents": 0.2}, []),
    "a few unnamed accidents are nearly half": ({"accidents": 0.46, "names_accidents": False}, []),
    "inflation": ({"inflation": 0.07}, []),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_the_curve_is_recovered_from_work_orders(tmp_path, trap):
    changes, columns = TRAPS[trap]
    draft = draft_of(tmp_path, fleet := replace(FLEET, **changes), *columns)
    assert beside_truth(draft, fleet) == pytest.approx(1, abs=0.15)  # twice the scatter between seeds
    assert not guessed(draft, "running_cost")
    # One of the unnamed accidents costs five times a new unit, and is taken for a slip.
    assert ["too large" in x.message for x in draft.study.warnings] == [True] * (not fleet.names_accidents)
    assert not [line for line in draft.lines if line.startswith("Check: In their last year")]
    if fleet.inflation:
        said = next(line for line in draft.lines if "Prices are taken" in line)
        assert float(said.split()[-3].rstrip("%")) == pytest.approx(7, abs=2.5)


def test_without_use_the_rise_is_understated_and_the_user_is_told(tmp_path):
    draft = draft_of(tmp_path, fleet := replace(FLEET, use_falls=0.12))
    young, *_, old = beside_truth(draft, fleet)
    assert young > 1.5 * old and "Use is not known" in str(draft)


def test_a_first_part_year_counts_as_the_part_that_it_is(tmp_path):
    fleet = replace(FLEET, oldest=5, years=6)
    assert beside_truth(draft_of(tmp_path, fleet), fleet, np.array([0, 1])) == pytest.approx(1, abs=0.1)
    export, _, orders, _ = draw_fleet(fleet)
    draft = drafted(tmp_path, export.drop(columns="In Service Date"), orders)
    assert beside_truth(draft, fleet, np.array([1, 2])) == pytest.approx(1, abs=0.1)
    assert fit_of(draft, "Sedan").by_age[0].units == 0


def test_a_file_that_starts_and_ends_in_summer_has_a_gap_and_a_stray_date(tmp_path):
    export, _, orders, _ = draw_fleet(FLEET)
    dates = orders["Date Closed"]
    orders = orders[
        dates.between(f"{YEAR - 5}-07-01", f"{YEAR}-06-30") & ~dates.str.startswith(str(YEAR - 3))
    ]
    oldest = export.sort_values("In Service Date").iloc[0]
    orders = pd.concat(
        [orders, orders.head(1).assign(Unit=oldest["Unit"], **{"Date Closed": f"{YEAR - 12}-01-05"})]
    )
    draft = drafted(tmp_path, export, orders)
    assert beside_truth(draft, FLEET) == pytest.approx(1, abs=0.15)
    assert f"has few or no costs in {YEAR - 3}" in str(draft)


def test_units_that_the_file_does_not_cover_are_not_taken_as_free(tmp_path):
    export, _, orders, _ = draw_fleet(FLEET)
    draft = drafted(tmp_path, export, orders[orders["Unit"].str[1:].astype(int) < 240])
    assert beside_truth(draft, FLEET) == pytest.approx(1, abs=0.15)
    assert "taken to be missing from the file" in str(draft)


def test_one_dear_unit_does_not_make_its_small_class_dear(tmp_path):
    """Most of what a dear unit cost in one year is chance."""
    export, further, _, _ = draw_fleet(FLEET)
    export["Maintenance Last Year"] = further["Maintenance Last Year"]
    few = export.index[(export["Class"] == "Sedan") & export["Model Year"].between(YEAR - 7, YEAR - 5)][:3]
    export.loc[few, "Class"] = "Compact sedan"
    usual = FLEET.wear(0, np.array(6))
    export.loc[few, "Maintenance Last Year"] = np.round(usual * np.array([1, 1, 10]))
    fitted = drafted(tmp_path, export).problem.types["Compact sedan"].running_cost.of(6, 0)
    assert usual < fitted < 0.9 * 4 * usual


@pytest.mark.parametrize(
    "columns", [["Maintenance Last Year", "Miles Last Year"], ["Lifetime Maintenance", "Odometer"]]
)
def test_the_curve_is_recovered_from_columns_of_the_export(tmp_path, columns):
    fleet = replace(FLEET, units=1200, use_falls=0.12, inflation=0.025)
    draft = draft_of(tmp_path, fleet, *columns, orders=False)
    assert beside_truth(draft, fleet) == pytest.approx(1, abs=0.15)
    assert fit_of(draft, "Sedan").use_power == pytest.approx(0.8, abs=0.1)


def test_where_age_adds_nothing_the_mean_is_used_and_said(tmp_path):
    export, further, _, _ = draw_fleet(replace(FLEET, growth=0))
    draft = drafted(tmp_path, export.join(further["Maintenance Last Year"]))
    whole_years = (export["Class"] == "Sedan") & (export["Model Year"] < YEAR)
    cost = draft.problem.types["Sedan"].running_cost
    assert not cost.varies_by_age and fit_of(draft, "Sedan").form == "mean"
    assert cost.value == pytest.approx(further["Maintenance Last Year"][whole_years].mean(), rel=0.01)
    assert "so the mean is used, for 'Sedan', 'Pickup'" in str(draft)


def test_old_sales_set_the_old_ages_and_the_first_years_keep_their_shape(tmp_path):
    fleet = replace(FLEET, units=40, sales=200, inflation=0.03)
    export, _, _, sales = draw_fleet(fleet)
    sales.loc[sales["Description"] == "Sedan", "Sale Price"] //= 5  # as patrol cars
    draft, ages = drafted(tmp_path, export, sales=sales), np.arange(8, 14)
    for kind, factor in enumerate((0.2, 1)):
        values = draft.problem.types[fleet.name(kind)].resale_value.at(np.arange(40), 0)
        assert values[ages] == pytest.approx(factor * fleet.value(kind, ages), rel=0.15)
        assert values[0] == fleet.price(kind) and (np.diff(values) <= 0).all()
        assert values[1] / values[0] == pytest.approx(value_left(1), rel=0.25)
    assert not guessed(draft, "resale_value")


ECONOMIES = {
    "MPG": (25, 1.609344 * 9.4086 / 100),
    "Fuel economy (l/100 km)": (9.4, 1.609344 * 9.4 / 100),
    "km/l": (10, 1.609344 / 10),
}


@pytest.mark.parametrize("heading", ECONOMIES)
def test_energy_use_is_distance_times_fuel_economy(tmp_path, heading):
    economy, litres_a_mile = ECONOMIES[heading]
    export = draw_fleet(replace(FLEET, units=40))[0].assign(**{heading: economy, "Annual Miles": 10_000})
    draft = drafted(tmp_path, export)
    assert draft.problem.types["Sedan"].energy_use.value == pytest.approx(10_000 * litres_a_mile, rel=0.002)
    assert not guessed(draft, "energy_use")


def covered_lives(tmp_path, seeds, *columns, **changes):
    fleet = Fleet(units=480, classes=24, years=4, upkeep=0.04, growth=0.15, growth_spread=0.04, sales=360)
    found = []
    for seed in seeds:
        draft = draft_of(tmp_path, replace(fleet, seed=seed, **changes), *columns)
        kinds = {fleet.name(kind): kind for kind in range(fleet.classes)}
        for each in draft.economic_lives:
            true = replace(fleet, **changes).economic_life(kinds[each.type], fit_of(draft, each.type).use)
            found.append((each.low <= true <= (each.high or np.inf), (each.high or each.covered) - each.low))
    assert len(found) == len(seeds) * fleet.classes
    return np.mean(found, axis=0)


def test_the_range_holds_the_true_life_about_nine_times_in_ten(tmp_path):
    """Lives are whole years, so a range holds a little more often than it claims."""
    covered, width = covered_lives(tmp_path, range(2))
    assert covered >= 0.85 and width < 8


@pytest.mark.long
@pytest.mark.parametrize("trap", TRAPS)
def test_the_range_holds_under_each_trap(tmp_path, trap):
    changes = {name: value for name, value in TRAPS[trap][0].items() if name != "units"}
    covered, width = covered_lives(tmp_path, range(10), *TRAPS[trap][1], **changes)
    print(f"{trap}: {covered:.0%} covered, {width:.1f} years wide")
    assert 0.85 <= covered <= 0.99


def test_what_the_life_in_use_costs_is_the_difference_of_two_annuities(tmp_path):
    draft = draft_of(tmp_path, Fleet(units=60, classes=2, upkeep=0.06, growth=0.2, sales=40))
    advice, kind = draft.economic_lives[0], draft.problem.types["Sedan"]

    def annuity(life):
        upkeep = sum(kind.running_cost.of(age, 0) / 1.04 ** (age + 1) for age in range(life))
        worth = kind.price.value + upkeep - kind.resale_value.of(life, 0) / 1.04**life
        return worth * 0.04 / (1 - 1.04**-life)

    assert advice.best == min(range(3, advice.covered + 1), key=annuity) != kind.life == 10
    assert advice.extra_cost == pytest.approx(30 * (annuity(10) - annuity(advice.best)))
