"""A fleet's export, work orders and sales, drawn from known curves. Each trap of real records is a field."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

#: The last year of the records. A plan for such a fleet starts in the next.
YEAR = 2024
USUAL_MILES, USE_POWER = 12_000, 0.8
_NAMES, _PRICES = ("Sedan", "Pickup", "Cargo van", "Dump truck"), (30_000, 42_000, 50_000, 160_000)
# Every curve keeps this share of the price after a year, and then loses this share in each.
_FIRST_YEAR_VALUE, _LOSS = 0.8, 0.15


@dataclass(frozen=True)
class Fleet:
    """Upkeep is ``upkeep`` of the price when new, and rises by ``growth`` a year at constant use.

    Classes differ in that by up to ``growth_spread``.
    ``accidents`` is their share of all costs, and ``use_falls`` the loss of use in each year of age.
    """

    units: int = 240
    classes: int = 3
    years: int = 8
    oldest: int = 16
    upkeep: float = 0.025
    growth: float = 0.14
    growth_spread: float = 0.0
    orders_a_year: float = 6
    use_falls: float = 0.0
    meters: bool = False
    accidents: float = 0.0
    names_accidents: bool = True
    inflation: float = 0.0
    sales: int = 0
    sale_ages: tuple[int, int] = (7, 14)
    seed: int = 0

    def name(self, kind: int) -> str:
        return _NAMES[kind % len(_NAMES)] + (f" {kind}" if self.classes > len(_NAMES) else "")

    def price(self, kind: int | np.ndarray) -> np.ndarray:
        return np.take(_PRICES, kind, mode="wrap")

    def wear(self, kind: int | np.ndarray, age: np.ndarray) -> np.ndarray:
        """At the usual miles, and at the prices of the last year."""
        growth = self.growth + self.growth_spread * np.cos(2.4 * kind)
        return self.upkeep * self.price(kind) * (1 + growth) ** age

    def crashes(self, kind: int | np.ndarray) -> np.ndarray:
        """A year, at any age and use."""
        return self.wear(kind, np.array(self.oldest / 2)) * self.accidents / (1 - self.accidents)

    def upkeep_at(self, kind: int, age: np.ndarray, miles: float | None) -> np.ndarray:
        return self.wear(kind, age) * ((miles or USUAL_MILES) / USUAL_MILES) ** USE_POWER + self.crashes(kind)

    def economic_life(self, kind: int, miles: float | None, rate: float = 0.04, least: int = 3) -> int:
        """The life whose endless chain of replacements costs least."""

        def chain(life: int) -> float:
            years = np.arange(life)
            upkeep = self.upkeep_at(kind, years, miles) @ (1 + rate) ** -(years + 1.0)
            left = self.value(kind, np.array(life)) * (1 + rate) ** -life
            return (self.price(kind) + upkeep - left) / (1 - (1 + rate) ** -life)

        return min(range(least, 50), key=chain)

    def value(self, kind: int | np.ndarray, age: np.ndarray) -> np.ndarray:
        return self.price(kind) * np.where(age > 0, _FIRST_YEAR_VALUE * (1 - _LOSS) ** (age - 1.0), 1)


def _days(moments: np.ndarray) -> np.ndarray:
    years = (np.floor(moments).astype(int) - 1970).astype("datetime64[Y]")
    return (years.astype("datetime64[D]") + (moments % 1 * 365).astype(int)).astype(str)


def _history(fleet: Fleet, random: np.random.Generator) -> pd.DataFrame:
    """A row for each year of each unit's life."""
    built = YEAR - random.integers(fleet.oldest + 1, size=fleet.units)
    units = pd.DataFrame({"kind": np.arange(fleet.units) % fleet.classes, "built": built})
    units["start"] = built + random.uniform(size=fleet.units)
    # Some units are driven more, and some are dearer to keep at any use.
    units["driven"], units["dear"] = (random.gamma(shape, 1 / shape, fleet.units) for shape in (6, 12))
    rows = units.loc[units.index.repeat(YEAR + 1 - built)].reset_index(names="unit")
    rows["age"] = rows.groupby("unit").cumcount()
    rows["begins"] = np.maximum(rows["built"] + rows["age"], rows["start"])
    rows["share"] = rows["built"] + rows["age"] + 1 - rows["begins"]
    rows["rate"] = USUAL_MILES * rows["driven"] * (1 - fleet.use_falls) ** (rows["age"] - fleet.oldest / 2)
    rows["odometer"] = (rows["rate"] * rows["share"]).groupby(rows["unit"]).cumsum()
    rows["prices"] = (1 + fleet.inflation) ** (rows["built"] + rows["age"] - YEAR)
    by_use = (rows["rate"] / USUAL_MILES) ** USE_POWER
    return rows.assign(cost=fleet.wear(rows["kind"], rows["age"]) * by_use * rows["dear"] * rows["prices"])


