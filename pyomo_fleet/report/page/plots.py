"""The plan's charts. One that has nothing to show is left out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from pyomo_fleet.problem.configurations import stated_type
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
from pyomo_fleet.report.page.upgrades import by_class, work_of
from pyomo_fleet.report.results import Results

# From young to old.
AGE_COLOURS = ("#c6dbef", "#85b6d9", "#4a90c2", "#22609f", "#12355f")
BACKLOG_COLOUR = "#cc6677"
# Of budgets, of funds and of share rules. Their tables have the rest.
MOST_CHARTS = 6
_PLURALS = {"class": "classes", "type": "types", "site": "sites", "energy": "kinds of energy"}
_PLURALS |= {"configuration": "configurations", "work": "kinds of work"}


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

    def _stated(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each configuration counted as its type."""
        configured = self.problem.configured
        return table.assign(type=table["type"].map({x: stated_type(configured, x) for x in configured.types}))

    def _split(self, table: pd.DataFrame, by: str, column: str = "count") -> list[Series]:
        if by == "energy":
            energies = {name: kind.energy or "Not stated" for name, kind in self.problem.types.items()}
            table = table.assign(energy=self._stated(table)["type"].map(energies))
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
            Series(
                self.results.baseline_name, self._yearly(self.results.baseline.yearly, column), BESIDE_COLOUR
            ),
        )

    def overview(self) -> Iterator[Chart]:
        plan, problem, cash = self.plan, self.problem, self.results.cash
        title = "Spend against budget" if problem.budget else "Capital spend"
        note = cash("Capital") + (", less income from sales." if problem.budget_counts_sales else ".")
        limit = "Budget, with the fund" if problem.fund else "Budget"
        yield from self._against(Chart("spend", title, note), "capital", PALETTE[0], "budget", limit)

        by = "class" if len(problem.classes) > 1 else "type"
        energies, serving = self._split(plan.in_service, "energy"), self._stated(plan.in_service)
        if by == "type" and serving["type"].nunique() > MOST_SERIES + 1 and len(energies) > 1:
            by = "energy"
        # Where units change their class freely, they are bought for none in particular.
        bought_by = "type" if by == "class" and len(plan.assigned) else by
        chart = Chart(
            "purchases", f"Purchases by {bought_by}", "Units delivered, with those already ordered."
        )
        fleet = self._split(by_class(plan) if by == "class" else serving, by)
        yield from self._bars(chart, self._split(self._stated(plan.bought), bought_by), whole=True)
        yield from self._bars(Chart("fleet", f"Fleet by {by}", "Units in service."), fleet, whole=True)
        if by != "energy" and len(energies) > 1:
            yield from self._bars(
                Chart("energy", "Fleet by energy", "Units in service."), energies, whole=True
            )
        since = ". A rebuild may set it back" * any(x.age_after is not None for x in problem.conversions)
        yield from self._bars(
            Chart("ages", "Age mix", f"Units in service, by age in years{since}."), self._ages(), whole=True
        )

        title = "Emissions against the cap" if problem.co2_cap else "Emissions"
        chart = Chart("emissions", title, f"Tonnes of CO2 from {self.results.co2_sources}.")
        yield from self._against(chart, "co2", CO2_COLOUR, "co2_cap", "Cap")
        yield from self._served()

    def _served(self) -> Iterator[Chart]:
        if "served" in (cover := self.plan.cover):
            chart = Chart("served", "Demand served", "Capacity that serves a demand, in all classes.")
            served = Series("Served", self._yearly(cover, "served"), PALETTE[2])
            yield from self._bars(
                chart, [served], Series("Demand", self._yearly(cover, "demand"), LIMIT_COLOUR)
            )

    def upgrades(self) -> Iterator[Chart]:
        plan, work = self.plan, work_of(self.plan)
        chart = Chart("upgrades", "Upgrades", "Units, by what is done to them.")
        yield from self._bars(
            chart, self._split(work.assign(work=work["verb"] + " " + work["what"]), "work"), whole=True
        )
        chart = Chart("workshop", "The workshop's load", "Hours of upgrading.")
        hours = plan.limits[plan.limits["limit"] == "workshop_hours"]
        load = Series("Hours", self._yearly(plan.workshop, "hours"))
        yield from self._bars(chart, [load], self._levels("Hours available", hours, "amount"))
        if len(work) and (self.problem.has_modules or len(self.problem.classes) > 1):
            chart = Chart("configurations", "Mix of configurations", "Units in service.")
            mix = self._split(plan.in_service.rename(columns={"type": "configuration"}), "configuration")
            yield from self._bars(chart, mix, whole=True)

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
            if len(names) > 1 and not (by == "class" and len(self.plan.assigned)):
                chart = Chart(f"spend-{by}", f"Spend by {by}", f"{self.results.cash('Capital')}.")
                yield from self._bars(chart, self._split(self.plan.spend, by, "capital"))

    def sweep(self) -> Chart | None:
        if self.results.sweep is None or (solved := self.results.sweep.dropna(subset=["cost"])).empty:
            return None
        measure = self.results.measure
        name = measure.noun.capitalize()
        note = f"One plan for each CO2 price. {self.results.worth(name)}, without the charge on CO2."
        chart = Chart("sweep", f"{name} against emissions", note, "Tonnes of CO2")
        return curve_chart(chart, list(zip(solved["co2"], measure.of(solved["cost"]), strict=True)), name)
