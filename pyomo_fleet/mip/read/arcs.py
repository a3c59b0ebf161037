"""States an unexpanded `Arc` as equalities between the members of its two ports."""

from __future__ import annotations

from typing import Any

from pyomo.core.expr.relational_expr import EqualityExpression

from pyomo_fleet.mip.read.nonlinear import Unsupported
from pyomo_fleet.mip.read.rows import Rows, naming_in_errors


def add_arcs(rows: Rows, component: Any) -> None:
    arc: Any = component
    with naming_in_errors(lambda: arc):
        for arc in component.values():
            if arc.active:
                left, right = map(_members, arc.ports)
                if left.keys() != right.keys():
                    raise Unsupported("ports whose members differ, which need network.expand_arcs first")
                for key, member in left.items():
                    rows.add_relation(arc, EqualityExpression((member, right[key])))


def _members(port: Any) -> dict[tuple[str, Any], Any]:
    members = {}
    for name, member in port.vars.items():
        if member is None or not port.is_equality(name):
            raise Unsupported(f"the extensive or implicit '{name}', which needs network.expand_arcs first")
        indexed = hasattr(member, "is_indexed") and member.is_indexed()
        members.update(
            {(name, index): part for index, part in (member.items() if indexed else [(None, member)])}
        )
    return members
