"""States logical constraints as linear rows over binaries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import value
from pyomo.core.expr import logical_expr as ops
from pyomo.core.expr.relational_expr import RelationalExpression

from pyomo_fleet.mip.read.nonlinear import Unsupported
from pyomo_fleet.mip.read.rows import INF, Auxiliary, Rows, is_constant, naming_in_errors

COUNTS = (ops.AtLeastExpression, ops.AtMostExpression, ops.ExactlyExpression)
Claim = tuple[Any, bool]  # an expression, and the truth that it should have


class Literal(NamedTuple):
    """True when `binary` equals `wanted`. Without a binary it is the constant `wanted`."""

    binary: Any
    wanted: bool

    def __invert__(self) -> Literal:
        return Literal(self.binary, not self.wanted)


def _plain(expr: Any, truth: bool) -> Claim:
    while expr.__class__ not in native_types:
        if isinstance(expr, ops.NotExpression):
            expr, truth = expr.arg(0), not truth
        elif expr.is_named_expression_type():
            expr = expr.expr
        else:
            break
    return expr, truth


def _is_atom(expr: Any) -> bool:
    return is_constant(expr) or not expr.is_expression_type()


def _parts(expr: Any, truth: bool) -> tuple[str, list[Claim]]:
    """Whether "all" or "any" of some simpler claims must hold; or "" if it is neither."""
    if isinstance(expr, ops.AndExpression):
        return "all" if truth else "any", [(arg, truth) for arg in expr.args]
    if isinstance(expr, ops.OrExpression):
        return "any" if truth else "all", [(arg, truth) for arg in expr.args]
    if isinstance(expr, ops.ImplicationExpression):
        return "any" if truth else "all", [(expr.arg(0), not truth), (expr.arg(1), truth)]
    return "", []


class Logic:
    """A part of a proposition gets a binary of its own only where rows over literals cannot say it."""

    def __init__(self, rows: Rows) -> None:
        self.booleans: dict[int, tuple[Any, Any]] = {}  # by id: a BooleanVar and its binary
        self._rows = rows
        self._source: Any = None
        self._named: dict[int, tuple[Any, Auxiliary]] = {}
        self._undefined: list[tuple[Any, Any, Auxiliary]] = []
        rows.count_true = self._count_true

    def add_constraints(self, component: Any) -> None:
        with naming_in_errors(lambda: self._source):
            for self._source in component.values():
                if self._source.active:
                    self._require(self._source.expr, True, [])

    def finish(self, declared: list[Any]) -> None:
        """Define the auxiliaries, under no disjunct, and see that every Boolean will get a value."""
        with naming_in_errors(lambda: self._source):
            while self._undefined:
                source, expr, binary = self._undefined.pop()
                self._source = self._source if source is None else source
                self._require(expr, True, [Literal(binary, False)])
                self._require(expr, False, [Literal(binary, True)])
        for component in declared:
            for boolean in component.values():
                if boolean.fixed:
                    continue
                if boolean.get_associated_binary() is not None:
                    self.binary_of(boolean)
                elif boolean.value is None:
                    self._rows.loose.append(self.binary_of(boolean))

    def binary_of(self, boolean: Any) -> Any:
        if id(boolean) not in self.booleans:
            binary = boolean.get_associated_binary()
            self.booleans[id(boolean)] = boolean, Auxiliary(boolean) if binary is None else binary
        return self.booleans[id(boolean)][1]

    def _count_true(self, args: Sequence[Any]) -> Any:
        literals = [self._literal(arg, True) for arg in args]
        return sum(int(wanted) if x is None else x if wanted else 1 - x for x, wanted in literals)

    def _literal(self, expr: Any, truth: bool) -> Literal:
        expr, truth = _plain(expr, truth)
        if not _is_atom(expr):
            if id(expr) not in self._named:
                binary = Auxiliary(lambda: value(expr, exception=False))
                self._named[id(expr)] = expr, binary
                self._undefined.append((self._source, expr, binary))
            return Literal(self._named[id(expr)][1], truth)
        if is_constant(expr) or expr.fixed:
            return Literal(None, bool(value(expr)) == truth)
        if not expr.is_logical_type():
            raise Unsupported(f"the number '{expr.name}' as a Boolean")
        return Literal(self.binary_of(expr), truth)

    def _require(self, expr: Any, truth: bool, unless: list[Literal]) -> None:
        """Add rows that give `expr` this truth, unless one of the literals holds."""
        expr, truth = _plain(expr, truth)
        joint, parts = _parts(expr, truth)
        if joint == "all":
            for part in parts:
                self._require(*part, unless)
        elif joint == "any":
            self._require_any(parts, unless)
        elif _is_atom(expr):
            self._at_least(1, [self._literal(expr, truth)], unless)
        elif isinstance(expr, ops.EquivalenceExpression | ops.XorExpression):
            same = truth == isinstance(expr, ops.EquivalenceExpression)
            self._require_same(_plain(expr.arg(0), True), _plain(expr.arg(1), same), unless)
        elif isinstance(expr, COUNTS):
            self._require_count(expr, truth, unless)
        elif isinstance(expr, RelationalExpression) and truth and not unless:
            self._rows.add_relation(self._source, expr)
        elif isinstance(expr, RelationalExpression):
            raise Unsupported("a comparison inside a proposition, which belongs in a Disjunct")
        else:
            raise Unsupported(f"the operation '{expr.getname()}'")

    def _require_any(self, parts: list[Claim], unless: list[Literal]) -> None:
        literals, compound = list(unless), []
        while parts:
            claim = _plain(*parts.pop())
            joint, inner = _parts(*claim)
            if joint == "any":
                parts += inner
            elif _is_atom(claim[0]):
                literals.append(self._literal(*claim))
            else:
                compound.append(claim)
        literals += [self._literal(*claim) for claim in compound[1:]]
        if compound:
            self._require(*compound[0], literals)
        else:
            self._at_least(1, literals, [])

    def _require_same(self, left: Claim, right: Claim, unless: list[Literal]) -> None:
        if _is_atom(right[0]):
            left, right = right, left
        known = self._literal(*left)
        if unless or _is_atom(right[0]):
            self._exactly(1, [~known, self._literal(*right)], unless)
        else:
            self._require(right[0], right[1], [~known])
            self._require(right[0], not right[1], [known])

    def _require_count(self, expr: Any, truth: bool, unless: list[Literal]) -> None:
        limit, *args = expr.args
        at_least, at_most = isinstance(expr, ops.AtLeastExpression), isinstance(expr, ops.AtMostExpression)
        if not (is_constant(limit) or limit.is_fixed()):
            if unless or not truth:
                raise Unsupported("a variable count inside a proposition")
            spare = self._count_true(args) - limit
            self._rows.add_relation(
                self._source, spare >= 0 if at_least else spare <= 0 if at_most else spare == 0
            )
            return
        count = value(limit)
        literals = [self._literal(arg, True) for arg in args]
        if at_least or at_most:
            if at_most:
                count, literals = len(literals) - count, [~literal for literal in literals]
            if truth:
                self._at_least(math.ceil(count), literals, unless)
            else:
                self._at_most(math.ceil(count) - 1, literals, unless)
        elif truth:
            self._exactly(count, literals, unless)
        else:
            sides = [(kind([count, *args]), False) for kind in (ops.AtLeastExpression, ops.AtMostExpression)]
            self._require_any(sides, unless)

    def _exactly(self, count: float, literals: list[Literal], unless: list[Literal]) -> None:
        if unless:
            self._at_least(count, literals, unless)
            self._at_most(count, literals, unless)
        else:
            self._add_row(count, [(1, literal) for literal in literals], count)

    def _at_most(self, count: float, literals: list[Literal], unless: list[Literal]) -> None:
        self._at_least(len(literals) - count, [~literal for literal in literals], unless)

    def _at_least(self, count: float, literals: list[Literal], unless: list[Literal]) -> None:
        if count > 0:
            self._add_row(count, [*((1, x) for x in literals), *((count, x) for x in unless)], INF)

    def _add_row(self, lower: float, weighted: list[tuple[float, Literal]], upper: float) -> None:
        constant = sum(weight for weight, (x, wanted) in weighted if wanted == (x is None))
        terms = [(weight if wanted else -weight, x) for weight, (x, wanted) in weighted if x is not None]
        self._rows.add_linear(self._source, lower - constant, terms, upper - constant)
