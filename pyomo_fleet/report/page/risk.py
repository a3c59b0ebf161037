"""The report's section on uncertainty: how the plan's first years fare in other futures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.stats import binomtest, t

from pyomo_fleet.report.page.charts import MOST_LABELS, Axis, Chart, Series, bar_chart
from pyomo_fleet.report.page.template import Headline, Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import NO_MONEY, Measure, amount, compact, counted, money, percent, spans

if TYPE_CHECKING:
    from pyomo_fleet.uncertainty import Evaluation

CONFIDENCE = 0.95
# Fewer futures than this are clearer as a list than as a histogram.
FEWEST_FOR_A_CHART = 8
_QUANTILE_WORDS = {0.05: "1 in 20", 0.25: "1 in 4", 0.5: "Half", 0.75: "3 in 4", 0.95: "19 in 20"}


class RiskSection(NamedTuple):
    method: str
    figures: list[Headline]
    findings: list[str]
    chart: Chart | None
    spread: Listing


def risk_section(results: Results) -> RiskSection | None:
    if (tested := results.evaluation) is None:
        return None
    problem, sampled = results.plan.problem, bool(results.study.tests)
    count, currency = len(tested.outcomes), problem.currency
    first = spans(list(results.years[: problem.shared_periods]))
    futures = (
        f"{counted(count, 'future')} drawn from your ranges and history, which it was not made for"
        if sampled
        else f"your {counted(count, 'scenario')}. It was made for these, so other futures may go worse"
    )
    method = f"The plan's decisions for {first} were carried out, and the rest planned anew, in {futures}."

    def chance(name: str, share: float, exists: object) -> Headline:
        if not exists:
            return Headline(name, "–", "none is set")
        if not sampled:
            return Headline(name, percent(share), "in any year, by your weights")
        low, high = binomtest(round(share * count), count).proportion_ci(CONFIDENCE, "wilson")
        return Headline(name, percent(share), f"in any year; could be {low:.0%} to {high:.0%}")

    measure = results.measure
    low, high = map(compact, sorted(measure.of(tested.quantiles[share]) for share in (0.05, 0.95)))
    spread = "in nine futures of ten" + ", with penalties" * bool(results.plan.penalties)
    figures = [
        Headline(f"Spread of {measure.noun}", f"{low}–{high}", spread, currency),
        chance("Chance of missing the budget", tested.chance_over_budget, problem.budget or problem.budgets),
        chance("Chance of missing the cap", tested.chance_over_cap, problem.co2_cap),
    ]
    if tested.gain is not None and not math.isnan(tested.gain):
        error = tested.gain_error if sampled and tested.gain_error is not None else math.nan
        note = "on average" if math.isnan(error) else f"± {amount(error)} sampling error"
        figures.append(Headline("Gain over planning on averages", amount(tested.gain), note, currency))
    total = results.worth(f"Total {measure.noun}")
    findings = list(_findings(tested, sampled, currency))
    return RiskSection(
        method,
        figures,
        findings,
        _histogram(tested, measure, total),
        _spread(tested, sampled, measure, total),
    )


def _findings(tested: Evaluation, sampled: bool, currency: str) -> Iterator[str]:
    outcomes = tested.outcomes
    if tested.gain is None:
        yield "This plan was made for one future. To plan for many, set 'planning_scenarios'."
    elif math.isnan(tested.gain):
        yield "In no future do this plan and one made on averages both keep your limits, so no gain is given."
    elif sampled and tested.gain_error is not None and not math.isnan(tested.gain_error):
        pairs = int((outcomes["feasible"] & outcomes["feasible_against"]).sum())
        margin = t.ppf((1 + CONFIDENCE) / 2, pairs - 1) * tested.gain_error
        if abs(tested.gain) <= margin + NO_MONEY:
            verdict = "so these tests cannot tell the two plans apart"
        else:
            verdict = f"so this plan does {'better' if tested.gain > 0 else 'worse'} than chance explains"
        yield (
            f"With {CONFIDENCE:.0%} confidence, the gain over a plan made on averages lies between "
            f"{amount(tested.gain - margin)} and {money(tested.gain + margin, currency)}, {verdict}. "
            "The solver's own distance from the best plan in each future comes on top."
        )
    for column, whose in (("feasible", "this plan"), ("feasible_against", "the plan made on averages")):
        if column in outcomes and (missed := int((~outcomes[column]).sum())):
            left_out = ", and the gain leaves them out" if tested.gain is not None else ""
            yield (
                f"In {missed:,} of {len(outcomes):,} futures, no way was found for {whose} to meet demand "
                f"and every hard limit. Their costs put no price on that{left_out}."
            )
    if tested.chance_short:
        yield f"The chance that the fleet ever falls short of demand is {percent(tested.chance_short)}."


def _histogram(tested: Evaluation, measure: Measure, total: str) -> Chart | None:
    outcomes = tested.outcomes
    if len(outcomes) < FEWEST_FOR_A_CHART:
        return None
    axis = Axis(totals := measure.of(outcomes["cost"]), steps=9)
    shares, _ = np.histogram(totals, axis.ticks, weights=100 * outcomes["probability"])
    edges = axis.labels()
    chart = Chart("spread", f"Spread of {measure.noun}", "Percent of futures.", total)
    bar_chart(
        chart, [f"{low} to {high}" for low, high in pairwise(edges)], [Series("Futures", shares.tolist())]
    )
    every = math.ceil(len(edges) / MOST_LABELS)
    chart.x_labels, chart.legend = list(zip(map(axis.across, axis.ticks), edges, strict=True))[::every], []
    return chart


def _spread(tested: Evaluation, sampled: bool, measure: Measure, total: str) -> Listing:
    def shown(cost: float) -> str:
        return amount(measure.of(cost))

    outcomes, bound = tested.outcomes, "earn at least" if measure.profit else "cost at most"
    if sampled or len(outcomes) >= FEWEST_FOR_A_CHART:
        rows = [[f"{words} {bound}", shown(tested.quantiles[q])] for q, words in _QUANTILE_WORDS.items()]
        error = f" ± {amount(tested.cost_error)}" if sampled and len(outcomes) > 1 else ""
        return Listing(["Of the futures", total], [*rows, ["Mean", shown(tested.mean_cost) + error]])
    return Listing(
        ["Scenario", "Chance", total, "CO2 (t)"],
        [[r.scenario, percent(r.probability), shown(r.cost), amount(r.co2)] for r in outcomes.itertuples()],
    )
