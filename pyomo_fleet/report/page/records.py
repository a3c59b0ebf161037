"""The report's section on the fleet's own records: each beside its curve, and the economic lives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pyomo_fleet.files.findings import some
from pyomo_fleet.files.problem_file.fits import CLOSE_TO_RECORDS, FIGURES, FitSummary, Recorded
from pyomo_fleet.files.problem_file.lives import LifeAdvice, economic_lives
from pyomo_fleet.fitting.life import CONFIDENCE
from pyomo_fleet.report.page.charts import BESIDE_COLOUR, LIMIT_COLOUR, PALETTE, Chart, Series, bar_chart
from pyomo_fleet.report.page.template import Listing
from pyomo_fleet.report.results import Results
from pyomo_fleet.wording import amount, counted, headed, joined, money, percent

# So many charts are open, and the rest are a click away.
OPEN_CHARTS = 4


class RecordsSection(NamedTuple):
    sentences: list[str]
    lives: Listing
    lives_note: str
    charts: list[Chart]
    more_charts: list[Chart]
    fits: Listing


def records_section(results: Results) -> RecordsSection | None:
    problem = results.study.problem
    if not (fits := list(results.study.fits)):
        return None
    order = list(FIGURES)
    fits.sort(key=lambda fit: (fit.figure == "energy_use", -fit.units, order.index(fit.figure)))
    charts = [_chart(results, fit, number) for number, fit in enumerate(fits, 1) if fit.by_age]
    advice = list(economic_lives(results.study))
    extra = headed("What the life in use costs more, a year", problem.currency)
    headings = ["Type", "Units", "Life in use", "Economic life", "Best estimate", extra]
    return RecordsSection(
        [*_fitted_note(results), *first_year_check(results)],
        Listing(headings, list(map(_life_row, advice))),
        " ".join(_life_notes(advice)),
        charts[:OPEN_CHARTS],
        charts[OPEN_CHARTS:],
        _fit_listing(fits),
    )


def _fitted_note(results: Results) -> Iterator[str]:
    fits = [fit for fit in results.study.fits if fit.in_use]
    counts = {name: sum(fit.figure == figure for fit in fits) for figure, name in FIGURES.items()}
    if parts := [
        f"the {name.lower()} of {counted(count, 'type')}" for name, count in counts.items() if count
    ]:
        yield f"Your own records give {joined(parts)}."


def first_year_check(results: Results) -> Iterator[str]:
    """For the classes that have records, the plan's running costs beside what was really spent."""
    study, problem = results.study, results.study.problem
    fits = [x for x in study.fits if x.figure == "running_cost" and x.last_year]
    classes = {name for fit in fits for name in problem.types[fit.type].classes or ()}
    if not classes:
        return
    serving = results.plan.in_service
    serving = serving[(serving["year"] == results.years[0]) & serving["class"].isin(classes)]
    planned = sum(
        count * problem.configured.types[name].running_cost.of(age, 0) * problem.all_sites[site or ""].usage
        for name, age, site, count in serving[["type", "age", "site", "count"]].itertuples(index=False)
    )
    spent, units = sum(x.last_year or 0 for x in fits), sum(x.last_year_units or 0 for x in fits)
    yield (
        f"For the classes with records, the plan has running costs of {money(planned, problem.currency)} in "
        f"{results.first_year}, without energy. The records show {money(spent, problem.currency)} in their "
        "last year."
    )
    if abs(change := planned / spent - 1) <= CLOSE_TO_RECORDS:
        return
    serves = serving["count"].sum()
    if units and serves and abs(serves / units - 1) > CLOSE_TO_RECORDS / 2:
        change = planned / serves / (spent / units) - 1
        yield f"The plan has {amount(serves)} such units, and those records cover {amount(units)} for a year."
    if abs(change) > CLOSE_TO_RECORDS:
        way, cause = ("more", "older") if change > 0 else ("less", "younger, after its first purchases")
        yield (
            f"A unit costs {percent(abs(change))} {way} in the plan than in the records. "
            f"Check that this is because the plan's fleet is {cause}."
        )


def _life_row(each: LifeAdvice) -> list[str]:
    span = f"{each.low} or more" if each.high is None else f"{each.low} to {each.high}"
    best = f"{each.best} or more" if each.best == each.covered and each.high is None else str(each.best)
    cells = [str(each.life), str(each.low) if each.low == each.high else span, best]
    return [each.type, amount(each.units), *cells, amount(each.extra_cost)]


def _life_notes(advice: list[LifeAdvice]) -> Iterator[str]:
    yield (
        "Lives are in years. The economic life is the age of replacement at which a unit costs least a year. "
        f"Its range holds it with {CONFIDENCE:.0%} confidence, as far as the fit goes, and stays open where "
        "the records end. It leaves out breakdowns, safety and downtime. So it is advice, and the life in "
        "use is not changed."
    )
    for column in dict.fromkeys(column for each in advice for column in each.guesses):
        names = [each.type for each in advice if column in each.guesses]
        whose = "all these types" if len(names) == len(advice) else some(names)
        yield f"For {whose}, it rests on a {column.replace('_', ' ')} that is a placeholder."


def _chart(results: Results, fit: FitSummary, number: int) -> Chart:
    kind, ages = results.study.problem.types[fit.type], range(max(fit.by_age) + 1)
    rows = [fit.by_age.get(age, Recorded()) for age in ages]
    currency = results.study.problem.currency or "Money"
    measures = {"running_cost": f"{currency} a year", "energy_use": f"{kind.energy or 'Energy'} a year"}
    measure = measures.get(fit.figure, currency)
    at_use = f", at a use of {amount(fit.use)} a year" if fit.use else ""
    note = f"{measure} for one unit{at_use}. It rests on {counted(fit.units, 'unit')}."
    if not fit.in_use:
        note += " The plan's figure is your own, and not the fitted one."
    elif fit.form == "mean":
        note += " Age does no better than the mean of the records, so the mean is used."
    chart = Chart(f"records-{number}", f"{fit.type}: {FIGURES[fit.figure].lower()}", note, "Age")
    adjusted = "Records, at that use" if fit.use else "Records"
    recorded = [row.recorded for row in rows]
    bar_chart(
        chart,
        list(map(str, ages)),
        [Series(adjusted, [row.adjusted for row in rows], PALETTE[3])],
        Series("The plan's figure", [getattr(kind, fit.figure).of(age, 0) for age in ages], LIMIT_COLOUR),
        Series("At their own use", recorded, BESIDE_COLOUR) if fit.use else None,
    )
    chart.headings.append("Units")
    for cells, row in zip(chart.rows, rows, strict=True):
        cells.append(amount(row.units))
    return chart


def _fit_listing(fits: list[FitSummary]) -> Listing:
    rows = [
        [x.type, FIGURES[x.figure], x.form, amount(x.units), amount(x.fit_error), amount(x.mean_error)]
        for x in fits
    ]
    errors = ["The fit is off by", "The class's mean is off by"]
    return Listing(["Type", "Figure", "Used", "Units", *errors], rows, 3)
