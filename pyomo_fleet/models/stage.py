"""Writes the books, or the part of them that one stage decides, onto a Pyomo block."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint, NonNegativeIntegers, NonNegativeReals, Var, is_constant
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pyomo_fleet.books import Books, Sizes
from pyomo_fleet.books.books import Family, as_list
from pyomo_fleet.models import logic
from pyomo_fleet.problem import FleetProblem

DOCS = {
    "in_service": "Owned assets in service.",
    "bought": "Assets bought, by the period of their delivery.",
    "sold": "Assets sold at the start of the period.",
    "converted": "Assets changed from one configuration to another.",
    "components_bought": "Components bought into the store.",
    "components_sold": "Components sold from the store.",
    "stock": "Components in store after the period's work.",
    "leased": "Leases that start in the period.",
    "built": "Units of infrastructure started in the period.",
    "added": "Units of infrastructure that are ready, beyond those that stood at the start.",
    "rented": "Capacity that is rented to cover demand.",
    "balance": "What arrives or is bought either serves, is converted or is sold.",
    "stock_balance": "Components that are bought or removed are fitted, sold or stored.",
    "building": "Infrastructure is ready a lead time after it is started.",
    "infrastructure_first": "Assets serve only where the infrastructure that they need stands.",
    "cover": "Capacity meets demand.",
    "hand_over": "The assets that outlast the plan meet the last demand.",
    "budget": "Capital spending stays within the budget.",
    "co2_cap": "Emissions stay within the cap.",
    "max_purchases": "No more assets are bought than allowed.",
    "max_purchases_of": "No more assets of a type are bought than allowed.",
    "max_sales": "No more assets are sold than allowed.",
    "max_built": "No more infrastructure is started than allowed.",
    "workshop_hours": "Conversions fit into the workshop's hours.",
}
# A row without variables holds if it is off by no more than rounding.
ROUNDING = 1e-9


class Origin(NamedTuple):
    """What a model was built from. It is frozen, so clones share it."""

    problem: FleetProblem
    sizes: Sizes
    scenarios: tuple[str, ...]

    def __deepcopy__(self, memo: dict) -> Origin:
        return self


def keys_of(books: Books, family: Family, chosen: Any) -> list:
    """Pyomo's indices. They start with the site only if the problem has sites."""
    keys = family.keys(chosen, sites=bool(books.problem.sites))
    return [key[0] for key in keys] if keys and len(keys[0]) == 1 else keys


def parts(books: Books, wanted: np.ndarray) -> Iterator[tuple[str, Family, np.ndarray, list]]:
    """For each decision with wanted columns: its name, its family, those columns and their indices."""
    for name, family in books.decisions.items():
        ids = family.ids
        if family.domain != "given" and (chosen := wanted[ids]).any():
            yield name, family, ids[chosen], keys_of(books, family, chosen)


def variables_on(block: Any, books: Books, wanted: np.ndarray) -> Iterator[tuple[np.ndarray, list]]:
    """The wanted columns, and the variables that a stage made for them on this block."""
    for name, family, ids, keys in parts(books, wanted):
        if family.domain == "switch":
            disjuncts = block.component(logic.DISJUNCTS[name][0])
            yield ids, [disjuncts[key].binary_indicator_var for key in keys]
        else:
            variable = block.component(name)
            yield ids, [variable[key] for key in keys]


class Stage:
    """Builds the `own` columns, and the rows that its `parent` stage could not."""

    def __init__(
        self, block: Any, books: Books, own: np.ndarray | None = None, parent: Stage | None = None
    ) -> None:
        self.block, self.books, self.parent = block, books, parent
        self.final = own is None
        self.upper = books.column_data()[0]
        self.given = books.having("given")
        self.variables = np.full(books.width, None, dtype=object)
        self.inherited = np.zeros(books.width, dtype=bool)
        if parent is not None:
            shared = np.flatnonzero(parent.own)
            self.inherited[shared], self.variables[shared] = True, parent.variables[shared]
        self.own: np.ndarray = ~self.given & (~self.inherited if own is None else own)

    def build(self) -> None:
        for name, family, ids, keys in parts(self.books, self.own):
            if family.domain == "switch":
                made = logic.add_disjuncts(self.block, name, keys)
            else:
                made = self._add_variable(name, family, self.upper[ids], keys)
            self.variables[ids] = np.fromiter(made, dtype=object, count=len(ids))
        self._add_rows()
        logic.add(self)

    def _add_variable(self, name: str, family: Family, upper: np.ndarray, keys: list) -> list:
        whole = family.domain == "count"
        upper = upper.astype(np.int64) if whole else upper
        domain = NonNegativeIntegers if whole else NonNegativeReals
        doc = DOCS.get(name, "Use above a soft limit.")
        variable = Var(keys, domain=domain, bounds=(0, upper[0].item()), doc=doc)
        self.block.add_component(name, variable)
        made = list(variable.values())
        for at in np.flatnonzero(upper != upper[0]).tolist():
            made[at].setub(upper[at].item())
        return made

    def builds(self, columns: list[int]) -> bool:
        """Whether a statement about these columns belongs to this stage."""
        return bool(self.own[columns].any() and (self.own | self.inherited)[columns].all())

    def terms(self, columns: np.ndarray, coefficients: np.ndarray) -> list:
        pairs = zip(as_list(coefficients), self.variables[columns].tolist(), strict=True)
        return [pair[1] if pair[0] == 1 else MonomialTermExpression(pair) for pair in pairs]

    def _add_rows(self) -> None:
        books, matrix = self.books, self.books.matrix
        constant = matrix @ np.where(self.given, self.upper, 0.0)
        lower, upper = (limit - constant for limit in books.row_limits())
        pattern = abs(matrix)
        mine, later = pattern @ self.own > 0, pattern @ ~(self.own | self.inherited | self.given) > 0
        empty = pattern @ ~self.given == 0
        broken = empty & ((lower > ROUNDING) | (upper < -ROUNDING))
        for name, family in books.constraints.items():
            rows = family.ids
            if family.uncertain:
                chosen = (~empty | broken)[rows] & self.final
            else:
                chosen = (mine & ~later | broken & (self.parent is None))[rows]
            if chosen.any():
                rows = rows[chosen]
                self._add_constraint(name, keys_of(books, family, chosen), rows, lower[rows], upper[rows])

    def _add_constraint(self, name: str, keys: list, rows: np.ndarray, *limits: np.ndarray) -> None:
        matrix = self.books.matrix[rows]
        matrix.data[self.given[matrix.indices]] = 0
        matrix.eliminate_zeros()
        terms = self.terms(matrix.indices, matrix.data)
        constraint = Constraint(keys, doc=DOCS[name])
        self.block.add_component(name, constraint)
        spans = pairwise(matrix.indptr.tolist())
        for key, (start, end), lower, upper in zip(keys, spans, *map(as_list, limits), strict=True):
            row = terms[start:end]
            if not row:
                constraint[key] = Constraint.Infeasible
            elif lower == upper:
                constraint[key] = LinearExpression(row) == upper
            else:
                body = LinearExpression(row)
                constraint[key] = body >= lower if upper == np.inf else body <= upper

    def cost(self) -> Any:
        costs = self.books.unit_costs()
        columns = np.flatnonzero((costs != 0) & ~self.given)
        constant = float(costs[self.given] @ self.upper[self.given])
        return LinearExpression([constant, *self.terms(columns, costs[columns])])


def has_no_variables(row: Any) -> bool:
    """Whether this is a row that no decision can mend."""
    return is_constant(row.body)
