"""A built fleet model as a `Program`, whose columns and limit rows keep their meaning."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import Constraint, Objective, SOSConstraint, TransformationFactory, Var
from scipy import sparse

from pyomo_fleet.components import has_logic, minimises_cost, own, own_name, own_stages
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Program
from pyomo_fleet.mip.read import Reading, read, read_sums
from pyomo_fleet.mip.read.matching import NEW
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.plan.decisions import Decisions
from pyomo_fleet.plan.limit_names import LIMITS, LimitName, limit_of_row
from pyomo_fleet.plan.variables import Future, values_of
from pyomo_fleet.planning.exact.optimum import AS_IT_IS, IMPLIED, minimise
from pyomo_fleet.problem import FleetProblem, Varying
from pyomo_fleet.problem.variables import DECIDED, ON_PATH
from pyomo_fleet.solvers.schedule.memory import Memory


class FurtherSolveError(Exception):
    """A further solve cannot be made. The message says why."""


class FleetMatrix:
    """The model is left as it is. `extended` says that it may have rows of the user's own."""

    def __init__(self, model: Any, extended: bool = False) -> None:
        origin = own(model).origin
        self.problem = origin.problem_in(model)
        self.scenarios: tuple[str | None, ...] = origin.scenarios or (None,)
        self.minimises_cost, self.caveat = minimises_cost(model), origin.caveat(model)
        families = model.component_objects(Constraint) if extended else ()
        added = {rows.name for rows in families if own_name(rows) is None}
        if has_logic(model):
            model = TransformationFactory("gdp.bigm").create_using(model)
        self._model = model
        self._reading = reading = _linear_reading(model)
        self._variables = list(reading.variables)
        self._place = {id(variable): column for column, variable in enumerate(self._variables)}
        #: By variable and scenario, the column of each key. The scenario of shared columns is None.
        self.index: dict[str, dict[str | None, dict[tuple, int]]] = defaultdict(dict)
        full_key = Future(model, self.problem, None).key
        with PauseGC():
            for scenario, block in own_stages(model).items():
                for variable in block.component_objects(Var, descend_into=False):
                    if name := own_name(variable):
                        self.index[name][scenario] = {
                            full_key(name, key): self._column(each) for key, each in variable.items()
                        }
        #: The rows of each limit.
        self.limits = self._limits(added)
        self.program, self.constant = self._with_idle_columns(reading.program), reading.program.offset
        #: The relaxation of the solve that found the plan, for further solves to start from.
        self.memory: Memory | None = None

    def recall(self, solver: Any) -> None:
        """Takes over what a `ste_adam_persistent` has kept of its last solve."""
        if solver.has_instance():
            read, program = self._reading.program, self.program
            columns = np.append(np.arange(read.columns), np.full(program.columns - read.columns, NEW))
            memory = solver._held.memory_for(self._reading, self._model)
            self.memory = Memory(relaxed=memory.relaxed).carried(read, program, columns, np.arange(read.rows))

    def _column(self, variable: Any) -> int:
        if (column := self._place.get(id(variable))) is None:
            column = self._place[id(variable)] = len(self._variables)
            self._variables.append(variable)
        return column

    def _with_idle_columns(self, program: Program) -> Program:
        """Reading gives no column to a variable that is fixed, or in no row."""
        idle = self._variables[program.columns :]
        bounds = np.array([(x.value, x.value) if x.fixed else x.bounds for x in idle], float).reshape(-1, 2)
        lower, upper = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds).T
        program = program.with_columns(len(idle), 0.0, lower, upper, [x.is_integer() for x in idle])
        return replace(program, offset=0.0, typical_cost=self._typical_price(program.cost))

    def _limits(self, added: set[str]) -> dict[LimitName, np.ndarray]:
        limits, first = defaultdict(list), 0
        for _, group in groupby(self._reading.sources, lambda row: id(row.parent_component())):
            rows = list(group)
            family = rows[0].parent_component()
            name = own_name(family)
            # An inequality that a user added is a limit too.
            theirs = LimitName("constraint", family.local_name) if family.name in added else None
            for number, row in enumerate(rows if name in LIMITS or theirs else (), first):
                if limit := limit_of_row(name, row.index()) or (None if row.equality else theirs):
                    limits[limit].append(number)
            first += len(rows)
        return {limit: np.array(numbers) for limit, numbers in limits.items()}

    def period_of(self, row: int) -> int:
        index = self._reading.sources[row].index()
        return index[-1] if isinstance(index, tuple) else index

    def _typical_price(self, cost: np.ndarray) -> float:
        dearest: dict[str, float] = defaultdict(float)
        for key, column in self.each("bought"):
            dearest[key[2]] = max(dearest[key[2]], abs(cost[column]))
        prices = [price for price in dearest.values() if price]
        return float(np.median(prices)) if prices else float(np.abs(cost).max(initial=0)) or 1.0

    def each(self, name: str) -> Iterator[tuple[tuple, int]]:
        """The keys and columns of a variable, over all scenarios."""
        for columns in self.index[name].values():
            yield from columns.items()

    def columns(self, name: str, scenario: str | None) -> dict[tuple, int]:
        """Those that hold in one scenario: the shared and its own."""
        found = self.index[name]
        return found.get(None, {}) | found.get(scenario, {}) if scenario else found.get(None, {})

    @cached_property
    def limit_rows(self) -> np.ndarray:
        """By row, whether it belongs to a limit."""
        flags = np.zeros(self.program.rows, dtype=bool)
        for rows in self.limits.values():
            flags[rows] = True
        return flags

    @cached_property
    def totals(self) -> np.ndarray:
        """By column, a number that it shares with those that differ from it only in age: see `optimum`.

        Whole purchases, conversions and moves leave whole assets in service, unless a limit or the demand
        weighs some of those differently from others.
        """
        totals, numbers = np.full(self.program.columns, AS_IT_IS), dict[tuple, int]()
        limited = np.zeros(self.program.columns, dtype=bool)
        limited[self.program.matrix[np.flatnonzero(self.limit_rows)].indices] = True
        uneven = {name for name, kind in self.problem.expanded.types.items() if kind.capacity != Varying()}
        for name in ON_PATH:
            for scenario, columns in self.index[name].items():
                for key, column in columns.items():
                    if name not in ("in_service", "sold") or (
                        name == "in_service" and (limited[column] or key[2] in uneven)
                    ):
                        totals[column] = numbers.setdefault((name, scenario, key[:-2], key[-1]), len(numbers))
                    else:
                        totals[column] = IMPLIED
        return totals

    @cached_property
    def capital(self) -> tuple[sparse.csr_array, np.ndarray]:
        """Capital spending as terms and constants, with a row for each scenario and period."""
        blocks = [
            own(block) for scenario, block in own_stages(self._model).items() if scenario in self.scenarios
        ]
        return read_sums([each for block in blocks for each in block.capital.values()], self._place)

    def objective(self, point: np.ndarray) -> float:
        return float(self.program.cost @ point) + self.constant

    def point_of(self, plan: FleetPlan, deadline: Deadline) -> np.ndarray:
        """The plan's decisions, with all that follows from them at least cost."""
        point, decided = np.zeros(self.program.columns), list[int]()
        for scenario in self.scenarios:
            values = values_of(plan.scenarios.get(scenario or "", plan).typical._outcome)
            for name in DECIDED:
                columns = self.columns(name, scenario)
                decided += columns.values()
                for key, count in values[name].items():
                    if count and key not in columns:
                        raise FurtherSolveError("the plan is not one of this problem")
                    if count:
                        point[columns[key]] = count
        program = self.program.fixed(np.array(decided, dtype=int), point)
        found = minimise(program, deadline)
        # The audit allows a limit more for rounding than HiGHS does.
        if found.finished and found.point is None:
            slack = self.limit_rows * TOLERANCE * (1 + abs(program.matrix) @ point)
            program = replace(
                program, row_lower=program.row_lower - slack, row_upper=program.row_upper + slack
            )
            found = minimise(program, deadline)
        if found.point is None:
            raise FurtherSolveError(
                "the plan breaks a rule of the model" if found.finished else "time ran out"
            )
        return found.point

    def plan_of(self, point: np.ndarray, problem: FleetProblem | None = None) -> FleetPlan:
        """Not checked: see its `violations`."""

        def decisions(scenario: str | None) -> Decisions:
            counts = {
                name: {
                    key: round(values[at]) for key, at in self.columns(name, scenario).items() if values[at]
                }
                for name in DECIDED
            }
            paid = self.columns("served", scenario)
            rented = {key: values[at] for key, at in self.columns("rented", scenario).items() if key in paid}
            return Decisions(**counts, rented=rented)

        values = point.tolist()
        each = {name: decisions(name) for name in self.scenarios if name}
        return FleetPlan.from_decisions(problem or self.problem, each or decisions(None))


def _linear_reading(model: Any) -> Reading:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise FurtherSolveError("the model does not minimise one objective")
    if any(model.component_objects(SOSConstraint, active=True)):
        raise FurtherSolveError("the model has special ordered sets")
    with suppress(IncompatibleModelError):
        reading = read(model)
        if not (reading.program.terms or reading.program.square_cost.any()):
            return reading
    raise FurtherSolveError("the model is not linear")
