"""Writes a problem file to start from: for the user's own export, or the example."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyomo_fleet.cases import bus_rebuilds, rental_fleet
from pyomo_fleet.files.atomic import create_files
from pyomo_fleet.files.findings import Findings, Place, folded, quote, refusal, some
from pyomo_fleet.files.first_run.draft import Drafter, RecordFiles
from pyomo_fleet.files.first_run.export import find_inventory
from pyomo_fleet.files.first_run.review import doubts
from pyomo_fleet.files.first_run.roles import COST_ROLES, NONE, ROLES
from pyomo_fleet.files.inventories.inventory import account
from pyomo_fleet.files.layout import TABLES
from pyomo_fleet.files.problem_file.book import is_encoding
from pyomo_fleet.files.problem_file.example import SETTINGS as EXAMPLE_SETTINGS
from pyomo_fleet.files.problem_file.example import TABLES as EXAMPLE_TABLES
from pyomo_fleet.files.problem_file.from_problem import file_of
from pyomo_fleet.files.problem_file.guesses import main_guesses
from pyomo_fleet.files.problem_file.lives import LifeAdvice, economic_lives
from pyomo_fleet.files.problem_file.study import Study, read_study
from pyomo_fleet.files.problem_file.template import FROM_AN_EXPORT, check_name, problem_files
from pyomo_fleet.files.tables.sources import read_source
from pyomo_fleet.files.tables.years import YEARS
from pyomo_fleet.problem import FleetProblem

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
# Charts stay readable, and the first plan takes seconds.
MAX_CLASSES = 100
#: Each gives the settings and the tables.
EXAMPLES: dict[str, Callable[[], tuple[Any, Any]]] = {
    "town": lambda: (EXAMPLE_SETTINGS, EXAMPLE_TABLES),
    "rental": lambda: file_of(rental_fleet()),
    "rebuilds": lambda: file_of(bus_rebuilds()),
}


@dataclass(frozen=True)
class Draft:
    """``files`` were written, the problem file first. ``lines`` say what was picked, and what was assumed."""

    study: Study
    files: tuple[Path, ...]
    lines: tuple[str, ...] = ()

    @property
    def problem(self) -> FleetProblem:
        return self.study.problem

    @property
    def economic_lives(self) -> tuple[LifeAdvice, ...]:
        """For each type with a fitted running cost, as the report shows them."""
        return tuple(economic_lives(self.study))

    def __str__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.study.warnings)
        return "\n".join([*self.lines, *warnings, *main_guesses(self.study)])


def init_problem(
    path: str | os.PathLike[str],
    export: str | os.PathLike[str] | None = None,
    *,
    sheet: str | None = None,
    first_year: int | None = None,
    max_classes: int = MAX_CLASSES,
    encoding: str | None = None,
    example: str | None = None,
    work_orders: Paths | None = None,
    sales: Paths | None = None,
    order_columns: str | None = None,
    sale_columns: str | None = None,
    **columns: str | None,
) -> Draft:
    """Write a problem file that solves as it stands, as `pyomo-fleet init` does.

    Parameters
    ----------
    path
        The workbook or YAML file to write.
    export
        An inventory, as CSV or a workbook. Without one, the example is written.
    sheet
        The sheet that holds the inventory. By default, the one most like an inventory.
    first_year
        The first year of the plan. By default, next year.
    max_classes
        With more labels than this, they are grouped by kind of asset.
    encoding
        That of a CSV export. By default it is UTF-8, or is guessed.
    example
        Without an export: `"town"`, which is the default, `"rental"` or `"rebuilds"`.
    work_orders
        A file of work orders, or several, to fit running costs to.
    sales
        A file of sales, or several, to fit resale values to.
    order_columns, sale_columns
        Their columns, where those that are picked are wrong, as `"unit=Asset; cost=Labour + Parts"`.
    **columns
        The flags that pick columns, such as `class_column="Body"`.

    Returns
    -------
    Draft
        Its `problem` is the one written. Printed, it says what was picked, and gives the warnings.
        With records, its `economic_lives` have a range for each type.

    Raises
    ------
    FileError
        For bad input. Nothing is written then.
    FileExistsError
        Rather than overwrite a file.
    """
    path, given = Path(path), _given(columns)
    check_name(path)
    if os.path.lexists(path):  # before the export is read, which can take a while
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
    place = Place(str(path))
    records = RecordFiles(_paths(work_orders), _paths(sales), order_columns, sale_columns, encoding)
    if (order_columns and not work_orders) or (sale_columns and not sales):
        raise refusal(place, "can take the columns of records only with --work-orders or --sales.")
    if example is not None and example not in EXAMPLES:
        raise refusal(place, f"cannot be the example {quote(example)}. There are: {some(EXAMPLES)}.")
    if example and export is not None:
        raise refusal(place, "is either an example or made from an export. Drop --example or --from.")
    if export is None:
        if given or sheet or first_year or encoding or any(records):
            raise refusal(place, "can take these options only with an export. Name it with --from.")
        files = problem_files(path, *EXAMPLES[example or "town"]())
        create_files(files)
        return Draft(read_study(path), tuple(files))
    if first_year is not None and first_year not in YEARS:
        raise refusal(place, f"cannot start in {first_year}. --first-year should be a calendar year.")
    if max_classes < 1:
        raise refusal(place, "needs a class. --max-classes should be at least 1.")
    if encoding and not is_encoding(encoding):
        raise refusal(place, f"cannot use {quote(encoding)}. --encoding should be one such as cp1250.")

    findings = Findings()
    source = read_source(
        Path(export), [name for names in given.values() for name in names], findings, encoding
    )
    drafter = Drafter(
        source, find_inventory(source, given, sheet, max_classes, findings), given, first_year, max_classes
    )
    settings = drafter.settings(path) | ({"encoding": encoding} if encoding else {})
    tables = drafter.tables()
    fitted = []
    if records.work_orders or records.sales or drafter.columns.keys() & COST_ROLES:
        # Only now, since scikit-learn takes over a second to import.
        from pyomo_fleet.files.first_run.records.drafting import add_fits

        fitted = add_fits(drafter, tables, records, findings)
    if "ranges" in tables:
        settings["test_scenarios"] = 0  # each takes two solves, so the user asks for them
    files = problem_files(
        path, settings, tables | {name: [] for name in TABLES if name not in tables}, FROM_AN_EXPORT
    )
    create_files(files)
    try:
        study = read_study(path, source)
    except BaseException:
        for each in files:
            each.unlink()
        raise
    study = replace(study, warnings=(*findings.warnings, *study.warnings))
    checks = (f"Check: {doubt}" for doubt in doubts(study, drafter.export, drafter.types))
    lines = (*drafter.choices(), account(study.units), *drafter.figures(), *fitted, *checks)
    return Draft(study, tuple(files), lines)


def _paths(given: Paths | None) -> list[Path]:
    several = [given] if isinstance(given, str | os.PathLike) else given or ()
    return list(dict.fromkeys(map(Path, several)))


def _given(columns: Mapping[str, str | None]) -> dict[str, list[str]]:
    """The headings for each role that the user has spoken about."""
    roles = {f"{role}_column": role for role in ROLES}
    if unknown := columns.keys() - roles.keys():
        raise TypeError(f"init_problem() got an unexpected keyword argument {min(unknown)!r}")
    return {
        roles[option]: []
        if folded(text) == NONE
        else [name.strip() for name in text.split(";") if name.strip()]
        for option, text in columns.items()
        if text
    }
