"""The report, in Chromium."""

import re
from collections import Counter
from types import SimpleNamespace

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyomo_fleet
from pyomo_fleet.files.problem_file.study import read_study
from pyomo_fleet.report.page import certainty
from pyomo_fleet.report.units import unit_table
from pyomo_fleet.wording import percent_up
from tests.report.conftest import SIDEWAYS, rows


def test_the_answer_comes_first_and_the_charts_are_to_scale(opened, small):
    # Replacing at age 1 costs 2 x (2 x (1000 + 100) - 300 - 2 x 600) = 1400.
    page = opened(small("budget: 4000", "co2_cap: 5", "replacement_age: 1"))
    assert page.locator("#answer .value").all_inner_texts() == ["0 EUR", "0 units", "0 units", "800 EUR"]
    assert "emits 4 t of CO2" in page.inner_text("#answer")
    assert "this plan costs 600 EUR (43%) less" in page.inner_text("#answer")
    assert "proved to be the best possible plan" in page.inner_text("#certainty")
    assert rows(page, "#rule")[-1] == ["Total", "800", "1,400", "−600"]
    assert rows(page, "#chart-spend") == [
        ["2030", "0", "4,000", "2,000"],
        ["2031", "2,000", "4,000", "2,000"],
    ]
    bar, level = (page.locator(f"#chart-spend svg {mark}").last.bounding_box() for mark in ("rect", ".level"))
    floor = bar["y"] + bar["height"]
    assert bar["height"] / (floor - level["y"] - level["height"] / 2) == pytest.approx(0.5, abs=0.01)
    assert rows(page, "#chart-ages") == [["2030", "0", "0", "2"], ["2031", "2", "0", "0"]]

    page.fill("#units input[type=search]", "b2")
    unit = ["B2", "van", "2028", "2", "Sell in 2031", "van", "1,000", "Reached its life of 3 years."]
    assert rows(page, "#units") == [unit]
    page.emulate_media(media="print")
    assert page.inner_text("#units output") == "1 row of 2 (“b2”)."
    assert page.locator("#chart-upgrades, #chart-energy, #backlog, #groups").count() == 0


def test_every_section_fits_a_phone_and_a_sheet_of_paper(opened, saved):
    page = opened(saved / "every_field.yaml")
    sections = page.locator("section").evaluate_all("all => all.map(each => each.id)")
    assert sections == [
        "answer",
        "charts",
        "first",
        "upgrades",
        "limits",
        "groups",
        "rule",
        "cut",
        "risk",
        "sweep",
        "years",
        "units",
        "certainty",
        "notes",
    ]
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("main"))
    assert "sampling error" in page.inner_text("#risk")
    assert "duplicate ID" in page.inner_text("#notes")
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate(SIDEWAYS) == 0
    assert page.locator("#chart-fleet svg").bounding_box()["width"] > 200
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins
    page.emulate_media(media="print")
    assert page.evaluate(SIDEWAYS) == 0
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_chances_follow_the_weights_of_the_scenarios(opened, small):
    # Both vans have to be replaced, for 2000 or 3000. With the overrun that is 800, or 800 + 1000 + 500.
    scenarios = "scenarios: [{scenario: calm, weight: 3}, {scenario: dear, change: price, factor: 1.5}]"
    page = opened(small("budget: 2500", "budget_overrun_price: 1", scenarios))
    assert page.locator("#risk .value").all_inner_texts() == ["800–2.3k EUR", "25%", "–", "0 EUR"]
    assert [row[:3] for row in rows(page, "#risk")] == [["calm", "75%", "800"], ["dear", "25%", "2,300"]]
    assert "exceeds the budget in 2031 by 125 EUR" in page.inner_text(".alert")


def test_a_cut_shows_what_moves(opened, small):
    # With 1500 a year, one van goes a year early: 1000 + 200 - 300 - 300 in place of 400.
    page = opened(small("budget: 2000", "budget_cut: 25%"))
    assert "costs 200 EUR (25%) more" in page.inner_text("#cut")
    assert rows(page, "#cut") == [
        ["2030", "", "1 × van", "0", "1,000"],
        ["2031", "1 × van", "", "2,000", "1,000"],
    ]


def test_names_stay_text(opened, small):
    name = "</title></script><img src=x onerror=alert(1)>{{7*7}}&amp;" + "w" * 80
    swap = {
        "Two vans": f'"{name}"',
        "van,": f'"{name}",',
        "van}": f'"{name}"}}',
        "B2": f'"{name}"',
        "EUR": "<b>",
    }
    page = opened(small(swap=swap))
    assert page.title() == page.inner_text("h1") == page.inner_text("#chart-fleet .legend li") == name
    assert rows(page, "#units")[1][:2] == [name, name]
    assert (page.locator("img, b").count(), page.locator("script").count()) == (0, 1)
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate(SIDEWAYS) == 0