def _orders(fleet: Fleet, history: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    crashes = fleet.crashes(history["kind"]) * history["prices"]
    parts = []
    for reason, cost, rate in (("Repair", history["cost"], fleet.orders_a_year), ("Accident", crashes, 0.06)):
        rows = history.assign(cost=cost / rate, reason=reason if fleet.names_accidents else "Repair")
        rows = rows[rows["cost"] > 0]
        parts.append(rows.loc[rows.index.repeat(random.poisson(rate * rows["share"]))])
    orders = pd.concat(parts, ignore_index=True)
    into = random.uniform(size=len(orders)) * orders["share"]
    return orders.assign(
        cost=orders["cost"] * random.gamma(1.5, 1 / 1.5, len(orders)),
        moment=orders["begins"] + into,
        meter=orders["odometer"] - (orders["share"] - into) * orders["rate"],
    ).sort_values("moment")


def _sales(fleet: Fleet, random: np.random.Generator) -> pd.DataFrame:
    kinds, years = np.arange(fleet.sales) % fleet.classes, YEAR - random.integers(3, size=fleet.sales)
    ages = random.integers(fleet.sale_ages[0], fleet.sale_ages[1] + 1, size=fleet.sales)
    prices = fleet.value(kinds, ages) * (1 + fleet.inflation) ** (years - YEAR)
    columns = {
        "Unit": [f"S{number}" for number in range(fleet.sales)],
        "Description": list(map(fleet.name, kinds)),
        "Model Year": years - ages,
        "Sale Date": _days(years + random.uniform(size=fleet.sales)),
        "Sale Price": (prices * random.gamma(9, 1 / 9, fleet.sales)).round(),
    }
    return pd.DataFrame(columns)


def draw_fleet(fleet: Fleet) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The export, the further columns that an export may have, the work orders, and the sales."""
    random = np.random.default_rng(fleet.seed)
    history = _history(fleet, random)
    orders, last = _orders(fleet, history, random), history.groupby("unit").last()
    export = {
        "Unit": "U" + last.index.astype(str),
        "Class": list(map(fleet.name, last["kind"])),
        "Model Year": last["built"],
        "In Service Date": _days(last["start"].to_numpy()),
        "Replacement Cost": fleet.price(last["kind"]),
        "Useful Life": 10,
    }
    further = {
        "Odometer": last["odometer"],
        "Miles Last Year": last["rate"] * last["share"],
        "Maintenance Last Year": orders[orders["moment"] >= YEAR].groupby("unit")["cost"].sum(),
        "Lifetime Maintenance": orders.groupby("unit")["cost"].sum(),
    }
    orders = orders[orders["moment"] >= YEAR + 1 - fleet.years].reset_index(drop=True)
    columns = {
        "Work Order": "W" + orders.index.astype(str),
        "Unit": "U" + orders["unit"].astype(str),
        "Date Closed": _days(orders["moment"].to_numpy()),
        "Reason": orders["reason"],
        "Total Cost": orders["cost"].round(2),
        **({"Odometer": orders["meter"].round().astype(int)} if fleet.meters else {}),
        "Notes": "The driver reported a noise, and the workshop followed it up as job "
        + orders.index.astype(str),
    }
    return (
        pd.DataFrame(export),
        pd.DataFrame(further).fillna(0).round(),
        pd.DataFrame(columns),
        _sales(fleet, random),
    )


def write_fleet(folder: Path, fleet: Fleet, most_orders: int | None = None) -> tuple[Path, Path, Path]:
    """The export, the last ``most_orders`` work orders, and the sales."""
    export, _, orders, sales = draw_fleet(fleet)
    paths = folder / "export.csv", folder / "orders.csv", folder / "sales.csv"
    for path, table in zip(paths, (export, orders.tail(most_orders or len(orders)), sales), strict=True):
        table.to_csv(path, index=False)
    return paths
