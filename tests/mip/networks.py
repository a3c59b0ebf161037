"""Small networks, and models that call them."""

import copy

import pyomo.environ as pyo
import torch

from pyomo_fleet import TorchFunction


def network(inputs=2, outputs=1, activation=torch.nn.Tanh, between=(), seed=0):
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return torch.nn.Sequential(
            torch.nn.Linear(inputs, 12), *between, activation(), torch.nn.Linear(12, outputs)
        )


def precisely(module, points):
    """The module's answers in float64, without the package."""
    return copy.deepcopy(module).double()(torch.tensor(points, dtype=torch.float64)).detach().numpy()


def with_function(function, size=2, bounds=(-3, 3), **options):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Integers, bounds=bounds)
    m.learned = TorchFunction(function, **options)
    return m


def minimising(function, **options):
    m = with_function(function, **options)
    m.cost = pyo.Objective(expr=m.learned(m.x))
    return m
