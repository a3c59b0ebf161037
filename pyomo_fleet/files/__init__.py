"""Problem files and inventories in; tables out. See docs/files.md."""

from __future__ import annotations

import os
import warnings

from pyomo_fleet._moved import keep_paths
from pyomo_fleet.files.findings import FileError
from pyomo_fleet.files.first_run.init import init_problem
from pyomo_fleet.files.problem_file.study import read_study
from pyomo_fleet.problem import FleetProblem

__all__ = ["FileError", "init_problem", "read_problem"]

keep_paths(__name__, init=".first_run.init")


def read_problem(path: str | os.PathLike[str]) -> FleetProblem:
    """Read a problem file.

    Parameters
    ----------
    path
        A workbook or a YAML file.

    Returns
    -------
    FleetProblem
        The validated problem.

    Raises
    ------
    FileError
        If the file cannot be used. It names every cause, with its sheet, row and column.

    Warns
    -----
    UserWarning
        Once, with all that is doubtful in the file.
    """
    study = read_study(path)
    if study.warnings:
        warnings.warn("\n".join(map(str, study.warnings)), stacklevel=3)
    return study.problem
