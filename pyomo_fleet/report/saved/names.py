"""The names of the files that the commands write."""

from __future__ import annotations

REPORT, WORKBOOK = "report.html", "plan.xlsx"
#: In the order of the workbook's sheets.
TABLES = (
    "summary",
    "yearly",
    "units",
    "changes",
    "limit_costs",
    "key",
    "bought",
    "sold",
    "upgrades",
    "workshop",
    "transfers",
    "assigned",
    "leased",
    "in_service",
    "infrastructure",
    "component_stock",
    "cover",
    "limits",
    "spend",
    "fund",
    "shares",
    "backlog",
    "backlog_budget",
    "costs",
    "cash_flow",
    "emissions",
    "overdue",
    "baseline",
    "like_for_like",
    "best_ages",
    "placeholders",
    "outcomes",
    "tests",
    "sweep",
    "cut_yearly",
    "cut_bought",
    "cut_units",
)
#: What a later run reads back. These are CSV files only.
RECORDS = ("inputs", "decisions", "cells")
#: The summary says how many rows these have, so that a file that is cut short is noticed.
COUNTED = {name: f"rows_of_{name}" for name in ("units", *RECORDS)}

COMPARISON, COMPARISON_WORKBOOK = "comparison.html", "comparison.xlsx"
COMPARISON_TABLES = ("totals", "yearly", "edits", "inputs", "units")


def csv_name(table: str, prefix: str = "plan") -> str:
    return f"{prefix}_{table}.csv"


#: Every name that a run may write, or remove as left over from an earlier one.
NAMES = (REPORT, WORKBOOK, *map(csv_name, (*TABLES, *RECORDS)))
COMPARISON_NAMES = (
    COMPARISON,
    COMPARISON_WORKBOOK,
    *(csv_name(table, "comparison") for table in COMPARISON_TABLES),
)
