"""Hands arrays to HiGHS, in threads that leave a user's own use of it alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.mip.program import Program

try:
    import highspy
except ImportError:  # also where another library has loaded a HiGHS of its own
    highspy = None  # type: ignore[assignment]


def available() -> bool:
    return highspy is not None


def loaded(program: Program, integer: bool, **options: Any) -> Any:
    """Run the result only through `in_own_thread`. An option that this version lacks is left out."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    passed = highs.passModel(
        *(program.columns, program.rows, program.matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(program.matrix.indptr, program.matrix.indices, program.matrix.data),
        (program.integer & integer).astype(np.int32),
    )
    if passed == highspy.HighsStatus.kError:
        raise ValueError("it did not accept the model's numbers")
    return highs
