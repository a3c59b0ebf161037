"""An outcome as pandas tables."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_fleet.plan.accounts import EMISSIONS
from pyomo_fleet.plan.limit_names import LIMITS
from pyomo_fleet.plan.lots import Lots
from pyomo_fleet.plan.outcome import Outcome
from pyomo_fleet.plan.simulate import Replay

LIMIT_COLUMNS = ["limit", "of", "period", "year", "used", "amount", "overrun", "hard"]
#: Columns that label a row. All others are figures, which can be averaged over scenarios.
_LABELS = {
    *("site", "class", "type", "age", "period", "year", "source", "target", "component", "infrastructure"),
    *("limit", "of", "hard", "budget", "rule", "bound", "since", "to_site", "to_class"),
}


def _names(names: list, numbers: np.ndarray) -> Any:
    return pd.Series(np.array([name or "" for name in names], dtype=object)[numbers]).astype(str)


def _place(replay: Replay, place: np.ndarray) -> dict[str, Any]:
    sites, classes = map(list, zip(*replay.places, strict=True))
    return {"site": _names(sites, place)} | (
        {"class": _names(classes, place)} if replay.problem.classes else {}
    )


def _when(replay: Replay, period: np.ndarray) -> dict[str, np.ndarray]:
    return {"period": period, "year": period + replay.problem.first_year}


def _counts(replay: Replay, lots: Lots, targets: Lots | None = None, **parts: Lots) -> pd.DataFrame:
    """Adds up lots with the same labels, in the order of time. A part counts, and has a column too."""
    figures = {}
    for name, part in parts.items():
        figures[name], lots = np.pad(part.count, (len(lots), 0)), lots + part
    kinds = {"type": lots} if targets is None else {"source": lots, "target": targets}
    labels = _place(replay, lots.place) | {
        name: _names(replay.names, each.kind) for name, each in kinds.items()
    }
    labels |= {"age": lots.age, **_when(replay, lots.period)}
    table = pd.DataFrame(labels | {"count": lots.count} | figures).groupby(list(labels), as_index=False).sum()
    return table.sort_values("period", kind="stable", ignore_index=True)


def _stacked(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    frames = [pd.DataFrame(each) for each in rows if len(each["period"])]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def _wide(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename_axis("period")


def component_stock(outcome: Outcome) -> pd.DataFrame:
    when = _when(outcome.replay, np.arange(outcome.periods + 1))
    rows = [
        {"component": name, **when} | {label: each.astype(int) for label, each in store._asdict().items()}
        for name, store in outcome.replay.stores.items()
    ]
    return _stacked(rows, ["component", *when, "bought", "sold", "fitted", "removed", "stock"])


def infrastructure(outcome: Outcome) -> pd.DataFrame:
    when = _when(outcome.replay, np.arange(outcome.periods))
    rows = [
        {"site": site, "infrastructure": name, **when, "built": works.built[:-1].astype(int)}
        | {"installed": works.installed[:-1].astype(int), "needed": works.needed[:-1]}
        for (site, name), works in outcome.replay.works.items()
    ]
    return _stacked(rows, ["site", "infrastructure", *when, "built", "installed", "needed"])


def cover(outcome: Outcome) -> pd.DataFrame:
    replay, problem = outcome.replay, outcome.problem
    row, period = np.indices((len(problem.jobs), outcome.periods)).reshape(2, -1)
    place = np.array([replay.place_of[job] for job in problem.jobs], dtype=int)[row]
    names = ["demand", "capacity", "rented"] + ["downtime"] * bool(outcome.cover.works)
    names += ["served"] * (
        problem.has_income or any(each.must_serve != 1 for each in problem.classes.values())
    )
    figures = {name: getattr(outcome.cover, name)[row, period] for name in names}
    return pd.DataFrame(_place(replay, place) | _when(replay, period) | figures)


def assigned(outcome: Outcome) -> pd.DataFrame:
    lots = outcome.cover.assigned
    return _counts(outcome.replay, replace(lots, age=0 * lots.age)[lots.period < outcome.periods]).drop(
        columns="age"
    )


def transfers(outcome: Outcome) -> pd.DataFrame:
    """What a route's hub takes in is paired with what it gives out, in the order of the sites and classes."""
    replay, arrivals, rows = outcome.replay, defaultdict[tuple, deque](deque), []
    for key, count in sorted(replay.decisions.received.items()):
        arrivals[key[2:]].append([key[:2], count])
    for (*origin, route, name, age, period), count in sorted(replay.decisions.sent.items()):
        queue = arrivals[route, name, age, period]
        while count and queue:
            moved = min(count, queue[0][1])
            rows.append((*origin, *queue[0][0], name, age, period, period + replay.problem.first_year, moved))
            count, queue[0][1] = count - moved, queue[0][1] - moved
            if not queue[0][1]:
                queue.popleft()
    labels = ["site", "class", "to_site", "to_class", "type", "age", "period", "year"]
    table = pd.DataFrame([row for row in rows if row[-1] and row[:2] != row[2:4]], columns=[*labels, "count"])
    table = (
        table.groupby(labels, as_index=False).sum().sort_values("period", kind="stable", ignore_index=True)
    )
    return table if replay.problem.classes else table.drop(columns=["class", "to_class"])


