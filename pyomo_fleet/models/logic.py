"""Orders and campaigns as `Disjunction`s, and the rules between campaigns as `LogicalConstraint`s."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, LogicalConstraint, Suffix, atmost, lnot, lor
from pyomo.core.expr import LinearExpression
from pyomo.gdp import Disjunct, Disjunction

from pyomo_fleet.books.books import Rule, Switch

if TYPE_CHECKING:
    from pyomo_fleet.models.stage import Stage

#: By disjunction, the names of its disjuncts: on, and off.
DISJUNCTS = {"order": ("order_placed", "no_order"), "campaign": ("campaign_run", "no_campaign")}
_DOCS = {
    "order": "Either nothing is ordered, or the order cost is paid and at least the minimum is.",
    "campaign": "Either none of a component is fitted, or the set-up is paid and a batch is.",
}


def add_disjuncts(block: Any, name: str, keys: list) -> list:
    """Returns the binaries that carry the set-up costs."""
    for label in DISJUNCTS[name]:
        block.add_component(label, Disjunct(keys))
    block.add_component(name, Disjunction(keys, doc=_DOCS[name]))
    on = block.component(DISJUNCTS[name][0])
    return [on[key].binary_indicator_var for key in keys]


def add(stage: Stage) -> None:
    for switch in stage.books.switches:
        if stage.own[switch.column]:
            _add_choice(stage, switch)
    for rule in stage.books.rules:
        if stage.builds([*rule.unless, *(column for group in rule.groups for column in group)]):
            _add_rule(stage, rule)


def _add_choice(stage: Stage, switch: Switch) -> None:
    block = stage.block
    on, off = (block.component(label)[switch.key] for label in DISJUNCTS[switch.name])
    total = LinearExpression(stage.variables[switch.members].tolist())
    on.least = Constraint(expr=total >= switch.least)
    on.most = Constraint(expr=total <= switch.most)
    off.nothing = Constraint(expr=total <= 0)
    block.component(switch.name)[switch.key] = [on, off]
    # Left alone, gdp.bigm would add up the bounds of all members.
    for disjunct, row, slack in ((on, on.most, 0), (off, off.nothing, switch.most)):
        disjunct.BigM = Suffix(direction=Suffix.LOCAL)
        disjunct.BigM[row] = (None, slack)


def _add_rule(stage: Stage, rule: Rule) -> None:
    def any_on(columns: list[int]) -> Any:
        chosen = [binary.parent_block().indicator_var for binary in stage.variables[columns]]
        return lor(*chosen) if len(chosen) > 1 else chosen[0]

    if stage.block.component("campaign_rule") is None:
        stage.block.campaign_rule = LogicalConstraint(AnyIndex, doc="By the rule's place in the problem.")
    groups = [any_on(group) for group in rule.groups]
    if rule.unless:
        statement = groups[0].implies(any_on(rule.unless))
    elif rule.most:
        statement = atmost(rule.most, *groups)
    else:
        statement = lnot(any_on([column for group in rule.groups for column in group]))
    stage.block.campaign_rule[rule.key] = statement
