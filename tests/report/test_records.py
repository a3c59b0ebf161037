"""The report's section on the fleet's own records."""

import re

import pandas as pd
import pytest

from benchmarks.generated_records import YEAR, Fleet, draw_fleet
from tests.files.records import drafted, table_path
from tests.report.conftest import SIDEWAYS, rows, table


def test_records_stand_beside_their_curves_and_lives_have_a_range(tmp_path, solved, visit):
    fleet = Fleet(units=60, classes=2, oldest=13, upkeep=0.05, growth=0.17, sales=40)
    export, _, orders, sales = draw_fleet(fleet)
    name = "Sedan <img src=x onerror=alert(1)>"
    draft = drafted(tmp_path, export.replace("Sedan", name), orders, sales.replace("Sedan", name))
    path = draft.files[0]
    text = re.sub("(?m)^(years|look_ahead|test_scenarios): .*", r"\1: 2", path.read_text("utf-8"))
    path.write_text(text, "utf-8")
    out = solved(path, "--no-explain")
    page = visit(out / "report.html")

    lives = rows(page, "#records > .scroll")
    assert [row[:3] for row in lives] == [[name, "30", "10"], ["Pickup", "30", "10"]]
    for row, advice in zip(lives, draft.economic_lives, strict=True):
        assert row[3] == f"{advice.low} {f'to {advice.high}' if advice.high else 'or more'}"
    assert page.locator("#records figure").count() == 4 and page.locator("#risk").count() == 1

    curve = pd.read_csv(table_path(draft, "by_age"))[f"upkeep of {name}"]
    shown = [float(row[2].replace(",", "")) for row in rows(page, "#chart-records-1")]
    assert shown == curve[: len(shown)].tolist()

    said = page.locator("#records > p").first.text_content()
    planned, spent = (float(x.replace(",", "")) for x in re.findall(r"(?:costs of|show) ([\d,]+)", said))
    assert spent == pytest.approx(orders["Total Cost"][orders["Date Closed"] >= str(YEAR)].sum(), abs=2)
    assert planned == pytest.approx(1.04 * float(table(out / "plan_costs.csv")[0]["running"]), abs=1)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate(SIDEWAYS) == 0
