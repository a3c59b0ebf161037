"""One thread's annealing: loads a point, cools it, and takes over the better parts of other plans."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.rows import column_graph
from pyomo_fleet.solvers.methods.annealing import tuning
from pyomo_fleet.solvers.methods.annealing.anneal import anneal, crossover
from pyomo_fleet.solvers.methods.annealing.layout import KernelLayout
from pyomo_fleet.solvers.methods.annealing.state import new_state

SLICE = 2_000_000  # work between two looks at the clock: some ten milliseconds
FORBIDDING = 1e6  # times a row's weight, so that no gain in cost pays for a violation


class Walker:
    def __init__(self, layout: KernelLayout, seed: int) -> None:
        self.layout = layout
        self.state = new_state(layout.columns, layout.rows, layout.by_column, layout.by_row)
        self.walk = self.state.walk[0]
        self.walk["random"] = seed

    @property
    def work(self) -> int:
        return int(self.walk["work"])

    @property
    def violated(self) -> int:
        return int(self.walk["violated"])

    def feasible_since(self, work: int) -> bool:
        return bool(self.walk["violated"] == 0 or self.walk["last_feasible"] >= work)

    @property
    def current(self) -> Floats:
        return self.layout.from_kernel(self.state.columns["value"])

    @property
    def best(self) -> Floats | None:
        """The cheapest feasible point since the last `load`."""
        return self.layout.from_kernel(self.state.best) if self.walk["best_cost"] < math.inf else None

    def load(self, point: Floats) -> None:
        state, walk = self.state, self.walk
        columns, rows = state.columns, state.rows
        columns[:], rows[:], walk["scale"] = self.layout.columns, self.layout.rows, self.layout.scale
        columns["value"] = state.best[:] = values = self.layout.to_kernel(point)
        rows["activity"] = activity = self.layout.matrix @ values
        missed = np.maximum(activity - rows["upper"], rows["lower"] - activity)
        walk["violated"] = np.count_nonzero(missed > rows["tolerance"])
        walk["cost"] = walk["dirty"] = walk["next_weighing"] = 0
        walk["best_cost"] = math.inf if walk["violated"] else 0.0

    def cool(
        self, temperature: float, span: tuple[float, float], work: float, time_used: Callable[[], float]
    ) -> None:
        """Goes through this span of a run, until the work is done or `time_used` reaches 1."""
        walk, layout, begun = self.walk, self.layout, self.work
        while (done := max((self.work - begun) / work, time_used())) < 1:
            progress = span[0] + done * (span[1] - span[0])
            walk["temperature"] = temperature * walk["scale"] * tuning.COOLING**-progress
            walk["quenching"] = progress > tuning.QUENCH
            softness = tuning.SOFTNESS * math.sqrt(max(1 - progress / tuning.HARD_FROM, 0))
            self.state.rows["soft"][layout.long] = softness * layout.typical_coefficient[layout.long]
            anneal(self.state, int(min(work / 4 + 1, SLICE)))

    def repair(self, temperature: float, work: float, halted: Callable[[], bool]) -> None:
        """Moves only at violated rows. On a large program, free moves keep breaking a few others."""
        walk, end = self.walk, self.work + work
        walk["temperature"] = temperature * walk["scale"] / tuning.COOLING
        walk["quenching"] = walk["repairing"] = True
        self.state.rows["soft"][self.layout.long] = 0.0
        while self.violated and self.work < end and not halted():
            anneal(self.state, int(min(work / 4 + 1, SLICE)))
        walk["repairing"] = False

    def combine(self, point: Floats, others: list[Floats]) -> Floats:
        """A feasible point with every part of the others that makes it cheaper and keeps it feasible."""
        self.load(point)
        self.state.rows["weight"] *= FORBIDDING
        for other in others:
            self.adopt(other)
        best = self.best
        return point if best is None else best

    def adopt(self, other: Floats) -> None:
        """Takes over each independent part of another plan that is better than our own."""
        layout = self.layout
        change = layout.to_kernel(other) - self.state.columns["value"]
        changed = np.flatnonzero((change != 0) & layout.in_short_rows)
        if not len(changed):
            return
        graph = column_graph(layout.links[changed])
        group = csgraph.connected_components(graph, directed=False)[1][: len(changed)]
        changed = changed[np.argsort(group, kind="stable")]
        crossover(self.state, np.cumsum(np.unique(group, return_counts=True)[1]), changed, change[changed])
