"""The commands `init` and `check`."""

import os
import subprocess
import sys

import pytest

import pyomo_fleet


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_init_writes_the_same_problem_both_ways_and_never_overwrites(command, tmp_path):
    paths = [tmp_path / "new" / name for name in ("fleet.xlsx", "fleet.yaml")]
    assert [command("init", path).exit_code for path in paths] == [0, 0]
    assert pyomo_fleet.FleetProblem.from_file(paths[0]) == pyomo_fleet.FleetProblem.from_file(paths[1])
    assert "No errors, 0 warnings." in command("check", paths[0]).stdout
    paths[1].unlink()  # its tables are still there
    before = contents(tmp_path)
    for path in paths:
        again = command("init", path)
        assert (again.exit_code, "exists already" in again.stderr) == (2, True)
    assert command("init", tmp_path / "fleet.txt").exit_code == 2
    assert contents(tmp_path) == before


def test_check_runs_as_a_program_on_a_console_without_unicode(small):
    words = [sys.executable, "-m", "pyomo_fleet.cli", "check", small(swap={"life: 3": "life: 車"})]
    done = subprocess.run(
        words, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.returncode == 2
    assert r"fleet.yaml, line 11 (life): '\u8eca' is not a number." in done.stderr


EXPORT = "Unit,Description,Model Year\nA1,Pickup,2020\nA2,Sedan,2021\n"


@pytest.mark.parametrize("suffix", ["xlsx", "yaml"])
@pytest.mark.parametrize("name", ["two  spaces", "9.41\u202fAM", "ve\u0301hicules", " no\xa0break", "=sum"])
def test_the_name_of_a_file_is_not_tidied(command, tmp_path, name, suffix):
    (tmp_path / name).mkdir()
    (export := tmp_path / name / f"{name}.csv").write_text(EXPORT)
    assert command("init", path := tmp_path / f"{name}.{suffix}", "--from", export).exit_code == 0
    assert "2 starting units" in command("check", path).stdout


def test_of_two_files_that_look_alike_the_one_that_is_named_is_read(command, tmp_path):
    (tmp_path / "a b.csv").write_text(EXPORT + "A3,Sedan,2019\n")
    (tmp_path / "a  b.csv").write_text(EXPORT)
    command("init", tmp_path / "f.xlsx", "--from", tmp_path / "a  b.csv")
    assert "2 starting units" in command("check", tmp_path / "f.xlsx").stdout


def test_the_plan_is_written_though_nobody_reads_the_output(small, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    words = ["-m", "pyomo_fleet.cli", "solve", small(), "--out", tmp_path / "out", "--solver", "highs"]
    done = subprocess.run([sys.executable, *words], stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == 0 and (tmp_path / "out" / "plan.xlsx").is_file()
