import subprocess
import sys
from pathlib import Path

import pytest

MPIEXEC = Path(sys.executable).with_name("mpiexec")
# Only a guard against a hang. MPI starts in other processes, so that it leaves this one alone.
PATIENCE = 180
START = """
import pytest
from mpi4py import MPI
from pyomo_fleet import NoPlanError
from pyomo_fleet.uncertainty import distributed
from tests.small_fleets import exact, vans
from tests.uncertainty.test_uncertainty import demands, newsvendor, parks, with_classes
"""


def run(code, ranks=2):
    command = [MPIEXEC, "-np", str(ranks), sys.executable, "-c", START + code]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE, cwd=Path(__file__).parents[2]
    )


def test_each_rank_builds_its_own_scenarios_and_all_agree_on_the_optimum():
    result = run("""
built, create = [], distributed.scenario_creator
distributed.scenario_creator = lambda name, **given: built.append(name) or create(name, **given)
hard = vans(order_cost=15, scenarios=demands({(1, 4): 1, (3, 1): 2, (2, 2): 1, (1, 1): 1}))
for problem in (hard, newsvendor(cvar_weight=0.6, cvar_level=0.7)):
    plan, best = distributed.solve_distributed(problem, iterations=10, rounds=3), exact(problem)
    assert not plan.violations and len(plan.scenarios) == len(problem.scenarios)
    assert plan.bound <= best.objective + 1e-6 and abs(plan.objective - best.objective) < 1e-6, plan
assert len([name for name in built if name in hard.scenarios]) == 2
assert distributed.solve_distributed(hard, "highs", rounds=2).total_cost == exact(hard).total_cost
jobs = with_classes(budget=300, fund={}, scenarios={"few": parks(1, 1), "many": parks(2, 3)})
assert distributed.solve_distributed(jobs, "highs", rounds=2).objective == exact(jobs).objective
with pytest.raises(NoPlanError, match="need 6"):
    distributed.solve_distributed(newsvendor(rent_price=None, budget=300), "highs")
""")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    "failure",
    [
        pytest.param("raise OSError('rank one broke')", marks=pytest.mark.long),
        "distributed.build = lambda *_, **__: open('rank one broke')",
    ],
    ids=["before", "during"],
)
def test_a_rank_that_fails_ends_the_run(failure):
    result = run(
        f"if MPI.COMM_WORLD.rank == 1: {failure}\ndistributed.solve_distributed(newsvendor(), 'highs')"
    )
    assert result.returncode != 0
    assert "rank one broke" in result.stderr
