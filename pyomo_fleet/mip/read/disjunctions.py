"""States disjunctions as linear rows, and gives each disjunct the binary that its rows depend on."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.var import VarData

from pyomo_fleet.mip.read.logic import Logic
from pyomo_fleet.mip.read.rows import INF, Auxiliary, Rows
from pyomo_fleet.mip.read.survey import Survey


def current(binary: Any) -> Any:
    return binary.guess() if isinstance(binary, Auxiliary) else binary.value


class Disjunctions:
    """Runs last, because a nested disjunct is stated according to who else uses its indicator.

    As in `gdp.bigm`, such an indicator is free while the parent is not chosen, and the rows bind only when
    both are. If nothing else uses the indicator, it is held false with its parent and needs no auxiliary.
    """

    def __init__(self, rows: Rows, logic: Logic, survey: Survey) -> None:
        self._rows, self._logic, self._survey = rows, logic, survey
        self._binds: dict[Any, Any] = {}  # disjunct -> the binary that is 1 while its rows bind

    def add(self) -> None:
        rows, parents = self._rows, self._survey.parents
        used: set[int] = set()
        if any(parent is not None for parent in parents.values()):
            used.update(map(id, rows.variables), *(map(id, group.variables) for group in rows.terms.values()))
        exclusive = {d for choice, _ in self._survey.disjunctions if choice.xor for d in choice.disjuncts}
        for disjunct, parent in parents.items():
            indicator = self._indicator(disjunct)
            if parent is None:
                self._binds[disjunct] = indicator
            elif id(indicator) in used or (disjunct.indicator_var.fixed and disjunct.indicator_var.value):
                self._binds[disjunct] = self._both(disjunct, indicator, self._binds[parent])
            else:
                self._binds[disjunct] = indicator
                if disjunct not in exclusive:
                    rows.add_linear(disjunct, -INF, [(1, indicator), (-1, self._binds[parent])], 0)

        for choice, parent in self._survey.disjunctions:
            terms = [(1, self._binds[disjunct]) for disjunct in choice.disjuncts]
            needed = 1
            if parent is not None:
                terms, needed = [*terms, (-1, self._binds[parent])], 0
            rows.add_linear(choice, needed, terms, needed if choice.xor else INF)
        rows.scopes = [
            (first, last, scope if isinstance(scope, VarData) else self._binds[scope])
            for first, last, scope in rows.scopes
        ]

    def _indicator(self, disjunct: Any) -> Any:
        boolean = disjunct.indicator_var
        binary = self._logic.binary_of(boolean)
        self._rows.loose.append(binary)
        if boolean.fixed and not binary.fixed:  # `fixed = True` does not reach the binary as `fix()` does
            chosen = float(bool(boolean.value))
            self._rows.add_linear(disjunct, chosen, [(1, binary)], chosen)
        return binary

    def _both(self, source: Any, child: Any, parent: Any) -> Auxiliary:
        both = Auxiliary(lambda: current(parent) and current(child))
        self._rows.add_linear(source, -INF, [(1, both), (-1, child)], 0)
        self._rows.add_linear(source, -INF, [(1, both), (-1, parent)], 0)
        self._rows.add_linear(source, -1, [(1, both), (-1, child), (-1, parent)], INF)
        return both
