"""The files that a run leaves: the report, a workbook, and each of its tables as CSV."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pyomo_fleet.files.sheets import Sheet, csv_bytes, workbook_bytes
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.report import page
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.units import fates, unit_sheet

REPORT, WORKBOOK = "report.html", "plan.xlsx"
TABLES = (
    "summary",
    "yearly",
    "units",
    "bought",
    "sold",
    "upgrades",
    "leased",
    "in_service",
    "infrastructure",
    "component_stock",
    "cover",
    "limits",
    "costs",
    "cash_flow",
    "emissions",
    "overdue",
    "like_for_like",
    "outcomes",
    "tests",
    "sweep",
    "cut_yearly",
    "cut_bought",
    "cut_units",
)
#: Every name that a run may write, or remove as left over from an earlier one.
NAMES = (REPORT, WORKBOOK, *(f"plan_{name}.csv" for name in TABLES))


def _sheet(table: pd.DataFrame, first_year: int) -> Sheet:
    if table.index.name == "period":
        table = table.reset_index()
        if "year" not in table:
            table.insert(1, "year", table["period"] + first_year)
    return Sheet(list(table.columns), list(table.itertuples(index=False, name=None)))


def _summary(results: Results) -> Sheet:
    plan, rule = results.plan, results.rule
    rows = {
        "name": plan.problem.name,
        "currency": plan.problem.currency,
        "total_cost": plan.total_cost,
        "total_co2": plan.total_co2,
        "status": plan.status,
        "objective": plan.objective,
        "bound": plan.bound,
        "gap": plan.gap,
        "like_for_like_cost": rule.total_cost,
        "like_for_like_co2": rule.total_co2,
        "like_for_like_keeps_limits": not rule.violations,
        "solver": plan.solver,
        "seconds": plan.seconds and round(plan.seconds, 1),
    }
    notes = [("note", note) for note in (*plan.notes, *results.omissions)]
    warnings = [("warning", str(warning)) for warning in results.study.warnings]
    return Sheet(["item", "value"], [*rows.items(), *notes, *warnings])


def _sheets(results: Results) -> Iterator[tuple[str, Sheet]]:
    frames = results.plan.tables() | {"like_for_like": results.rule.yearly}
    if results.evaluation is not None:
        frames["tests"] = results.evaluation.outcomes
    if results.sweep is not None:
        frames["sweep"] = results.sweep.drop(columns="plan")
    if isinstance(results.cut, FleetPlan):
        frames |= {"cut_yearly": results.cut.yearly, "cut_bought": results.cut.bought}
    for name in TABLES:
        if name == "summary":
            yield name, _summary(results)
        elif name == "units" and results.fates:
            yield name, unit_sheet(results.fates)
        elif name == "cut_units" and results.fates and isinstance(results.cut, FleetPlan):
            yield name, unit_sheet(fates(results.study.units, results.cut.typical))
        elif name in frames:
            yield name, _sheet(frames[name], results.years[0])


def output_files(results: Results) -> dict[str, bytes]:
    sheets = dict(_sheets(results))
    return {
        REPORT: page.html(results).encode(),
        WORKBOOK: workbook_bytes(sheets),
        **{f"plan_{name}.csv": csv_bytes(sheet) for name, sheet in sheets.items()},
    }
