"""Finds the function behind each call in a model, and the ranges that its arguments have to keep."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import value
from pyomo.core.base.external import PythonCallbackFunction

from pyomo_fleet.mip.functions.callbacks import CallbackFunction, Number
from pyomo_fleet.mip.functions.component import ANY_VALUE, Output, Range, TorchFunction
from pyomo_fleet.mip.program import Function

SHOWN = 60  # characters of an argument in a name


class Call(NamedTuple):
    function: Function
    inputs: list[Any]
    output: int


class InputRange(NamedTuple):
    """The source of a row that keeps one argument of one use inside its range."""

    component: TorchFunction
    place: int
    argument: Any
    ends: Range
    used_in: Any  # the objective or the constraint

    @property
    def ctype(self) -> type:
        return TorchFunction

    @property
    def input_name(self) -> str:
        return f"input {self.place} of '{self.component.name}'"

    @property
    def name(self) -> str:
        text = str(self.argument)
        text = text if len(text) <= SHOWN else f"{text[:SHOWN]}..."
        return f"the range of {self.input_name}, on {text} in '{self.used_in.name}'"


class Calls:
    """All uses of one module share a `Function`, even through several components."""

    def __init__(self, device: str, halted: Callable[[], bool]) -> None:
        self._device, self._halted = device, halted
        self._functions: dict[Any, Function] = {}
        self.ranges: dict[Function, list[Range]] = {}
        self._ranged: list[tuple[TorchFunction, tuple[Any, ...], int]] = []
        self.row = 0  # the one that is being read

    def of(self, expr: Any) -> Call | None:
        """None for a function of a compiled library."""
        callee = expr._fcn
        if isinstance(callee, PythonCallbackFunction):
            return self._callback(callee, expr.args)
        component, output = (callee.component, callee.index) if isinstance(callee, Output) else (callee, 0)
        if not isinstance(component, TorchFunction):
            return None
        key = id(component._shared.function), expr.nargs()
        if key not in self._functions:
            self._functions[key] = component._batched(self._device)
        if component._ranges is not None:
            self.ranges.setdefault(self._functions[key], component._ranges)
            self._ranged.append((component, expr.args, self.row))
        return Call(self._functions[key], list(expr.args), output)

    def _callback(self, component: Any, arguments: tuple[Any, ...]) -> Call:
        *given, identifier = arguments  # Pyomo adds the last one
        template = (*map(_in_template, given), value(identifier))
        key = id(component), *(each if isinstance(each, str | Number) else id(each) for each in template[:-1])
        if key not in self._functions:
            self._functions[key] = CallbackFunction(component, template, self._halted)
        inputs = [each for each, kind in zip(given, template, strict=False) if isinstance(kind, Number)]
        return Call(self._functions[key], inputs, 0)

    def new_ranges(self, sources: list[Any]) -> Iterator[InputRange]:
        """Of the uses that were met since it was last asked. The outputs of one use share their arguments."""
        seen: set[tuple[int, int, int]] = set()
        while self._ranged:  # reading an argument's row meets the calls inside it again
            uses, self._ranged = self._ranged, []
            for component, arguments, row in uses:
                for place, (argument, ends) in enumerate(
                    zip(arguments, component._ranges or (), strict=True)
                ):
                    key = id(component), place, id(argument)
                    if key not in seen and ends != ANY_VALUE:
                        seen.add(key)
                        yield InputRange(component, place, argument, ends, sources[row])


def _in_template(argument: Any) -> Any:
    if argument.__class__ not in native_types and not argument.is_fixed():
        return Number(float, varies=True)
    known = value(argument)
    if isinstance(known, Real) and not isinstance(known, bool):
        return Number(int if isinstance(known, Integral) else float, varies=False)
    return known
