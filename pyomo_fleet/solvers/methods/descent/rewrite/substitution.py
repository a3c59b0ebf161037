"""What the rewrite finds: the central columns, and the layers that derive all others from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from pyomo_fleet.mip.program import Flags, Floats, Ints

NONE = -1  # no row, column or parent


class Balances(NamedTuple):
    """Column k takes up what is left of equality `rows[k]`; one of a pair takes only the positive part."""

    columns: Ints
    rows: Ints
    coefficients: Floats
    paired: Flags


class Stocks(NamedTuple):
    """Chains of equalities, one chain a line, padded with NONE. A stock carries its row's surplus on."""

    columns: Ints
    rows: Ints
    coefficients: Floats


class Switches(NamedTuple):
    """Binary `columns[k]` is 1 if inequality `rows[k]` needs it. A column may switch several rows."""

    columns: Ints
    rows: Ints
    coefficients: Floats


class Slacks(NamedTuple):
    """Continuous `columns[k]` is just large enough for inequality `rows[k]`, the only row that it is in."""

    columns: Ints
    rows: Ints
    coefficients: Floats


class Choices(NamedTuple):
    """Disjunctions of one depth. Indicator `columns[k]` belongs to disjunction `groups[k]`."""

    columns: Ints
    groups: Ints
    rows: Ints  # by disjunction: the row that states it
    parents: Ints  # by disjunction: the indicator that it is nested in, or NONE


Layer = Balances | Stocks | Switches


@dataclass(frozen=True, eq=False)
class Substitution:
    """Start from `base`, set the central columns, then apply the other fields in turn.

    Every equality in a layer then holds. The bounds of derived columns may not, and a pair is never
    positive on both sides, so the substitution can cut off the optimum.
    """

    central: Ints
    base: Floats
    layers: tuple[Layer, ...]
    choices: tuple[Choices, ...]  # outermost first
    totals: tuple[Layer, ...]  # equalities that depend on the choices
    slacks: Slacks
