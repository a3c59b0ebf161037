"""Refuses a function that cannot be optimised through, before any time goes into the solve."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.mip.functions.component import Range
from pyomo_fleet.mip.program import ALWAYS, Flags, Floats, Function, FunctionError, Program
from pyomo_fleet.mip.terms import Trace, groups, traces

# The points that are tried beside the start: as many as this work allows, within these counts.
# A function that is undefined at all of them gets the larger count too.
PROBE_WORK, FEWEST_PROBES, MOST_PROBES = 2_000, 3, 32
FARTHEST = 1e3  # from the bound nearest to zero, where a column has a wider range
# Shares of a typical answer by which two calls may differ: for one batch, and for batches of two sizes.
# A float32 function adds in another order for each size.
REPEATED, REBATCHED = 1e-6, 1e-3


class _Uses(NamedTuple):
    """One row for each use of a function at each point."""

    inputs: Floats
    outputs: Floats
    at_start: Flags  # of a use that every plan needs


@np.errstate(all="ignore")
def check_functions(program: Program, start: Floats, ranges: Mapping[Function, list[Range]]) -> None:
    """Raises `FunctionError`. `start` has NaN where a variable has no value."""
    few = min(max(PROBE_WORK // program.call_work, FEWEST_PROBES), MOST_PROBES)
    with _random_state_kept():
        for count in (few, MOST_PROBES):
            uses = _uses(program, np.column_stack([start, _probes(program, count)]), ranges)
            values = {function: function(use.inputs, use.outputs)[0] for function, use in uses.items()}
            if all(np.isfinite(each).any() for each in values.values()):
                break
        for function, use in uses.items():
            _check(function, use, values[function])


def constant_value(function: Function, inputs: list[float], output: int) -> float:
    """Of a use whose arguments are all fixed."""
    with _random_state_kept():
        first, second = (function(np.array([inputs]), np.array([output]))[0] for _ in range(2))
    if not np.isfinite(first[0]):
        raise FunctionError(f"{function.title} is {first[0]} at its fixed inputs {tuple(inputs)}.")
    _check_repeated(function, first, second)
    return float(first[0])


def _random_state_kept() -> Any:
    """Dropout draws from torch's own generator."""
    torch = sys.modules.get("torch")
    return torch.random.fork_rng(devices=[]) if hasattr(torch, "random") and torch else nullcontext()


def _probes(program: Program, count: int) -> Floats:
    """By column and point: inside the bounds, at distances from small to large."""
    origin, distance = np.clip(0.0, program.lower, program.upper)[:, None], np.geomspace(0.1, FARTHEST, count)
    low = np.maximum(program.lower[:, None], origin - distance)
    high = np.minimum(program.upper[:, None], origin + distance)
    return low + (high - low) * np.random.default_rng(0).random(low.shape)


def _uses(program: Program, points: Floats, ranges: Mapping[Function, list[Range]]) -> dict[Function, _Uses]:
    """The first of the points is the start."""
    bound, binding = groups(program), np.append(program.condition == ALWAYS, True)
    found: dict[Function, list[tuple[Floats, Flags]]] = defaultdict(list)
    for group, traced in zip(bound, traces(np, [(group.root, points) for group in bound]), strict=True):
        for call, needed in _calls(traced, binding[group.rows]):
            table = np.stack([np.broadcast_to(each.value, call.value.shape) for each in call.operands], -1)
            if (usable := np.isfinite(table).all(-1)).any():
                at_start = needed[:, None] & (np.arange(points.shape[1]) == 0)
                found[call.node.function].append((table[usable], at_start[usable]))
    uses = {}
    for function, parts in found.items():
        table, at_start = map(np.concatenate, zip(*parts, strict=True))
        inputs = table[:, :-1].clip(*np.transpose(ranges[function])) if function in ranges else table[:, :-1]
        uses[function] = _Uses(inputs, table[:, -1], at_start)
    return uses


def _calls(traced: Trace, needed: Flags) -> Iterator[tuple[Trace, Flags]]:
    """Each call, and by term whether every plan needs its value."""
    node = traced.node
    if node.op == "call":
        yield traced, needed
    for place, operand in enumerate(traced.operands if node.depth else ()):
        yield from _calls(operand, np.tile(needed, node.copies) & (node.op != "if" or place == 0))


def _check(function: Function, uses: _Uses, values: Floats) -> None:
    inputs, outputs, at_start = uses
    wrong = np.isnan(values) & at_start if np.isfinite(values).any() else ~np.isfinite(values)
    if wrong.any():
        raise FunctionError(
            f"{function.title} is NaN or undefined at the start, with the inputs "
            f"{tuple(inputs[wrong.argmax()].tolist())}. Give the variables values at which it is defined."
        ) from getattr(function, "last_error", None)
    _check_repeated(function, values, function(inputs, outputs)[0])
    some = np.flatnonzero(np.isfinite(values))[:2]
    again, slopes = function(inputs[some], outputs[some])
    if _differ(values[some], again, REBATCHED, values):
        raise FunctionError(
            f"{function.title} gives answers that depend on the other rows of the batch, as batch "
            "normalisation does in training mode. Call eval() on the module."
        )
    slopes()  # raises if there is no gradient


def _check_repeated(function: Function, first: Floats, second: Floats) -> None:
    if _differ(first, second, REPEATED, first):
        raise FunctionError(
            f"{function.title} gives answers that differ between calls with the same inputs. "
            "If it is a module with dropout, call eval() on it."
        )


def _differ(first: Floats, second: Floats, share: float, among: Floats) -> bool:
    typical = np.median(np.abs(among[np.isfinite(among)]))
    return not np.allclose(first, second, rtol=share, atol=share * typical, equal_nan=True)
