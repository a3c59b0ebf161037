"""A plan's counts as pandas tables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pyomo_fleet.books import Books
from pyomo_fleet.books.books import COSTS, EMISSIONS
from pyomo_fleet.books.limits import all_limits, capital_accounts, capped_accounts
from pyomo_fleet.plan.audit import misses

ASSET = ["site", "type", "age", "period"]
LIMIT_COLUMNS = ["limit", "of", "period", "year", "used", "amount", "overrun", "hard"]
#: Columns that label a row. All others are figures, which can be averaged over scenarios.
LABELS = {*ASSET, "year", "source", "target", "component", "infrastructure", "limit", "of", "hard"}


def _decided(books: Books, counts: np.ndarray, name: str, labels: list[str]) -> pd.DataFrame:
    family = books.decisions.get(name)
    if family is None:
        kinds = {label: int if label in ("age", "period", "count") else str for label in [*labels, "count"]}
        return pd.DataFrame({label: pd.Series(dtype=kind) for label, kind in kinds.items()})
    values, index = counts[family.ids], family.index
    used = values != 0
    frame = pd.DataFrame(
        {label: index[label][used] for label in labels} | {"count": values[used].astype(int)}
    )
    return frame.astype({label: str for label in labels if label not in ("age", "period")})


def _long(books: Books, labels: list[str], *frames: pd.DataFrame) -> pd.DataFrame:
    """Adds up rows with the same labels, in the order of time."""
    table = pd.concat(frames).groupby(labels, as_index=False).sum()
    table = table.astype({column: int for column in table.columns if column not in labels})
    table.insert(len(labels), "year", table["period"] + books.problem.first_year)
    return table.sort_values("period", kind="stable", ignore_index=True)


def _plain(name: str, labels: list[str]) -> Callable[[Books, np.ndarray], pd.DataFrame]:
    return lambda books, counts: _long(books, labels, _decided(books, counts, name, labels))


def in_service(books: Books, counts: np.ndarray) -> pd.DataFrame:
    owned = _decided(books, counts, "in_service", ASSET)
    leases = _decided(books, counts, "leased", ["site", "type", "period"])
    leases = leases.loc[
        leases.index.repeat([books.problem.types[name].lease_term for name in leases["type"]])
    ]
    age = leases.groupby(level=0).cumcount().to_numpy()
    leases = leases.assign(age=age, period=leases["period"] + age, leased=leases["count"])
    return _long(books, ASSET, owned.assign(leased=0), leases[leases["period"] < books.periods])


def bought(books: Books, counts: np.ndarray) -> pd.DataFrame:
    new, placed = (_decided(books, counts, name, ASSET) for name in ("bought", "placed"))
    return _long(books, ASSET, new.assign(placed=0), placed.assign(placed=placed["count"]))


def _by_period(books: Books, periods: int, labels: dict[str, str], **figures: np.ndarray) -> pd.DataFrame:
    period = np.arange(periods)
    when = {"period": period, "year": period + books.problem.first_year}
    return pd.DataFrame(labels | when | {name: values[:periods] for name, values in figures.items()})


def _stacked(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def _series(books: Books, counts: np.ndarray, name: str, **labels: str) -> np.ndarray:
    """A decision's total in each period, over the columns that have these labels."""
    total = np.zeros(books.periods + 1)
    for ids, index in books.decisions[name].chunks if name in books.decisions else ():
        if all(index[label] == wanted for label, wanted in labels.items()):
            total += np.bincount(index["period"], counts[ids], len(total))
    return total


def component_stock(books: Books, counts: np.ndarray) -> pd.DataFrame:
    frames = []
    for name in books.problem.components:
        figures = {
            "bought": _series(books, counts, "components_bought", component=name),
            "sold": _series(books, counts, "components_sold", component=name),
            "fitted": books.total(counts, ("fitted", name)),
            "removed": books.total(counts, ("removed", name)),
            "stock": _series(books, counts, "stock", component=name),
        }
        whole = {label: values.astype(int) for label, values in figures.items()}
        frames.append(_by_period(books, books.periods + 1, {"component": name}, **whole))
    return _stacked(frames, ["component", "period", "year", "bought", "sold", "fitted", "removed", "stock"])


def infrastructure(books: Books, counts: np.ndarray) -> pd.DataFrame:
    family = books.decisions.get("existing")
    frames = [
        _by_period(
            books,
            books.periods,
            {"site": site, "infrastructure": name},
            built=_series(books, counts, "built", site=site, infrastructure=name).astype(int),
            installed=books.total(counts, ("installed", site, name)).astype(int),
            needed=books.total(counts, ("needed", site, name)),
        )
        for site, name in dict.fromkeys(key[:2] for key in (family.keys() if family else ()))
    ]
    return _stacked(frames, ["site", "infrastructure", "period", "year", "built", "installed", "needed"])


