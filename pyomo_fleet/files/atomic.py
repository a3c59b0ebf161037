"""Writing a set of files so that a failure leaves what was there before."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path


def create_files(contents: Mapping[Path, bytes]) -> None:
    """Create all of these files or none of them, and never overwrite."""
    created: list[Path] = []
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                created.append(path)
                file.write(data)
    except BaseException:
        for path in created:
            path.unlink()
        raise


def replace_files(folder: Path, contents: Mapping[str, bytes], obsolete: Iterable[str] = ()) -> None:
    """Put all of these files into the folder and remove the obsolete ones, or change nothing.

    Everything is written aside first. The swap is then only renames, which are undone if one fails,
    as it does on Windows when a workbook is open. No other file in the folder is touched.
    """
    folder.mkdir(parents=True, exist_ok=True)
    names = [*contents, *(name for name in obsolete if name not in contents)]
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"{folder / name} is a folder")
    # Not `mkdtemp`: on Windows its folder is private, and files keep that when they are moved out.
    staging = folder / f".writing-{secrets.token_hex(8)}"
    staging.mkdir()
    moves = [(folder / name, staging / f"old-{name}") for name in names if os.path.lexists(folder / name)]
    moves += [(staging / name, folder / name) for name in contents]
    started: list[tuple[Path, Path]] = []
    try:
        for name, data in contents.items():
            (staging / name).write_bytes(data)
        for source, target in moves:
            started.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(started):
            if not os.path.lexists(source):
                os.replace(target, source)
        shutil.rmtree(staging)  # not reached if the undoing fails, so the old files survive in it
        raise
    shutil.rmtree(staging)
