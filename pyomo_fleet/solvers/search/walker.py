"""One thread's search: loads a point, cools it, and grafts the better parts of other plans onto it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pyomo_fleet.solvers.program import Floats
from pyomo_fleet.solvers.search.anneal import anneal, graft
from pyomo_fleet.solvers.search.layout import Layout
from pyomo_fleet.solvers.search.state import new_state

SLICE = 3_000_000  # work between two looks at the clock: some tens of milliseconds
KNOBS = [0.5, 1.0, 1.0, 0.05, 0.7, 30, 0.02, 0.1, 0.3, 1.0, 0.3, 3, 0.1, 12, 1.0, 1.0, 0.1] + [0] * 7
P = dict(growth=0.2, decay=0.97, cool=30, quench=0.1, soft=10.0, harden=0.8, softpow=0.5)


class Walker:
    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout = layout
        self.state = new_state(layout.columns, layout.rows, layout.by_column, layout.by_row)
        self.walk = self.state.walk[0]
        self.walk["random"] = seed
        self.walk["scale"] = layout.scale
        self.walk["knob"] = KNOBS

    @property
    def current(self) -> Floats:
        return self.layout.outward(self.state.columns["value"])

    @property
    def best(self) -> Floats | None:
        """The cheapest feasible point since the last `load`."""
        return self.layout.outward(self.state.best) if self.walk["best_cost"] < math.inf else None

    def load(self, point: Floats) -> None:
        state, walk = self.state, self.walk
        columns, rows = state.columns, state.rows
        columns["value"] = state.best[:] = values = self.layout.inward(point)
        columns["dirty"] = False
        rows["activity"] = activity = self.layout.matrix @ values
        missed = np.maximum(activity - rows["upper"], rows["lower"] - activity)
        walk["violated"] = np.count_nonzero(missed > rows["tolerance"])
        walk["cost"] = walk["dirty"] = walk["next_weighing"] = 0
        walk["best_cost"] = math.inf if walk["violated"] else 0.0

    def cool(self, heat: float, work: int, hurry: Callable[[], float]) -> None:
        """Anneals from `heat` times the cost scale. `hurry` gives the share of the time that is used up."""
        walk = self.walk
        begun = int(walk["work"])
        self.state.rows["weight"] = self.layout.rows["weight"]
        while (progress := max((walk["work"] - begun) / work, hurry())) < 1:
            walk["temperature"] = heat * walk["scale"] * P["cool"] ** -progress
            last = progress > 1 - P["quench"]
            walk["growth"], walk["decay"] = P["growth"], (1.0 if last else P["decay"])
            self.state.rows["soft"][self.layout.long] = (
                P["soft"]
                * self.layout._grain[self.layout.long]
                * max(1 - progress / P["harden"], 0) ** P["softpow"]
            )
            anneal(self.state, min(work // 64 + 1, SLICE))

    def adopt(self, other: Floats) -> None:
        """Takes over each independent part of another plan that is better than our own."""
        layout = self.layout
        change = layout.inward(other) - self.state.columns["value"]
        changed = np.flatnonzero(change)
        links = layout.matrix[:, changed][layout.short]
        linked = np.bincount(links.indices, minlength=len(changed)) > 0
        graph = sparse.block_array([[None, links.T], [links, None]], format="csr")
        group = csgraph.connected_components(graph, directed=False)[1][: len(changed)][linked]
        changed = changed[linked][np.argsort(group, kind="stable")]
        graft(self.state, np.cumsum(np.unique(group, return_counts=True)[1]), changed, change[changed])
