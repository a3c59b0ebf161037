"""The ``pyomo-fleet`` command. Each subcommand imports what it needs, so that ``--help`` is quick."""

from __future__ import annotations

import gc
import sys
from typing import Annotated

import typer

from pyomo_fleet._version import __version__
from pyomo_fleet.cli import check, compare, init, solve
from pyomo_fleet.cli.console import Exit as Exit
from pyomo_fleet.cli.streams import text_stream

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    help="From a fleet in a spreadsheet to a plan and a report.",
    epilog="Exit codes: 0 done, 1 failed, 2 bad input, 3 proved impossible, 4 no plan found.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (init.init, check.check, solve.solve, compare.compare):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pyomo-fleet {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__"):
            setattr(sys, name, text_stream(stream.fileno(), stream.encoding, closefd=False))
    # A large model is millions of objects and none of them garbage, which the collector would go through
    # again and again, and once more at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app()
    finally:
        gc.freeze()
