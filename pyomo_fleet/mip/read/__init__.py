"""From a Pyomo model to a `Program`. The only code that walks Pyomo expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from pyomo_fleet.mip.functions.checks import check_functions
from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.read.arcs import add_arcs
from pyomo_fleet.mip.read.assemble import assemble
from pyomo_fleet.mip.read.disjunctions import Disjunctions
from pyomo_fleet.mip.read.logic import Logic
from pyomo_fleet.mip.read.reading import Reading
from pyomo_fleet.mip.read.rows import Halted, ReadRows, Rows
from pyomo_fleet.mip.read.sos import add_sos
from pyomo_fleet.mip.read.survey import Survey

__all__ = ["Halted", "Reading", "read", "read_sums", "read_surveyed"]


def read(model: Any, halted: Callable[[], bool] = lambda: False, device: str = "cpu") -> Reading:
    """Read the active part of a model or block, which is left as it was. Torch functions run on `device`.

    Raises `IncompatibleModelError` for what cannot be represented, `ValueError` for unusable data,
    and `Halted` soon after `halted()` turns true.
    """
    with PauseGC():
        return read_surveyed(Survey(model), halted, device)


def read_surveyed(
    survey: Survey, halted: Callable[[], bool], device: str, kept: ReadRows | None = None
) -> Reading:
    """As `read`, with rows that were read before beside those of the survey."""
    with PauseGC():  # a collection visits every object of the model, and reading makes no cycles
        rows = Rows(halted, device)
        logic = Logic(rows)
        rows.add_objective(survey.objective)
        if kept is not None:
            rows.add_read(kept)
        for component, scope in survey.constraints:
            with rows.scoped(scope):
                rows.add_constraints(component)
        for component, scope in survey.arcs:
            with rows.scoped(scope):
                add_arcs(rows, component)
        for component, scope in survey.propositions:
            with rows.scoped(scope):
                logic.add_constraints(component)
        for component, scope in survey.ordered_sets:
            add_sos(rows, component, scope)
        logic.finish(survey.booleans)
        Disjunctions(rows, logic, survey).add()
        reading = assemble(rows, logic.booleans, survey)
    if reading.program.call_work:
        check_functions(reading.program, reading.start(), rows.calls.ranges)
    return reading


def read_sums(expressions: Iterable[Any], columns: Mapping[int, int]) -> tuple[sparse.csr_array, Floats]:
    """Linear expressions as a matrix and constants. `columns` has each variable's column, by its `id`."""
    rows = Rows(lambda: False)
    constants = np.array([rows.add_sum(each) for each in expressions], float)
    places = [columns[id(variable)] for variable in rows.variables]
    matrix = sparse.csr_array((rows.coefficients, places, rows.ends), (len(constants), len(columns)), float)
    matrix.sum_duplicates()
    return matrix, constants
