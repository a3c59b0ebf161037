"""A failure leaves what was there before."""

import os

import pytest

from pyomo_fleet.files.atomic import create_files, replace_files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("failure", [PermissionError, KeyboardInterrupt])
@pytest.mark.parametrize("step", range(5))
def test_a_failure_at_any_rename_restores_the_old_files(tmp_path, monkeypatch, step, failure):
    old = {"a": b"1", "b": b"2", "mine": b"3", "stale": b"4"}
    replace_files(tmp_path, old)
    calls, rename = iter(range(100)), os.replace

    def failing(source, target):
        if next(calls) == step:
            raise failure
        rename(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(failure):
        replace_files(tmp_path, {"a": b"new", "b": b"new"}, obsolete=["stale"])
    assert contents(tmp_path) == old


def test_obsolete_files_go_and_other_files_stay(tmp_path):
    replace_files(tmp_path, {"a": b"1", "mine": b"3", "stale": b"4"})
    replace_files(tmp_path, {"a": b"new"}, obsolete=["a", "stale", "absent"])
    assert contents(tmp_path) == {"a": b"new", "mine": b"3"}


def test_creating_never_overwrites_and_leaves_no_part(tmp_path):
    (tmp_path / "b").write_bytes(b"mine")
    with pytest.raises(FileExistsError):
        create_files({tmp_path / "a": b"1", tmp_path / "b": b"2"})
    assert contents(tmp_path) == {"b": b"mine"}


def test_files_are_written_in_a_folder_that_inherits_its_permissions(tmp_path, monkeypatch):
    (tmp_path / "usual").mkdir()
    modes, rename = [], os.replace
    monkeypatch.setattr(
        os, "replace", lambda *ends: (modes.append(ends[0].parent.stat().st_mode), rename(*ends))
    )
    replace_files(tmp_path, {"a": b"1"})
    assert modes == [(tmp_path / "usual").stat().st_mode]
