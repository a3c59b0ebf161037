"""Arrays and sparse matrices as tensors on one device."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from pyomo_fleet.mip.program import Ints

# A dense product beats a sparse one on a matrix with this few cells, or with this share of them filled.
DENSE_CELLS = 8_000
DENSE_SHARE = 0.2


def _spend_beta_warning() -> None:
    """Torch warns once per process that CSR is in beta. Only our own filter is added and taken away again."""
    ours = ("ignore", re.compile("Sparse CSR tensor support is in beta"), UserWarning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, ours)
    try:
        torch.ones(1, 1, device="cpu").to_sparse_csr()
    finally:
        filters.remove(ours)


_spend_beta_warning()


def column(values: np.ndarray, device: str) -> Tensor:
    """Shaped (n, 1), to combine with a batch of points that are the columns of a tensor."""
    return torch.tensor(np.asarray(values, dtype=np.float64)[:, None], device=device)


def indices(values: Ints, device: str) -> Tensor:
    return torch.tensor(values, dtype=torch.int64, device=device)


def _matrix(matrix: sparse.csr_array, device: str) -> Tensor:
    cells = matrix.shape[0] * matrix.shape[1]
    if cells <= DENSE_CELLS or matrix.nnz >= DENSE_SHARE * cells:
        return torch.tensor(matrix.toarray(), dtype=torch.float64, device=device)
    matrix.sort_indices()
    first, index = (
        torch.as_tensor(a, dtype=torch.int32, device=device) for a in (matrix.indptr, matrix.indices)
    )
    values = torch.as_tensor(matrix.data, dtype=torch.float64, device=device)
    return torch.sparse_csr_tensor(first, index, values, matrix.shape, device=device, check_invariants=False)


def _times(matrix: Tensor, points: Tensor) -> Tensor:
    return matrix.mv(points[:, 0])[:, None] if points.shape[1] == 1 else matrix @ points


class LinearMap:
    """A constant matrix with its transpose kept beside it, which torch's own backward pass would rebuild."""

    def __init__(self, matrix: sparse.csr_array, device: str) -> None:
        self.matrix = _matrix(matrix, device)
        self.transpose = _matrix(matrix.T.tocsr(), device)

    def __call__(self, points: Tensor) -> Tensor:
        return _Product.apply(points, self) if points.requires_grad else _times(self.matrix, points)


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, points: Tensor, linear: LinearMap) -> Tensor:
        context.linear = linear
        return _times(linear.matrix, points)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:  # type: ignore[override]
        return _times(context.linear.transpose, gradient.contiguous()), None
