"""``pyomo-fleet compare``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from pyomo_fleet.cli.console import say
from pyomo_fleet.cli.writing import OutFolder, read_earlier, refusing, write


def compare(
    a: Annotated[Path, typer.Argument(metavar="DIR_A", help="A folder that `solve` wrote.")],
    b: Annotated[Path, typer.Argument(metavar="DIR_B", help="Another. Differences are B less A.")],
    out: OutFolder,
) -> None:
    """Show how two plans differ: inputs, cost, CO2, spend by year, and the units whose year moved."""
    from pyomo_fleet.report.saved.comparison import Pair, comparison_files
    from pyomo_fleet.report.saved.folder import check_folder
    from pyomo_fleet.report.saved.names import COMPARISON, COMPARISON_NAMES, COMPARISON_WORKBOOK

    pair = Pair(read_earlier(a), read_earlier(b))
    with refusing():
        check_folder(out, COMPARISON_NAMES)
    files = comparison_files(pair)
    say(*pair.placeholders, *pair.comparison.sentences, *pair.comparison.notes, "")
    write(out, files)
    say(f"Tables: {out / COMPARISON_WORKBOOK}, and {len(files) - 2} CSV files", f"Page: {out / COMPARISON}")
