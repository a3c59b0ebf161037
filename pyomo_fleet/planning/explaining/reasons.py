"""Why each unit is converted, sold or held back. docs/explaining.md says how each reason is derived."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import pandas as pd

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.fates import Cohort, Paths
from pyomo_fleet.planning.explaining.moves import Batch, Cause, Move, Moves
from pyomo_fleet.planning.explaining.purposes import Purposes
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.planning.history.record import units_of
from pyomo_fleet.problem import Holding
from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.wording import counted, joined

# More names than this make a sentence that nobody reads. The column `limit` has them all.
LISTED_LIMITS = 3


class Reason(NamedTuple):
    kind: str = ""
    text: str = ""
    cause: Cause = Cause()


UNSETTLED = Reason("unknown", "Not established: the further solves that would tell are missing.")
NO_CAUSE = Reason("unknown", "No limit accounts for this year. The choice lies within the solver's gap.")
ADVISED = Reason("earlier_advice", "As advised before: a change would not save enough.")


def with_reasons(
    plan: FleetPlan, free: Unlimited | None, deadline: Deadline, brief: Deadline
) -> pd.DataFrame:
    """Without `free`, only the reasons that the data gives are known."""
    problem, table, units = plan.problem, plan.typical.units, units_of(plan)
    holdings, judge = problem.starting_fleet, _Judge(plan)
    rows: dict[Batch, list[int]] = defaultdict(list)
    counts = Counter[Batch]()
    cohorts = [Cohort.of(problem, held) for held in holdings]
    wear = [problem.wear_of(held) for held in holdings]
    for row, unit in sorted(enumerate(units), key=lambda each: -wear[each[1].holding]):
        held = holdings[unit.holding]
        batch = Batch(
            cohorts[unit.holding], unit.fate.shifted(-problem.first_year), held.kept_periods, held.replace_in
        )
        rows[batch].append(row)
        counts[batch] += unit.number
    moves = Moves(free, deadline, brief).of(counts, set(filter(judge.had_a_choice, counts))) if free else {}

    replaced = [bool(each) for each in table["replaced_by"].fillna("")]
    held_back = plan.revision.held if plan.revision else frozenset()
    found = []
    for batch, numbers in rows.items():
        parts = _shared_out([(row, units[row].number) for row in numbers], moves.get(batch))
        for row, count, move in parts:
            unit = units[row]
            reasons = judge.reasons(
                batch, holdings[unit.holding], move, replaced[row], unit.place in held_back
            )
            limits = "; ".join(dict.fromkeys(str(name) for each in reasons for name in each.cause.limits))
            sold = move.otherwise.sold if move else None
            year = None if sold is None else problem.first_year + sold
            text = " ".join(dict.fromkeys(each.text for each in reasons))
            found.append((row, count, reasons[0].kind if reasons else "", text, limits, year))
    added = pd.DataFrame(
        found, columns=["row", "count", "reason_kind", "reason", "limit", "year_without_limits"]
    )
    added = added.sort_values("row", kind="stable", ignore_index=True).astype(
        {"year_without_limits": "Int64"}
    )
    return table.iloc[added.pop("row")].reset_index(drop=True).assign(**added)


def _shared_out(
    rows: list[tuple[int, int]], moves: list[Move] | None
) -> Iterator[tuple[int, int, Move | None]]:
    """The most worn rows come first, and take the moves that would end soonest."""
    if moves is None:
        yield from ((row, count, None) for row, count in rows)
        return
    waiting, left = iter(moves), 0
    for row, count in rows:
        while count:
            if not left:
                move = next(waiting)
                left = move.number
            part = min(count, left)
            count, left = count - part, left - part
            yield row, part, move


class _Judge:
    def __init__(self, plan: FleetPlan) -> None:
        self.problem, self._purposes = plan.problem.configured, Purposes(plan.typical)
        self._paths = Paths(plan.problem.expanded)
        self._allowed = cache(self.problem.types_for)
        cover = plan.typical.cover
        renting = cover[cover["rented"] > 0]
        labels = (renting.get(name, [""] * len(renting)) for name in ("site", "class", "period"))
        self._renting = {
            (*self.problem.network.group[site, name], now) for site, name, now in zip(*labels, strict=True)
        }

    def _too_old(self, batch: Batch) -> bool:
        sold, last = batch.fate.sold, self._paths.end(*batch[:2])
        return (
            sold is not None
            and last.age + sold >= self.problem.types[last.type].hard_age
            and sold >= self.problem.grace_periods
        )

    def had_a_choice(self, batch: Batch) -> bool:
        return bool(batch.fate.changes) or not (self._too_old(batch) or batch.fate.sold == batch.replace_in)

    def reasons(
        self, batch: Batch, held: Holding, move: Move | None, replaced: bool, advised: bool
    ) -> list[Reason]:
        """Those of its moves and conversions, if it has any, and then that of its sale."""
        fate, steps = batch.fate, list(self._paths.steps(*batch[:2]))
        found = [Reason(*each) for each in self._purposes.of(batch.cohort, fate)] if steps else []
        if any(not step.moves and not isinstance(step.conversion, ModuleChange) for step in steps):
            found.insert(0, self._converting(batch, move, advised))
        elif steps and move is not None:
            found += self._altered(batch, move, advised)
        if fate.sold is not None:
            found.append(self._selling(batch, held, move, replaced, advised))
            if held.keep_until is not None and fate.sold == held.kept_periods and found[-1].kind != "pinned":
                pin = f"It is pinned to serve through {self.problem.when(held.keep_until)}."
                found.append(Reason("pinned", pin))
        elif move is not None:
            found += self._held_back(batch, move, advised)
        return found

    def _altered(self, batch: Batch, move: Move, advised: bool) -> Iterator[Reason]:
        """For moves and modules that the best plan without limits would do otherwise."""
        if move.otherwise.between(0, self.problem.periods - 1).changes != batch.fate.changes:
            if advised:
                yield ADVISED
            elif move.converting.limits:
                yield Reason("limit", f"Done this way because of {_named(move.converting)}.", move.converting)

    def _held_back(self, batch: Batch, move: Move, advised: bool) -> Iterator[Reason]:
        """For a unit that stays through the years shown: what would be done in them without limits."""
        when, last = self.problem.when, self.problem.periods - 1
        other, steps = move.otherwise.between(0, last), []
        if other.conversions and not batch.fate.conversions:
            steps.append(("Conversion put off", other.conversions[0][0], move.converting))
        if other.sold is not None:
            steps.append(("Put off", other.sold, move.selling))
        for words, period, cause in steps:
            if advised or not cause.limits:
                yield ADVISED if advised else NO_CAUSE
            else:
                yield Reason(
                    "put_off",
                    f"{words} from {when(period)} to {when(last + 1)} or later by {_named(cause)}.",
                    cause,
                )

    def _converting(self, batch: Batch, move: Move | None, advised: bool) -> Reason:
        cohort, mine = batch.cohort, batch.fate.conversions
        if cohort.type not in self._allowed(*cohort[:2]):
            return Reason("not_allowed", f"Converted, since a {cohort.type!r} may not serve here.")
        if move is None:
            return UNSETTLED
        other = move.otherwise.between(0, self.problem.periods - 1).conversions
        if other == mine:
            if move.tied is not None and move.tied.conversions != mine:
                return Reason(
                    "tie", "A tie: limits aside, another way or year of converting it costs the same."
                )
            return Reason("cheaper", "Cheaper to convert than to leave as it is.")
        if advised or not move.converting.limits:
            return ADVISED if advised else NO_CAUSE
        whole, names = move.otherwise.conversions, _named(move.converting)
        if not whole or whole[0][1] != mine[0][1] or whole[0][0] == mine[0][0]:
            return Reason("limit", f"Converted this way because of {names}.", move.converting)
        kind, verb = _way(mine[0][0], whole[0][0])
        text = f"Conversion {verb} from {self.problem.when(whole[0][0])} by {names}."
        return Reason(kind, text, move.converting)

    def _selling(
        self, batch: Batch, held: Holding, move: Move | None, replaced: bool, advised: bool
    ) -> Reason:
        problem, fate, cohort = self.problem, batch.fate, self._paths.end(*batch[:2])
        sold = fate.sold or 0
        if sold == held.replace_in:
            return Reason("pinned", f"Pinned to be replaced in {problem.when(sold)}.")
        moved = move is not None and move.otherwise.sold != sold
        if moved and advised:
            return ADVISED
        if move is not None and moved and move.selling.limits:
            other = problem.horizon if move.otherwise.sold is None else move.otherwise.sold
            kind, verb = _way(sold, other)
            since = f" from {problem.when(other)}" if held.kept_periods <= other < problem.horizon else ""
            return Reason(kind, f"{verb.capitalize()}{since} by {_named(move.selling)}.", move.selling)
        if self._too_old(batch):
            return self._worn_out(batch, held, sold)
        if not sold and not fate.changes and cohort.type not in self._allowed(*cohort[:2]):
            return Reason("not_allowed", f"A {cohort.type!r} may not serve here.")
        if move is None or moved:
            return NO_CAUSE if moved else UNSETTLED
        if move.tied is not None and move.tied.sold != sold:
            other = problem.horizon if move.tied.sold is None else move.tied.sold
            instead = (
                "keeping it to the end"
                if other >= problem.horizon
                else f"selling it in {problem.when(other)}"
            )
            return Reason("tie", f"A tie: limits aside, {instead} costs the same.")
        life = problem.types[cohort.type].life
        if cohort.age + sold == life or (cohort.age > life and sold == held.kept_periods):
            return self._worn_out(batch, held, sold)
        if replaced:
            past = f"Past its life of {counted(life, 'year')}, and by now cheaper"
            return Reason(
                "cheaper", f"{past if cohort.age + sold > life else 'Cheaper'} to replace than to keep."
            )
        if (*cohort[:2], sold) in self._renting:
            return Reason("cheaper", "Cheaper to rent than to keep.")
        if self._purposes.unserved(cohort, sold):
            return Reason("cheaper", "It would earn less than it costs to keep.")
        return Reason("not_needed", "No longer needed: the other units cover the demand.")

    def _worn_out(self, batch: Batch, held: Holding, sold: int) -> Reason:
        problem, last = self.problem, self._paths.end(*batch[:2])
        kind, age = problem.types[last.type], last.age + sold
        limit = kind.hard_age if age >= kind.hard_age else kind.life
        what = f"its {'life' if limit == kind.life else 'greatest age'} of {counted(limit, 'year')}"
        text = f"{'Reached' if age == limit else 'Past'} {what}"
        if last.age != batch.cohort.age:
            return Reason("life", f"{text}, counted from the age that its rebuild gave it.")
        if (
            held.meter
            and kind.meter_life
            and problem.age_of(held.model_copy(update={"meter": None})) + sold < limit
        ):
            return Reason(
                "distance", f"{text}, by its meter: {held.meter:,.0f} today, of {kind.meter_life:,.0f}."
            )
        assumed = ", at an assumed age" * (held.age is None) + ", counting its condition" * bool(
            held.condition
        )
        return Reason("life", f"{text}{assumed}.")


def _way(planned: int, otherwise: int) -> tuple[str, str]:
    return ("put_off", "put off") if planned > otherwise else ("brought_forward", "brought forward")


def _named(cause: Cause) -> str:
    rest = len(cause.limits) - LISTED_LIMITS
    names = joined([*cause.limits[:LISTED_LIMITS], *([counted(rest, "other limit")] if rest > 0 else [])])
    return {"each": "{}", "together": "{} together", "some": "one or more of {}"}[cause.how].format(names)
