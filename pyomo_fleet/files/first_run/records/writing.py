"""Fitted figures as cells, curves and tables of a problem file."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pyomo_fleet.files.findings import folded
from pyomo_fleet.files.first_run.grouping import numbered
from pyomo_fleet.files.first_run.records.fitted import FittedFigure
from pyomo_fleet.files.first_run.starter import ELECTRIC_UPKEEP, Row, StarterClass, energy_ratio, marked
from pyomo_fleet.files.inventories.vocabulary.states import ELECTRICITY
from pyomo_fleet.files.problem_file.figures import as_one_factor
from pyomo_fleet.files.problem_file.fits import FIGURES, LARGEST_ERROR
from pyomo_fleet.files.tables.values import FITTED
from pyomo_fleet.fitting.fits import LEAST_IN_FLEET, LEAST_IN_GROUP, Curve

_CURVES = {"running_cost": "upkeep of", "energy_use": "energy use of", "resale_value": "value left of"}
# A triangle that ends this many standard errors from its peak has that standard error.
_TRIANGLE = 6**0.5
# Wider than this, a range says only that the figure is not known.
_WIDEST_RANGE = 0.9
# Used units that fetch this share of the price show that the price is wrong, or that they are other machines.
_NEARLY_NEW = 0.95


def _rounded(value: float) -> float:
    """Never with three decimals after a whole part, since they could be taken for a group of thousands."""
    return round(float(value), 0 if value >= 100 else 2 if value >= 1 else 4)


def _text(value: float) -> str:
    return f"{_rounded(value):f}".rstrip("0").rstrip(".")


class FitWriter:
    """Puts one figure into ``tables`` that were drafted with placeholders. ``name`` is its column."""

    def __init__(self, name: str, figure: FittedFigure, tables: dict[str, list[Row]]) -> None:
        self.name, self.figure, self.tables = name, figure, tables
        #: By type, the curves that were written, and why others were not.
        self.written: dict[str, Curve] = {}
        self.reasons: dict[str, str] = {}

    def write(self, classes: Sequence[StarterClass]) -> None:
        for each in (each for each in classes if each.source.entries):
            rows = [row for row in self.tables["types"] if row["classes"] == each.source.name]
            if rows := [row for row in rows if row["energy"] or self.name != "energy_use"]:
                self._write_class(rows, each)
        for own, curve in self.written.items():
            self._describe(own, curve)
            self._add_range(own, curve)

    def _write_class(self, rows: Sequence[Row], each: StarterClass) -> None:
        """A type without a fit of its own follows the first of its class. Mostly, that is a guess."""
        first = self._write_own(rows[0], each)
        for row in rows[1:]:
            if not self._why_not(row["type"], each):
                self._write_own(row, each)
            elif first and self.name == "resale_value":
                row[self.name] = marked(f"price x {first.partition(' x ')[2]}")
            elif first and self.name == "energy_use":  # or a change of fuel would seem to change the work
                row[self.name] = marked(f"{energy_ratio(row['energy'], rows[0]['energy']):.0%} x {first}")
            elif first and row["energy"] == ELECTRICITY:
                row[self.name] = marked(f"{ELECTRIC_UPKEEP:.0%} x {first}")
            elif first:
                row[self.name] = f"{first} {FITTED}"

    def _write_own(self, row: Row, each: StarterClass) -> str | None:
        own = row["type"]
        if why := self._why_not(own, each):
            self.reasons[own] = why
            row["note"] += f" {FIGURES[self.name]}: a placeholder, since {why}."
            return None
        curve = self.written[own] = self.figure.fit.curves[own]
        if self.name == "resale_value":
            # The sales are sums of money. They must not move when the user corrects a price that was a guess.
            price = "price" if each.price_is_given else _text(each.price)
            cell = f"{price} x {self._add_curve(own, curve.values / each.price)}"
        else:
            cell = _text(curve.values[0]) if curve.is_mean else self._add_curve(own, curve.values)
        row[self.name] = f"{cell} {FITTED}"
        return cell

    def _why_not(self, own: str, each: StarterClass) -> str | None:
        count, curve = int(self.figure.counts.get(own, 0)), self.figure.fit.curves.get(own)
        is_resale = self.name == "resale_value"
        if self.figure.fault:
            return self.figure.fault
        if count < LEAST_IN_GROUP:
            return f"a fit needs records of {LEAST_IN_GROUP} of its units, and there are {count or 'none'}"
        if is_resale and not each.price:
            return "its curve needs a price to start from"
        if curve is None:
            return f"a fit needs records of {LEAST_IN_FLEET} units in the fleet"
        if is_resale and curve.records["adjusted"].median() > _NEARLY_NEW * each.price:
            return "its used units fetched about the price of a new one, so check that price"
        return None

    def _add_curve(self, own: str, values: np.ndarray) -> str:
        taken = set(map(folded, self.tables["by_age"][0]))
        heading = numbered(as_one_factor(f"{_CURVES[self.name]} {own}"), taken)
        for row, value in zip(self.tables["by_age"], values, strict=True):
            row[heading] = _rounded(value)
        return heading

    def _describe(self, own: str, curve: Curve) -> None:
        key: Row = {"type": own, "figure": self.name}
        power, records = self.figure.fit.elasticity, curve.records
        numbers = {
            "use": curve.use,
            "fit_error": curve.held_out[0],
            "mean_error": curve.held_out[1],
        }
        if (last := self.figure.last_year) is not None:
            spent, units = last.loc[last["group"] == own, ["amount", "exposure"]].sum()
            numbers |= {"last_year": max(spent, 0), "last_year_units": units}
        self.tables.setdefault("fits", []).append(
            key
            | {"units": curve.units, "form": "mean" if curve.is_mean else "curve", "oldest": curve.ages[1]}
            | {"use_power": round(power, 2) if power and curve.use else None}
            | {column: _rounded(value) for column, value in numbers.items() if value is not None}
        )
        for age, error in enumerate(curve.errors[: max(*records.index, curve.ages[1]) + 1]):
            row = key | {"age": age, "units": int(records["units"].get(age, 0))}
            if row["units"]:
                row |= {column: _rounded(records.at[age, column]) for column in ("recorded", "adjusted")}
            row["error"] = round(min(error, LARGEST_ERROR), 4 if error < 1 else 2)
            self.tables.setdefault("fit_records", []).append(row)

    def _add_range(self, own: str, curve: Curve) -> None:
        """How far the fit may be off at all ages alike. The types that share it move together."""
        error = float(curve.errors[min(curve.ages[0], len(curve.errors) - 1) :].min())
        if reach := min(round(_TRIANGLE * error, 2), _WIDEST_RANGE):
            cells = {row["type"]: (row["classes"], row.get(self.name)) for row in self.tables["types"]}
            sharing = [name for name in cells if cells[name] == cells[own] and not name.startswith("#")]
            high = 1 + reach
            if self.name == "resale_value":  # or a unit could be bought, and sold a year later at a profit
                high = min(high, math.floor(100 * curve.values[0] / curve.values[1]) / 100)
            row = {"change": self.name, "of": "; ".join(sharing), "low": 1 - reach, "high": high}
            self.tables.setdefault("ranges", []).append(row | {"mode": 1, "note": "The fit's uncertainty."})
