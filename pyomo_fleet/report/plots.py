"""The plan's charts."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyomo_fleet.report.charts import PALETTE, Chart, Series, bar_chart, coloured, curve_chart
from pyomo_fleet.report.results import Results

LIMIT_COLOUR, RULE_COLOUR, CO2_COLOUR = "#a8321f", "#1b2733", "#44aa99"
# From young to old.
AGE_COLOURS = ("#c6dbef", "#85b6d9", "#4a90c2", "#22609f", "#12355f")


def _by_year(table: pd.DataFrame, years: range, column: str = "count") -> list[float]:
    return table.groupby("year")[column].sum().reindex(years, fill_value=0).tolist()


def _by_type(results: Results, table: pd.DataFrame, column: str) -> dict[str, list[float]]:
    return {
        name: _by_year(table[table[column] == name], results.years) for name in results.plan.problem.types
    }


def _age_mix(results: Results) -> list[Series]:
    serving = results.plan.in_service
    oldest = int(serving["age"].max()) if len(serving) else 0
    # A few units far past their life must not widen every band.
    life = max(kind.life for kind in results.plan.problem.types.values())
    width = math.ceil(min(oldest + 1, life) / len(AGE_COLOURS))
    bands = np.minimum(serving["age"] // width, len(AGE_COLOURS) - 1)
    series = []
    for band, colour in enumerate(AGE_COLOURS[: oldest // width + 1]):
        first = band * width
        last = oldest if band == len(AGE_COLOURS) - 1 else min(first + width - 1, oldest)
        name = f"Age {first}" if first == last else f"Age {first} to {last}"
        series.append(Series(name, _by_year(serving[bands == band], results.years), colour))
    return series


def _against_limit(results: Results, chart: Chart, column: str, limit: str, colour: str, name: str) -> Chart:
    plan, years = results.plan, results.years
    amounts = plan.limits[plan.limits["limit"] == limit].set_index("year")["amount"].to_dict()
    return bar_chart(
        chart,
        list(map(str, years)),
        [Series("This plan", _by_year(plan.yearly, years, column), colour)],
        Series(name, [amounts.get(year) for year in years], LIMIT_COLOUR),
        Series("Like for like", _by_year(results.rule.yearly, years, column), RULE_COLOUR),
    )


def plan_charts(results: Results) -> Iterator[Chart]:
    plan, problem = results.plan, results.plan.problem
    labels = list(map(str, results.years))
    fleet = coloured(_by_type(results, plan.in_service, "type"))
    colours = {series.name: series.colour for series in fleet}

    def stacked(chart: Chart, stack: list[Series], nothing: str) -> Chart:
        return (
            bar_chart(chart, labels, stack, whole=True) if stack else Chart(chart.key, chart.title, nothing)
        )

    def like_fleet(table: pd.DataFrame, column: str) -> list[Series]:
        return coloured(_by_type(results, table, column), colours)

    yield stacked(Chart("fleet", "Fleet by type", "Units in service."), fleet, "No unit is in service.")
    yield bar_chart(
        Chart("ages", "Age mix", "Units in service, by age."), labels, _age_mix(results), whole=True
    )

    title = "Spend against budget" if problem.budget else "Capital spend"
    note = f"Capital{f' in {problem.currency}' if problem.currency else ''}, not discounted"
    note += ", less income from sales." if problem.budget_counts_sales else "."
    yield _against_limit(results, Chart("spend", title, note), "capital", "budget", PALETTE[0], "Budget")

    title = "Emissions against the cap" if problem.co2_cap else "Emissions"
    if plan.total_co2 or results.rule.total_co2 or problem.co2_cap:
        sources = (
            "operation" if problem.co2_cap_covers == "operation" else "production, operation and disposal"
        )
        chart = Chart("emissions", title, f"Tonnes of CO2 from {sources}.")
        yield _against_limit(results, chart, "co2", "co2_cap", CO2_COLOUR, "Cap")
    else:
        yield Chart("emissions", title, "No emissions are counted.")

    chart = Chart("purchases", "Purchases", "Units delivered, with those already ordered.")
    yield stacked(chart, like_fleet(plan.bought, "type"), "Nothing is bought.")
    chart = Chart("upgrades", "Upgrades", "Conversions, by the type that they give.")
    yield stacked(chart, like_fleet(plan.upgrades, "target"), "The plan converts no unit.")


def sweep_chart(results: Results) -> Chart | None:
    if results.sweep is None or (solved := results.sweep.dropna(subset=["cost"])).empty:
        return None
    note = "One plan for each CO2 price. Discounted cost, without the charge on CO2."
    chart = Chart("sweep", "Cost against emissions", note, "Tonnes of CO2")
    return curve_chart(chart, list(zip(solved["co2"], solved["cost"], strict=True)), "Cost")
