"""Earlier advice, matched with today's units, and the price that a model pays for changing it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyomo.core import ConstraintList, NonNegativeIntegers, Objective, Var, quicksum

from pyomo_fleet.components import add_own, own, remove_own
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.fates import Arc, Cohort, Fate, Paths
from pyomo_fleet.plan.flow import Flow
from pyomo_fleet.plan.sites import added_up
from pyomo_fleet.planning.history.comparison import ROUNDING, change_of
from pyomo_fleet.planning.history.inputs import fingerprint, input_rows
from pyomo_fleet.planning.history.record import UNDECIDED, PlanRecord, Unit, matched, units_of
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.wording import counted, money, two_digits

# By default a change has to save this share of a typical unit's price: less is within the error of its
# figures, and is not worth telling a depot that last year's list is void.
DEFAULT_SHARE = 0.02
CHANGE_COLUMNS = [
    "id",
    "site",
    "class",
    "type",
    "count",
    "before",
    "after",
    "sold_before",
    "sold_after",
    "cause",
]


@dataclass(frozen=True, repr=False)
class Revision:
    """How a plan differs from the advice that it started from.

    Attributes
    ----------
    min_saving
        What a change of one unit's advice had to save.
    same_input
        Whether the problem is the earlier one.
    matched
        The number of units that both plans have.
    new
        The number that only this plan has.
    gone
        The number that only the earlier one has.
    changes
        Each unit whose advice differs, and why.
    extra_cost
        What keeping advice costs, against the best plan that was found without it.
    sentences
        All this in words.
    """

    min_saving: float
    same_input: bool
    matched: int
    new: int
    gone: int
    changes: pd.DataFrame
    extra_cost: float
    sentences: list[str]
    #: The holding and position of the units that the best plan would treat differently.
    held: frozenset[tuple[int, int]] = frozenset()

    def __str__(self) -> str:
        return "\n".join(self.sentences)


class Path(NamedTuple):
    cohort: Cohort
    fate: Fate


def default_saving(problem: FleetProblem) -> float:
    prices = {name: float(kind.price.at(0, 0)) for name, kind in problem.types.items() if kind.price}
    held = [
        (prices[each.type], each.count)
        for each in problem.starting_fleet
        if each.count and each.type in prices
    ]
    values, counts = np.array(sorted(held or [(price, 1) for price in prices.values()] or [(0, 1)])).T
    return two_digits(DEFAULT_SHARE * values[np.searchsorted(np.cumsum(counts), counts.sum() / 2)])


class Advice:
    """`stated` is the user's problem, where the model is of that problem without its sites."""

    def __init__(
        self, record: PlanRecord, model: Any, min_saving: float | None, stated: FleetProblem | None = None
    ) -> None:
        if min_saving is not None and not (
            isinstance(min_saving, Real) and 0 <= float(min_saving) < math.inf
        ):
            raise ValueError(f"min_saving should be an amount of at least 0, not {min_saving!r}.")
        self.record, self.model = record, model
        self.problem = problem = own(model).origin.problem_in(model)
        self._stated = stated or problem
        self.min_saving = default_saving(problem) if min_saving is None else float(min_saving)
        self.same_input = fingerprint(record.inputs or ()) == fingerprint(input_rows(self._stated))
        #: The last period that both plans show.
        self.last = min(record.last_year - problem.first_year, problem.periods - 1)
        self._years = problem.first_year, problem.first_year + self.last
        self._chances = problem.probabilities or {"": 1.0}
        self._paths = Paths(problem.expanded)
        self._direct = not (problem.expanded.conversions or problem.transfers) and all(
            kind.buy_ages == (0,) for kind in problem.types.values()
        )
        #: The units that were advised to take each path, with their numbers, the most worn first.
        self.paths: dict[Path, list[tuple[Unit, int]]] = defaultdict(list)
        self._void: dict[tuple[int, Fate], str] = {}
        if self.last >= 0:
            self._match()

    def _match(self) -> None:
        problem, pairs = (
            self.problem,
            matched(self.record.units or (), list(_starting(self._stated)), *self._years),
        )
        advised = [(before, now, count) for before, now, count in pairs if before and now]
        wear = [problem.wear_of(held) for held in problem.starting_fleet]
        possible: dict[Path, bool] = {}
        for before, now, count in sorted(advised, key=lambda each: -wear[each[1].holding]):
            held = problem.starting_fleet[now.holding]
            fate = before.fate.between(*self._years).shifted(-problem.first_year)
            path = Path(Cohort.of(problem, held), fate)
            first_step = self.last + 1 if fate.first_action is None else fate.first_action
            if fate.sold is not None and fate.sold < 0:
                cause = "not carried out"
            elif first_step < min(held.kept_periods, self.last + 1) or (
                held.replace_in is not None
                and held.replace_in <= self.last
                and fate != Fate((), held.replace_in)
            ):
                cause = "pinned"
            else:
                if path not in possible:
                    possible[path] = all(self._variable(arc, "") is not None for arc in self._arcs(path))
                cause = "" if possible[path] else "no longer possible"
            if cause:
                self._void[now.holding, before.fate] = cause
            else:
                self.paths[path].append((now, count))

    def _arcs(self, path: Path) -> list[Arc]:
        """Where nothing else joins or leaves a cohort, the end of a path implies the rest."""
        return self._paths.arcs(*path, self.last + 1)[-self._direct :]

    def _variable(self, arc: Arc, scenario: str) -> Any:
        name, (site, asset_class, *rest) = arc
        index = (*filter(None, (site, asset_class)), *rest)
        model = own(self.model)
        scenarios = model.origin.scenarios
        for block in (model, *([own(model.scenario[scenario or scenarios[0]])] if scenarios else ())):
            if (variable := block.component(name)) is not None and index in variable:
                return variable[index]
        return None

    def _count(self, path: Path) -> int:
        return sum(count for _, count in self.paths[path])

    def _pinned(self) -> Counter[Path]:
        """The sales that pins make, which no other unit can count as its own, less the advised ones."""
        problem, pinned = self.problem, Counter[Path]()
        advised = Counter[int]()
        for unit, count in (each for units in self.paths.values() for each in units):
            advised[unit.holding] += count
        for number, held in enumerate(problem.starting_fleet):
            if held.replace_in is not None and held.replace_in <= self.last:
                pinned[Path(Cohort.of(problem, held), Fate((), held.replace_in))] += (
                    held.count - advised[number]
                )
        return +pinned

    def _kept(self, future: FleetPlan) -> tuple[dict[Path, int], Flow]:
        """How many units can take each advised path in a plan without scenarios, and what they leave."""
        flow = Flow.of(future._outcome.replay)
        for path, count in self._pinned().items():
            flow.take(*path, count)
        return {path: flow.take(*path, self._count(path), end=self.last + 1) for path in self.paths}, flow

    def changed(self, plan: FleetPlan) -> dict[tuple[str, int], int]:
        """By scenario and the number of a path, the units that do not take it."""
        return {
            (name, number): self._count(path) - kept
            for name, future in (plan.scenarios or {"": plan}).items()
            for number, (path, kept) in enumerate(self._kept(future)[0].items())
        }

    def penalty(self, plan: FleetPlan) -> float:
        return self.min_saving * sum(
            self._chances[key[0]] * count for key, count in self.changed(plan).items()
        )

    @contextmanager
    def priced(self, start: FleetPlan, forbid: bool) -> Iterator[None]:
        """Meanwhile the model pays `min_saving` for each unit whose advice changes, or may change none."""
        model, changed, pinned = own(self.model), self.changed(start), self._pinned()
        (objective,) = self.model.component_data_objects(Objective, active=True)
        counts = [self._count(path) for path in self.paths]
        parts = {
            "advice_changed": Var(list(changed), domain=NonNegativeIntegers, initialize=changed),
            "advice_kept": ConstraintList(),
            "advice_objective": Objective(sense=objective.sense),
        }
        try:
            for name, part in parts.items():
                add_own(self.model, name, part)
            objective.deactivate()
            for name in self._chances:
                taking = defaultdict(list)
                for number, path in enumerate(self.paths):
                    model.advice_changed[name, number].setub(0 if forbid else counts[number])
                    for arc in self._arcs(path):
                        taking[arc].append(counts[number] - model.advice_changed[name, number])
                for path, count in pinned.items():
                    for arc in filter(taking.__contains__, self._arcs(path)):
                        taking[arc].append(count)
                for arc, units in taking.items():
                    model.advice_kept.add(self._variable(arc, name) >= quicksum(units))
            changes = quicksum(self._chances[key[0]] * each for key, each in model.advice_changed.items())
            model.advice_objective.set_value(
                objective.expr + int(objective.sense) * self.min_saving * changes
            )
            yield
        finally:
            objective.activate()
            for name in parts:
                remove_own(self.model, name)

    @cached_property
    def earlier(self) -> FleetPlan | None:
        """The earlier decisions, if they are still a plan."""
        problem, decisions = self.problem, self.record.decisions
        if self.record.first_year != problem.first_year or set(decisions) != set(self._chances):
            return None
        if self._stated is not problem:
            decisions = {"": added_up(decisions[""])}
        try:
            plan = FleetPlan.from_decisions(problem, decisions if problem.scenarios else decisions[""])
            return None if plan.violations else plan
        except (LookupError, ValueError):  # they name a type, a site or a year that is gone
            return None

    def _keeping(self, future: FleetPlan) -> Iterator[tuple[Unit, int, Fate]]:
        """The units that keep their advice, each with its fate over the whole horizon."""
        kept, flow = self._kept(future)
        for path, left in kept.items():
            # Of those that were to stay, the least worn do. Of those that were to go, the most worn do.
            units, staying = self.paths[path], []
            for unit, count in reversed(units) if path.fate.sold is None else units:
                staying.append((unit, min(count, left)))
                left -= staying[-1][1]
            for unit, count in reversed(staying):
                if path.fate.sold is not None and count:
                    yield unit, count, path.fate
                elif count:
                    for rest, part in flow.follow(self._paths.end(*path), count, self.last + 1):
                        yield unit, part, path.fate.then(rest)

    def revise(self, plan: FleetPlan, best: FleetPlan) -> Revision:
        """Gives the plan's units their earlier advice, as far as its counts allow, and lists the changes."""
        for future in plan.scenarios.values() or (plan,):
            advised = defaultdict(list)
            for unit, count, fate in self._keeping(future):
                advised[unit.place].append((count, fate))
            future._advised = dict(advised)
        kept, anyway = ({each[0].place for each in self._keeping(one.typical)} for one in (plan, best))
        counts, rows = Counter[str](), []
        usual = (
            "saves more, or keeps a limit"
            if len(plan.whole.limits) or self.problem.share_rules
            else "saves more"
        )
        sites = [self._stated.job_of(held)[0] for held in self._stated.starting_fleet]
        units = [unit._replace(site=sites[unit.holding]) for unit in units_of(plan)]
        for before, after, count in matched(self.record.units or (), units, *self._years):
            counts["matched" if before and after else "gone" if before else "new"] += count
            if before and after and change_of(before, after, *self._years):
                cause = self._void.get((after.holding, before.fate), usual)
                fates = before.story, after.story, before.fate.sold, after.fate.sold
                rows.append((*after[:4], count, *fates, cause))
        changes = pd.DataFrame(rows, columns=CHANGE_COLUMNS).astype(
            {"sold_before": "Int64", "sold_after": "Int64"}
        )
        extra = max(plan.objective - best.objective, 0.0)
        numbers = counts["matched"], counts["new"], counts["gone"]
        sentences = list(self._sentences(counts, changes, extra))
        return Revision(
            self.min_saving, self.same_input, *numbers, changes, extra, sentences, frozenset(kept - anyway)
        )

    def _sentences(self, counts: Counter[str], changes: pd.DataFrame, extra: float) -> Iterator[str]:
        currency = self.problem.currency
        if not counts["matched"] or self.last < 0:
            why = "lists no units" if self.record.units is None else "has none of these units in these years"
            yield f"The earlier plan {why}, so there is no advice to keep."
            return
        if self.same_input and changes.empty:
            yield "The input is unchanged, and so is the advice for every unit."
        else:
            changed = "none" if changes.empty else f"{changes['count'].sum():,}"
            yield (
                f"Of {counted(counts['matched'], 'unit')} with earlier advice, it changes for {changed}. "
                "Advice that can be kept changes only where that saves more than "
                f"{money(self.min_saving, currency)} a unit."
            )
        if counts["new"] or counts["gone"]:
            yield f"The fleet has gained {counted(counts['new'], 'unit')} and lost {counts['gone']:,}."
        if extra > ROUNDING * abs(extra + self.record.totals["total_cost"]):
            yield f"Keeping advice costs {money(extra, currency)} more than the best plan found without it."


def _starting(problem: FleetProblem) -> Iterator[Unit]:
    for number, held in enumerate(problem.starting_fleet):
        labels = *problem.job_of(held), problem.type_of(held), problem.first_year - problem.age_of(held)
        for position, name in enumerate(held.ids or ("",)) if held.count else ():
            yield Unit(name, *labels, 1 if len(held.ids) > 1 else held.count, UNDECIDED, number, position)
