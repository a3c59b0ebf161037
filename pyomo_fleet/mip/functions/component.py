"""`TorchFunction`, the Pyomo component. It loads torch only when it is evaluated."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo.common.numeric_types import check_if_numeric_type, native_numeric_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import ExternalFunction, value
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression

if TYPE_CHECKING:
    from pyomo_fleet.mip.functions.modules import ModuleFunction

Range = tuple[float, float]
ANY_VALUE = -math.inf, math.inf


class _Shared(NamedTuple):
    """Keeps the user's function out of a deep copy, so that a clone of the model refers to the same one."""

    function: Callable[..., Any]

    def __deepcopy__(self, memo: dict[int, Any]) -> _Shared:
        return self


class TorchFunction(ExternalFunction):
    """A torch module as a term of a Pyomo model. Only `ste_adam` solves such a model.

    Assign it to a block, and call it with one Pyomo expression or number for each input. That gives an
    expression, or a tuple of them if there are several outputs.

    Parameters
    ----------
    function
        A module, or any differentiable callable, from a tensor of shape ``(batch, inputs)`` to one of shape
        ``(batch,)`` or ``(batch, outputs)``, or to a tuple of such tensors. It is never changed. Each solve
        and each ``pyo.value`` uses its weights as they are then, and a clone of the model shares it.
    ranges
        For each input, ``(lowest, highest)`` or None. Either end may be None. The arguments of every use
        are kept inside these, as by further constraints.
    **options
        Those of Pyomo's `ExternalFunction`: `units`, `arg_units` and `doc`.

    Raises
    ------
    TypeError
        If `function` cannot be called.
    ValueError
        For unusable ranges. A call raises it if the function refuses so many inputs, or answers in
        another shape.

    Examples
    --------
    >>> model.depot_cost = pyomo_fleet.TorchFunction(network, ranges=[(0, 40), (0, None)])
    >>> model.cost = pyo.Objective(expr=sum(model.depot_cost(model.spare[d], load[d]) for d in depots))
    """

    def __init__(
        self,
        function: Callable[..., Any],
        ranges: Iterable[Sequence[float | None] | None] | None = None,
        **options: Any,
    ) -> None:
        if not callable(function):
            raise TypeError(f"TorchFunction takes a module or a callable, not a {type(function).__name__}.")
        super().__init__(**options)
        self._shared = _Shared(function)
        self._ranges = None if ranges is None else [_range(*each) for each in enumerate(ranges)]
        self._outputs: dict[int, int] = {}  # by the number of inputs

    def __call__(self, *arguments: Any) -> Any:
        inputs = tuple(map(self._argument, _flattened(arguments)))
        if not inputs or (self._ranges is not None and len(self._ranges) != len(inputs)):
            wanted = "needs an argument" if self._ranges is None else f"has {len(self._ranges)} ranges"
            raise ValueError(f"TorchFunction '{self.name}' {wanted}, but was called with {len(inputs)}.")
        if len(inputs) not in self._outputs:
            self._outputs[len(inputs)] = self._batched().count_outputs(self._sample(inputs))
        if (count := self._outputs[len(inputs)]) == 1:
            return ExternalFunctionExpression(inputs, self)
        return tuple(ExternalFunctionExpression(inputs, Output(self, index)) for index in range(count))

    def _argument(self, argument: Any) -> Any:
        if argument.__class__ in native_numeric_types or getattr(argument, "is_numeric_type", bool)():
            return argument
        if hasattr(argument, "__float__") or check_if_numeric_type(argument):  # such as a tensor's element
            return float(argument)
        raise TypeError(
            f"TorchFunction '{self.name}' takes numbers and numeric expressions, "
            f"not the {type(argument).__name__} '{argument}'."
        )

    def _sample(self, inputs: tuple[Any, ...]) -> list[float]:
        """Inputs that the function is likely to accept."""
        sample = []
        for each, (low, high) in zip(inputs, self._ranges or repeat(ANY_VALUE), strict=False):
            try:
                number = float(value(each, exception=False))
            except (ArithmeticError, TypeError):  # it has no value yet, or is undefined there
                number = 1.0
            sample.append(min(max(number, low), high))
        return sample

    def _batched(self, device: str = "cpu") -> ModuleFunction:
        from pyomo_fleet.mip.functions.modules import ModuleFunction

        return ModuleFunction(self.name, self._shared.function, device)

    def _evaluate(self, args: list[float], fixed: Any, fgh: int) -> tuple[Any, Any, Any]:
        return self._batched().at_point(args, 0, fgh)

    @property
    def _function(self) -> str:
        """Pyomo's writer of .nl files asks for this name in a compiled library."""
        raise IncompatibleModelError(f"Only the solver ste_adam can solve the TorchFunction '{self.name}'.")

    def _pprint(self) -> tuple[Any, ...]:
        function = self._shared.function
        described = [("function", getattr(function, "__name__", type(function).__name__))]
        return [*described, ("ranges", self._ranges)], None, None, None


class Output:
    """One of several outputs. In an expression it takes the place of its component."""

    evaluate, evaluate_fgh = ExternalFunction.evaluate, ExternalFunction.evaluate_fgh

    def __init__(self, component: TorchFunction, index: int) -> None:
        self.component, self.index = component, index

    @property
    def name(self) -> str:
        return self.getname(fully_qualified=True)

    def getname(self, *arguments: Any, **options: Any) -> str:
        return f"{self.component.getname(*arguments, **options)}[{self.index}]"

    def get_units(self) -> Any:
        return self.component.get_units()

    def get_arg_units(self) -> Any:
        return self.component.get_arg_units()

    def _evaluate(self, args: list[float], fixed: Any, fgh: int) -> tuple[Any, Any, Any]:
        return self.component._batched().at_point(args, self.index, fgh)

    @property
    def _function(self) -> str:
        return self.component._function


def _flattened(arguments: Iterable[Any]) -> Iterator[Any]:
    """Lists, arrays, generators, slices and indexed components give their members."""
    for argument in arguments:
        if isinstance(argument, ComponentBase):
            yield from argument.values() if argument.is_indexed() else [argument]
        elif (
            isinstance(argument, Iterable)
            and not isinstance(argument, str | Mapping)
            and _has_members(argument)
        ):
            yield from _flattened(argument)
        else:
            yield argument


def _has_members(iterable: Any) -> bool:
    """An array without dimensions has none."""
    return not hasattr(type(iterable), "ndim") or iterable.ndim > 0


def _range(place: int, ends: Any) -> Range:
    try:
        low, high = (None, None) if ends is None else ends
        low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low <= high and low < math.inf and high > -math.inf):
        raise ValueError(
            f"TorchFunction needs (lowest, highest) or None as the range of input {place}, not {ends!r}."
        )
    return low, high
