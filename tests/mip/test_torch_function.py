"""`TorchFunction` as a component, and what the reader makes of it."""

import copy
import io
import math
import pickle
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.gdp import Disjunction

from pyomo_fleet import TorchFunction
from pyomo_fleet.mip import verify
from pyomo_fleet.mip.read import read
from pyomo_fleet.mip.terms import TermValues
from pyomo_fleet.solvers.methods.descent.curves import TermTensors
from pyomo_fleet.solvers.nonlinear.continuous.problem import Problem
from tests.mip.networks import minimising, network, precisely, with_function


def test_it_is_evaluated_printed_cloned_and_pickled():
    module = network(3, 2)
    m = with_function(module, ranges=[(-5, 5), None, (0, None)])
    m.price = pyo.Param(initialize=0.5, mutable=True)
    first, second = m.learned(m.x[0] + 1, m.price * m.x[1], np.float32(2))
    m.cost = pyo.Objective(expr=first - 2 * second)
    m.x.set_values({0: 1, 1: -2})
    expected = precisely(module, [[2, -1, 2]])[0] @ [1, -2]
    for each in (m, m.clone(), copy.deepcopy(m), pickle.loads(pickle.dumps(m))):
        assert pyo.value(each.cost) == pytest.approx(expected, rel=1e-13)
        assert verify.objective(read(each).program, np.array([1.0, -2])) == pytest.approx(expected, rel=1e-13)
    m.pprint(printed := io.StringIO())
    assert "learned[1](x[0] + 1, price*x[1], 2.0)" in printed.getvalue()
    assert "function=Sequential" in printed.getvalue()


def test_a_clone_has_its_own_variables_and_follows_the_same_weights():
    module = torch.nn.Linear(2, 1)
    m = minimising(module)
    m.x.set_values({0: 0, 1: 0})
    clone = m.clone()
    clone.x.set_values({0: 1, 1: 2})
    module.weight.data.fill_(1.0), module.bias.data.fill_(0.5)
    assert (pyo.value(m.cost), pyo.value(clone.cost)) == (0.5, 3.5)


def test_pyomo_can_differentiate_it():
    m = minimising(lambda x: x[:, 0] ** 2 * x[:, 1])
    m.x.set_values({0: 3, 1: 2})
    assert differentiate(m.cost.expr, wrt_list=list(m.x.values())) == [12, 9]
    assert m.learned.evaluate_fgh([3, 2]) == (18, [12, 9], [4, 6, 0])


def test_members_of_containers_are_arguments():
    m = with_function(lambda x: x @ 10.0 ** torch.arange(x.shape[1], dtype=x.dtype))
    m.x.set_values({0: 1, 1: 2})
    assert pyo.value(m.learned(m.x, [3], (n for n in (4,)), np.array([5]), torch.tensor([6.0]))) == 654321
    assert pyo.value(m.learned(m.x[:], {"a": 3}.values(), np.array(4))) == 4321
    undefined_now = m.learned(1 / (m.x[0] - 1))
    m.x[0] = 3
    assert pyo.value(undefined_now) == 0.5


def test_other_solvers_refuse_it(tmp_path):
    m = minimising(network())
    with pytest.raises(IncompatibleModelError):
        pyo.SolverFactory("highs").solve(m)
    with pytest.raises(IncompatibleModelError, match=r"ste_adam .* 'learned'"):
        m.write(str(tmp_path / "model.nl"))


class Awkward(torch.nn.Module):
    """Holds tensors that `Module.to` does not reach, one of them computed."""

    def __init__(self):
        super().__init__()
        self.layers, self.mixing = network(), torch.eye(2, requires_grad=True) * 1.0

    def forward(self, x):
        return self.layers(x.mul_(1.0) @ self.mixing).squeeze()


class Casting(Awkward):
    def forward(self, x):
        return self.layers(x.float())


class Locked(Awkward):
    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    ("make", "accuracy"),
    [
        (Awkward, 1e-14),
        (lambda: network().double().forward, 1e-14),
        (lambda: lambda x, inner=network(): inner(x), 1e-5),  # noqa: B008
        (Casting, 1e-5),
        (Locked, 1e-5),
    ],
)
def test_it_is_evaluated_in_float64_where_it_can_be(make, accuracy):
    m = minimising(make())
    m.x.set_values({0: 1, 1: -2})
    expected = pytest.approx(precisely(network(), [[1, -2]])[0, 0], rel=accuracy)
    assert pyo.value(m.cost) == expected
    assert verify.objective(read(m).program, np.array([1.0, -2])) == expected


