"""The commands ``solve`` and ``compare``, from Python."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pyomo_fleet.files.atomic import replace_files
from pyomo_fleet.files.problem_file.study import Study, read_study
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning import Comparison, PlanRecord
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.report.running import Request, run
from pyomo_fleet.report.saved.comparison import Pair, comparison_files
from pyomo_fleet.report.saved.folder import check_folder
from pyomo_fleet.report.saved.names import COMPARISON_NAMES, NAMES
from pyomo_fleet.report.saved.output import output_files
from pyomo_fleet.report.saved.reading import read_output, read_saved

Where = str | os.PathLike[str]


def write_report(
    problem: Where | FleetProblem,
    out: Where,
    solver: str = "ste_adam",
    *,
    time_limit: float | None = None,
    mipgap: float | None = None,
    start: Where | FleetPlan | PlanRecord | None = None,
    min_saving: float | None = None,
    explain: bool = True,
    progress: Callable[[str], None] | None = None,
) -> FleetPlan:
    """Solve a problem, and write what `pyomo-fleet solve` writes.

    Parameters
    ----------
    problem
        A problem, or the path of a problem file.
    out
        The folder for the report, the workbook and the tables.
    solver
        The name of a Pyomo solver.
    time_limit
        Seconds for the plan.
    mipgap
        Stop once the plan is proved within this share of the best.
    start
        An earlier output folder or plan, whose advice is kept.
    min_saving
        What a change of one unit's advice has to save.
    explain
        Whether to make the further solves for the explanations.
    progress
        Called with a line of text at each step.

    Returns
    -------
    FleetPlan
        The plan that was written.

    Raises
    ------
    FileError
        If the file cannot be used. It names every cause, with its sheet, row and column.
    NoPlanError
        If there is no plan, or none was found. It says what limit is missed, when, and by how much.
    """
    study = Study(problem) if isinstance(problem, FleetProblem) else read_study(problem)
    check_folder(Path(out), NAMES, study.sources)
    if isinstance(start, str | os.PathLike):
        start = read_output(start)
    elif isinstance(start, FleetPlan):
        start = PlanRecord.of(start)
    request = Request(solver, time_limit, mipgap, start, min_saving, explain)
    results = run(study, replace(request, step=progress) if progress else request)
    replace_files(Path(out), output_files(results), obsolete=NAMES)
    return results.plan


def write_comparison(a: Where, b: Where, out: Where) -> Comparison:
    """Compare two outputs, and write what `pyomo-fleet compare` writes.

    Parameters
    ----------
    a
        The folder of the earlier output.
    b
        That of the later one.
    out
        The folder for the page, the workbook and the tables.

    Returns
    -------
    Comparison
        What was written.

    Raises
    ------
    FileError
        If a folder is no output, or is damaged.
    """
    pair = Pair(read_saved(Path(a)), read_saved(Path(b)))
    check_folder(Path(out), COMPARISON_NAMES)
    replace_files(Path(out), comparison_files(pair))
    return pair.comparison
