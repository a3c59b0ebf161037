"""Finds the ranges of a `TorchFunction`'s inputs that bind at a plan."""

from __future__ import annotations

from collections import Counter

import numpy as np

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.mip.read import Reading
from pyomo_fleet.mip.read.calls import InputRange
from pyomo_fleet.mip.rows import per_nonzero, reduce_rows
from pyomo_fleet.mip.terms import TermValues
from pyomo_fleet.mip.tolerances import TOLERANCE

# The step of a continuous variable, as a share of its size. A local solve ends nearer than this to its limit.
CONTINUOUS_STEP = 1e-4


def binding_ranges(reading: Reading, point: Floats) -> list[tuple[InputRange, float]]:
    """Each with its end that one step of a single variable, inside that variable's bounds, would pass."""
    program = reading.program
    if not reading.range_rows.size:
        return []
    rows = reading.range_rows[program.binding(point)[reading.range_rows]]
    terms = TermValues(program, point[:, None])
    slopes = (program.matrix + terms.jacobian()[:-1])[rows]
    activity = (program.matrix @ point + terms.parts[:-1, 0])[rows]
    step = np.where(program.integer, 1.0, CONTINUOUS_STEP * np.maximum(np.abs(point), 1.0))
    up, down = (
        np.minimum(step, room)[slopes.indices] for room in (program.upper - point, point - program.lower)
    )
    found = []
    for end, (sign, limits) in enumerate(((-1.0, program.row_lower), (1.0, program.row_upper))):
        change = np.abs(slopes.data) * np.where(sign * slopes.data > 0, up, down)
        passes = change * (1 - TOLERANCE) > per_nonzero(
            slopes, np.maximum(sign * (limits[rows] - activity), 0)
        )
        sources = (reading.sources[row] for row in rows[reduce_rows(np.add, slopes, 1.0 * passes, 0.0) > 0])
        found += [(source, source.ends[end]) for source in sources]
    return found


def in_words(binding: list[tuple[InputRange, float]]) -> str:
    counts = Counter((each.input_name, end) for each, end in binding)
    places = "; ".join(
        f"{name} at {end:g}, in {count:,} use{'s' * (count > 1)}" for (name, end), count in counts.items()
    )
    return f"The plan is at the end of a range: {places}. A better plan may lie beyond it."
