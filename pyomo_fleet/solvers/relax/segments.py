"""Square costs as straight segments, so that linear methods can work on them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pyomo_fleet.mip.program import Floats, Ints, Program

# Lengths outward from the centre, in steps: exact nearby, and reaching far with few columns.
LENGTHS = np.array([1.0, 1, 1, 2, 4, 16, 64, 1024])


class Segmented(NamedTuple):
    """Each curved column is held at its centre, and added columns carry its distance from there."""

    program: Program
    owner: Ints  # of each added column
    direction: Floats

    def join(self, point: Floats) -> Floats:
        columns = len(point) - len(self.owner)
        return point[:columns] + np.bincount(self.owner, self.direction * point[columns:], columns)


def segment(program: Program, centre: Floats, step: Floats) -> Segmented:
    """The cost is exact at the segments' ends and too high between them. The last segment ends too."""
    curved = np.flatnonzero(program.square_cost)
    middle = np.clip(centre, program.lower, program.upper)[curved]
    reach = np.cumsum(LENGTHS)
    ends = middle[:, None] + step[curved, None] * np.concatenate([-reach[::-1], [0.0], reach])
    ends = np.clip(ends, program.lower[curved, None], program.upper[curved, None])
    which, place = np.nonzero(np.diff(ends) > 0)
    left, right, owner = ends[which, place], ends[which, place + 1], curved[which]
    direction = np.where(place < len(LENGTHS), -1.0, 1.0)
    slope = program.cost[owner] + program.square_cost[owner] * (left + right)
    added = program.matrix[:, owner] @ sparse.diags_array(direction, shape=(len(owner),) * 2)
    held = replace(
        program.fixed(curved, np.clip(centre, program.lower, program.upper)),
        square_cost=np.zeros(program.columns),
        offset=program.offset + float((program.square_cost[curved] * middle**2).sum()),
    )
    linear = held.with_columns(added, direction * slope, upper=right - left, integer=program.integer[owner])
    return Segmented(linear, owner, direction)
