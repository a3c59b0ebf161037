"""The files that a run leaves: the report, a workbook, and each of its tables as CSV."""

from __future__ import annotations

import pandas as pd

from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning import record_tables
from pyomo_fleet.planning.history.edits import CELL_COLUMNS
from pyomo_fleet.report.page.answer import answer
from pyomo_fleet.report.page.baseline import rule_cost
from pyomo_fleet.report.page.certainty import placeholder_notes
from pyomo_fleet.report.page.plan_page import plan_page
from pyomo_fleet.report.page.steps import first_steps
from pyomo_fleet.report.results import Results
from pyomo_fleet.report.saved.names import COUNTED, RECORDS, REPORT, TABLES, WORKBOOK, csv_name
from pyomo_fleet.report.units import unit_table
from pyomo_fleet.report.workbook.cells import columns_of, csv_bytes
from pyomo_fleet.report.workbook.handout import add_handout
from pyomo_fleet.report.workbook.labels import labels, summary_labels
from pyomo_fleet.report.workbook.xlsx import DataSheet, workbook_bytes

#: The workbook's other tables are hidden, so that it opens tidy and prints on few pages.
_VISIBLE = ("yearly", "units", "changes", "key")
#: Written only if they have rows.
_OPTIONAL: tuple[str, ...] = (
    "units",
    "cut_units",
    "fund",
    "shares",
    "limit_costs",
    "backlog_budget",
    "placeholders",
)
_OPTIONAL += ("cells", "workshop", "transfers", "assigned")


def output_files(results: Results) -> dict[str, bytes]:
    told, steps, frames = answer(results), first_steps(results), _frames(results)
    frames["summary"] = _summary(results, frames)
    known = {name: labels(results, name, frames[name]) for name in TABLES if name in frames}
    key = [
        (table, name, *label)
        for table, each in (known | {"summary": summary_labels(results)}).items()
        for name, label in each.items()
    ]
    frames["key"] = pd.DataFrame(key, columns=["table", "figure", "unit", "meaning"])
    tables = {name: columns_of(frames[name]) for name in (*TABLES, *RECORDS) if name in frames}
    sheets = {
        name: DataSheet(columns, known.get(name, {}), hidden=name not in _VISIBLE)
        for name, columns in tables.items()
        if name not in RECORDS
    }
    return {
        REPORT: plan_page(results, told, steps),
        WORKBOOK: workbook_bytes(sheets, lambda book: add_handout(book, results, told, steps)),
        **{csv_name(name): csv_bytes(columns) for name, columns in tables.items()},
    }


def _frames(results: Results) -> dict[str, pd.DataFrame]:
    plan, study = results.plan, results.study
    # Not `plan.tables()`, which would work out the units a second time.
    frames = {name: getattr(plan, name) for name in plan._table_names if name != "units"}
    frames |= record_tables(plan) | (results.explanation.tables() if results.explanation else {})
    frames |= {
        "units": results.units,
        "like_for_like": results.rule.yearly,
        "baseline": results.baseline.yearly,
    }
    frames["cells"] = pd.DataFrame(study.cells, columns=CELL_COLUMNS)
    marked = [(each.table, each.name, each.column, each.text) for each in study.placeholders]
    frames["placeholders"] = pd.DataFrame(marked, columns=["table", "name", "column", "value"])
    if plan.revision:
        frames["changes"] = plan.revision.changes
    if results.evaluation is not None:
        frames["tests"] = results.evaluation.outcomes
    if results.sweep is not None:
        frames["sweep"] = results.sweep.drop(columns="plan")
    if isinstance(cut := results.cut, FleetPlan):
        frames |= {
            "cut_yearly": cut.yearly,
            "cut_bought": cut.bought,
            "cut_units": unit_table(study, cut.units),
        }
    return {
        name: _with_years(frame, results.years[0])
        for name, frame in frames.items()
        if len(frame) or name not in _OPTIONAL
    }


def _with_years(table: pd.DataFrame, first_year: int) -> pd.DataFrame:
    if table.index.name == "period":
        table = table.reset_index()
        if "year" not in table:
            table.insert(1, "year", table["period"] + first_year)
    return table


def _upgrading(results: Results) -> dict[str, float | None]:
    if (found := results.upgrading) is None:
        return {}
    return {
        "upgrading_saves": found.saving,
        "upgrading_saves_at_least": found.least,
        "upgrading_saves_co2": found.co2_saving,
    }


def _summary(results: Results, frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    plan, rule = results.plan, results.rule
    saving = results.explanation.saving if results.explanation else None
    items = {
        "name": plan.problem.name,
        "currency": plan.problem.currency,
        "cash_cost": plan.cash_cost,
        "penalties": plan.penalties,
        "total_cost": plan.total_cost,
        "total_co2": plan.total_co2,
        "status": plan.status,
        "objective": plan.objective,
        "bound": plan.bound,
        "gap": plan.gap,
        "backlog": plan._final_backlog,
        "baseline_cash_cost": results.baseline.cash_cost,
        "baseline_backlog": results.baseline._final_backlog,
        "baseline_co2": results.baseline.total_co2,
        "like_for_like_cost": rule.total_cost,
        "like_for_like_co2": rule.total_co2,
        "like_for_like_keeps_limits": not rule.violations,
        "solver": plan.solver,
        "seconds": plan.seconds and round(plan.seconds, 1),
        "found_by": plan.found_by,
        "proved_by": plan.proved_by,
        "placeholder_share": results.placeholder_share,
        "look_ahead": plan.problem.look_ahead,
        "whole_co2": plan.whole.total_co2,
        "saving": rule_cost(results) - plan.objective,
        "saving_without_limits": saving and saving.saving,
        "saving_on_best_age": saving and saving.saving_on_best_age,
        "cost_of_limits": saving and saving.cost_of_limits,
        **_upgrading(results),
        **{item: len(frames.get(name, ())) for name, item in COUNTED.items()},
    }
    notes = [("note", note) for note in (*placeholder_notes(results), *plan.notes, *results.omissions)]
    warnings = [("warning", str(warning)) for warning in (*plan.warnings, *results.study.warnings)]
    return pd.DataFrame([*items.items(), *notes, *warnings], columns=["item", "value"], dtype=object)
