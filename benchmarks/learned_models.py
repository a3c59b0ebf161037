"""A fleet whose depot costs come from a trained network. The networks and the fleet are synthetic."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.nonlinear_models import VAN_FUEL, VAN_PRICES, van_depots
from pyomo_fleet import TorchFunction
from pyomo_fleet.solvers.methods.descent.loading import torch_threads

WEIGHTS = Path(__file__).parent / "depot_cost"
MOST_COVER = 1.4  # times the load
# The plan that is best for `formula`, priced by each network. It is no bound: a cheaper plan may exist.
REFERENCES = {
    (1, "relu"): 10_886_742,
    (1, "tanh"): 10_842_991,
    (10, "relu"): 62_301_515,
    (10, "tanh"): 62_163_012,
    (100, "relu"): 723_446_485,
    (100, "tanh"): 721_330_592,
}


def layers(activation: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """The weights and biases of the 4-64-64-1 network with "relu" or "tanh"."""
    with np.load(WEIGHTS / f"{activation}.npz") as saved:
        return [(saved[f"{place}.weight"], saved[f"{place}.bias"]) for place in (0, 2, 4)]


def network(activation: str) -> Any:
    """The inputs are in hundreds, and the output is in millions."""
    import torch

    parts = []
    for weight, bias in layers(activation):
        linear = torch.nn.Linear(*weight.shape[::-1])
        linear.load_state_dict({"weight": torch.from_numpy(weight), "bias": torch.from_numpy(bias)})
        parts += [linear, {"relu": torch.nn.ReLU, "tanh": torch.nn.Tanh}[activation]()]
    return torch.nn.Sequential(*parts[:-1]).eval()


def formula(spare: Any, electric: Any, worn: Any, load: Any) -> Any:
    """What the networks were trained on: standby hire, peak power and a queue at the workshop."""
    return 0.4 * load * pyo.exp(-8 * spare / load) + 0.9 * electric**2 + 0.5 * worn**2 / load


def with_depot_cost(
    sites: int, cost_of: Callable[[Any], Callable[..., Any]], seed: int = 0
) -> pyo.ConcreteModel:
    """`cost_of(model)` gives one depot's yearly cost as a function of `(spare, electric, worn, load)`."""
    m, load, capacity = van_depots(sites, np.random.default_rng(seed), MOST_COVER)
    depot_cost, ages, price, fuel = cost_of(m), range(10), VAN_PRICES, VAN_FUEL

    def costs():
        for (_, k, age, t), x in m.run.items():
            yield 0.95**t * (fuel[k] + 900 * 1.1**age + price[k] * (age == 0)) * x
        for (_, k, age, t), x in m.sell.items():
            yield -(0.95**t) * 0.72 * 0.84 ** (age - 1) * price[k] * x
        for g, t in m.cover:
            electric = sum(m.run[g, 1, a, t] for a in ages)
            worn = sum(a / 10 * m.run[g, k, a, t] for k in (0, 1) for a in ages if a)
            inputs = capacity(g, t) - load[g][t], electric, worn, load[g][t]
            yield 0.95**t * 1e6 * depot_cost(*(x / 100 for x in inputs))

    m.cost = pyo.Objective(expr=pyo.quicksum(costs()))
    return m


def learned_fleet(sites: int, activation: str, seed: int = 0) -> pyo.ConcreteModel:
    def cost_of(m: Any) -> Any:
        m.depot_cost = TorchFunction(network(activation))
        return m.depot_cost

    # The first use calls the network. Runs are forked after that, and torch's threads do not survive a fork.
    with torch_threads(1, 0):
        return with_depot_cost(sites, cost_of, seed)


def network_as_rows(sites: int, activation: str, seed: int = 0) -> pyo.ConcreteModel:
    """The same fleet with a variable for each neuron, and for ReLU a binary with big-M rows.

    Bounds come from interval arithmetic on the narrowest ranges that the rows imply, and a ReLU whose
    sign they settle needs no binary.
    """
    *hidden, last = ((weight.astype(float), bias.astype(float)) for weight, bias in layers(activation))

    def cost_of(m: Any) -> Callable[..., Any]:
        m.neurons, m.firing, m.wiring = pyo.VarList(), pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()

        def variable(low: float, high: float, equal_to: Any = None) -> Any:
            x = m.neurons.add()
            x.bounds = low, high
            if equal_to is not None:
                m.wiring.add(x == equal_to)
            return x

        def neuron(total: Any, low: float, high: float) -> Any:
            if activation == "tanh":
                # SCIP's interface has no tanh.
                return variable(*np.tanh([low, high]), 1 - 2 / (pyo.exp(2 * variable(low, high, total)) + 1))
            if low >= 0 or high <= 0:
                return variable(low, high, total) if low >= 0 else 0.0
            x, total, on = variable(0, high), variable(low, high, total), m.firing.add()
            for row in (x >= total, x <= total - low * (1 - on), x <= high * on):
                m.wiring.add(row)
            return x

        def depot_cost(*inputs: Any) -> Any:
            load = inputs[-1]
            most_vans = MOST_COVER * load / 0.785  # the capacity of the oldest electric van
            low, high = (
                np.array([0, 0, 0, load]),
                np.array([(MOST_COVER - 1) * load, most_vans, 0.9 * most_vans, load]),
            )
            values = [*map(variable, low[:-1], high[:-1], inputs), load]
            for weight, bias in hidden:
                middle, radius = weight @ (low + high) / 2 + bias, np.abs(weight) @ (high - low) / 2
                low, high = middle - radius, middle + radius
                values = list(map(neuron, _sums(weight, bias, values), low.tolist(), high.tolist()))
                low, high = np.tanh([low, high]) if activation == "tanh" else np.maximum([low, high], 0)
            return _sums(*last, values)[0]

        return depot_cost

    return with_depot_cost(sites, cost_of, seed)


def _sums(weight: np.ndarray, bias: np.ndarray, values: list[Any]) -> list[Any]:
    lines = zip(weight.tolist(), bias.tolist(), strict=True)
    return [pyo.quicksum(w * x for w, x in zip(line, values, strict=True)) + b for line, b in lines]