def cover(books: Books, counts: np.ndarray) -> pd.DataFrame:
    frames = [
        _by_period(
            books,
            books.periods,
            {"site": name},
            demand=books.series(site.demand),
            capacity=books.total(counts, ("capacity", name)),
            rented=_series(books, counts, "rented", site=name),
        )
        for name, site in books.problem.all_sites.items()
    ]
    return _stacked(frames, [])


def limits(books: Books, counts: np.ndarray) -> pd.DataFrame:
    frames, missed = [], misses(books, counts)
    for each in all_limits(books.problem):
        overrun = _series(books, counts, f"{each.name}_overrun", **({"of": each.of} if each.of else {}))
        for miss in missed:
            if miss.row == each.name and miss.labels.get("of", "") == each.of:
                overrun[miss.labels["period"]] = miss.amount
        figures = {"used": books.total(counts, *each.accounts), "amount": books.series(each.limit.amount)}
        frame = _by_period(
            books, books.periods, {"limit": each.field, "of": each.of}, **figures, overrun=overrun
        )
        frames.append(frame[np.isfinite(frame["amount"])].assign(hard=each.limit.overrun_price is None))
    return _stacked(frames, LIMIT_COLUMNS)


def _wide(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename_axis("period")


def spending(books: Books, counts: np.ndarray, discounted: bool) -> dict[str, np.ndarray]:
    """By kind of cost, for the kinds that the problem has."""

    def worth(account: str, delay: int) -> np.ndarray:
        return books.total(counts, account) * (books.discount(delay) if discounted else 1.0) + 0.0

    kinds = {name: worth(name, delay) for name, delay in COSTS.items() if name in _kinds(books)}
    tonnes = sum(worth(name, delay) for name, delay in EMISSIONS.items())
    return kinds | {"co2": tonnes * books.series(books.problem.co2_price)}


def _kinds(books: Books) -> set[str]:
    return {"purchases", "sales", "running"} | books.accounts()


def emissions(books: Books, counts: np.ndarray) -> pd.DataFrame:
    return _wide({name: books.total(counts, name) for name in EMISSIONS})


def yearly(books: Books, counts: np.ndarray) -> pd.DataFrame:
    serving = in_service(books, counts)
    numbers = {
        "in_service": np.bincount(serving["period"], serving["count"], books.periods + 1),
        "bought": _series(books, counts, "bought") + _series(books, counts, "placed"),
        "sold": _series(books, counts, "sold"),
        "upgraded": _series(books, counts, "converted"),
    }
    figures = {
        "capital": books.total(counts, *capital_accounts(books.problem)),
        "co2": books.total(counts, *capped_accounts(books.problem)),
        "cost": np.sum(list(spending(books, counts, discounted=True).values()), axis=0),
    }
    year = books.problem.first_year + np.arange(books.periods + 1)
    return _wide({"year": year} | {name: values.astype(int) for name, values in numbers.items()} | figures)


TABLES: dict[str, Callable[[Books, np.ndarray], pd.DataFrame]] = {
    "yearly": yearly,
    "in_service": in_service,
    "bought": bought,
    "sold": _plain("sold", ASSET),
    "leased": _plain("leased", ["site", "type", "period"]),
    "upgrades": _plain("converted", ["site", "source", "target", "age", "period"]),
    "component_stock": component_stock,
    "infrastructure": infrastructure,
    "cover": cover,
    "limits": limits,
    "costs": lambda books, counts: _wide(spending(books, counts, discounted=True)),
    "cash_flow": lambda books, counts: _wide(spending(books, counts, discounted=False)),
    "emissions": emissions,
}


def averaged(tables: list[pd.DataFrame], chances: list[float]) -> pd.DataFrame:
    """The mean of one table over scenarios. A row that a scenario lacks counts as zero there."""
    wide = tables[0].index.name == "period"
    frames = [table.reset_index() if wide else table for table in tables]
    stacked = pd.concat(frames, ignore_index=True)
    if stacked.empty:
        return tables[0]
    labels = [name for name in stacked if name in LABELS and not (wide and name == "infrastructure")]
    figures = [name for name in stacked if name not in labels]
    weights = np.repeat(chances, [len(frame) for frame in frames])
    stacked[figures] = stacked[figures].astype(float).mul(weights, axis=0)
    # Rounded, so that a count on which all scenarios agree comes out whole.
    mean = stacked.groupby(labels, as_index=False, sort=False).sum().round(9)[list(stacked)]
    return mean.set_index("period") if wide else mean.sort_values("period", kind="stable", ignore_index=True)
