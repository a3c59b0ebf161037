"""Finds the file that a cell names."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from pyomo_fleet.files.findings import printable
from pyomo_fleet.files.tables.values import as_text


def find_file(folder: Path, name: str) -> Path:
    """The file of exactly this name, or else the only one whose name looks the same.

    Spaces and accents change form as a name is typed, pasted, or copied between systems.
    """
    if os.path.lexists(folder / name):
        return folder / name
    path = folder
    for part in Path(name.strip().replace("\\", "/")).parts:
        alike = []
        with suppress(OSError, ValueError):
            if not os.path.lexists(path / part):
                alike = [each for each in os.listdir(path) if _look(each) == _look(part)]
        path /= alike[0] if len(alike) == 1 else part
    return path


def _look(name: str) -> str:
    return as_text(printable(name))
