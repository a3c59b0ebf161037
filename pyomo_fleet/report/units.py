"""The table of units: the plan's advice, joined to every row of the inventory."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import pandas as pd

from pyomo_fleet.files.inventories.inventory import InventoryUnit
from pyomo_fleet.files.problem_file.study import Study
from pyomo_fleet.plan.stories import Stories
from pyomo_fleet.plan.units import fates_in
from pyomo_fleet.planning.history.record import steps_text
from pyomo_fleet.problem import FleetProblem, Holding
from pyomo_fleet.problem.parts import OLDEST_AGE

_ALWAYS = [
    *("id", "inventory_row", "label", "site", "type", "year", "age", "plan", "sold_in", "remark"),
    *("class", "count", "next_action_in", "reason", "reason_kind", "replaced_by", "replacement_cost"),
]
_IF_USED = [
    *("limit", "year_without_limits", "by_lease", "own_cost", "meter", "condition", "age_basis", "pin"),
    *("inventory_sheet", "steps"),
]
_WHOLE = ("inventory_row", "year", "age", "sold_in", "count", "next_action_in", "year_without_limits")
_PLACE = ["holding", "position"]


def unit_table(study: Study, planned: pd.DataFrame) -> pd.DataFrame:
    """``planned`` is a plan's ``units``. A row that stands for several units has a row for each fate."""
    problem, fates = study.problem, fates_in(planned)
    stories = list(map(Stories(problem).of, planned["holding"].tolist(), fates))
    table = planned.assign(
        plan=pd.Series(stories, planned.index, dtype=str),
        next_action_in=list(map(cache(lambda fate: fate.first_action), fates)),
        steps=list(map(steps_text, fates, stories)),
    )
    table = table.join(_holdings(problem), on="holding")
    if study.units:
        table = _with_inventory(table, study.units)
    if study.unplanned:
        waiting = [name for name, kind in problem.types.items() if kind.life == OLDEST_AGE and not kind.price]
        table.loc[table["type"].isin(waiting), "reason"] = "Not planned: its price or life is still needed."
    table = table.reindex(columns=[*_ALWAYS, *_IF_USED]).astype(dict.fromkeys(_WHOLE, "Int64"))
    unused = [name for name in _IF_USED if not any(table[name].dropna().tolist())]
    return table.drop(columns=[*unused, *["class"] * (not problem.classes)]).reset_index(drop=True)


def _holdings(problem: FleetProblem) -> pd.DataFrame:
    rows = [(held.meter, _age_basis(problem, held), _pin(problem, held)) for held in problem.starting_fleet]
    return pd.DataFrame(rows, columns=["meter", "age_basis", "pin"]).astype({"meter": float})


def _age_basis(problem: FleetProblem, held: Holding) -> str:
    """Why the age that the plan takes is not simply that in years."""
    worn = held.meter and held.age is not None and problem.age_of(held) > max(held.age + held.condition, 0)
    causes = {"assumed": held.age is None, "by its meter": worn, "by its condition": held.condition}
    return ", ".join(words for words, holds in causes.items() if holds)


def _pin(problem: FleetProblem, held: Holding) -> str:
    pins = (("keep until", held.keep_until), ("replace in", held.replace_in))
    return ", ".join(f"{words} {problem.when(period)}" for words, period in pins if period is not None)


def _with_inventory(table: pd.DataFrame, units: Sequence[InventoryUnit]) -> pd.DataFrame:
    """In the order of the inventory. Assets that were given as counts come last."""
    names = {"row": "inventory_row", "sheet": "inventory_sheet", "asset_class": "class"}
    rows = pd.DataFrame(map(vars, units)).rename(columns=names).rename_axis("order").reset_index()
    counts = rows["holding"].notna()
    own = ["order", "inventory_row", "inventory_sheet", "label", "year", "remark", "condition"]
    counted = rows.loc[counts, [*_PLACE, *own]].astype(dict.fromkeys(_PLACE, int))
    table = table.merge(counted, on=_PLACE, how="left")
    rest = rows[~rows["order"].isin(table["order"])]
    if len(rest):
        rest = rest.assign(plan=[f"Left out: {why}" for why in rest["left_out"].fillna("its count is 0")])
        rest = rest.rename(columns={"replacement_cost": "own_cost"}).dropna(axis=1, how="all")
        table = pd.concat([table, rest], ignore_index=True)
    return table.sort_values("order", kind="stable")
