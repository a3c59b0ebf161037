"""Puts fitted figures into a draft, and gives an account of each fit."""

from __future__ import annotations

from collections.abc import Iterator

from pyomo_fleet.files.findings import Findings, quote, some
from pyomo_fleet.files.first_run.draft import Drafter, RecordFiles
from pyomo_fleet.files.first_run.records.fitted import FleetFits
from pyomo_fleet.files.first_run.records.writing import FitWriter
from pyomo_fleet.files.first_run.starter import Row
from pyomo_fleet.files.problem_file.fits import CLOSE_TO_RECORDS, FIGURES
from pyomo_fleet.files.problem_file.futures import USUAL_TESTS
from pyomo_fleet.fitting.fits import LEAST_IN_FLEET, LEAST_IN_GROUP
from pyomo_fleet.wording import amount, counted

# Hardly any new unit costs this share of its price in a year.
_DEAR_UPKEEP = 0.4


def add_fits(
    drafter: Drafter, tables: dict[str, list[Row]], files: RecordFiles, findings: Findings
) -> list[str]:
    """Changes the ``tables``, and gives the lines that say what was done."""
    fits = FleetFits(drafter, tables, files, findings)
    lines = list(fits.lines)
    for name, figure in fits.figures.items():
        writer = FitWriter(name, figure, tables)
        writer.write(drafter.types)
        if writer.written:
            lines += [*_account(writer), *_beside_last_year(writer), *_beside_price(writer, fits.prices)]
        else:
            message = f"the {FIGURES[name].lower()} is not fitted, and stays a placeholder"
            findings.warn(figure.place, f"{message}, since {_why_none(writer)}.")
    if "ranges" in tables:
        lines.append(
            "The uncertainty of these fits is in the table ranges. "
            f"To test a plan on it, set test_scenarios to {USUAL_TESTS}."
        )
    return lines


def _why_none(writer: FitWriter) -> str:
    figure = writer.figure
    if figure.fault or figure.fit.curves:
        return figure.fault or writer.reasons[next(iter(figure.fit.curves))]
    classes = "classes with a price" if writer.name == "resale_value" else "classes"
    return (
        f"too few units have a record ({int(figure.counts.sum()):,}). A fit needs {LEAST_IN_FLEET}, "
        f"in {classes} that have at least {LEAST_IN_GROUP} each"
    )


def _account(writer: FitWriter) -> Iterator[str]:
    fit, types = writer.figure.fit, counted(len(writer.written), "type")
    error, of_mean = map(amount, fit.held_out)
    yield f"{FIGURES[writer.name]} is fitted for {types}, from {writer.figure.source}."
    yield f"  On held-out units, the fit is off by {error} on average, and the class's mean by {of_mean}."
    if writer.name == "running_cost" and fit.elasticity is None:
        yield "  Use is not known. If old units are used less, the rise with age is understated."
    if fit.inflation is not None:
        yield f"  Prices are taken to have changed by {fit.inflation:+.1%} a year."
    if means := [quote(own) for own, curve in writer.written.items() if curve.is_mean]:
        yield f"  Age does no better than the class's mean, so the mean is used, for {some(means)}."
    if others := some(map(quote, writer.reasons)):
        yield f"  It stays a placeholder for {others}. Their notes in the types say why."


def _beside_last_year(writer: FitWriter) -> Iterator[str]:
    if (units := writer.figure.last_year) is None:
        return
    units = units[units["group"].isin(writer.written)]
    fitted = sum(
        writer.written[own].values.take(rows["age"], mode="clip") @ rows["exposure"]
        for own, rows in units.groupby("group")
    )
    spent = units["amount"].sum()
    said = (
        f"In their last year, the records of those types come to {amount(spent)}. "
        f"For the same units and time, the fit gives {amount(fitted)}."
    )
    if abs(fitted - spent) <= CLOSE_TO_RECORDS * spent:
        yield f"  {said}"
    else:
        yield f"Check: {said} The fit evens out accidents and chance, so see whether that year was unusual."


def _beside_price(writer: FitWriter, prices: dict[str, float]) -> Iterator[str]:
    curves = writer.written.items() if writer.name == "running_cost" else ()
    if dear := [quote(own) for own, x in curves if 0 < _DEAR_UPKEEP * prices[own] < x.values[0]]:
        yield (
            f"Check: A new unit's upkeep is over {_DEAR_UPKEEP:.0%} of its price, for {some(dear)}. "
            "Check that price, and that it is in the currency of the records."
        )
