"""The iterations of `pdhg_steps` in torch, for a `device` other than the CPU."""

from __future__ import annotations

import torch
from scipy import sparse

from pyomo_fleet.solvers.relax.pdhg_steps import (
    ANCHOR,
    COST,
    CURVATURE,
    LOWER,
    NEXT,
    STEP,
    UPPER,
    VALUE,
    Iterates,
)
from pyomo_fleet.solvers.tensors import LinearMap


class TorchSteps:
    """Keeps the matrix on the device. The iterates go there and back for each batch."""

    def __init__(self, iterates: Iterates, device: str) -> None:
        self._iterates, self._device = iterates, device
        first, place, coefficient = iterates.matrix
        shape = len(iterates.rows), len(iterates.columns)
        self._linear = LinearMap(sparse.csc_array((coefficient, place, first), shape).tocsr(), device)

    def iterate(self, weight: float, pulls: list[float]) -> list[float]:
        held = self._iterates.columns.T, self._iterates.rows.T, self._iterates.duals
        columns, rows, duals = (torch.tensor(each.copy(), device=self._device) for each in held)
        primal_step, dual_step, errors = columns[STEP] / weight, rows[STEP] * weight, []
        for pull in pulls:
            moved = columns[VALUE] - primal_step * (columns[COST] - self._linear.transpose @ duals)
            columns[NEXT] = (moved / (1 + primal_step * columns[CURVATURE])).clamp(
                columns[LOWER], columns[UPPER]
            )
            reflected = 2 * columns[NEXT] - columns[VALUE]
            shifted = self._linear.matrix @ reflected - duals / dual_step
            rows[NEXT] = (shifted.clamp(rows[LOWER], rows[UPPER]) - shifted) * dual_step
            error = ((columns[NEXT] - columns[VALUE]) ** 2 / primal_step).sum()
            errors.append(error + ((rows[NEXT] - duals) ** 2 / dual_step).sum())
            columns[VALUE] = reflected.lerp(columns[ANCHOR], pull)
            duals.copy_((2 * rows[NEXT] - duals).lerp(rows[ANCHOR], pull))
        for target, result in zip(held, (columns, rows, duals), strict=True):
            target[:] = result.cpu().numpy()
        return torch.stack(errors).tolist()