def workshop(outcome: Outcome) -> pd.DataFrame:
    replay, accounts = outcome.replay, outcome.accounts
    figures = {
        "conversions": replay.total(replay.targets).astype(int),
        "hours": accounts.total(accounts.entries("workshop")),
    }
    table = pd.DataFrame(_when(replay, np.arange(outcome.periods + 1)) | figures)
    return table[: outcome.periods * bool(replay.problem.conversions)]


def _shown(outcome: Outcome, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["period"] < outcome.periods].reset_index(drop=True)


def limits(outcome: Outcome) -> pd.DataFrame:
    rows = [
        {"limit": LIMITS[use.rule].limit, "of": use.of, **_when(outcome.replay, use.period)}
        | {"used": use.used, "amount": use.amount, "overrun": use.overrun, "hard": use.price is None}
        for use in outcome.limits
        if use.among is None
    ]
    return _shown(outcome, _stacked(rows, LIMIT_COLUMNS))


def fund(outcome: Outcome) -> pd.DataFrame:
    rows = [
        {"budget": use.of, **_when(outcome.replay, use.period), "opening": opening, "interest": interest}
        | {"paid_in": use.amount - opening - interest, "spent": use.used, "balance": use.amount - use.used}
        for use in outcome.limits
        if use.carried
        for opening, interest in [use.carried]
    ]
    columns = ["budget", "period", "year", "opening", "interest", "paid_in", "spent", "balance"]
    return _shown(outcome, _stacked(rows, columns))


def shares(outcome: Outcome) -> pd.DataFrame:
    """A window that starts in a period that is shown is given whole."""
    first_year = outcome.problem.first_year
    rows = [
        {"rule": use.of, "bound": use.rule.removeprefix("share_"), "since": since + first_year}
        | _when(outcome.replay, use.period)
        | {"among": among, "count": use.used, "amount": use.amount, "overrun": use.overrun}
        | {"hard": use.price is None}
        for use in outcome.limits
        if use.among
        for among, since in [use.among]
    ]
    table = _stacked(
        rows, ["rule", "bound", "since", "period", "year", "among", "count", "amount", "overrun", "hard"]
    )
    return _with_shares(table[table["since"] < first_year + outcome.periods].reset_index(drop=True))


def _with_shares(table: pd.DataFrame) -> pd.DataFrame:
    among = table["among"].astype(float).replace(0, np.nan)
    return table.assign(share=table["count"] / among, required=table["amount"] / among)


