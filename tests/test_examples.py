"""Runs every example, and checks the figures that it prints. `make test-long` runs the slow ones."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
# Only a guard against a hang.
PATIENCE = 300


@pytest.fixture
def printed(capsys):
    def run(name):
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def numbers(text, start):
    line = (
        next(line for line in text.splitlines() if line.strip().startswith(start)).strip().removeprefix(start)
    )
    return [float(each.replace(",", "")) for each in re.findall(r"(?<![\w.])[-+]?\d[\d,]*\.?\d*", line)]


def test_every_example_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in EXAMPLES.glob("*.py"))


def test_quick_start(printed):
    text = printed("quick_start")
    assert numbers(text, "Total cost:") == [-5_565_468.19]
    assert numbers(text, "With no car older than five:")[0] > -5_565_468


def test_swap_with_cplex(printed):
    text = printed("swap_with_cplex")
    assert numbers(text, "cplex_direct:") == numbers(text, "ste_adam:") == [-6_234_137]


@pytest.mark.long
def test_published_results(printed):
    text = printed("published_results")
    for scenario in range(1, 9):
        published, highs, full, ste, *_ = numbers(text, f"cars {scenario}")
        assert highs == full == pytest.approx(published, abs=1)
        assert ste == pytest.approx(published, rel=0.0106)
    assert numbers(text, "batteries")[:3] == [257_454, 262_446, 262_446]


def test_upgrades(printed):
    cost, percent, tonnes = numbers(printed("upgrades"), "Upgrading saves")
    assert cost > 0 and percent > 10 and tonnes > 0


@pytest.mark.long
def test_nonlinear_costs(printed):
    text = printed("nonlinear_costs")
    before, after = numbers(text, "That plan, with them:")[0], numbers(text, "Cost:")[0]
    assert 0.9 * after < numbers(text, "No plan costs less than")[0] <= after < 0.97 * before


def test_rolling_horizon(printed):
    text = printed("rolling_horizon")
    running = [numbers(text, f"{year}:")[-1] for year in range(2027, 2031)]
    assert all(count >= demand for count, demand in zip(running, [20, 23, 23, 27], strict=True))


def test_cost_against_co2(printed):
    text = printed("cost_against_co2")
    (cheap, dirty), (dear, clean) = numbers(text, "0 "), numbers(text, "4000")
    assert cheap < dear and clean < dirty


@pytest.mark.long
def test_uncertain_future(printed):
    gain, error = numbers(printed("uncertain_future"), "Gain over planning on averages:")
    assert gain > 0 and error > 0


@pytest.mark.long
def test_distributed_scenarios():
    mpiexec = Path(sys.executable).with_name("mpiexec")
    command = [mpiexec, "-np", "2", sys.executable, EXAMPLES / "distributed_scenarios.py"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
    assert numbers(result.stdout, "Ranks:") == [2, 6]
    assert abs(numbers(result.stdout, "Difference:")[0]) <= 1


def test_explain_a_plan(printed):
    text = printed("explain_a_plan")
    assert "Put off from 2027 by the budget." in text
    assert numbers(text, "Loosening the budget by")[0] == 40_000
    assert numbers(text, "Plan B costs")[0] == pytest.approx(numbers(text, "Loosening")[1], abs=10 * 1_000)
