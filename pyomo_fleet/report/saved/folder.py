"""Whether a folder can take an output. Asked before the solve, so that no result is lost."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from pyomo_fleet.files.findings import Place, refusal


def check_folder(out: Path, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise refusal(Place(str(nearest)), "is not a folder that can be written to.")
    for target in (out / name for name in names if os.path.exists(out / name)):
        if target.is_dir() or any(target.samefile(source) for source in inputs):
            what = "a folder" if target.is_dir() else "part of the input"
            raise refusal(
                Place(str(target)), f"is {what}, and the output needs its name. Choose another folder."
            )