def tangled(module):
    """Uses in several shapes and rows, inside other functions, and one inside another."""
    m = with_function(module, 3)
    m.again, x = TorchFunction(module), m.x
    a, b = m.learned(x[0] + x[1], x[2])
    m.cost = pyo.Objective(expr=a * b + pyo.exp(m.again(x[0] * x[1], 2)[0] + m.learned(x[1], x[0])[1]))
    m.row = pyo.Constraint(expr=m.learned(b, pyo.sin(x[0]))[0] + m.learned(1, 2)[1] + x[0] <= 9)
    return m


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-3, 3), min_size=3, max_size=3))
def test_values_and_slopes_agree_with_autograd_on_the_whole_expression(values):
    module = network(2, 2).double()

    def f(*inputs):
        return module(torch.stack([torch.as_tensor(each, dtype=torch.float64) for each in inputs]))

    def parts(x):
        a, b = f(x[0] + x[1], x[2])
        return torch.stack([f(b, x[0].sin())[0], a * b + (f(x[0] * x[1], 2)[0] + f(x[1], x[0])[1]).exp()])

    m = tangled(module)
    reading, x = read(m), torch.tensor(values, dtype=torch.float64)
    order = [each.index() for each in reading.variables]
    slopes = torch.autograd.functional.jacobian(parts, x)[:, order].numpy()
    found = TermValues(reading.program, x.numpy()[order, None])
    assert found.parts[:, 0] == pytest.approx(parts(x).detach().numpy())
    assert found.jacobian().toarray() == pytest.approx(slopes)
    points = x[order, None].requires_grad_()
    TermTensors(reading.program, "cpu")(points).sum().backward()
    assert points.grad[:, 0].numpy() == pytest.approx(slopes.sum(0))


def test_all_uses_of_a_module_share_one_call():
    module, batches = network(2, 2), []
    module.register_forward_hook(lambda _, inputs, output: batches.append(len(output)))
    program = read(tangled(module)).program
    problem, point = Problem(program), np.ones(3)
    lifted, duals = problem.extend(point), np.ones(problem.program.rows)
    for evaluate in (
        lambda: TermTensors(program, "cpu")(torch.ones(3, 7, dtype=torch.float64)),
        lambda: TermValues(program, point[:, None]).slopes(),
        lambda: verify.violations(program, point),
        lambda: problem.derivatives.expand(lifted),
        lambda: problem.derivatives.hessian(lifted, duals, lifted * 0 + 0.1),
        lambda: problem.derivatives.sections(lifted, duals, np.ones((len(lifted), 4))),
    ):
        batches.clear()
        evaluate()
        assert len(batches) == 2  # the second is the use that needs the answer of another


BAD = {
    "fails on inputs of shape .*cannot be multiplied": lambda: network(3),
    r"returned torch.float64 of shape \(\)": lambda: torch.sum,
    r"of shape \(2, 4\)": lambda: torch.t,
    "returned ndarray": lambda: lambda x: x.detach().numpy(),
    "NaN": lambda: lambda x: x[:, 0] * math.nan,
    "has no gradient": lambda: lambda x: x.detach().sum(1),
    "has no gradient with": lambda: lambda x, inner=network().double(): inner(x.detach()),  # noqa: B008
    "need a gradient": lambda: lambda x: torch.tensor(x.numpy()).sum(1),
    "differ between calls": lambda: network(between=[torch.nn.Dropout(0.1)]),
    "other rows of the batch": lambda: network(between=[torch.nn.BatchNorm1d(12)]),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_function_is_refused_by_name(cause):
    function, random_state = BAD[cause](), torch.get_rng_state()
    with pytest.raises(ValueError, match=f"TorchFunction 'learned' .*{cause}"):
        read(minimising(function))
    assert torch.equal(torch.get_rng_state(), random_state)


@pytest.mark.parametrize(("cause", "said"), [("NaN", "nan"), ("differ between calls", "differ")])
def test_a_use_with_fixed_arguments_is_checked_too(cause, said):
    m = minimising(network(between=[torch.nn.Dropout(0.5)]) if said == "differ" else BAD[cause]())
    m.x.fix(1)
    with pytest.raises(ValueError, match=f"'learned' .*{said}"):
        read(m)


def test_nan_counts_only_at_a_start_that_needs_the_value():
    def started(start, **options):
        m = with_function(lambda x: (x[:, 0] - 1).sqrt(), **options)
        m.x.set_values({0: start, 1: start})
        m.row = pyo.Constraint(expr=m.learned(m.x) <= 1)
        return m

    with pytest.raises(ValueError, match=r"'learned' is NaN .* \(0.0, 0.0\)"):
        read(started(0))
    in_disjunct = started(0)
    in_disjunct.either = Disjunction(expr=[[in_disjunct.row.expr], [in_disjunct.x[0] == 0]])
    in_disjunct.row.deactivate()
    for m in (started(None), started(2), started(0, ranges=[(1, 3), None]), in_disjunct):
        assert read(m).program.terms


def test_mistakes_in_its_use_are_named():
    with pytest.raises(TypeError, match="not a str"):
        TorchFunction("weights.pt")
    for ranges in ([(2, 1)], [(0, math.nan)], [3], [(0, 1, 2)], [("low", 1)], [(math.inf, None)]):
        with pytest.raises(ValueError, match="range of input 0"):
            TorchFunction(network(), ranges)
    m = with_function(network(), ranges=np.array([[0, 1], [0, 1]]))
    with pytest.raises(ValueError, match="'learned' has 2 ranges, but was called with 1"):
        m.learned(m.x[0])
    for wrong in ("7", None, m.x[0] <= 1):
        with pytest.raises(TypeError, match="'learned' takes numbers"):
            m.learned(m.x[0], wrong)
