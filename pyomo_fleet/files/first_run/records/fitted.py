"""Fits each figure to the best records that there are for it, and says why where it cannot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyomo_fleet.files.findings import Findings, Place, quote, some
from pyomo_fleet.files.first_run.draft import Drafter, RecordFiles
from pyomo_fleet.files.first_run.records.fuel import from_economy, from_fuel_used
from pyomo_fleet.files.first_run.records.oddities import TOO_LARGE, damage, irregular, slips, years_older
from pyomo_fleet.files.first_run.records.orders import order_kind, usable_orders
from pyomo_fleet.files.first_run.records.reading import Records, read_records
from pyomo_fleet.files.first_run.records.sales import SoldUnits, sale_kind, usable_sales
from pyomo_fleet.files.first_run.records.unit_years import unit_years
from pyomo_fleet.files.first_run.records.units import FleetUnits
from pyomo_fleet.files.first_run.records.uses import Use, find_use
from pyomo_fleet.files.first_run.roles import flag
from pyomo_fleet.files.first_run.starter import Row, value_left
from pyomo_fleet.fitting.fits import Fit
from pyomo_fleet.fitting.regression import Prior
from pyomo_fleet.fitting.resale import fit_resale
from pyomo_fleet.fitting.use import UseByAge
from pyomo_fleet.fitting.yearly import FUEL_BY_USE, UPKEEP_BY_USE, fit_yearly
from pyomo_fleet.wording import counted

# Over less of a year than this, the season would distort the costs.
_LEAST_YEARS = 0.5


@dataclass
class FittedFigure:
    """``counts`` has the units with a record, by type. ``last_year`` has each unit's latest yearly cost."""

    source: str
    place: Place
    fit: Fit = field(default_factory=Fit)
    counts: pd.Series = field(default_factory=pd.Series)
    last_year: pd.DataFrame | None = None
    #: Why these records cannot be used at all.
    fault: str | None = None


def _counts(rows: pd.DataFrame) -> pd.Series:
    return rows[rows["amount"] > 0].groupby("group")["unit"].nunique()


