"""The curve of cost against emissions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from pyomo_fleet.planning.solve import solve
from pyomo_fleet.planning.solving.diagnosis import NoPlanError
from pyomo_fleet.planning.solving.runner import for_a_series
from pyomo_fleet.problem import FleetProblem


def sweep(
    problem: FleetProblem,
    *,
    co2_price: Iterable | None = None,
    co2_cap: Iterable | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The curve of cost against emissions. Each solve starts from that of the point before.

    Parameters
    ----------
    problem
        The fleet, its demand and its rules.
    co2_price
        The prices to solve for. Each is one number or a series.
    co2_cap
        Or the caps. A cap keeps the problem's overrun price, if it has one.
    **options
        For `solve`.

    Returns
    -------
    DataFrame
        A row for each point: `cost` (without the charge on CO2), `total_cost`, `co2`, `status` and `plan`. A
        point without a plan has the status "impossible" or "none found".
    """
    if (co2_price is None) == (co2_cap is None):
        raise ValueError("Give either co2_price or co2_cap: the points to solve for.")
    field, points = ("co2_cap", co2_cap) if co2_price is None else ("co2_price", co2_price)
    points = list(points if points is not None else ())
    overrun_price = problem.co2_cap.overrun_price if problem.co2_cap else None
    # All are validated before the first is solved.
    variants = [
        problem.replace(co2_price=point)
        if field == "co2_price"
        else problem.replace(co2_cap={"amount": point, "overrun_price": overrun_price})
        for point in points
    ]
    rows: list[tuple] = []
    start = options.pop("start", None)
    options.setdefault("settle_ties", False)  # a curve gives no advice
    options["solver"] = for_a_series(options.get("solver", "ste_adam"))
    for point, variant in zip(points, variants, strict=True):
        try:
            start = solve(variant, start=start, **options)
        except NoPlanError as error:
            rows.append(
                (point, math.nan, math.nan, math.nan, "impossible" if error.proved else "none found", None)
            )
        else:
            cost = start.total_cost - start.costs["co2"].sum()
            rows.append((point, cost, start.total_cost, start.total_co2, start.status, start))
    return pd.DataFrame(rows, columns=[field, "cost", "total_cost", "co2", "status", "plan"])
