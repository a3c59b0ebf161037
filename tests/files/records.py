"""Drafts from generated records, for the tests of fitted costs."""

import itertools

import pandas as pd

from benchmarks.generated_records import YEAR, draw_fleet
from pyomo_fleet.files import init_problem

_numbers = itertools.count()


def drafted(folder, export, orders=None, sales=None, suffix=".yaml", **options):
    """Each of the tables is a data frame, or the path of a file."""
    stem = f"fleet{next(_numbers)}"

    def saved(table, name):
        if not isinstance(table, pd.DataFrame):
            return table
        table.to_csv(folder / f"{stem}_{name}.csv", index=False)
        return folder / f"{stem}_{name}.csv"

    records = {"work_orders": saved(orders, "orders"), "sales": saved(sales, "sales")}
    return init_problem(
        folder / f"{stem}{suffix}", saved(export, "export"), first_year=YEAR + 1, **records, **options
    )


def draft_of(folder, fleet, *columns, orders=True, **options):
    export, further, found, sales = draw_fleet(fleet)
    export = export.join(further[list(columns)])
    return drafted(folder, export, found if orders else None, sales if fleet.sales else None, **options)


def fit_of(draft, name, figure="running_cost"):
    return next((fit for fit in draft.study.fits if (fit.type, fit.figure) == (name, figure)), None)


def guessed(draft, column):
    return {each.name for each in draft.study.placeholders if each.column == column}


def table_path(draft, name):
    return next(path for path in draft.files if path.name == f"{name}.csv")
