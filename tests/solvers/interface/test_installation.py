"""The package as a user gets it: from a wheel, outside the checkout, and behind the `pyomo` command."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from pyomo_fleet import build_model, cases
from tests.solvers.support import exact_optimum

ROOT = Path(__file__).parents[3]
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
assert "scipy" not in sys.modules
solver = pyo.SolverFactory("ste_adam")
assert solver.available() and not {"torch", "numba"} & set(sys.modules)
"""
SOLVING = """
model = pyomo_fleet.build_model(pyomo_fleet.cases.car_fleet(4))
solver.solve(model, options={"iterations": 300})
print(pyomo_fleet.FleetPlan.from_model(model).total_cost)
"""


def run(*arguments, folder, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def site(tmp_path):
    """A folder into which the wheel is unpacked."""
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "pyomo_fleet", source / "pyomo_fleet", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run("-m", "build", "--wheel", "--no-isolation", "--outdir", str(tmp_path), folder=source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    return site


def test_a_wheel_has_every_file_and_imports_lightly(site, tmp_path):
    def files(folder):
        return {path.relative_to(folder) for path in (folder / "pyomo_fleet").rglob("*") if path.is_file()}

    assert files(site) == files(tmp_path / "source")
    run("-c", SCRIPT, str(site), folder=tmp_path, PYTHONPATH=str(site))


@pytest.mark.long
def test_a_wheel_solves_where_nothing_can_be_written(site, tmp_path):
    # Permissions do not stop root, but a file in the place of each cache folder stops anybody.
    for folder in {path.parent for path in site.rglob("*.py")}:
        (folder / "__pycache__").touch()
    blocked = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(site / "pyomo_fleet" / "py.typed")
    )
    # Without optimisation the kernels compile sooner.
    done = run(
        "-c", SCRIPT + SOLVING, str(site), folder=tmp_path, PYTHONPATH=str(site), NUMBA_OPT="0", **blocked
    )
    assert float(done.stdout) == pytest.approx(exact_optimum(build_model(cases.car_fleet(4))), abs=1)
    assert done.stderr.count("compiling") == 1


def test_the_pyomo_command(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    options = "--solver-options=iterations=50 seed=4 mipgap=0.01"
    command = ["solve", "--solver=ste_adam", options, "--stream-solver", "--json", "model.py"]
    assert "seed 4" in run("-m", "pyomo.scripting.pyomo_main", *command, folder=tmp_path).stdout
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert (solution["Objective"]["cost"]["Value"], solution["Variable"]["x"]["Value"]) == (12, 4)
