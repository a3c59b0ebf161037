"""The report, in Chromium."""

import re
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyomo_fleet
from pyomo_fleet.files.study import read_study
from pyomo_fleet.report import answer
from pyomo_fleet.report.units import fates
from pyomo_fleet.report.wording import percent_up

SIDEWAYS = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture
def opened(browser, command, tmp_path):
    """Solves a file and opens its report offline. Any request or complaint of the browser fails the test."""
    context, events = browser.new_context(offline=True), []

    def open_report(path):
        assert command("solve", path, "--out", tmp_path / "out", "--solver", "highs").exit_code == 0
        page, address = context.new_page(), (tmp_path / "out" / "report.html").as_uri()
        page.on("request", lambda request: request.url == address or events.append(request.url))
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(str(event)))
        page.goto(address)
        return page

    yield open_report
    context.close()
    assert events == []


def rows(page, selector):
    script = "rows => rows.map(row => Array.from(row.cells, cell => cell.textContent))"
    return page.locator(f"{selector} tbody tr").evaluate_all(script)


def test_the_answer_comes_first_and_the_charts_are_to_scale(opened, small):
    # Replacing at age 1 costs 2 x (2 x (1000 + 100) - 300 - 2 x 600) = 1400.
    page = opened(small("budget: 4000", "co2_cap: 5", "replacement_age: 1"))
    assert page.locator("#answer .value").all_inner_texts() == ["800 EUR", "4 t", "0%", "600 EUR"]
    assert "proved to be the best possible plan" in page.inner_text("#answer")
    assert rows(page, "#rule")[-1] == ["Total", "800", "1,400", "−600"]
    assert rows(page, "#chart-spend") == [
        ["2030", "0", "4,000", "2,000"],
        ["2031", "2,000", "4,000", "2,000"],
    ]
    bar, level = (page.locator(f"#chart-spend svg {mark}").last.bounding_box() for mark in ("rect", ".level"))
    floor = bar["y"] + bar["height"]
    assert bar["height"] / (floor - level["y"] - level["height"] / 2) == pytest.approx(0.5, abs=0.01)
    assert rows(page, "#chart-ages") == [["2030", "0", "0", "2"], ["2031", "2", "0", "0"]]

    page.fill("input[type=search]", "b2")
    assert page.locator("#units tbody tr:visible td").all_inner_texts() == [
        "B2",
        "van",
        "2028",
        "Sell in 2031",
    ]
    page.emulate_media(media="print")
    assert page.locator("#units tbody tr:visible").count() == 2


def test_every_section_fits_a_phone_and_a_sheet_of_paper(opened, saved):
    page = opened(saved / "every_field.yaml")
    sections = page.locator("section").evaluate_all("all => all.map(each => each.id)")
    assert sections == [
        "answer",
        "charts",
        "first",
        "rule",
        "cut",
        "risk",
        "sweep",
        "years",
        "units",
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
    assert "exceeds the budget in 2031" in page.inner_text(".alert")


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
    listed = fates(study.units, plan)
    assert [fate.unit for fate in listed] == list(study.units)
    assert any(fate.conversions for fate in listed)
    for year in range(2027, 2037):
        serving = Counter(
            (
                unit.site,
                [unit.type, *(to for y, to in fate.conversions.items() if y <= year)][-1],
                year - unit.year,
            )
            for fate in listed
            if not (unit := fate.unit).left_out and (fate.sold_in is None or fate.sold_in > year)
        )
        old = plan.in_service.query(f"year == {year} and age > period")  # all that is bought is new
        assert serving == old.set_index(["site", "type", "age"])["count"].to_dict()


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
    problem = SimpleNamespace(currency="EUR")
    plan = SimpleNamespace(
        bound=bound, gap=gap, objective=-1000, status="feasible", scenarios={}, problem=problem
    )
    assert words in answer.quality(plan)