def spend(outcome: Outcome) -> pd.DataFrame:
    replay = outcome.replay
    capital = np.zeros((len(replay.places), outcome.periods))
    for entry in outcome.accounts.capital(outcome.problem.budget_counts_sales):
        capital += replay.totals(*entry)[:, :-1]
    period, place = np.nonzero(capital.T)
    labels = _place(replay, place) | _when(replay, period)
    table = pd.DataFrame(labels | {"capital": capital[place, period]})
    return table.groupby(list(labels), as_index=False, sort=False).sum()


def backlog(outcome: Outcome) -> pd.DataFrame:
    replay, overdue = outcome.replay, outcome.replay.overdue
    prices = replay.new_prices(overdue)
    figures = {"count": replay.total(overdue)[:-1].astype(int), "value": replay.total(overdue, prices)[:-1]}
    return pd.DataFrame(_when(replay, np.arange(outcome.periods)) | figures)


def overdue(outcome: Outcome) -> pd.DataFrame:
    replay, held = outcome.replay, outcome.replay.starting
    return _counts(replay, held[held.age >= replay.whole(held, "life")]).drop(columns=["period", "year"])


def yearly(outcome: Outcome) -> pd.DataFrame:
    replay, accounts = outcome.replay, outcome.accounts
    lots = {
        "in_service": replay.serving,
        "bought": replay.bought + replay.placed,
        "sold": replay.sold,
        "upgraded": replay.targets,
    }
    figures = {
        "capital": accounts.total(accounts.capital(outcome.problem.budget_counts_sales)),
        "co2": accounts.total(accounts.capped()),
        "cost": np.sum(list(outcome.costs.values()), axis=0),
    }
    year = outcome.problem.first_year + np.arange(outcome.periods + 1)
    return _wide(
        {"year": year} | {name: replay.total(each).astype(int) for name, each in lots.items()} | figures
    )


TABLES: dict[str, Callable[[Outcome], pd.DataFrame]] = {
    "yearly": yearly,
    "in_service": lambda each: _counts(each.replay, each.replay.owned, leased=each.replay.on_lease),
    "bought": lambda each: _counts(each.replay, each.replay.bought, placed=each.replay.placed),
    "sold": lambda each: _counts(each.replay, each.replay.sold),
    "leased": lambda each: _counts(each.replay, each.replay.leased).drop(columns="age"),
    "upgrades": lambda each: _counts(each.replay, each.replay.sources, each.replay.targets),
    "component_stock": component_stock,
    "infrastructure": infrastructure,
    "cover": cover,
    "limits": limits,
    "costs": lambda each: _wide(each.costs),
    "cash_flow": lambda each: _wide(each.cash_flow(discounted=False)),
    "emissions": lambda each: _wide(
        {name: each.accounts.total(each.accounts.entries(name)) for name in EMISSIONS}
    ),
    "overdue": overdue,
    "backlog": backlog,
    "fund": fund,
    "shares": shares,
    "spend": spend,
    "transfers": transfers,
    "assigned": assigned,
    "workshop": workshop,
}


def averaged(tables: list[pd.DataFrame], chances: list[float]) -> pd.DataFrame:
    """The mean of one table over scenarios. A row that a scenario lacks counts as zero there."""
    wide = tables[0].index.name == "period"
    frames = [table.reset_index() if wide else table for table in tables]
    stacked = pd.concat(frames, ignore_index=True)
    if stacked.empty or "period" not in stacked:
        return tables[0]
    labels = [name for name in stacked if name in _LABELS and not (wide and name == "infrastructure")]
    figures = [name for name in stacked if name not in labels]
    weights = np.repeat(chances, [len(frame) for frame in frames])
    stacked[figures] = stacked[figures].astype(float).mul(weights, axis=0)
    # Rounded, so that a count on which all scenarios agree comes out whole.
    mean = stacked.groupby(labels, as_index=False, sort=False).sum().round(9)[list(stacked)]
    mean = _with_shares(mean) if "among" in mean else mean
    return mean.set_index("period") if wide else mean.sort_values("period", kind="stable", ignore_index=True)
