"""What the commands share: exit codes, messages, and reading the problem file."""

from __future__ import annotations

import enum
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from pyomo_fleet.files.problem_file.study import Study


class Exit(enum.IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    IMPOSSIBLE = 3
    NONE_FOUND = 4


ProblemFile = Annotated[Path, typer.Argument(metavar="FILE", help="A name that ends in .xlsx or .yaml.")]


def say(*lines: object, err: bool = False) -> None:
    from pyomo_fleet.files.findings import printable

    for line in lines:
        print(printable(str(line)), file=sys.stderr if err else sys.stdout, flush=True)


def stop(code: Exit, *lines: object) -> NoReturn:
    say(*lines, err=True)
    raise typer.Exit(int(code))


def warn(warnings: Iterable[object]) -> None:
    say(*(f"Warning: {warning}" for warning in warnings), err=True)


def read(file: Path, quiet: bool = False) -> Study:
    """``quiet`` leaves the warnings of a file without errors to the caller."""
    from pyomo_fleet.files.findings import FileError, counted
    from pyomo_fleet.files.problem_file.study import read_study

    try:
        study = read_study(file)
    except FileError as error:
        warn(error.warnings)
        errors = (f"Error: {each}" for each in error.errors)
        stop(Exit.BAD_INPUT, *errors, f"{counted(len(error.errors), 'error')} in the input.")
    warn(() if quiet else study.warnings)
    return study


def describe(study: Study) -> None:
    from pyomo_fleet.files.findings import counted
    from pyomo_fleet.files.inventories.inventory import account

    problem = study.problem
    sizes = {
        "year": problem.periods,
        "type": len(problem.types),
        "class": len(problem.classes),
        "site": len(problem.sites),
        "scenario": len(problem.scenarios),
        "starting unit": sum(held.count for held in problem.starting_fleet),
    }
    parts = ", ".join(counted(count, noun) for noun, count in sizes.items() if count)
    say(f"{problem.name or 'Fleet plan'}: {parts}.", *([account(study.units)] if study.units else []))
