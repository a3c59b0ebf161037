"""The checks between fields: names that refer to something, lists that are long enough, rules that agree."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from pyomo_fleet.problem.changes import HOMES, current_values
from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.problem.errors import InputError, Path, suggestion
from pyomo_fleet.problem.fields import MOST_PERIODS, ProblemFields
from pyomo_fleet.problem.parts import (
    EFFECTS,
    AssetClass,
    AssetType,
    Budget,
    CampaignRule,
    Change,
    Component,
    Conversion,
    Holding,
    Infrastructure,
    Limit,
    PlacedOrder,
    ShareRule,
    Site,
    Transfer,
)
from pyomo_fleet.problem.transfers import SAME
from pyomo_fleet.problem.values import Part, Varying, is_series, over_periods

# Sites x types x ages x periods x scenarios. Each takes over 2 kB in Pyomo, so this is over 60 GB.
MOST_CELLS = 30_000_000
# Over the whole horizon. A rate that compounds to more is a mistake, and soon past what a float holds.
MOST_GROWTH = 1_000_000
# A fund's row holds all spending so far, so the model grows with the square of this.
MOST_FUND_PERIODS = 500
# A period from here on, and past the horizon, is a calendar year in the wrong field.
FIRST_CALENDAR_YEAR = 1900
_AT_END_OF_LIFE = ("resale_value", "disposal_emissions")
_NOUNS = {"energy_prices": "energy price", "infrastructure": "kind of infrastructure", "classes": "class"}


class _Checker:
    """With `partial`, fields that were not valid are absent, and a check that needs one is passed over."""

    def __init__(self, problem: ProblemFields, partial: bool) -> None:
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
                for name, inner in value:
                    if isinstance(inner, Part | dict | tuple):
                        self.visit((*path, name), inner, value)
                for check in _CHECKS.get(type(value).__name__ if path else "", ()):
                    with self.if_valid:
                        check(self, path, value)
            elif isinstance(value, dict):
                for name, inner in value.items():
                    self.visit((*path, name), inner)
            elif isinstance(value, tuple) and value and isinstance(value[0], Part):
                for position, inner in enumerate(value):
                    self.visit((*path, position), inner)
            elif isinstance(value, tuple) and (owner is None or is_series(owner.__class__, str(path[-1]))):
                self.length(path, value, self.problem.periods, "period")

    def length(self, path: Path, values: tuple | None, needed: int, step: str) -> None:
        if values is not None and len(values) < needed:
            self.fail(path, f"has {len(values)} values, but needs {needed}: one for each {step} from 0")

    def figure(self, path: Path, figure: Varying, kind: AssetType | Component) -> None:
        for name, values in figure if isinstance(kind, AssetType) else ():
            flat = np.hstack([0, *values]) if name == "by_age_and_period" and values else values or 0
            if path[-1] != "resale_value" and np.min(flat) < 0:
                self.fail((*path, name), "should not be negative")
        with self.if_valid:
            self.length((*path, "by_period"), figure.by_period, self.problem.periods, "period")
            for age, row in enumerate(figure.by_age_and_period or ()):
                self.length((*path, "by_age_and_period", age), row, self.problem.periods, "period")
        if isinstance(kind, Component):
            return
        ages = kind.life + (path[-1] in _AT_END_OF_LIFE)
        if path[-1] in ("price", "production_emissions") and isinstance(kind.buy_ages, tuple):
            ages = min(ages, max(kind.buy_ages, default=0) + 1)
        self.length((*path, "by_age"), figure.by_age, ages, "age")
        self.length((*path, "by_age_and_period"), figure.by_age_and_period, ages, "age")

    def whole(self, _: Path, problem: ProblemFields) -> None:
        with self.if_valid:
            if not problem.types:
                self.fail(("types",), "needs at least one asset type")
        with self.if_valid:
            if problem.horizon > MOST_PERIODS:
                self.fail(("look_ahead",), f"and periods together should be at most {MOST_PERIODS:,}")
        with self.if_valid:
            if problem.fund:
                self.funded(("fund",), problem.budget)
        with self.if_valid:
            if problem.scenarios and problem.shared_periods > problem.periods:
                self.fail(("shared_periods",), f"is more than the {problem.periods} periods")
        with self.if_valid:
            based = any(kind.base or kind.modules for kind in problem.types.values())
            if problem.trade_base_only != "no" and not based:
                self.fail(("trade_base_only",), "has no effect, because no type names its `base`")
        with self.if_valid:
            earlier: dict[tuple[str, str], list[Conversion]] = defaultdict(list)
            for position, each in enumerate(problem.conversions):
                others = earlier[each.source, each.target]
                if any(_overlap(each, other) for other in others):
                    ages = ", at some of the same ages" * any(x.min_age or x.max_age for x in (each, *others))
                    self.fail(("conversions", position), f"repeats {each.source!r} to {each.target!r}{ages}")
                others.append(each)

    def size(self, _: Path, problem: ProblemFields) -> None:
        self.errors += size_errors(problem)

    def demand(self, _: Path, problem: ProblemFields) -> None:
        if problem.demand is not None and (problem.classes or problem.sites):
            owner, owners = ("class", "classes") if problem.classes else ("site", "sites")
            self.fail(("demand",), f"belongs to each {owner}, when there are {owners}")
        parts: tuple[Any, ...] = (problem, *problem.sites.values(), *problem.classes.values())
        if all(part.demand is None for part in parts) and not problem.starting_fleet:
            self.fail(
                ("demand",), "is required, unless a site or a class states one, or there is a starting fleet"
            )
        for name in problem.classes or ("",):
            if math.log1p(problem.growth_of(name)) * problem.horizon > math.log(MOST_GROWTH):
                own = name and problem.classes[name].growth is not None
                path = ("classes", name, "growth") if own else ("demand_growth",)
                self.fail(path, f"multiplies demand by more than {MOST_GROWTH:,}. Write 2% as 0.02")

    def asset_class(self, path: Path, each: AssetClass) -> None:
        self.known((*path, "requires"), each.requires, "components")
        if isinstance(each.demand, dict):
            self.known((*path, "demand"), each.demand, "sites")
        elif each.demand is not None and len(self.problem.sites) > 1:
            self.fail((*path, "demand"), "should be given by site, because there are several")
        elif each.demand is not None and each.growth:
            self.fail((*path, "growth"), "has no effect, because the class states its demand")

    def scope(self, path: Path, each: Budget | ShareRule) -> None:
        for home in ("sites", "classes", "types"):
            if getattr(each, home) == ():
                self.fail((*path, home), "is empty. Leave it out to cover all")
            self.known((*path, home), getattr(each, home), home)

    def budget(self, path: Path, budget: Budget) -> None:
        if budget.fund:
            self.funded((*path, "fund"), budget)

    def funded(self, path: Path, budget: Limit | None) -> None:
        if budget is None:
            self.fail(path, "needs a budget: what is paid into the fund in each period")
        elif isinstance(budget.amount, tuple) and None in (amounts := budget.amount[: self.problem.horizon]):
            self.fail(
                path, f"needs a budget in every period, but {self.problem.when(amounts.index(None))} has none"
            )
        elif self.problem.horizon > MOST_FUND_PERIODS:
            self.fail(path, f"can run for at most {MOST_FUND_PERIODS:,} periods")
        elif (fund := getattr(budget, "fund", self.problem.fund)) and (
            math.log1p(fund.interest) * self.problem.horizon > math.log(MOST_GROWTH)
        ):
            self.fail((*path, "interest"), f"multiplies money by more than {MOST_GROWTH:,}. Write 2% as 0.02")

    def share_rule(self, path: Path, rule: ShareRule) -> None:
        if rule.types is None and not rule.overdue:
            self.fail((*path, "types"), "is required, unless the rule is about overdue units")
        if rule.overdue and rule.among != "stock":
            self.fail((*path, "overdue"), "needs among='stock': nothing is bought past its life")
        if rule.at_least is None and rule.at_most is None:
            self.fail(path, "needs at_least or at_most")
        elif (
            rule.at_least is not None and rule.at_most is not None and () not in (rule.at_least, rule.at_most)
        ):
            least, most = (over_periods(each, self.problem.horizon) for each in (rule.at_least, rule.at_most))
            if (crossed := np.isfinite(least) & (least > most))[:-1].any():
                self.fail(
                    (*path, "at_least"), f"is above at_most in {self.problem.when(int(crossed.argmax()))}"
                )
        if rule.window and rule.window[0] > rule.window[1]:
            self.fail((*path, "window"), "should be the first period and then the last")
        elif rule.window:
            self.no_year((*path, "window"), rule.window[0])

    def no_year(self, path: Path, period: int | None) -> None:
        problem = self.problem
        if period is not None and period >= max(problem.horizon, FIRST_CALENDAR_YEAR):
            self.fail(path, "should be in periods, counted from 0, not calendar years")

    def holding(self, path: Path, held: Holding) -> None:
        if len(held.ids) not in (0, 1, held.count):
            self.fail(
                (*path, "ids"),
                f"has {len(held.ids)} IDs for a count of {held.count}: give one, or one for each",
            )
        if held.age is None and self.problem.unknown_age is None:
            self.fail((*path, "age"), "is not known, so set unknown_age to 'median' or to an age")
        self.no_year((*path, "keep_until"), held.keep_until)
        self.no_year((*path, "replace_in"), held.replace_in)

    def fitted(self, path: Path, held: Holding) -> None:
        if held.fitted and held.type in self.problem.types:
            modules = self.problem.types[held.type].modules
            for name in (name for name in held.fitted if name not in modules):
                self.fail(
                    (*path, "fitted"), f"{held.type!r} has no module {name!r}. {suggestion(name, modules)}"
                )
            self.once((*path, "fitted"), held.fitted)

    def once(self, path: Path, names: tuple[str, ...]) -> None:
        for name in (name for name, count in Counter(names).items() if count > 1):
            self.fail(path, f"names {name!r} twice")

    def modules(self, path: Path, kind: AssetType) -> None:
        if self.known(path := (*path, "modules"), kind.modules, "components"):
            self.once(path, kind.modules)
            for name in kind.modules:
                if name in kind.components:
                    self.fail(path, f"{name!r} is among its components, which it always has")
                elif kind.energy is None and self.problem.components[name].adds_energy_use.value:
                    self.fail(path, f"{name!r} adds to the energy use, but this type names no `energy`")

    def transfer(self, path: Path, row: Transfer) -> None:
        for field, home in (("site", "sites"), ("class", "classes")):
            self.known((*path, f"from_{field}"), getattr(row, f"from_{field}"), home)
            if (name := getattr(row, f"to_{field}")) != SAME:
                self.known((*path, f"to_{field}"), name, home)

    def ages(self, _: Path, problem: ProblemFields) -> None:
        dated = {held.age is not None for held in problem.starting_fleet if held.count}
        if problem.unknown_age == "median" and dated == {False}:
            self.fail(("unknown_age",), "cannot be the median, because no unit has an age. Give an age")

    def type_names(self, path: Path, kind: AssetType) -> None:
        homes = {
            "energy": "energy_prices",
            "components": "components",
            "needs": "infrastructure",
            "classes": "classes",
        }
        for field, home in homes.items():
            with self.if_valid:
                self.known((*path, field), getattr(kind, field), home)
        if kind.base and self.known((*path, "base"), kind.base, "types"):
            if self.problem.types[kind.base].base not in (None, kind.base):
                self.fail((*path, "base"), f"{kind.base!r} has a base of its own: name that one")
            elif self.problem.trade_base_only != "no" and not _leads_to(self.problem, path[-1], kind.base):
                self.fail(
                    (*path, "base"),
                    f"no conversions lead to {kind.base!r} at every age, so it might never be sold",
                )

    def type_terms(self, path: Path, kind: AssetType) -> None:
        with self.if_valid:
            if kind.energy is None and kind.energy_use.value:
                self.fail((*path, "energy_use"), "needs `energy`, the name of one of the energy prices")
        if isinstance(kind.buy_ages, tuple) and max(kind.buy_ages, default=0) >= kind.life:
            self.fail((*path, "buy_ages"), f"should be below the life of {kind.life}")
        if kind.lease_term > kind.life:
            self.fail((*path, "lease_term"), f"is longer than the life of {kind.life}")
        with self.if_valid:
            if kind.max_age is not None and kind.max_age < kind.life:
                self.fail((*path, "max_age"), f"is below the life of {kind.life}")
            elif kind.min_sale_age > kind.hard_age:
                self.fail((*path, "min_sale_age"), f"is above {kind.hard_age}, the age at which it has to go")
        with self.if_valid:
            converted = any(path[-1] in (each.source, each.target) for each in self.problem.conversions)
            if kind.keep_count and (kind.modules or converted):
                self.fail((*path, "keep_count"), "cannot hold for a type with modules or conversions")
        if kind.buy_periods and min(kind.buy_periods) >= max(
            self.problem.periods, self.problem.first_year, FIRST_CALENDAR_YEAR
        ):
            self.fail((*path, "buy_periods"), "should be periods, counted from 0, not calendar years")

    def site(self, path: Path, site: Site) -> None:
        self.known((*path, "types"), site.types, "types")
        if site.demand is not None and self.problem.classes:
            self.fail((*path, "demand"), "belongs to each class, when there are classes")

    def located(self, path: Path, assets: Holding | PlacedOrder) -> None:
        self.known((*path, "type"), assets.type, "types")
        for field, home in (("site", "sites"), ("asset_class", "classes")):
            if (name := getattr(assets, field)) is not None:
                self.known((*path, field), name, home)
            elif len(getattr(self.problem, home)) > 1:
                self.fail((*path, field), f"is required, because there are several {home}")

    def order(self, path: Path, order: PlacedOrder) -> None:
        problem = self.problem
        if order.period >= problem.horizon:
            self.fail((*path, "period"), f"should be a period from 0 to {problem.horizon - 1}")
        if order.type in problem.types:
            if order.price is None and problem.types[order.type].price is None:
                self.fail((*path, "price"), f"is required, because {order.type!r} has no price")
            site = problem.all_sites.get(order.site or next(iter(problem.all_sites)))
            if site and site.types is not None and order.type not in site.types:
                self.fail((*path, "type"), f"{order.type!r} is not among the types of its site")
            name, served = problem.job_of(order)[1], problem.types[order.type].classes
            if name and served is not None and name not in served:
                self.fail((*path, "type"), f"{order.type!r} cannot serve the class {name!r}")

    def conversion(self, path: Path, each: Conversion) -> None:
        if all([self.known((*path, end), getattr(each, end), "types") for end in ("source", "target")]):
            source, target = self.problem.types[each.source], self.problem.types[each.target]
            if each.source == each.target and each.age_after is None:
                self.fail((*path, "target"), "is the same as the source. For an overhaul, give age_after")
            if each.age_after is not None and each.age_after >= target.hard_age:
                limit = f"{target.hard_age}, the age at which {each.target!r} has to go"
                self.fail((*path, "age_after"), f"should be below {limit}")
            elif why := _empty_window(self.problem, each, source, target):
                self.fail(
                    (*path, "min_age" if each.min_age else "max_age"), f"leaves no age to do it at: {why}"
                )

    def module(self, path: Path, part: Component) -> None:
        for field in ("needs", "excludes"):
            self.known((*path, field), getattr(part, field), "components")
        if not any(path[-1] in kind.modules for kind in self.problem.types.values()):
            stated = [field for field in EFFECTS.values() if getattr(part, field).value]
            stated += [field for field in ("downtime", "needs") if getattr(part, field)]
            for field in stated + ["workshop_hours"] * (part.workshop_hours != 1):
                self.fail((*path, field), "has no effect, because no type has this among its `modules`")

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
        if change.field == "demand":
            names = {*self.problem.sites, *self.problem.classes}
            for name in sorted(set(change.of or ()) - names):
                noun = "site or class" if self.problem.classes else "site"
                self.fail((*path, "of"), f"there is no {noun} {name!r}. {suggestion(name, sorted(names))}")
        elif change.field not in HOMES and change.of is not None:
            self.fail((*path, "of"), f"does not apply: there is only one {change.field}")
        elif change.of is None or self.known((*path, "of"), change.of, HOMES[change.field][0]):
            present = current_values(self.problem, change.field, change.of)
            if not present or set(change.of or ()) - set(present):
                self.fail((*path, "field"), f"there is no {change.field} to change")


_CHECKS: dict[str, tuple[Any, ...]] = {
    "": (_Checker.whole, _Checker.size, _Checker.demand, _Checker.ages),
    "AssetClass": (_Checker.asset_class,),
    "Budget": (_Checker.scope, _Checker.budget),
    "ShareRule": (_Checker.scope, _Checker.share_rule),
    "AssetType": (_Checker.type_names, _Checker.type_terms, _Checker.modules),
    "Site": (_Checker.site,),
    "Holding": (_Checker.located, _Checker.holding, _Checker.fitted),
    "PlacedOrder": (_Checker.located, _Checker.order),
    "Conversion": (_Checker.conversion,),
    "Component": (_Checker.component, _Checker.module),
    "Transfer": (_Checker.transfer,),
    "CampaignRule": (_Checker.rule,),
    "Infrastructure": (_Checker.infrastructure,),
    "Change": (_Checker.change,),
}


def _leads_to(problem: ProblemFields, source: Any, target: str) -> bool:
    import networkx as nx

    known = [each for each in problem.conversions if {each.source, each.target} <= problem.types.keys()]
    return nx.has_path(problem.unchecked(conversions=known).conversion_graph(plain=True), source, target)


def _overlap(one: Conversion, other: Conversion) -> bool:
    return all(b.max_age is None or a.min_age <= b.max_age for a, b in ((one, other), (other, one)))


def _empty_window(problem: ProblemFields, each: Conversion, source: AssetType, target: AssetType) -> str:
    oldest = max((held.age or 0 for held in problem.starting_fleet), default=0) if each.min_age else 0
    if each.max_age is not None and each.min_age > each.max_age:
        return f"min_age is {each.min_age}, and max_age {each.max_age}"
    if each.max_age is not None and not each.covers(each.max_age):
        return f"an overhaul is for units older than its age_after of {each.age_after}"
    if each.min_age > max(source.hard_age, oldest) + problem.grace_periods:
        return f"{each.source!r} has to go at age {source.hard_age}"
    if each.age_after is None and each.min_age >= target.hard_age + problem.grace_periods:
        return f"{each.target!r} has to go at age {target.hard_age}. Give it a longer life, or set age_after"
    return ""


def size_errors(problem: ProblemFields) -> list[InputError]:
    """A configuration counts once more for each module that can be fitted to it or removed."""
    changes = Counter(each.source for each in problem.conversions if isinstance(each, ModuleChange))
    lives = {name: problem.age_limit(name) for name in problem.types}
    ages = sum(lives[name] for group in problem.groups for name in problem.types_for(*group))
    ages += len(problem.groups) * sum(lives[name] * count for name, count in changes.items())
    if (cells := ages * problem.horizon * max(1, len(problem.scenarios))) <= MOST_CELLS:
        return []
    groups = "sites x classes" if problem.classes else "sites"
    size = f"{groups} x types{' and their modules' * bool(changes)} x ages x periods x scenarios is {cells:,}"
    return [InputError(("periods",), f"{size}, and the limit is {MOST_CELLS:,}")]


def cross_errors(problem: ProblemFields, partial: bool) -> list[InputError]:
    checker = _Checker(problem, partial)
    checker.visit((), problem)
    return checker.errors
