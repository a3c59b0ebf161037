import numpy as np
import pytest

from pyomo_fleet import build_model, cases
from pyomo_fleet.solvers.methods import cores
from pyomo_fleet.solvers.presolve.nonzeros import reversible
from pyomo_fleet.solvers.relax import relaxation
from tests.solvers.programs import by_highs, from_model, holds, program, solve


@pytest.mark.parametrize("seed", [1, 3])  # with 0 and 2 the relaxation gives the proof, and no core is built
def test_a_core_gives_a_good_plan_and_no_false_bound(monkeypatch, seed):
    monkeypatch.setattr(relaxation, "REVERSIBLE_NONZEROS", 0)
    monkeypatch.setattr(relaxation, "REVERSIBLE_USE", 0.5)  # a fleet this small uses more of its columns
    search, objectives = cores.Cores._search, []

    def watched(self, *arguments):
        search(self, *arguments)
        objectives.append(self.state.objective)

    monkeypatch.setattr(cores.Cores, "_search", watched)
    fleet = cases.rental_fleet(12, 3, 2, seed).replace(periods=3, budget=None)
    parts = {name: dict(part) | {"campaign": None} for name, part in fleet.components.items()}
    whole = from_model(build_model(fleet.replace(components=parts)))
    outcome, least = solve(whole, iterations=40), by_highs(whole)
    assert objectives and min(objectives) <= least + 0.02 * abs(least)
    assert holds(whole, outcome.point) and outcome.bound <= least + 1e-6 * abs(least)


def test_columns_that_undo_each_other():
    rows = np.array([[1, -1, 1, -1, 1], [-1, 1, 1, 0, 0], [0, 0, 5, 0, 0]])
    found = reversible(program(rows, [0, 0, -np.inf], [0, 0, 9], 0, 9, True, np.ones(5)))
    assert found.tolist() == [True, True, False, False, False]
