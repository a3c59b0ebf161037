"""An `ExternalFunction` with Python callbacks, evaluated for a batch one point at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import FunctionError

Point = tuple[float, ...]

# The step of a central difference, as a share of the input's size: the cube root of float64's precision.
DIFFERENCE = 6e-6
CALL_WORK = 100  # a call takes about as long as this many nonzeros in a step of the descent
# Past the time limit, a batch is given up after these seconds. They are enough to verify a last plan.
GRACE_SECONDS = 0.2


class Number(NamedTuple):
    """Stands for a numeric argument. A whole constant, such as an index, reaches the callback as an int."""

    kind: type
    varies: bool


class CallbackFunction:
    """A `Function`. It is undefined where its callback raises an error of arithmetic, value or lookup.

    `template` has the arguments that are no numbers, such as text, and a `Number` for each input.
    """

    def __init__(self, component: Any, template: tuple[Any, ...], halted: Callable[[], bool]) -> None:
        self.title = f"ExternalFunction '{component.name}'"
        self._component, self._template, self._halted = component, template, halted
        self._places = [place for place, each in enumerate(template) if isinstance(each, Number)]
        self._varies = [template[place].varies for place in self._places]
        self.last_error: Exception | None = None  # that was taken to mean "undefined"
        self._has_gradient = component._grad is not None or component._fgh is not None
        self.work = CALL_WORK * (2 if self._has_gradient else 1 + 2 * sum(self._varies))

    def __call__(self, inputs: Any, outputs: Any) -> tuple[Any, Callable[[], Any]]:
        def like_inputs(numbers: list[Any]) -> Any:
            return np.array(numbers, float) if isinstance(inputs, np.ndarray) else inputs.new_tensor(numbers)

        def slopes() -> Any:
            return like_inputs(self._each(self._slopes, points, [math.nan] * len(self._places)))

        points = list(map(tuple, inputs.tolist()))
        return like_inputs(self._each(self._value, points, math.nan)), slopes

    def _each(self, evaluate: Callable[[Point], Any], points: list[Point], missing: Any) -> list[Any]:
        """Rounded points repeat, and each is evaluated once."""
        grace, once = Deadline(GRACE_SECONDS), cache(evaluate)
        return [missing if grace.passed and self._halted() else once(point) for point in points]

    def _called(self, point: Point, order: int) -> tuple[Any, Any]:
        arguments = list(self._template)
        for place, number in zip(self._places, point, strict=True):
            arguments[place] = self._template[place].kind(number)
        try:
            return self._component.evaluate_fgh(arguments, fgh=order)[:2]
        except (ZeroDivisionError, OverflowError):
            return math.inf, None
        except (ArithmeticError, ValueError, LookupError) as error:
            self.last_error = error
            return math.nan, None
        except Exception as error:
            raise FunctionError(f"{self.title} fails at {point}: {error!r}") from error

    def _value(self, point: Point) -> float:
        found = self._called(point, 0)[0]
        try:
            return math.nan if isinstance(found, complex) else float(found)
        except (TypeError, ValueError):
            raise FunctionError(
                f"{self.title} has to return one number, but it returned {found!r}."
            ) from None

    def _slopes(self, point: Point) -> list[float]:
        if self._has_gradient and (gradient := self._called(point, 1)[1]) is not None:
            slopes = [gradient[place] for place in self._places]
            return [math.nan if isinstance(slope, complex) else slope for slope in slopes]
        return [
            self._difference(point, place) if varies else 0.0 for place, varies in enumerate(self._varies)
        ]

    def _difference(self, point: Point, place: int) -> float:
        """Central, or to one side at the edge of the domain."""
        step = DIFFERENCE * max(abs(point[place]), 1.0)
        below, above = (
            self._value((*point[:place], point[place] + move, *point[place + 1 :])) for move in (-step, step)
        )
        if math.isfinite(above - below):
            return (above - below) / (2 * step)
        here = self._value(point)
        return (above - here if math.isfinite(above) else here - below) / step
