"""Cost against time, and the scaling study."""

from __future__ import annotations

import math
from pathlib import Path
from statistics import median_high
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from benchmarks.entrants import ENTRANTS
from benchmarks.records import excess
from benchmarks.results import Results, Study, numbers_in

# The Okabe-Ito palette, which colour-blind readers can tell apart. A solver keeps its colour in every chart.
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
COLOURS = {"ste_adam": BLUE, "hybrid": SKY, "highs": RED, "pyomo_highs": RED, "highs_hull": ORANGE}
COLOURS |= {"scip": GREEN, "cp_sat": ORANGE, "cplex": PINK, "gurobi": "black"}
COLOURS |= {"no_relax": SKY, "no_descend": GREEN, "no_search": ORANGE, "ste": PINK, "published": RED}
PANELS_ACROSS, PANEL_INCHES, DPI = 3, (4.2, 3.2), 110
EARLIEST, LEAST_EXCESS = 0.1, 0.01  # where the logarithmic axes begin: seconds, percent


def _line(solver: str) -> dict[str, Any]:
    return {"color": COLOURS.get(solver, "grey"), "linestyle": "-" if ENTRANTS[solver].ours else "--"}


def _panels(count: int) -> tuple[Figure, list[Any]]:
    across, down = min(count, PANELS_ACROSS), math.ceil(count / PANELS_ACROSS)
    figure = Figure((across * PANEL_INCHES[0], down * PANEL_INCHES[1]), layout="constrained")
    panels = [
        figure.add_subplot(down, across, place + 1, xscale="log", yscale="log") for place in range(count)
    ]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
            axis.set_minor_formatter(NullFormatter())
    return figure, panels


def cost_against_time(results: Results, study: Study, path: Path) -> None:
    """A line for each seed. Without a reference, the scale starts from the best plan of all."""
    figure, panels = _panels(len(study.rows))
    for panel, (model, limit) in zip(panels, study.rows, strict=True):
        runs = {solver: results.runs(model, limit, solver) for solver in study.solvers}
        reference, yardstick = results.references.get(model), "the reference"
        if reference is None:
            costs = [cost for some in runs.values() for run in some for _, cost in run["trace"]]
            reference, yardstick = min(costs, default=0.0), "the best plan"
        lowest, highest = math.inf, LEAST_EXCESS
        for solver, some in runs.items():
            traced = [run for run in some if run["trace"]]
            if any(run["status"] != "declined" for run in some):
                panel.plot([], [], label=solver + ("" if traced else ": no plan"), **_line(solver))
            for run in traced:
                times = [max(time, EARLIEST) for time, _ in run["trace"]]
                levels = [max(excess(cost, reference), LEAST_EXCESS) for _, cost in run["trace"]]
                end = max(run["seconds"] or limit, times[-1])
                panel.step([*times, end], [*levels, levels[-1]], where="post", **_line(solver))
                panel.plot(end, levels[-1], "o", markersize=4, color=_line(solver)["color"])
                lowest, highest = min(lowest, levels[-1]), max(highest, levels[-1])
        # First plans can be absurd, and would flatten the rest.
        panel.set_ylim(min(lowest, highest) / 1.5, 8 * highest)
        if highest > 1_000 * lowest:
            panel.yaxis.set_major_locator(LogLocator(numticks=12))
        panel.set(
            xlim=(EARLIEST, 1.3 * max(limit, 1)), title=model, xlabel="seconds", ylabel=f"% above {yardstick}"
        )
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    figure.savefig(path, dpi=DPI)


def scaling(results: Results, study: Study, path: Path) -> None:
    """Only runs that ended with a checked plan are drawn."""
    figure, panels = _panels(2)
    measures = {"seconds": "seconds, from call to return", "peak_gb": "peak GB, with the model"}
    for panel, (field, label) in zip(panels, measures.items(), strict=True):
        for solver in study.solvers:
            points = []
            for model, limit in study.rows:
                runs = [r for r in results.runs(model, limit, solver) if None not in (r["cost"], r[field])]
                if runs and numbers_in(model):
                    points.append((numbers_in(model)[0], median_high(run[field] for run in runs)))
            if points:
                panel.plot(*zip(*points, strict=True), marker="o", label=solver, **_line(solver))
        panel.set(xlabel="periods", ylabel=label)
        if panel.lines:
            panel.legend(fontsize="small")
    figure.savefig(path, dpi=DPI)
