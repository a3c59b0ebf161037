"""Small models with a known optimum, whose costs, rows and columns can be put in other units."""

import itertools
import math
import random
from typing import NamedTuple

import pyomo.environ as pyo

TOP = 4
#: Each takes two counts, and is defined for all from 0 to TOP.
CURVES = (
    lambda x, y: x * y,
    lambda x, y: (x - y) ** 2,
    lambda x, y: (x - 2.5) ** 2,
    lambda x, y: 6 / (1 + x),
    lambda x, y: pyo.log(1 + x + y),
    lambda x, y: pyo.exp(x / 3),
    lambda x, y: pyo.sqrt(x + 2 * y),
    lambda x, y: pyo.ceil((25 * x + 50 * y) / 75),
    lambda x, y: pyo.floor((49 * x + y) / 49),
)


class Sum(NamedTuple):
    linear: list[int]
    curves: list[tuple]

    def of(self, x, factor=1):
        """The factor is multiplied in first, as in `1e-8 * x * y`, so that it can hide inside a term."""
        total = sum(factor * a * each for a, each in zip(self.linear, x, strict=True) if a)
        for weight, curve, i, j in self.curves:
            hidden = curve is CURVES[0]
            total += factor * weight * x[i] * x[j] if hidden else factor * weight * curve(x[i], x[j])
        return total


class Case:
    """Counts, and one amount that tops up the last row at a price. Brute force gives the optimum."""

    def __init__(self, seed, nonlinear):
        self.rng = rng = random.Random(seed)
        self.width = width = rng.randint(2, 4)

        def draw():
            curves = [
                (rng.choice([-9, -2, 3, 11]), rng.choice(CURVES), *rng.sample(range(width), 2))
                for _ in range(rng.randint(0, 2) * nonlinear)
            ]
            plain = curves and rng.random() < 0.4
            return Sum(
                [0 if plain else rng.choice([-1, 1]) * rng.randint(1, 99) for _ in range(width)], curves
            )

        self.cost, self.price, self.rows = draw(), rng.randint(1, 9) / 4, []
        points = list(itertools.product(range(TOP + 1), repeat=width))
        planted = rng.choice(points)
        for row in (draw() for _ in range(rng.randint(2, 3))):
            # No point is within a solver's tolerance of a limit.
            low = row.of(planted) - rng.uniform(0.1, 9)
            while any(abs(row.of(point) - low) < 0.01 for point in points):
                low -= 0.013
            self.rows.append((row, low))
        self.most = rng.choice([50, math.inf])
        self.optimum = min(map(self._cost_at, points))

    def _cost_at(self, point):
        *hard, short = (low - row.of(point) for row, low in self.rows)
        return (
            math.inf
            if max(hard) > 0 or short > self.most
            else self.cost.of(point) + self.price * max(short, 0)
        )

    def model(self, powers=(0,)):
        """The model with each part scaled by one of these powers of ten, and the factor of its cost."""
        cost, column, *rows = (10.0 ** self.rng.choice(powers) for _ in range(2 + len(self.rows)))
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(self.width), domain=pyo.Integers, bounds=(0, TOP))
        m.amount = pyo.Var(bounds=(0, self.most * column))
        m.rows, x = pyo.ConstraintList(), list(m.x.values())
        for place, ((row, low), factor) in enumerate(zip(self.rows, rows, strict=True)):
            top_up = factor / column * m.amount if place == len(rows) - 1 else 0
            m.rows.add(row.of(x, factor) + top_up >= factor * low)
        m.cost = pyo.Objective(expr=self.cost.of(x, cost) + cost * self.price / column * m.amount)
        return m, cost, rows
