"""The checks between fields: names that refer to something, lists that are long enough, rules that agree."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fleet.problem.changes import HOMES, current_values
from pyomo_fleet.problem.errors import InputError, Path, suggestion
from pyomo_fleet.problem.parts import (
    AssetType,
    CampaignRule,
    Change,
    Conversion,
    Holding,
    Infrastructure,
    PlacedOrder,
    Site,
)
from pyomo_fleet.problem.values import Part, Varying

if TYPE_CHECKING:
    from pyomo_fleet.problem.fleet import FleetProblem

# Sites x types x ages x periods x scenarios. Each takes over 2 kB in Pyomo, so this is over 60 GB.
MOST_CELLS = 30_000_000
_AT_END_OF_LIFE = ("resale_value", "disposal_emissions")
_NOUNS = {"energy_prices": "energy price", "infrastructure": "kind of infrastructure"}


class _Checker:
    """With `partial`, fields that were not valid are absent, and a check that needs one is passed over."""

    def __init__(self, problem: FleetProblem, partial: bool) -> None:
        self.problem = problem
        self.errors: list[InputError] = []
        self.if_valid = suppress(AttributeError) if partial else nullcontext()

    def fail(self, path: Path, message: str) -> None:
        self.errors.append(InputError(path, message))

    def known(self, path: Path, names: str | Iterable[str] | None, home: str) -> bool:
        with self.if_valid:
            entries = getattr(self.problem, home)
            listed = [names] if isinstance(names, str) else names or ()
            unknown = [name for name in listed if name not in entries]
            for name in unknown:
                noun = _NOUNS.get(home, home[:-1])
                self.fail(path, f"there is no {noun} {name!r}. {suggestion(name, entries)}")
            return not unknown
        return False

    def visit(self, path: Path, value: Any, owner: Any = None) -> None:
        with self.if_valid:
            if isinstance(value, Varying):
                self.figure(path, value, owner)
            elif isinstance(value, Part):
                for name, inner in value.__dict__.items():
                    self.visit((*path, name), inner, value)
                for check in _CHECKS.get(type(value).__name__, ()):
                    with self.if_valid:
                        check(self, path, value)
            elif isinstance(value, dict):
                for name, inner in value.items():
                    self.visit((*path, name), inner)
            elif isinstance(value, tuple) and value and isinstance(value[0], Part):
                for position, inner in enumerate(value):
                    self.visit((*path, position), inner)
            elif isinstance(value, tuple) and (owner is None or _is_series(owner, str(path[-1]))):
                self.length(path, value, self.problem.periods, "period")

    def length(self, path: Path, values: tuple | None, needed: int, step: str) -> None:
        if values is not None and len(values) < needed:
            self.fail(path, f"has {len(values)} values, but needs {needed}: one for each {step} from 0")

    def figure(self, path: Path, figure: Varying, kind: AssetType) -> None:
        for name, values in figure:
            flat = np.hstack([0, *values]) if name == "by_age_and_period" and values else values or 0
            if path[-1] != "resale_value" and np.min(flat) < 0:
                self.fail((*path, name), "should not be negative")
        with self.if_valid:
            self.length((*path, "by_period"), figure.by_period, self.problem.periods, "period")
            for age, row in enumerate(figure.by_age_and_period or ()):
                self.length((*path, "by_age_and_period", age), row, self.problem.periods, "period")
        ages = kind.life + (path[-1] in _AT_END_OF_LIFE)
        if path[-1] in ("price", "production_emissions") and isinstance(kind.buy_ages, tuple):
            ages = min(ages, max(kind.buy_ages, default=0) + 1)
        self.length((*path, "by_age"), figure.by_age, ages, "age")
        self.length((*path, "by_age_and_period"), figure.by_age_and_period, ages, "age")

    def whole(self, _: Path, problem: FleetProblem) -> None:
        with self.if_valid:
            if not problem.types:
                self.fail(("types",), "needs at least one asset type")
        with self.if_valid:
            if problem.sites and problem.demand is not None:
                self.fail(("demand",), "belongs to each site, when there are sites")
            if not problem.sites and problem.demand is None:
                self.fail(("demand",), "is required, unless there are sites")
        with self.if_valid:
            if problem.scenarios and problem.shared_periods > problem.periods:
                self.fail(("shared_periods",), f"is more than the {problem.periods} periods")
        with self.if_valid:
            if problem.trade_base_only != "no" and not any(kind.base for kind in problem.types.values()):
                self.fail(("trade_base_only",), "has no effect, because no type names its `base`")
        with self.if_valid:
            first: dict[tuple[str, str], int] = {}
            for position, each in enumerate(problem.conversions):
                if first.setdefault((each.source, each.target), position) != position:
                    self.fail(("conversions", position), f"repeats {each.source!r} to {each.target!r}")
        lives = {name: kind.life + problem.grace_periods for name, kind in problem.types.items()}
        ages = sum(
            lives.get(name, 0) for site in problem.all_sites.values() for name in site.types or problem.types
        )
        if (cells := ages * problem.periods * max(1, len(problem.scenarios))) > MOST_CELLS:
            size = f"sites x types x ages x periods x scenarios is {cells:,}"
            self.fail(("periods",), f"{size}, and the limit is {MOST_CELLS:,}")

    def type_names(self, path: Path, kind: AssetType) -> None:
        homes = {"energy": "energy_prices", "components": "components", "needs": "infrastructure"}
        for field, home in homes.items():
            with self.if_valid:
                self.known((*path, field), getattr(kind, field), home)
        if kind.base and self.known((*path, "base"), kind.base, "types"):
            if self.problem.types[kind.base].base not in (None, kind.base):
                self.fail((*path, "base"), f"{kind.base!r} has a base of its own: name that one")
            elif self.problem.trade_base_only != "no" and not _leads_to(self.problem, path[-1], kind.base):
                self.fail((*path, "base"), f"no conversions lead to {kind.base!r}, so it could never be sold")

    def type_terms(self, path: Path, kind: AssetType) -> None:
        with self.if_valid:
            if kind.energy is None and kind.energy_use.value:
                self.fail((*path, "energy_use"), "needs `energy`, the name of one of the energy prices")
        if isinstance(kind.buy_ages, tuple) and max(kind.buy_ages, default=0) >= kind.life:
            self.fail((*path, "buy_ages"), f"should be below the life of {kind.life}")
        if kind.lease_term > kind.life:
            self.fail((*path, "lease_term"), f"is longer than the life of {kind.life}")
        if kind.buy_periods and min(kind.buy_periods) >= max(
            self.problem.periods, self.problem.first_year, 1900
        ):
            self.fail((*path, "buy_periods"), "should be periods, counted from 0, not calendar years")

    def site(self, path: Path, site: Site) -> None:
        self.known((*path, "types"), site.types, "types")

    def located(self, path: Path, assets: Holding | PlacedOrder) -> None:
        self.known((*path, "type"), assets.type, "types")
        if assets.site is not None:
            self.known((*path, "site"), assets.site, "sites")
        elif len(self.problem.sites) > 1:
            self.fail((*path, "site"), "is required, because there are several sites")

    def order(self, path: Path, order: PlacedOrder) -> None:
        problem = self.problem
        if order.period >= problem.periods:
            self.fail((*path, "period"), f"should be a period from 0 to {problem.periods - 1}")
        if order.type in problem.types:
            if order.price is None and problem.types[order.type].price is None:
                self.fail((*path, "price"), f"is required, because {order.type!r} has no price")
            site = problem.all_sites.get(order.site or next(iter(problem.all_sites)))
            if site and site.types is not None and order.type not in site.types:
                self.fail((*path, "type"), f"{order.type!r} is not among the types of its site")

    def conversion(self, path: Path, each: Conversion) -> None:
        if all([self.known((*path, end), getattr(each, end), "types") for end in ("source", "target")]):
            lives = [self.problem.types[name].life for name in (each.source, each.target)]
            if each.source == each.target:
                self.fail((*path, "target"), "is the same as the source")
            elif lives[0] != lives[1]:
                self.fail((*path, "target"), f"has a life of {lives[1]}, but the source one of {lives[0]}")

    def component(self, path: Path, component: Any) -> None:
        campaign = component.campaign
        if campaign and campaign.max_size is not None and campaign.max_size < campaign.min_size:
            self.fail((*path, "campaign", "max_size"), f"is below the min_size of {campaign.min_size}")

    def rule(self, path: Path, rule: CampaignRule) -> None:
        path = (*path, "campaigns")
        if self.known(path, rule.campaigns, "components"):
            for name in rule.campaigns:
                if self.problem.components[name].campaign is None:
                    self.fail(path, f"the component {name!r} has no campaign")
        if len(set(rule.campaigns)) < len(rule.campaigns):
            self.fail(path, "names a campaign twice")
        elif rule.kind != "at_most" and len(rule.campaigns) < 2:
            self.fail(path, f"should name at least two campaigns for {rule.kind!r}")

    def infrastructure(self, path: Path, each: Infrastructure) -> None:
        if isinstance(each.existing, dict):
            self.known((*path, "existing"), each.existing, "sites")
        elif each.existing and len(self.problem.sites) > 1:
            self.fail((*path, "existing"), "should be given by site, because there are several")

    def change(self, path: Path, change: Change) -> None:
        if (change.factor is None) == (change.value is None):
            self.fail(path, "needs either a factor or a value")
        if change.field not in HOMES and change.of is not None:
            self.fail((*path, "of"), f"does not apply: there is only one {change.field}")
        elif change.of is None or self.known((*path, "of"), change.of, HOMES[change.field][0]):
            present = current_values(self.problem, change.field, change.of)
            if not present or set(change.of or ()) - set(present):
                self.fail((*path, "field"), f"there is no {change.field} to change")


_CHECKS: dict[str, tuple[Any, ...]] = {
    "FleetProblem": (_Checker.whole,),
    "AssetType": (_Checker.type_names, _Checker.type_terms),
    "Site": (_Checker.site,),
    "Holding": (_Checker.located,),
    "PlacedOrder": (_Checker.located, _Checker.order),
    "Conversion": (_Checker.conversion,),
    "Component": (_Checker.component,),
    "CampaignRule": (_Checker.rule,),
    "Infrastructure": (_Checker.infrastructure,),
    "Change": (_Checker.change,),
}


def _is_series(owner: Part, field: str) -> bool:
    return "tuple[float" in str(type(owner).model_fields[field].annotation)


def _leads_to(problem: FleetProblem, source: Any, target: str) -> bool:
    import networkx as nx

    return nx.has_path(problem.conversion_graph(), source, target)


def cross_errors(problem: FleetProblem, partial: bool) -> list[InputError]:
    checker = _Checker(problem, partial)
    checker.visit((), problem)
    return checker.errors
