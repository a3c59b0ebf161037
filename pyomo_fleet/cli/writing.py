"""What the commands that write a folder share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyomo_fleet.cli.console import Exit, stop, warn

if TYPE_CHECKING:
    from pyomo_fleet.report.saved.reading import SavedOutput

OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the page and the tables.")]
# One damaged file can have an error in every row.
MOST_ERRORS = 10


@contextmanager
def refusing() -> Iterator[None]:
    from pyomo_fleet.files.findings import FileError

    try:
        yield
    except FileError as error:
        stop(
            Exit.BAD_INPUT, *(f"Error: {each}" for each in error.errors[:MOST_ERRORS]), "Nothing was written."
        )


def read_earlier(folder: Path) -> SavedOutput:
    from pyomo_fleet.report.saved.reading import read_saved

    with refusing():
        saved = read_saved(folder)
    warn(saved.warnings)
    return saved


def write(out: Path, files: Mapping[str, bytes], obsolete: Iterable[str] = ()) -> None:
    from pyomo_fleet.files.atomic import replace_files

    try:
        replace_files(out, files, obsolete)
    except OSError as error:
        stop(Exit.FAILED, f"Error: {error}. Is the file open? Earlier output is as it was.")
