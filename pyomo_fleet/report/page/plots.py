"""The plan's charts. One that has nothing to show is left out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from pyomo_fleet.report.page.charts import (
    BESIDE_COLOUR,
    CO2_COLOUR,
    LIMIT_COLOUR,
    MOST_SERIES,
    PALETTE,
    Chart,
    Series,
    bar_chart,
    coloured,
    curve_chart,
)
from pyomo_fleet.report.page.limits import budgets, counts_what
from pyomo_fleet.report.results import Results

# From young to old.
AGE_COLOURS = ("#c6dbef", "#85b6d9", "#4a90c2", "#22609f", "#12355f")
BACKLOG_COLOUR = "#cc6677"
# Of budgets, of funds and of share rules. Their tables have the rest.
MOST_CHARTS = 6
_PLURALS = {"class": "classes", "type": "types", "site": "sites", "energy": "kinds of energy"}


class Plots:
    def __init__(self, results: Results) -> None:
        self.results, self.plan, self.problem = results, results.plan, results.plan.problem
        self.years = results.years
        self._colours: dict[str, dict[str, str]] = {by: {} for by in _PLURALS}

    def _yearly(self, table: pd.DataFrame, column: str) -> list[float]:
        return table.groupby("year")[column].sum().reindex(self.years, fill_value=0).tolist()

    def _levels(self, name: str, table: pd.DataFrame, column: str) -> Series:
        values = table.set_index("year")[column].dropna().to_dict()
        return Series(name, [values.get(year) for year in self.years], LIMIT_COLOUR)

    def _split(self, table: pd.DataFrame, by: str, column: str = "count") -> list[Series]:
        if by == "energy":
            energies = {name: kind.energy or "Not stated" for name, kind in self.problem.types.items()}
            table = table.assign(energy=table["type"].map(energies))
        wide = (
            table.groupby([by, "year"])[column]
            .sum()
            .unstack(fill_value=0)
            .reindex(columns=self.years, fill_value=0)
        )
        values = {name or f"No one {by}": row for name, *row in wide.itertuples()}
        return coloured(values, self._colours[by], _PLURALS[by])

    def _bars(
        self,
        chart: Chart,
        stack: list[Series],
        limit: Series | None = None,
        beside: Series | None = None,
        whole: bool = False,
    ) -> Iterator[Chart]:
        if any(any(series.values) for series in (*stack, limit, beside) if series):
            yield bar_chart(chart, list(map(str, self.years)), stack, limit, beside, whole)

    def _against(self, chart: Chart, column: str, colour: str, limit: str, name: str) -> Iterator[Chart]:
        limits = self.plan.limits
        yield from self._bars(
            chart,
            [Series("This plan", self._yearly(self.plan.yearly, column), colour)],
            self._levels(name, limits[(limits["limit"] == limit) & (limits["of"] == "")], "amount"),
            Series("Like for like", self._yearly(self.results.rule.yearly, column), BESIDE_COLOUR),
        )

    def overview(self) -> Iterator[Chart]:
        plan, problem, cash = self.plan, self.problem, self.results.cash
        title = "Spend against budget" if problem.budget else "Capital spend"
        note = cash("Capital") + (", less income from sales." if problem.budget_counts_sales else ".")
        limit = "Budget, with the fund" if problem.fund else "Budget"
        yield from self._against(Chart("spend", title, note), "capital", PALETTE[0], "budget", limit)

        by = "class" if len(problem.classes) > 1 else "type"
        energies = self._split(plan.in_service, "energy")
        if by == "type" and plan.in_service["type"].nunique() > MOST_SERIES + 1 and len(energies) > 1:
            by = "energy"
        chart = Chart("purchases", f"Purchases by {by}", "Units delivered, with those already ordered.")
        fleet = self._split(plan.in_service, by)
        yield from self._bars(chart, self._split(plan.bought, by), whole=True)
        yield from self._bars(Chart("fleet", f"Fleet by {by}", "Units in service."), fleet, whole=True)
        if by != "energy" and len(energies) > 1:
            yield from self._bars(
                Chart("energy", "Fleet by energy", "Units in service."), energies, whole=True
            )
        yield from self._bars(
            Chart("ages", "Age mix", "Units in service, by age in years."), self._ages(), whole=True
        )

        title = "Emissions against the cap" if problem.co2_cap else "Emissions"
        chart = Chart("emissions", title, f"Tonnes of CO2 from {self.results.co2_sources}.")
        yield from self._against(chart, "co2", CO2_COLOUR, "co2_cap", "Cap")
        chart = Chart("upgrades", "Upgrades", "Units converted, by the type that they become.")
        yield from self._bars(
            chart, self._split(plan.upgrades.rename(columns={"target": "type"}), "type"), whole=True
        )

    def _ages(self) -> list[Series]:
        serving = self.plan.in_service
        oldest = int(serving["age"].max()) if len(serving) else 0
        # A few units that are very old, or of a type that lasts very long, must not widen every band.
        usual = (
            int(np.quantile(serving["age"], 0.95, weights=serving["count"], method="inverted_cdf"))
            if len(serving)
            else 0
        )
        width = math.ceil((usual + 1) / len(AGE_COLOURS))
        bands = np.minimum(serving["age"] // width, len(AGE_COLOURS) - 1)
        series = []
        for band, colour in enumerate(AGE_COLOURS[: oldest // width + 1]):
            first = band * width
            last = oldest if band == len(AGE_COLOURS) - 1 else min(first + width - 1, oldest)
            name = f"Age {first}" if first == last else f"Age {first} to {last}"
            series.append(Series(name, self._yearly(serving[bands == band], "count"), colour))
        return series

    def backlog(self) -> Iterator[Chart]:
        charts = {
            "count": Chart("backlog", "Units past their life", "Units in service at or past their life."),
            "value": Chart(
                "backlog-value",
                "Value of the backlog",
                f"{self.results.cash('The price of as many new units')}.",
            ),
        }
        for column, chart in charts.items():
            series = Series("Backlog", self._yearly(self.plan.backlog, column), BACKLOG_COLOUR)
            yield from self._bars(chart, [series], whole=column == "count")

    def limits(self) -> Iterator[Chart]:
        plan, cash = self.plan, self.results.cash
        named = ((name, rows) for name, rows in budgets(plan).items() if name)
        for number, (name, rows) in enumerate(islice(named, MOST_CHARTS), 1):
            chart = Chart(f"budget-{number}", f"Budget: {name}", f"{cash('Capital that it covers')}.")
            limit = "Budget, with its fund" if self.problem.budgets[name].fund else "Budget"
            yield from self._bars(
                chart, [Series("Spent", self._yearly(rows, "used"))], self._levels(limit, rows, "amount")
            )
        for number, (name, rows) in enumerate(
            islice(plan.fund.groupby("budget", sort=False), MOST_CHARTS), 1
        ):
            title = f"Fund: {name}" if name else "The fund"
            chart = Chart(f"fund-{number}", title, cash("Balance at the end of each year") + ".")
            yield from self._bars(chart, [Series("Balance", self._yearly(rows, "balance"), PALETTE[2])])
        rules = plan.shares.groupby(["rule", "bound"], sort=False)
        yearly = (each for each in rules if self.problem.share_rules[each[0][0]].window is None)
        for number, ((name, bound), rows) in enumerate(islice(yearly, MOST_CHARTS), 1):
            rows = rows.assign(share=100 * rows["share"], required=100 * rows["required"])
            note = f"{counts_what(self.problem.share_rules[name])}, in percent."
            yield from self._bars(
                Chart(f"share-{number}", f"Share rule: {name}", note),
                [Series("This plan", self._levels("", rows, "share").values, PALETTE[6])],
                self._levels(bound.replace("_", " ").capitalize(), rows, "required"),
            )

    def spend(self) -> Iterator[Chart]:
        for by, names in (("class", self.problem.classes), ("site", self.problem.sites)):
            if len(names) > 1:
                chart = Chart(f"spend-{by}", f"Spend by {by}", f"{self.results.cash('Capital')}.")
                yield from self._bars(chart, self._split(self.plan.spend, by, "capital"))

    def sweep(self) -> Chart | None:
        if self.results.sweep is None or (solved := self.results.sweep.dropna(subset=["cost"])).empty:
            return None
        note = f"One plan for each CO2 price. {self.results.worth('Cost')}, without the charge on CO2."
        chart = Chart("sweep", "Cost against emissions", note, "Tonnes of CO2")
        return curve_chart(chart, list(zip(solved["co2"], solved["cost"], strict=True)), "Cost")
