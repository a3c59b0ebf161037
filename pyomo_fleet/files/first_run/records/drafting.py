"""Puts fitted figures into a draft, and gives an account of each fit."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pyomo_fleet.files.findings import Findings, quote, some
from pyomo_fleet.files.first_run.draft import Drafter, RecordFiles
from pyomo_fleet.files.first_run.records.fitted import FleetFits
from pyomo_fleet.files.first_run.records.writing import FitWriter
from pyomo_fleet.files.first_run.starter import Row
from pyomo_fleet.files.problem_file.fits import FIGURES
from pyomo_fleet.files.problem_file.futures import USUAL_TESTS
from pyomo_fleet.fitting.fits import LEAST_IN_FLEET, LEAST_IN_GROUP
from pyomo_fleet.wording import amount, counted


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
            lines += [*_account(writer), *_beside_last_year(writer, fits.units.rows)]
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
    return (
        f"there are records of only {counted(int(figure.counts.sum()), 'unit')}. A fit needs "
        f"{LEAST_IN_FLEET}, in classes that have at least {LEAST_IN_GROUP} each and a price"
    ).removesuffix(" and a price" * (writer.name != "resale_value"))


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


def _beside_last_year(writer: FitWriter, units: pd.DataFrame) -> Iterator[str]:
    spent, year = writer.figure.last_year.reindex(list(writer.written)).dropna(), writer.figure.year
    if spent.sum():
        units = units[units["group"].isin(spent.index) & (units["start"] < year + 1)]
        ages = (year - units["built"]).clip(lower=0).groupby(units["group"])
        fitted = sum(writer.written[own].values.take(each, mode="clip").sum() for own, each in ages)
        yield (
            f"  The records of those types come to {amount(spent.sum())} in their last year. "
            f"For the same units at the same ages, the fit gives {amount(fitted)}."
        )
