"""Programs built around a known point, so that "infeasible" and any bound beyond its cost are false.

Limits are summed in exact decimals and then rounded, as a user's data would be.
"""

import os
import random
from decimal import Decimal
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction


def seeds(usual):
    """`make test-long` asks for more."""
    first = int(os.environ.get("PYOMO_FLEET_FIRST_CASE", 0))
    return range(first, first + int(os.environ.get("PYOMO_FLEET_CASES", usual)))


class Planted(NamedTuple):
    model: pyo.ConcreteModel  # holds the point as its values
    cost: float
    size: float  # of the cost's terms


def _number(rng, kind):
    if kind == "money":
        return Decimal(rng.randrange(1, 10 ** rng.randint(4, 9))) / 100
    if kind == "small":
        return Decimal(rng.randint(1, 999)) / 10 ** rng.randint(1, 4)
    return Decimal(rng.choice([1, 1, 1, 2, 3, 7]))


class _Builder:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.model = m = pyo.ConcreteModel()
        m.x = pyo.Var(range(rng.randint(1, 7)))
        self.point = [self._place(x) for x in m.x.values()]
        m.switches = pyo.VarList(domain=pyo.Binary)

    def _place(self, x):
        rng = self.rng
        kind = rng.choice(["binary", "integer", "integer", "real", "real"])
        if kind == "binary":
            x.domain, value = pyo.Binary, Decimal(rng.randint(0, 1))
        else:
            x.domain = pyo.Integers if kind == "integer" else pyo.Reals
            value = Decimal(rng.randint(-5, rng.choice([9, 30, 3000]))) / (1 if kind == "integer" else 10)
            reach = [0, 1, 5, 1e3, 1e6, 1e7, 1e8, 1e9, 1e11, None]
            below, above = rng.choice(reach), rng.choice(reach)
            x.setlb(None if below is None else float(value) - below if below < 1e3 else -below)
            x.setub(None if above is None else float(value) + above if above < 1e6 else above)
        x.value = float(value) if kind == "real" else int(value)
        x.fixed = rng.random() < 0.04
        return value

    def row(self, holds=True):
        rng = self.rng
        kind = rng.choice(["money", "money", "small", "whole", "any"])
        chosen = rng.sample(range(len(self.point)), rng.randint(1, min(4, len(self.point))))
        if rng.random() < 0.05:
            chosen += chosen[:1]
        signs = rng.choice([[1], [1, -1]])
        coefficients = [
            rng.choice(signs)
            * _number(rng, rng.choice(["money", "small", "whole"]) if kind == "any" else kind)
            for _ in chosen
        ]
        total = sum(a * self.point[j] for a, j in zip(coefficients, chosen, strict=True))
        body = sum(float(a) * self.model.x[j] for a, j in zip(coefficients, chosen, strict=True))
        slack = rng.choice([0, 0, 0, Decimal("0.01"), abs(coefficients[0]), abs(coefficients[0]) * 3 / 2])
        if not holds:
            slack = -abs(coefficients[0]) * rng.randint(1, 5)
        sense = rng.choice(["<=", "<=", ">=", ">=", "==", "switched"])
        if sense == "switched":
            switch, big = self.model.switches.add(), 10.0 ** rng.randint(3, 9)
            switch.value = on = rng.randint(0, 1)
            return body <= float(total + slack) + big * (1 - switch if on else switch)
        if sense == "==":
            return body == float(total if holds else total + slack)
        return body <= float(total + slack) if sense == "<=" else body >= float(total - slack)

    def total(self, block):
        """A variable that only names a long sum, as a modeller's `total_cost` does."""
        rng = self.rng
        block.parts = pyo.Var(range(rng.randint(7, 9)))
        values = [*self.point, *(self._place(x) for x in block.parts.values())]
        kind = rng.choice(["money", "small", "whole"])
        coefficients = [rng.choice([1, 1, -1]) * _number(rng, kind) for _ in values]
        value, pivot = (
            sum(a * x for a, x in zip(coefficients, values, strict=True)),
            rng.choice([1, 1, -1, 1000]),
        )
        block.total = pyo.Var(initialize=float(value / pivot))
        below, above = (rng.choice([0, 1, 1e9, None, None]) for _ in range(2))
        block.total.setlb(None if below is None else block.total.value - below)
        block.total.setub(None if above is None else block.total.value + above)
        variables = [*self.model.x.values(), *block.parts.values()]
        terms = sum(float(a) * x for a, x in zip(coefficients, variables, strict=True))
        block.named = pyo.Constraint(expr=pivot * block.total == terms)
        return [block.total, *block.parts.values()]

    def choice(self, block, chosen, depth):
        rng = self.rng
        block.ways = Disjunct(range(rng.randint(2, 3)))
        taken = rng.randrange(len(block.ways))
        for index, way in block.ways.items():
            binds = chosen and index == taken
            way.indicator_var.value = binds
            way.rows = pyo.ConstraintList()
            for _ in range(rng.randint(1, 2)):
                way.rows.add(self.row(binds or rng.random() < 0.2))
            if depth and rng.random() < 0.3:
                self.choice(way, binds, depth - 1)
        block.choice = Disjunction(expr=list(block.ways.values()))


def planted(seed):
    builder = _Builder(seed)
    rng, m = builder.rng, builder.model
    m.rows = pyo.ConstraintList()
    for _ in range(rng.randint(1, 6)):
        m.rows.add(builder.row())
    m.choices = pyo.Block(range(rng.choice([0, 0, 1, 1, 2])))
    for block in m.choices.values():
        builder.choice(block, True, 2)
    if len(m.choices) and rng.random() < 0.3:
        m.alias = pyo.Reference(m.choices[:].ways[:].rows[:])
    kind = rng.choice(["money", "small", "whole", "whole"])
    variables = [*m.x.values(), *m.switches.values()]
    if rng.random() < 0.25:
        m.summed = pyo.Block()
        variables += builder.total(m.summed)
    costs = [float(rng.choice([-1, 1, 1, 0]) * _number(rng, kind)) for _ in variables]
    m.cost = pyo.Objective(expr=sum(c * x for c, x in zip(costs, variables, strict=True)))
    size = sum(abs(c) * max(abs(x.value), 1) for c, x in zip(costs, variables, strict=True))
    return Planted(m, pyo.value(m.cost), size)