class FleetFits:
    """``figures`` are by their column in the table of types. ``lines`` say what was read from the files."""

    def __init__(
        self, drafter: Drafter, tables: Mapping[str, list[Row]], files: RecordFiles, findings: Findings
    ) -> None:
        export, classes = drafter.export, drafter.types
        names = {(row["classes"], row["energy"]): row["type"] for row in reversed(tables["types"])}
        self.export, self.classes, self.files = export, classes, files
        self.currency, self.findings = drafter.currency, findings
        self.value_left = np.array([value_left(row["age"]) for row in tables["by_age"]])
        self.units = FleetUnits(export, classes, names, drafter.first_year)
        self.prices = {names[x.source.name, fuel]: x.price_of(fuel) for x in classes for fuel in x.fuels}
        # By class, which is also the name of its first type.
        self._given_prices = {x.source.name: x.price for x in classes if x.price_is_given}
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

    def _fit(
        self, figure: FittedFigure, rows: pd.DataFrame, use: Use | None, by_age: UseByAge | None, power: Prior
    ) -> FittedFigure:
        figure.source += f", at constant use by {use.source}" if use and by_age else ""
        figure.fit = fit_yearly(rows, by_age, self.prices, power, len(self.value_left) - 1)
        figure.counts = _counts(rows)
        return figure

    def _upkeep(self, rows: pd.DataFrame, figure: FittedFigure, *uses: str) -> FittedFigure:
        use = find_use(self.units, self._orders, *uses)
        return self._fit(figure, rows, use, use.by_age() if use else None, UPKEEP_BY_USE)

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
        if fault := usable_orders(records, self.units, self._given_prices) or damage(records.rows["cost"]):
            return FittedFigure("the work orders", records.places[0], fault=fault)
        rows, year, last_year = unit_years(records, self.units)
        source = f"{counted(len(records.rows), 'work order')}, in the prices of {year}"
        figure = FittedFigure(source, records.places[0], last_year=last_year)
        if not rows.groupby("unit")["exposure"].sum().max() >= _LEAST_YEARS:
            figure.fault = "the work orders cover less than half a year of any unit's service"
            return figure
        self._orders = records
        return self._upkeep(rows, figure, "orders", "meter", "yearly_use")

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
        if (is_slip := slips(rows["amount"] / rows["exposure"], rows["group"], self._given_prices)).any():
            ids = some(self.units.entries[at].unit.id for at in rows["unit"][is_slip])
            message = f"{counted(int(is_slip.sum()), 'unit')} {TOO_LARGE} under {figure.source}."
            self.findings.warn(self.place, f"{message} Left out of the fit: {ids}.")
            rows = rows[~is_slip]
        if role == "maintenance":
            apart = irregular(rows["amount"], rows["group"], years_older(rows))
            rows = rows.assign(amount=rows["amount"] - apart, irregular=apart)
            figure.last_year = self.units.last_year(role, whole=False).drop(is_slip.index[is_slip])
        return self._upkeep(rows, figure, *uses)

    def _from_last_year(self) -> FittedFigure | None:
        if not self._heading("maintenance"):
            return None
        return self._from_column("maintenance", self.units.last_year("maintenance"), "yearly_use", "meter")

    def _from_lifetime(self) -> FittedFigure | None:
        if not self._heading("lifetime_maintenance"):
            return None
        rows = self.units.whole_life("lifetime_maintenance")
        # The money was spent over the unit's life, at the prices of its middle.
        return self._from_column(
            "lifetime_maintenance", rows.assign(year=-rows["age"] / 2), "meter", "yearly_use"
        )

    def _energy(self) -> FittedFigure | None:
        roles = [role for role in ("fuel_used", "fuel_economy") if self._heading(role)]
        figures = [self._energy_from(role) for role in roles]
        return max(figures, key=lambda figure: len(figure.fit.curves), default=None)

    def _energy_from(self, role: str) -> FittedFigure:
        heading, units = self._heading(role), self.units
        use = find_use(units, self._orders, "yearly_use", "orders", "meter")
        figure, today = FittedFigure(quote(heading), self.place), units.rows.assign(group=units.rows["type"])
        by_age = use.by_age("type") if use else None
        if role == "fuel_used":
            energy = from_fuel_used(today, heading, self.currency)
        elif use and by_age:
            energy = from_economy(today, heading, by_age.of(today), use.headings, self.currency)
        else:
            figure.fault = f"{figure.source} needs distances too. Name them with {flag('yearly_use')}"
            return figure
        if energy.isna().all():
            figure.fault = f"{figure.source} gives no litres or kWh that fit the units' fuel and their use"
            return figure
        rows = units.last_year(role, energy)
        return self._fit(figure, rows.assign(group=rows["type"]), use, by_age, FUEL_BY_USE)

    def _resale(self) -> FittedFigure | None:
        if not (files := self.files).sales:
            return None
        sold = SoldUnits(self.export, self.classes)
        records = read_records(
            files.sales,
            sale_kind(sold, self.export.sheets[0]),
            files.sale_columns,
            files.encoding,
            self.findings,
        )
        self.lines += records.lines
        if fault := usable_sales(records, sold, self._given_prices):
            return FittedFigure("the sales", records.places[0], fault=fault)
        sales, years = records.rows, np.floor(records.rows["date"])
        rows = pd.DataFrame({"group": sales["class"], "age": sales["age"], "unit": sales.index})
        rows = rows.assign(amount=sales["price"], exposure=1.0, year=(years - years.max()).fillna(0))
        source = counted(len(rows), "sale") + (f", in the prices of {years.max():.0f}" if years.any() else "")
        fit = fit_resale(rows[rows["group"].map(self.prices) > 0], self.prices, self.value_left)
        return FittedFigure(source, records.places[0], fit, _counts(rows))
