"""Fits each figure to the best records that there are for it, and says why where it cannot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import Findings, Place, quote
from pyomo_fleet.files.first_run.draft import Drafter, RecordFiles
from pyomo_fleet.files.first_run.records.fuel import from_economy, from_fuel_used
from pyomo_fleet.files.first_run.records.orders import damage, order_kind, usable_orders
from pyomo_fleet.files.first_run.records.reading import Records, read_records
from pyomo_fleet.files.first_run.records.sales import SoldUnits, sale_kind, usable_sales
from pyomo_fleet.files.first_run.records.unit_years import metered_use, unit_years
from pyomo_fleet.files.first_run.records.units import FleetUnits
from pyomo_fleet.files.first_run.roles import flag
from pyomo_fleet.files.first_run.starter import Row, value_left
from pyomo_fleet.fitting.fits import Fit, enough
from pyomo_fleet.fitting.resale import fit_resale
from pyomo_fleet.fitting.use import UseByAge
from pyomo_fleet.fitting.yearly import FUEL_BY_USE, UPKEEP_BY_USE, fit_yearly
from pyomo_fleet.wording import counted

# A year's use above this many times the median of its class is a slip.
_WILDEST_USE = 10
# Orders that cover less of a year than this show a season.
_LEAST_YEARS = 0.5


@dataclass
class FittedFigure:
    """``counts`` has, by type, the units with a record. ``last_year`` has what each unit then cost."""

    source: str
    place: Place
    fit: Fit = field(default_factory=Fit)
    counts: pd.Series = field(default_factory=pd.Series)
    last_year: pd.DataFrame | None = None
    #: Why these records cannot be used at all.
    fault: str | None = None


class Use(NamedTuple):
    """``headings`` says for each unit where its use comes from, and so what it is measured in."""

    readings: pd.DataFrame
    source: str
    headings: pd.Series


def _counts(rows: pd.DataFrame) -> pd.Series:
    return rows[rows["amount"] > 0].groupby("group")["unit"].nunique()


def _believed(readings: pd.DataFrame) -> pd.DataFrame:
    """A use of 0 is mostly a missing reading."""
    readings = readings[readings["amount"] > 0].reset_index(drop=True)
    rates = readings["amount"] / readings["exposure"]
    return readings[rates <= _WILDEST_USE * rates.groupby(readings["group"]).transform("median")]


def _by_age(readings: pd.DataFrame) -> UseByAge | None:
    return None if (readings := enough(readings)).empty else UseByAge(readings)


class FleetFits:
    """``figures`` are by their column in the table of types. ``lines`` say what was read from the files."""

    def __init__(
        self, drafter: Drafter, tables: Mapping[str, list[Row]], files: RecordFiles, findings: Findings
    ) -> None:
        export, classes = drafter.export, drafter.types
        names = {(row["classes"], row["energy"]): row["type"] for row in reversed(tables["types"])}
        self.export, self.classes, self.names, self.files = export, classes, names, files
        self.currency, self.findings = drafter.currency, findings
        self.value_left = np.array([value_left(row["age"]) for row in tables["by_age"]])
        self.units = FleetUnits(export, classes, names, drafter.first_year)
        self.prices = {names[x.source.name, fuel]: x.price_of(fuel) for x in classes for fuel in x.fuels}
        self.place, self.lines = export.sheets[0].table.place, list[str]()
        self._orders: Records | None = None
        found = {
            "running_cost": self._running(),
            "energy_use": self._energy(),
            "resale_value": self._resale(),
        }
        self.figures = {name: figure for name, figure in found.items() if figure}

    def _heading(self, role: str) -> str:
        return " + ".join(self.export.columns.get(role, ()))

    @cached_property
    def _uses(self) -> dict[str, Use]:
        units, found = self.units, {}
        if self._orders and "meter" in self._orders.rows:
            headings = pd.Series(self._orders.headings["meter"][0], units.rows.index)
            found["orders"] = Use(metered_use(self._orders, units), "the orders' readings", headings)
        if heading := self._heading("yearly_use"):
            found["year"] = Use(
                units.last_year("yearly_use"), quote(heading), pd.Series(heading, units.rows.index)
            )
        if heading := self._heading("meter"):
            found["life"] = Use(units.whole_life("odometer"), quote(heading), units.rows["meter"])
        return {name: use._replace(readings=_believed(use.readings)) for name, use in found.items()}

    def _use(self, *preferred: str) -> Use | None:
        """The first of these that has readings for at least half as many units as any."""
        sizes = {name: use.readings["unit"].nunique() for name, use in self._uses.items()}
        good = (name for name in preferred if 2 * sizes.get(name, 0) >= max(sizes.values(), default=0) > 0)
        return next((self._uses[name] for name in good), None)

    def _upkeep(self, rows: pd.DataFrame, figure: FittedFigure, use: Use | None) -> FittedFigure:
        by_age = _by_age(use.readings) if use else None
        figure.source += f", at constant use by {use.source}" if use and by_age else ""
        last_age = len(self.value_left) - 1
        figure.fit = fit_yearly(rows, by_age, self.prices, UPKEEP_BY_USE, last_age)
        figure.counts = _counts(rows)
        return figure

    def _running(self) -> FittedFigure | None:
        """From work orders or, failing those, from last year's cost or the lifetime cost in the export."""
        failed = None
        for find in (self._from_orders, self._from_last_year, self._from_lifetime):
            if (figure := find()) and figure.fit.curves:
                if failed:
                    why = failed.fault or "they cover too few units"
                    self.findings.warn(failed.place, f"is not fitted, since {why}.")
                return figure
            failed = failed or figure
        return failed

    def _from_orders(self) -> FittedFigure | None:
        if not (files := self.files).work_orders:
            return None
        kind = order_kind(self.units)
        records = read_records(files.work_orders, kind, files.order_columns, files.encoding, self.findings)
        self.lines += records.lines
        if fault := usable_orders(records, self.units) or damage(records.rows["cost"]):
            return FittedFigure("the work orders", records.places[0], fault=fault)
        rows, year, last_year = unit_years(records, self.units)
        source = f"{counted(len(records.rows), 'work order')}, in the prices of {year}"
        figure = FittedFigure(source, records.places[0], last_year=last_year)
        if not rows.groupby("unit")["exposure"].sum().max() >= _LEAST_YEARS:
            figure.fault = "the work orders cover less than half a year of any unit's service"
            return figure
        self._orders = records
        return self._upkeep(rows, figure, self._use("orders", "life", "year"))

    def _from_column(self, role: str, rows: pd.DataFrame, *uses: str) -> FittedFigure:
        figure = FittedFigure(quote(self._heading(role)), self.place)
        if why := damage(rows["amount"]):
            figure.fault = f"{figure.source} seems damaged: {why}"
            return figure
        if empty := int((~(self.units.rows[role] >= 0)).sum()):
            self.lines.append(
                f"{figure.source} has no amount for {counted(empty, 'unit')}. That is taken as not known. "
                "If they cost nothing, fill in 0."
            )
        return self._upkeep(rows, figure, self._use(*uses))

    def _from_last_year(self) -> FittedFigure | None:
        if not self._heading("maintenance"):
            return None
        figure = self._from_column("maintenance", self.units.last_year("maintenance"), "year", "life")
        figure.last_year = self.units.last_year("maintenance", whole=False)
        return figure

    def _from_lifetime(self) -> FittedFigure | None:
        if not self._heading("lifetime_maintenance"):
            return None
        rows = self.units.whole_life("lifetime_maintenance")
        # The money was spent over the unit's life, at the prices of its middle.
        return self._from_column("lifetime_maintenance", rows.assign(year=-rows["age"] / 2), "life", "year")

    def _energy(self) -> FittedFigure | None:
        roles = [role for role in ("fuel_used", "fuel_economy") if self._heading(role)]
        figures = [self._energy_from(role) for role in roles]
        return max(figures, key=lambda figure: len(figure.fit.curves), default=None)

    def _energy_from(self, role: str) -> FittedFigure:
        heading, use, units = self._heading(role), self._use("year", "orders", "life"), self.units
        figure, today = FittedFigure(quote(heading), self.place), units.rows.assign(group=units.rows["type"])
        by_age = _by_age(use.readings.assign(group=use.readings["type"])) if use else None
        if role == "fuel_used":
            energy = from_fuel_used(today, heading, self.currency)
        elif use and by_age:
            energy = from_economy(today, heading, by_age.of(today), use.headings, self.currency)
        else:
            figure.fault = f"{figure.source} needs distances too. Name them with {flag('yearly_use')}"
            return figure
        if energy.isna().all():
            figure.fault = f"the headings do not say whether {figure.source} is in litres, gallons or kWh"
            return figure
        figure.source += f", at constant use by {use.source}" if use and by_age else ""
        rows = units.last_year(role, energy)
        rows, last_age = rows.assign(group=rows["type"]), len(self.value_left) - 1
        figure.fit = fit_yearly(rows, by_age, self.prices, FUEL_BY_USE, last_age)
        figure.counts = _counts(rows)
        return figure

    def _resale(self) -> FittedFigure | None:
        if not (files := self.files).sales:
            return None
        sold = SoldUnits(self.export, self.classes)
        records = read_records(
            files.sales, sale_kind(sold), files.sale_columns, files.encoding, self.findings
        )
        self.lines += records.lines
        if fault := usable_sales(records, sold):
            return FittedFigure("the sales", records.places[0], fault=fault)
        first_types = {x.source.name: self.names[x.source.name, next(iter(x.fuels))] for x in self.classes}
        sales, years = records.rows, np.floor(records.rows["date"])
        rows = pd.DataFrame(
            {"group": sales["class"].map(first_types), "age": sales["age"], "unit": sales.index}
        )
        rows = rows.assign(amount=sales["price"], exposure=1.0, year=(years - years.max()).fillna(0))
        source = counted(len(rows), "sale") + (f", in the prices of {years.max():.0f}" if years.any() else "")
        fit = fit_resale(rows[rows["group"].map(self.prices) > 0], self.prices, self.value_left)
        return FittedFigure(source, records.places[0], fit, _counts(rows))
