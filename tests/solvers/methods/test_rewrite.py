"""The substitution: which columns stay central, and that what it derives is right."""

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunction

from benchmarks.models import depots, disguise, horizon, vintages
from pyomo_fleet import build_model, cases
from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import read
from pyomo_fleet.solvers.methods.descent.network import Network
from pyomo_fleet.solvers.methods.descent.rewrite import rewrite
from pyomo_fleet.solvers.methods.descent.rewrite.slacks import fill_slacks
from pyomo_fleet.solvers.methods.descent.rewrite.substitution import Balances
from pyomo_fleet.solvers.schedule.outcome import Settings

PUBLISHED = [*(cases.car_fleet(scenario) for scenario in range(1, 9)), cases.battery_fleet()]
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def derive(program, central):
    substitution = rewrite(program)
    network = Network(program, substitution, Settings(restarts=1), None)
    points = network(torch.tensor(central, dtype=torch.float64)[:, None], rounded=True)
    multipliers = torch.zeros_like(network.rows.lower)
    chosen = network.choose(points, 1.0, multipliers, network.cost / network.cost_unit)
    return fill_slacks(program, substitution.slacks, network.complete(points, chosen)[:, 0].numpy())


def load_derived(model, central):
    """`central` pairs every central variable with its value."""
    reading, values = read(model), {id(variable): value for variable, value in central}
    columns = rewrite(reading.program).central
    assert {id(reading.variables[j]) for j in columns} == set(values)
    reading.load(derive(reading.program, [values[id(reading.variables[j])] for j in columns]))


@pytest.mark.parametrize("problem", PUBLISHED, ids=range(1, 10))
def test_the_in_service_counts_are_central_however_the_model_is_written(problem):
    model = build_model(problem)
    reading = read(model)
    counts = {x.name for x in reading.variables if x.parent_component().local_name == "in_service"}
    assert {reading.variables[j].name for j in rewrite(reading.program).central} == counts
    for seed in range(3):
        hidden = disguise(model, seed)
        old = [x for x in model.component_data_objects(pyo.Var) if not x.fixed]
        order = np.random.default_rng(seed).permutation(len(old))  # as `disguise` draws it
        reading = read(hidden)
        assert {
            old[order[reading.variables[j].index()]].name for j in rewrite(reading.program).central
        } == counts


@pytest.mark.parametrize("model", [horizon(5, True), depots(1), vintages(1)], ids=range(3))
def test_derived_points_are_whole_and_keep_the_rows_that_define_them(model):
    program = read(disguise(model)).program
    substitution = rewrite(program)
    rows = [layer.rows for layer in substitution.layers if isinstance(layer, Balances)]
    rows = np.concatenate([*rows, substitution.slacks.rows])
    assert len(rows)
    for seed in range(3):
        point = derive(program, np.random.default_rng(seed).integers(0, 4, len(substitution.central)))
        assert point[program.integer] == pytest.approx(np.rint(point[program.integer]), abs=1e-8)
        assert not verify.violations(program, point)[rows].any()


@quick
@given(st.lists(st.integers(0, 9), min_size=3, max_size=12))
def test_a_stock_is_bought_on_shortfall_and_sold_at_the_end(in_use):
    periods = range(len(in_use) + 1)
    m = pyo.ConcreteModel()
    m.use = pyo.Var(periods[:-1], domain=pyo.NonNegativeIntegers)
    m.buy, m.sell, m.stock = (pyo.Var(periods, domain=pyo.NonNegativeIntegers) for _ in range(3))
    m.need = pyo.Constraint(periods[:-1], rule=lambda m, t: 3 * m.use[t] >= 2)

    @m.Constraint(periods)
    def balance(m, t):
        taken = m.use[t] if t < len(in_use) else 0
        return m.stock[t] == (m.stock[t - 1] + m.use[t - 1] if t else 0) + m.buy[t] - m.sell[t] - taken

    m.cost = pyo.Objective(expr=sum(10 * m.buy[t] - 4 * m.sell[t] for t in periods))
    load_derived(m, zip(m.use.values(), in_use, strict=True))
    owned = 0
    for t, used in enumerate(in_use):
        assert (m.buy[t].value, m.sell[t].value) == (max(used - owned, 0), 0)
        owned = max(owned, used)
        assert m.stock[t].value == owned - used
    assert m.sell[len(in_use)].value == owned


@quick
@given(st.integers(0, 12))
def test_a_switch_a_slack_and_a_disjunction_follow_their_column(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 12))
    m.on, m.short = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, None))
    m.switch = pyo.Constraint(expr=m.x <= 12 * m.on)
    m.need = pyo.Constraint(expr=3 * m.x + 2 * m.short >= 20)
    m.size = Disjunction(expr=[[m.x <= 8], [m.x <= 4], [m.x >= 6]])
    fees = sum(fee * d.binary_indicator_var for fee, d in zip((5, 1, 3), m.size.disjuncts, strict=True))
    m.cost = pyo.Objective(expr=m.x + 7 * m.on + m.short + fees)
    load_derived(m, [(m.x, count)])
    assert m.on.value == min(1, count)
    assert m.short.value == max(20 - 3 * count, 0) / 2
    assert [d.indicator_var.value for d in m.size.disjuncts] == [count == 5, count <= 4, count >= 6]


def test_an_integer_is_not_derived_where_it_would_come_out_fractional():
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in range(2))
    m.row = pyo.Constraint(expr=2 * m.x + 3 * m.y == 12)
    m.cost = pyo.Objective(expr=m.x + m.y)
    assert len(rewrite(read(m).program).central) == 2
