"""Scenarios on several processes, with ste_adam as the sub-solver of mpi-sppy's progressive hedging.

pip install '.[mpi]' mpich
mpiexec -np 2 python examples/distributed_scenarios.py
"""

from mpi4py import MPI

import pyomo_fleet
from pyomo_fleet.uncertainty.distributed import solve_distributed

problem = pyomo_fleet.cases.uncertain_fleet(scenarios=6)
plan = solve_distributed(problem, rounds=4, candidates=2, iterations=30)

if MPI.COMM_WORLD.rank == 0:
    print(plan, end="\n\n")
    print(
        f"Ranks: {MPI.COMM_WORLD.size}. Scenarios in which the shared decisions hold: {len(plan.scenarios)}"
    )
    single = pyomo_fleet.solve(problem, iterations=200)
    print(f"As a single model: {single.total_cost:,.2f} EUR")
    print(f"Difference: {plan.total_cost / single.total_cost - 1:+.2%}")
