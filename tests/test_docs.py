import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.check import first_fault, unknowns
from pyomo_fleet import problem
from pyomo_fleet.cli import app
from pyomo_fleet.solvers import registry
from pyomo_fleet.solvers.methods.relaxation import RoughRelaxation
from tests.solvers.programs import by_brute_force, program, solve
from tests.solvers.support import exact_optimum, objective, tune

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
AMOUNT = r"\d{1,3}(?:,\d{3})+"


def blocks(path):
    return re.findall(r"```(\w+)\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL)


def assert_shows(printed, shown):
    """Amounts may differ by what two plans within the default gap can."""
    for line in shown.splitlines():
        found = re.search(f"({AMOUNT})".join(map(re.escape, re.split(AMOUNT, line))), printed)
        assert found, f"{line!r} is not in:\n{printed}"
        now, then = (
            [int(each.replace(",", "")) for each in row] for row in (found.groups(), re.findall(AMOUNT, line))
        )
        assert now == pytest.approx(then, rel=0.03 if "less than" in line else 0.003)


def follow(page, file):
    """Runs a tutorial's commands, and makes its changes to the problem file."""
    printed = ""
    for kind, block in blocks(DOCS / page):
        if kind == "text":
            assert_shows(printed, block)
        for line in block.splitlines() if kind == "yaml" else ():
            text, count = re.subn(f"(?m)^{line.split(':')[0]}:.*", line, file.read_text("utf-8"))
            assert count == 1
            file.write_text(text, "utf-8")
        for line in block.splitlines() if kind == "sh" else ():
            result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output
            printed = result.stdout


def test_the_tutorial_from_an_export_to_a_plan(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "export.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    follow("tutorial_export.md", tmp_path / "fleet.yaml")
    assert "Put off from 2027 by the budget" in (tmp_path / "plan" / "report.html").read_text("utf-8")
    assert (tmp_path / "difference" / "comparison.html").is_file()


def test_the_tutorial_on_upgrades(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "loaders.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    follow("tutorial_upgrades.md", tmp_path / "buses.yaml")
    buses, loaders = (
        (tmp_path / x / "plan_units.csv").read_text("utf-8") for x in ("bus_plan", "loader_plan")
    )
    assert "Brought forward from 2035 by the workshop's capacity" in buses
    rows = re.findall(
        r"(?m)^\| (L\d) \| (.*) \| (.*) \|$", (DOCS / "tutorial_upgrades.md").read_text("utf-8")
    )
    assert len(rows) == 3 and all(re.search(".*".join(map(re.escape, row)), loaders) for row in rows)


def run_python(page, capsys):
    names = {}
    for kind, block in blocks(DOCS / page):
        if kind == "python":
            exec(block, names)
        else:
            assert_shows(capsys.readouterr().out, block)
    return names


def test_the_tutorial_from_a_model_to_a_proof(capsys):
    model = run_python("tutorial_pyomo.md", capsys)["model"]
    assert objective(model) == pytest.approx(exact_optimum(model))


def test_the_tutorial_with_a_network(capsys, monkeypatch):
    tune(monkeypatch, "nonlinear", trials=(10, 3_000))
    names = run_python("tutorial_network.md", capsys)
    assert first_fault(names["model"], unknowns(names["model"])) is None


def test_the_method_in_the_contributors_guide_finds_a_plan(monkeypatch):
    names = {}
    exec(next(block for _, block in blocks(ROOT / "CONTRIBUTING.md") if "RandomRounding" in block), names)
    monkeypatch.setattr(registry, "LINEAR", (RoughRelaxation, names["RandomRounding"]))
    cover = program(np.eye(5) + np.roll(np.eye(5), 1, axis=1), 1, np.inf, 0, 1, True, 1.01 ** np.arange(5))
    outcome = solve(cover)
    assert (outcome.found_by, outcome.objective) == ("search", pytest.approx(by_brute_force(cover)))


@pytest.mark.parametrize(
    "page", ["model.md", "upgrades.md", pytest.param("uncertainty.md", marks=pytest.mark.long)]
)
def test_the_code_in_the_manual_runs(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(re.sub(r"solve\((\w+)\)", r"solve(\1, iterations=20)", code), names)
    assert names["plan"].total_cost != 0


def test_the_code_on_solving_again_runs():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (DOCS / "persistent.md").read_text("utf-8"), re.DOTALL):
        exec(code, names)
    assert names["after"].incumbent_objective > names["before"].incumbent_objective
    assert names["results"].problem.upper_bound >= names["after"].objective_bound


@pytest.mark.long
def test_the_code_on_functions_runs(capsys):
    assert run_python("functions.md", capsys)["results"].solver.termination_condition.name == "feasible"


def test_the_manual_names_every_field():
    text = "".join(
        (DOCS / page).read_text(encoding="utf-8") for page in ("model.md", "upgrades.md", "uncertainty.md")
    )
    parts = [getattr(problem, name) for name in problem.__all__]
    fields = {field for part in parts for field in getattr(part, "model_fields", ())}
    assert not {field for field in fields if not re.search(f'[`"]{field}[`"]', text)}