def test_the_list_of_units_adds_up_to_the_plan(saved):
    study = read_study(saved / "example.yaml")
    plan = pyomo_fleet.solve(study.problem.replace(co2_price=2000, budget=None), "highs", mipgap=0.01)
    listed = unit_table(study, plan.units)
    assert listed["inventory_row"].tolist() == [unit.row for unit in study.units]
    assert listed["plan"].str.contains("Convert").any()
    for year in range(2027, 2037):
        serving = Counter()
        for unit in listed[~listed["plan"].str.startswith("Left out")].fillna({"sold_in": 9999}).itertuples():
            kinds = [
                to for to, when in re.findall(r"onvert to (.+?) in (\d+)", unit.plan) if int(when) <= year
            ]
            serving[unit.site, [unit.type, *kinds][-1], year - unit.year] += unit.sold_in > year
        old = plan.in_service.query(f"year == {year} and age > period")  # all that is bought is new
        assert +serving == old.set_index(["site", "type", "age"])["count"].to_dict()


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-9, 50))
def test_at_most_is_never_rounded_down(share):
    assert float(percent_up(share).rstrip("%").replace(",", "")) >= 100 * share * (1 - 1e-9)


@pytest.mark.parametrize(
    ("bound", "gap", "words"),
    [
        (None, None, "not known"),
        (-1010.2, 0.0102, "more than 11 EUR (1.1%)"),
        (-1000, 0, "the best possible"),
    ],
)
def test_the_distance_from_the_best_is_told_in_words(bound, gap, words):
    problem = SimpleNamespace(currency="EUR", has_income=False)
    plan = SimpleNamespace(
        bound=bound, gap=gap, objective=-1000, status="feasible", scenarios={}, problem=problem
    )
    plan.whole = SimpleNamespace(penalties=0)
    assert words in certainty.quality(plan)


def test_units_can_be_sorted_and_filtered(opened, saved):
    page = opened(saved / "example.yaml", "--gap", "0.05", "--no-explain")
    headings = page.locator("#units th").all_text_contents()
    age, site = headings.index("Age"), headings.index("Site")
    page.locator("#units th button").nth(age).click()
    everything = rows(page, "#units")
    ages = [int(row[age]) for row in everything if row[age]]
    assert ages == sorted(ages) != ages[::-1]
    page.select_option("#units select[name=Site]", label="Town hall")
    assert rows(page, "#units") == [row for row in everything if row[site] == "Town hall"] != []


def test_the_first_screen_answers_the_finance_director(command, visit, tmp_path):
    # 12 overdue vans at 10,000, and money for one a year. They go by age, from Parks and Roads in turn.
    lines = [f"U{n},Van,{2000 + n},{['Parks', 'Roads'][n % 2]},10000,12" for n in range(12)]
    (tmp_path / "e.csv").write_text("\n".join(["Unit,Type,Year,Dept,Replacement cost,Life", *lines]))
    command("init", tmp_path / "f.yaml", "--from", tmp_path / "e.csv", "--first-year", 2030)
    text = re.sub(r"\nbudget: .*", "\nbudget: 10000", (tmp_path / "f.yaml").read_text())
    (tmp_path / "f.yaml").write_text(text)
    printed = command("solve", tmp_path / "f.yaml", "--out", tmp_path, "--solver", "highs").stdout
    page = visit(tmp_path / "report.html")
    # To be clear by 2039 takes two vans in some year.
    figures = ["10,000", "1 unit", "2 units", "20,000"]
    assert page.locator("#answer .value").all_inner_texts() == figures
    departments = [["Parks", 6, 6, 1, 10000, 50000, 1], ["Roads", 6, 6, 0, 0, 50000, 1]]
    assert rows(page, "#answer")[:2] == [[name, *(f"{x:,}" for x in row)] for name, *row in departments]
    first = page.inner_text("#answer")
    assert "oldest first within the same budget, from 2030 to 2039 this plan costs the same in cash" in first
    assert not re.search(r"[Pp]enalt|gap|_|204\d", first)
    assert re.search("(?s)" + ".*".join([*figures, "Parks", "proved"]), printed)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = [[cell for cell in row if cell is not None] for row in book.active.values]
    assert [row[1] for row in cells[4:8]] == figures and departments[0] in cells
    summary = dict(book["summary"].values)
    assert summary["total_cost"] == pytest.approx(summary["cash_cost"] + summary["penalties"])
    assert summary["cash_cost"] == pytest.approx(summary["baseline_cash_cost"]) and summary["penalties"] > 0
