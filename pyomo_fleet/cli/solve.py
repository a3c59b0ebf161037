"""``pyomo-fleet solve``."""

from __future__ import annotations

import math
import os
import textwrap
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyomo_fleet.cli.console import Exit, ProblemFile, describe, read, say, stop
from pyomo_fleet.cli.writing import OutFolder, read_earlier, refusing, write

if TYPE_CHECKING:
    from pyomo_fleet.report.page.template import Headline
    from pyomo_fleet.report.results import Results

# The width of a column in the table of departments, in characters.
LEAST_WIDTH, MOST_WIDTH = 8, 24


def solve(
    file: ProblemFile,
    out: OutFolder,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="Any Pyomo solver, such as highs.")
    ] = "ste_adam",
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds. Without it, ste_adam stops by itself and others after 60."),
    ] = None,
    gap: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Stop this close to the best possible: 0.01 is 1%.")
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="An earlier output, whose advice is kept unless a change pays."),
    ] = None,
    min_saving: Annotated[
        float | None,
        typer.Option(metavar="AMOUNT", help="With --start: what a change of one unit's advice has to save."),
    ] = None,
    explain: Annotated[
        bool, typer.Option(help="Give reasons, and what each limit costs. This takes further solves.")
    ] = True,
) -> None:
    """Find a plan, and write it as a report, a workbook and CSV tables."""
    _check_flags(time_limit, gap, start, min_saving)
    study = read(file)

    from pyomo_fleet.cli.live import Live
    from pyomo_fleet.planning import NoPlanError
    from pyomo_fleet.planning.solving.runner import Runner
    from pyomo_fleet.report.running import Request, run
    from pyomo_fleet.report.saved.folder import check_folder
    from pyomo_fleet.report.saved.names import NAMES, REPORT, WORKBOOK
    from pyomo_fleet.report.saved.output import output_files

    try:
        Runner(solver, time_limit, gap).native_options()
    except ValueError as error:
        stop(Exit.BAD_INPUT, f"Error: {error}")
    with refusing():
        check_folder(out, NAMES, study.sources)
    earlier = None if start is None else read_earlier(start).record
    describe(study)
    try:
        with Live() as live:
            request = Request(solver, time_limit, gap, earlier, min_saving, explain, live.step, live.detail)
            results = run(study, request)
            live.step("Writing the report")
            files = output_files(results)
    except NoPlanError as error:
        code = Exit.IMPOSSIBLE if error.proved else Exit.NONE_FOUND
        stop(code, *str(error).split("\n"), "Nothing was written.")
    except Exception as error:  # a solver's licence or limits, mostly, and each has its own exception
        if os.environ.get("PYOMO_FLEET_DEBUG"):
            raise
        advice = "Nothing was written. Set PYOMO_FLEET_DEBUG=1 to see where it failed."
        stop(Exit.FAILED, *f"Error: {type(error).__name__}: {error}".split("\n"), advice)
    _summarise(results)
    write(out, files, obsolete=NAMES)
    say(f"Tables: {out / WORKBOOK}, and {len(files) - 2} CSV files", f"Report: {out / REPORT}")


def _check_flags(
    time_limit: float | None, gap: float | None, start: Path | None, saving: float | None
) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        stop(Exit.BAD_INPUT, "Error: --time-limit should be a number of seconds above 0.")
    if gap is not None and not 0 <= gap < 1:
        stop(Exit.BAD_INPUT, "Error: --gap should be at least 0 and below 1, such as 0.01 for 1%.")
    if saving is not None and not 0 <= saving < math.inf:
        stop(Exit.BAD_INPUT, "Error: --min-saving should be an amount of at least 0.")
    if saving is not None and start is None:
        stop(Exit.BAD_INPUT, "Error: --min-saving needs --start, with the earlier advice.")


def _summarise(results: Results) -> None:
    from pyomo_fleet.report.page.answer import answer
    from pyomo_fleet.report.page.departments import department_listing
    from pyomo_fleet.report.page.risk import risk_section

    told, risk = answer(results), risk_section(results)
    say("", *_figures(told.figures), "")
    say(*told.guesses, *(f"Warning: {each}" for each in told.warnings), *told.sentences, "")
    headings, rows, _ = department_listing(told.departments)
    if rows:
        say(*_table(headings, rows), "")
    say(*_figures(risk.figures if risk else []), *told.certainty, "")


def _figures(figures: list[Headline]) -> list[str]:
    width = max((len(each.name) for each in figures), default=0) + 1
    return [
        f"{name + ':':{width}} {f'{value} {unit}'.strip()} ({note})" for name, value, note, unit in figures
    ]


def _table(headings: list[str], rows: list[list[str]]) -> list[str]:
    """Each heading wraps to the width of its figures."""
    widths = [min(max(LEAST_WIDTH, *map(len, cells)), MOST_WIDTH) for cells in zip(*rows, strict=True)]
    wrapped = [textwrap.wrap(heading, width) for heading, width in zip(headings, widths, strict=True)]
    top = [list(line) for line in zip_longest(*(each[::-1] for each in wrapped), fillvalue="")][::-1]
    return [
        "  ".join([name[: widths[0]].ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        for name, *figures in [*top, *rows]
    ]
