"""The first screen of the page, the workbook and the terminal. All its figures cover the years shown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from pyomo_fleet.files.findings import quote, some
from pyomo_fleet.planning.explaining.backlog import GAP
from pyomo_fleet.report.page.baseline import baseline_sentence
from pyomo_fleet.report.page.certainty import certainty
from pyomo_fleet.report.page.departments import department_totals
from pyomo_fleet.report.page.limits import budgets, overruns
from pyomo_fleet.report.page.template import Headline
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import NO_MONEY, NOT_DISCOUNTED, amount, counted, money, more_or_less, percent, spans

# A last sentence that names a field. The notes have each warning in full.
_ADVICE_ON_FIELDS = re.compile(r"(?<=\.) [A-Z][^.]*\b[a-z]+_[a-z]+\b[^.]*\.$")


class PageAnswer(NamedTuple):
    """In the order in which they are shown. `certainty` comes further down."""

    figures: list[Headline]
    guesses: list[str]
    warnings: list[str]
    sentences: list[str]
    departments: pd.DataFrame
    certainty: list[str]


def answer(results: Results) -> PageAnswer:
    plan = results.plan
    if 0 < sum(results.study.unplanned.values()) == sum(held.count for held in plan.problem.starting_fleet):
        figures = [Headline(f"To spend in {results.first_year}", "Not known", "no unit can be planned yet")]
        return PageAnswer(figures, list(_guesses(results)), [], [], pd.DataFrame(), [])
    has_backlog = bool(plan.problem.overdue or plan.backlog["count"].any())
    last = _clearing(results) if has_backlog else _cash(results)
    sentences = [
        _course_of_backlog(results) if has_backlog else "",
        _totals(results, with_cash=has_backlog),
        baseline_sentence(results) if plan.problem.starting_fleet or len(plan.bought) else "",
        *(plan.revision.sentences if plan.revision else ()),
    ]
    doubts = [*plan.warnings, *(each.message for each in results.study.unused_columns)]
    return PageAnswer(
        [_capital(results), _units(results), _backlog(results), last, *_upgrading(results)],
        list(_guesses(results)),
        [*(_ADVICE_ON_FIELDS.sub("", x[0].upper() + x[1:]) for x in doubts), *_alerts(results)],
        list(filter(None, sentences)),
        department_totals(results),
        certainty(results),
    )


def _capital(results: Results) -> Headline:
    plan = results.plan
    limits = budgets(plan).get("", plan.limits[:0])
    budget = limits["amount"][limits["period"] == 0].tolist()
    note = f"of a budget of {amount(budget[0])}" if budget else "no overall budget is set"
    name = f"To spend in {results.first_year}"
    return Headline(name, amount(plan.yearly["capital"].iloc[0]), note, plan.problem.currency)


def _units(results: Results) -> Headline:
    plan = results.plan
    first, leased = plan.yearly.iloc[0], plan.leased["count"][plan.leased["period"] == 0].sum()
    others = {"sold": first["sold"], "leased": leased, "upgraded": first["upgraded"]}
    parts = [f"{amount(count)} {verb}" for verb, count in others.items() if count]
    note = ", ".join([*parts, f"{amount(first['in_service'])} in service"])
    return Headline(f"To buy in {results.first_year}", amount(first["bought"]), note, _unit(first["bought"]))


def _unit(count: float) -> str:
    return "unit" if count == 1 else "units"


def _backlog(results: Results) -> Headline:
    plan = results.plan
    count, value = plan.backlog[["count", "value"]].iloc[-1]
    today = sum(held.count for held in plan.problem.overdue)
    worth = f", {money(value, plan.problem.currency)} to replace" * bool(value)
    note = f"past their life{worth}; {f'{today:,}' if today else 'none'} today"
    return Headline(f"Backlog in {results.last_year}", amount(count), note, _unit(count))


def _clearing(results: Results) -> Headline:
    """The least level budget for the last year shown, or for an earlier one if that takes no more."""
    name, plan = "Budget to clear the backlog", results.plan
    found = results.explanation.backlog if results.explanation else pd.DataFrame({"budget": [], "least": []})
    if len(known := found.dropna(subset="budget")):
        known = known[~known["budget"].map(_enough).duplicated()]
        *sooner, (year, budget) = known[["year", "budget"]].itertuples(index=False)
        note = f"a year, by {year}" + "".join(f"; {_enough(each)} by {when}" for when, each in sooner[-1:])
        note += "; less may do" * bool(known["least"].iloc[-1] < (1 - 2 * GAP) * budget)
        return Headline(name, _enough(budget), note, plan.problem.currency)
    if not plan._final_backlog:
        note = f"a year, by {results.last_year}, as in this plan; less may do"
        return Headline(name, _enough(plan.yearly["capital"].iloc[:-1].max()), note, plan.problem.currency)
    if len(found) and math.isnan(found["least"].iloc[-1]):
        return Headline(name, "–", f"money alone does not clear it by {found['year'].iloc[-1]}")
    return Headline(name, "–", "not worked out")


def _enough(budget: float) -> str:
    """Three digits, rounded up."""
    step = 10.0 ** (math.floor(math.log10(budget)) - 2) if budget > 0 else 1.0
    return amount(math.ceil(round(budget / step, 7)) * step)


def _cash_terms(results: Results) -> str:
    rate = results.plan.problem.discount_rate
    return f"discounted at {100 * rate:g}%" if rate else NOT_DISCOUNTED


def _cash(results: Results) -> Headline:
    plan, measure = results.plan, results.measure
    word = "Expected" if plan.scenarios else "Total"
    name = f"{word} {'cash ' * bool(plan.penalties)}{measure.noun}"
    note = f"over {counted(len(results.years), 'year')}, {_cash_terms(results)}"
    return Headline(name, amount(measure.of(plan.cash_cost)), note, plan.problem.currency)


def _upgrading(results: Results) -> Iterator[Headline]:
    name, plan = "What upgrading saves", results.plan
    if (found := results.upgrading) is None:
        return
    if found.without is None or found.saving is None:
        yield Headline(name, "–", "there is no plan without it")
    elif found.without.objective <= plan.objective:
        yield Headline(name, "0", "no upgrade was found to pay", plan.problem.currency)
    else:
        tonnes, saving = plan.total_co2 - found.without.total_co2, found.without.cash_cost - plan.cash_cost
        note = "in cash " * bool(plan.penalties or found.without.penalties)
        note += f"over {counted(len(results.years), 'year')}"
        note += f", and CO2 is {more_or_less(tonnes, 't')}" if abs(tonnes) >= NO_MONEY else ""
        if not found.proved:  # the proof is about the whole horizon, with any penalties
            least = math.floor(found.least or 0) * math.isclose(saving, found.saving)
            note += f"; at least {amount(least)} is proved" if least > 0 else "; this is not proved"
        yield Headline(
            name if saving >= 0 else "What upgrading costs", amount(abs(saving)), note, plan.problem.currency
        )


def _course_of_backlog(results: Results) -> str:
    plan = results.plan
    counts, today = plan.backlog["count"], sum(held.count for held in plan.problem.overdue)
    start = "1 unit is at or past its life" if today == 1 else f"{today:,} units are at or past their life"
    if price := plan.typical._outcome.replay.price_of_overdue():
        start += f", and would cost {money(price, plan.problem.currency)} to replace"
    start = f"Today {start if today else 'no unit is past its life'}."
    if not counts.any():
        return f"{start} This plan replaces {'it' if today == 1 else 'them all'} in {results.first_year}."
    steps = [f"{amount(counts.iloc[0])} in {results.first_year}"]
    if 0 < (peak := int(counts.to_numpy().argmax())) < len(counts) - 1 and counts.iloc[peak] > today:
        steps.append(f"{amount(counts.iloc[peak])} at its highest in {results.years[peak]}")
    clear = results.years[0] + counts[counts > 0].index[-1] + 1
    end = f"{amount(counts.iloc[-1])} in {results.last_year}" if counts.iloc[-1] else f"none from {clear}"
    return f"{start} With this plan the backlog is {', '.join(steps)}{f', and {end}' * (len(counts) > 1)}."


def _totals(results: Results, with_cash: bool) -> str:
    plan, currency, measure = results.plan, results.plan.problem.currency, results.measure
    rate, years = plan.problem.inflation, results.during
    prices = f"with prices rising by {100 * rate:g}% a year" if rate else "at the prices given"
    capital = money(plan.yearly["capital"].iloc[:-1].sum(), currency)
    mean = " on average" * bool(plan.scenarios)
    text = f"{years[0].upper()}{years[1:]} the plan spends {capital} of capital{mean}, "
    text += prices + f", and emits {money(plan.total_co2, 't')} of CO2" * bool(plan.total_co2) + "."
    cash = money(measure.of(plan.cash_cost), currency)
    net = f"With running costs, sales and the fleet's value at the end, its cash {measure.noun} is {cash}"
    return f"{text} {net}, {_cash_terms(results)}." if with_cash else text


def _guesses(results: Results) -> Iterator[str]:
    study, currency = results.study, results.plan.problem.currency
    parts = []
    if results.reliance and (capital := results.reliance.capital) and sum(capital) >= NO_MONEY:
        is_first = capital[0] >= NO_MONEY
        guessed, when = (
            (capital[0], f"in {results.first_year}") if is_first else (sum(capital), results.during)
        )
        parts.append(
            f"{money(guessed, currency)} of the spending {when} rests on prices that you did not give."
        )
    if share := results.placeholder_share:
        total = f"{percent(share)} of the {'cost and income' if results.measure.profit else 'cost'}"
        parts.append(
            f"Guesses are behind {total}." if parts else f"{total} rests on figures that you did not give."
        )
    if any(each.column == "budget" for each in study.placeholders):
        parts.append("The budget is a guess: put in your own.")
    if lives := {each.name for each in study.placeholders if each.column == "life"}:
        count = sum(held.count for held in study.problem.starting_fleet if held.type in lives)
        parts += [f"The life of {counted(count, 'unit')} is a guess."] * bool(count)
    if parts:
        yield " ".join(parts)
    if unplanned := study.unplanned:
        yield (
            f"These figures leave out {counted(sum(unplanned.values()), 'unit')}, whose price or life you "
            f"have yet to give: {some(map(quote, unplanned), 3)}."
        )


def _alerts(results: Results) -> Iterator[str]:
    plan = results.plan
    if over := overruns(plan):
        yield f"{'On average over the scenarios, the' if plan.scenarios else 'The'} plan {over}."
    if (rented := plan.cover[plan.cover["rented"] > 0]).size:
        where = "In some scenarios, part" if plan.scenarios else "Part"
        rent = money(plan.cash_flow.get("renting", pd.Series()).sum(), plan.problem.currency)
        yield f"{where} of the demand is covered by renting in {spans(rented['year'].tolist())}, for {rent}."
