"""The package as a user gets it: from a wheel, outside the checkout, and behind the `pyomo` command."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(domain=pyo.NonNegativeIntegers)
model.need = pyo.Constraint(expr=2 * model.x >= 7)
model.cost = pyo.Objective(expr=3 * model.x)
"""
SCRIPT = """
import sys
import pyomo.environ as pyo
import pyomo_fleet
assert pyomo_fleet.__file__.startswith(sys.argv[1]), pyomo_fleet.__file__
solver = pyo.SolverFactory("ste_adam")
assert solver.available() and not {"torch", "numba"} & set(sys.modules)
model = pyomo_fleet.build_model(pyomo_fleet.cases.car_fleet(1))
solver.solve(model, options={"method": "ste", "iterations": 300})
print(pyomo_fleet.FleetPlan.from_model(model))
"""


def run(*arguments, folder, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_wheel_runs_outside_the_checkout_and_imports_lightly(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "pyomo_fleet", source / "pyomo_fleet", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run("-m", "build", "--wheel", "--no-isolation", "--outdir", str(tmp_path), folder=source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)

    def files(folder):
        return {path.relative_to(folder) for path in (folder / "pyomo_fleet").rglob("*") if path.is_file()}

    assert files(site) == files(source)
    # Compiling the kernels once more for this copy would take longer than all other tests here.
    assert run("-c", SCRIPT, str(site), folder=tmp_path, PYTHONPATH=str(site))


def test_the_pyomo_command(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    options = "--solver-options=iterations=50 seed=4 mipgap=0.01"
    command = ["solve", "--solver=ste_adam", options, "--stream-solver", "--json", "model.py"]
    assert "seed 4" in run("-m", "pyomo.scripting.pyomo_main", *command, folder=tmp_path)
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert (solution["Objective"]["cost"]["Value"], solution["Variable"]["x"]["Value"]) == (12, 4)
