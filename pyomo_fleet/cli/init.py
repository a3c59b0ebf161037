"""``pyomo-fleet init``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from pyomo_fleet.cli.console import Exit, ProblemFile, say, stop, warn


def _column(holding: str, metavar: str = "HEADING") -> Any:
    panel = "To override a column that was picked, give its heading, or none"
    return typer.Option(metavar=metavar, help=holding, rich_help_panel=panel, show_default=False)


def init(
    file: ProblemFile,
    export: Annotated[
        Path | None,
        typer.Option("--from", metavar="EXPORT", help="Your inventory, as CSV or a workbook, as it is."),
    ] = None,
    work_orders: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Work orders, to fit running costs to. May be given several times."
        ),
    ] = None,
    sales: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Past sales, to fit resale values to. May be given several times."),
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Without an export: town, rental or rebuilds.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Its sheet. Join several with ;")] = None,
    first_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The first year of the plan.")
    ] = None,
    max_classes: Annotated[
        int | None, typer.Option(metavar="N", help="With more labels than this, they are grouped by kind.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its code page, such as cp1250.")
    ] = None,
    id_column: Annotated[str | None, _column("Unit IDs.")] = None,
    class_column: Annotated[str | None, _column("Labels that tell jobs apart. Join several with ;")] = None,
    year_column: Annotated[str | None, _column("Model years or in-service dates.")] = None,
    age_column: Annotated[str | None, _column("Ages, in place of years.")] = None,
    site_column: Annotated[str | None, _column("Depots or departments.")] = None,
    count_column: Annotated[str | None, _column("How many units a row stands for.")] = None,
    meter_column: Annotated[str | None, _column("Odometer or hour readings.")] = None,
    condition_column: Annotated[str | None, _column("Condition grades.")] = None,
    status_column: Annotated[str | None, _column("Whether a unit has left the fleet.")] = None,
    fuel_column: Annotated[str | None, _column("What each unit runs on.")] = None,
    cost_column: Annotated[str | None, _column("Purchase costs.")] = None,
    replacement_cost_column: Annotated[str | None, _column("What replacing each unit costs.")] = None,
    life_column: Annotated[str | None, _column("Lives, in years or months.")] = None,
    replacement_year_column: Annotated[str | None, _column("Planned years of replacement.")] = None,
    meter_life_column: Annotated[str | None, _column("Lives by the odometer or hour meter.")] = None,
    maintenance_column: Annotated[str | None, _column("A year's maintenance. Add several with ;")] = None,
    lifetime_maintenance_column: Annotated[str | None, _column("Maintenance since it was new.")] = None,
    yearly_use_column: Annotated[str | None, _column("A year's distance or hours.")] = None,
    fuel_economy_column: Annotated[str | None, _column("Fuel economy, such as mpg or l/100 km.")] = None,
    fuel_used_column: Annotated[str | None, _column("A year's litres, gallons or kWh.")] = None,
    order_columns: Annotated[
        str | None, _column("Of the work orders, as: unit=Asset; date=Closed; cost=Total", "ROLES")
    ] = None,
    sale_columns: Annotated[
        str | None, _column("Of the sales, as: class=Body; year=Built; date=Sold; price=Bid", "ROLES")
    ] = None,
) -> None:
    """Write a problem file for your own export, or an example. Nothing is ever overwritten."""
    options = {name: value for name, value in locals().items() if value is not None}
    from pyomo_fleet.files import FileError, init_problem
    from pyomo_fleet.files.problem_file.guesses import main_guesses

    try:
        draft = init_problem(options.pop("file"), **options)
    except FileError as error:
        stop(Exit.BAD_INPUT, *(f"Error: {each}" for each in error.errors), "Nothing was written.")
    except FileExistsError as error:
        stop(Exit.BAD_INPUT, f"Error: {error.filename} exists already. Nothing was written.")
    except OSError as error:
        stop(Exit.FAILED, f"Error: {error}. Nothing was written.")
    say(*draft.lines)
    warn(draft.study.warnings)
    tables = f", and its tables in {draft.files[-1].parent}" if len(draft.files) > 1 else ""
    if export is None:
        say(f"Wrote {file}{tables}. Put in your own figures, then use `pyomo-fleet check` and `solve`.")
    else:
        say(
            f"Wrote {file}{tables}. It reads the units from {export}, so keep that where it is.",
            "Figures marked (placeholder) are guesses. Replace them with yours before you rely on the plan.",
            f"Next: pyomo-fleet solve {file} --out plan",
            *main_guesses(draft.study),
        )
