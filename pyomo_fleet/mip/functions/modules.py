"""A user's torch module or callable, evaluated in batches without being changed."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import torch
from torch import Tensor

from pyomo_fleet.mip.program import FunctionError

# This many weights take about as long as one nonzero in a step of the descent.
WEIGHTS_PER_NONZERO = 75
UNKNOWN_WORK = 50  # of a callable, whose weights cannot be counted


def _copy_of(module: torch.nn.Module, device: str, dtype: torch.dtype) -> torch.nn.Module:
    """On this device, in this precision, and with weights that take no gradient."""

    def converted(tensor: Tensor) -> Tensor:
        return tensor.detach().to(device, dtype if tensor.is_floating_point() else None, copy=True)

    # `Module.to` passes over tensors that are plain attributes, and `deepcopy` refuses computed ones.
    attributes = (each for part in module.modules() for each in vars(part).values())
    copied = copy.deepcopy(module, {id(x): converted(x) for x in attributes if isinstance(x, Tensor)})
    for weight in copied.parameters():
        weight.requires_grad_(False)
    return copied.to(device, dtype)


@contextmanager
def _with_gradients() -> Iterator[None]:
    """Whatever mode the caller is in."""
    with torch.inference_mode(False), torch.enable_grad():
        yield


class ModuleFunction:
    """A `Function`. Its first call settles the precision: float64 if the user's function runs in that."""

    def __init__(self, name: str, function: Callable[..., Any], device: str) -> None:
        self.title, self._device = f"TorchFunction '{name}'", device
        self._given = getattr(function, "_orig_mod", function)  # each copy of a compiled module would compile
        weights = list(self._given.parameters()) if isinstance(self._given, torch.nn.Module) else []
        self.work = sum(map(torch.numel, weights)) // WEIGHTS_PER_NONZERO if weights else UNKNOWN_WORK
        self._own_dtype = next((each.dtype for each in weights if each.is_floating_point()), torch.float32)
        self._form: tuple[Callable[..., Any], torch.dtype] | None = None

    def __call__(self, inputs: Any, outputs: Any) -> tuple[Any, Callable[[], Any]]:
        def like_inputs(tensor: Tensor) -> Any:
            return tensor.detach() if isinstance(inputs, Tensor) else tensor.detach().cpu().numpy()

        def slopes() -> Any:
            with _with_gradients():
                return like_inputs(self._gradient(values.sum(), batch))

        with _with_gradients():
            batch = torch.as_tensor(inputs, device=self._device).detach().requires_grad_()
            table = self._table(batch)
            wanted = torch.as_tensor(outputs, device=self._device).long()
            try:
                values = table.gather(1, wanted[:, None])[:, 0]
            except RuntimeError:
                raise FunctionError(f"{self.title} has fewer outputs than when it was first used.") from None
        return like_inputs(values), slopes

    def count_outputs(self, sample: list[float]) -> int:
        """The batch has another size than the inputs, so that a transposed answer shows."""
        batch = torch.tensor([sample] * (len(sample) + 2), dtype=torch.float64, device=self._device)
        with torch.random.fork_rng(devices=[]), torch.no_grad():
            return self._table(batch).shape[1]

    def at_point(self, inputs: list[float], output: int, order: int) -> tuple[float, Any, Any]:
        """For Pyomo: the value, and up to this order the gradient and the upper triangle of the Hessian."""

        def value(point: Tensor) -> Tensor:
            return self._table(point[None])[0, output]

        gradient = hessian = None
        with _with_gradients():
            point = torch.tensor(inputs, dtype=torch.float64, device=self._device, requires_grad=order > 0)
            found = value(point)
            if order > 0:
                gradient = self._gradient(found, point).tolist()
            if order > 1:
                whole: Any = torch.autograd.functional.hessian(value, point)
                hessian = [x for i, line in enumerate(whole.tolist()) for x in line[: i + 1]]
        return found.item(), gradient, hessian

    def _gradient(self, total: Tensor, inputs: Tensor) -> Tensor:
        """Only that of the inputs, so that nothing is added to the gradients of the user's weights."""
        try:
            return torch.autograd.grad(total, inputs)[0]
        except RuntimeError as error:
            raise FunctionError(
                f"{self.title} has no gradient with respect to its inputs. Look for detach, no_grad, argmax "
                "or NumPy in it. A function without a gradient can be a pyo.ExternalFunction."
            ) from error

    def _table(self, batch: Tensor) -> Tensor:
        """By point and output, in float64."""
        answer = self._answer(batch)
        parts = [
            self._columns(each, batch) for each in (answer if isinstance(answer, tuple | list) else [answer])
        ]
        if not sum(part.shape[1] for part in parts):
            raise FunctionError(f"{self.title} returns no output.")
        return (parts[0] if len(parts) == 1 else torch.cat(parts, 1)).to(self._device, torch.float64)

    def _columns(self, part: Any, batch: Tensor) -> Tensor:
        size = len(batch)
        if isinstance(part, Tensor) and not part.is_complex():
            squeezed = size == 1 and part.dim() < 2
            if squeezed or (part.dim() in (1, 2) and len(part) == size):
                return part.reshape(size, part.numel() // size)
        found = (
            f"{part.dtype} of shape {tuple(part.shape)}" if isinstance(part, Tensor) else type(part).__name__
        )
        raise FunctionError(
            f"{self.title} has to answer inputs of shape {tuple(batch.shape)} with a real tensor of shape "
            f"({size},) or ({size}, outputs), but it returned {found}."
        )

    def _answer(self, batch: Tensor) -> Any:
        for form in self._forms() if self._form is None else [self._form]:
            function, dtype = form
            try:
                answer = function(batch.to(dtype, copy=True))  # it may change its argument in place
            except Exception as error:
                failure = error
            else:
                self._form = form
                return answer
        raise FunctionError(
            f"{self.title} fails on inputs of shape {tuple(batch.shape)}"
            f"{' that need a gradient' if batch.requires_grad else ''}: {failure}"
        ) from failure

    def _forms(self) -> Iterator[tuple[Callable[..., Any], torch.dtype]]:
        for dtype in dict.fromkeys((torch.float64, self._own_dtype)):
            function = self._given
            if isinstance(function, torch.nn.Module):
                # A module that holds a lock or an open file cannot be copied, and is called as it is.
                with suppress(TypeError, RuntimeError, copy.Error), _with_gradients():
                    function = _copy_of(function, self._device, dtype)
            yield function, dtype
