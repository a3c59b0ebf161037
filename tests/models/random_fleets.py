"""Seeded random problems over all features, and an exact solve that uses nothing but the model."""

import itertools
import math
import os

import numpy as np
import pyomo.environ as pyo

from pyomo_fleet import FleetProblem, ProblemError

PARTS = {"plain": [], "left": ["a"], "right": ["b"]}


def seeds(quick):
    """Set PYOMO_FLEET_CASES for a long run."""
    return range(int(os.environ.get("PYOMO_FLEET_CASES", quick)))


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def one(self, *choices):
        return choices[self.random.integers(len(choices))]

    def some(self, count, *choices):
        return [self.one(*choices) for _ in range(count)]

    def subset(self, names):
        return [name for name in names if self.chance(0.5)] or [self.one(*names)]

    def chance(self, share):
        return self.random.random() < share

    def maybe(self, share, **fields):
        return {name: value for name, value in fields.items() if self.chance(share)}


def valid(make, seed):
    """The first draw with neither a money pump nor a pin that its data rules out."""
    dice = Dice(seed)
    for _ in range(200):
        fields = make(dice)
        try:
            return fields, FleetProblem(**fields)
        except ProblemError as error:
            assert all("money pump" in each.message or "'u" in each.message for each in error.errors), error
    raise AssertionError("every draw was refused")


def planning_fields(dice):
    """Classes, sites, wear, pins, backlog, least age of sale, funds, budgets, shares and look-ahead."""
    periods, ahead, classes, sites = dice.one(2, 3), dice.one(0, 0, 1), ["x", "y"], ["east", "west"]

    def kind():
        life, price = dice.one(1, 2, 3), dice.one(10, 40, 100)
        return {
            "life": life,
            "price": price,
            "resale_value": {"value": price, "by_age": [1, dice.one(0.9, 0.6), 0.4, 0.1]},
            "running_cost": {"by_age": dice.some(3, 0, 2, 10, 30)},
            "capacity": dice.one(1, 1, 2, 5),
            "meter_life": 100,
            **dice.maybe(0.5, max_age=life + 2, overdue_cost=dice.one(1, 15)),
            **dice.maybe(0.3, min_sale_age=min(life, 2), subsidy=price * dice.one(0.1, 0.5)),
        }

    types = {"plain": kind(), "left": kind() | {"classes": ["x"]}, "right": kind()}

    def holding(number):
        place = {"site": dice.one(*sites), "asset_class": dice.one(*classes), "ids": [f"u{number}"]}
        pins = dice.maybe(0.2, keep_until=dice.one(0, 1), replace_in=dice.one(0, 1, 2))
        wear = dice.maybe(0.3, meter=dice.one(40, 100), condition=dice.one(-1, 1))
        return (
            {"type": dice.one(*types), "age": dice.one(0, 1, 2, 4, None), "count": dice.one(1, 3)}
            | place
            | pins
            | wear
        )

    def scope():
        return dice.maybe(0.3, sites=dice.subset(sites), classes=dice.subset(classes))

    def budget():
        fund = {"opening_balance": dice.one(0, 90), "interest": dice.one(0, 0.2)}
        more = dice.maybe(
            0.35, fund=fund, counts_sales=True, overrun_price=dice.one(0.1, 2), types=dice.subset(list(types))
        )
        return {"amount": dice.some(periods, 0, 100, 300, 900)} | scope() | more

    def share_rule():
        what = dice.one(
            *[{"among": among, "types": dice.subset(list(types))} for among in ("stock", "purchases")]
        )
        side = dice.one("at_least", "at_most")
        if dice.chance(0.25):
            what, side = {"among": "stock", "overdue": True}, "at_most"
        more = dice.maybe(0.3, window=(dice.one(0, 1), dice.one(1, 5)), overrun_price=dice.one(5, 200))
        return what | {side: dice.some(periods, None, 0, 0.25, 0.5, 0.9, 1)} | scope() | more

    return {
        "periods": periods,
        "look_ahead": ahead,
        "discount_rate": dice.one(0, 0.1),
        "types": types,
        "sites": {name: {} for name in sites},
        "classes": {
            "x": dice.maybe(0.5, growth=0.3),
            "y": dice.maybe(0.5, demand={"east": dice.some(periods, 0, 2, 5)}),
        },
        "starting_fleet": [holding(number) for number in range(3)],
        "unknown_age": 1,
        "budgets": {f"b{number}": budget() for number in range(dice.one(0, 1, 1, 2))},
        "share_rules": {f"s{number}": share_rule() for number in range(dice.one(0, 1, 1, 2))},
    }


def all_fields(dice):
    """The same, with upgrades, orders, leases, infrastructure, the other limits and scenarios."""
    fields = planning_fields(dice)
    periods, types = fields["periods"], fields["types"]
    for kind in types.values():
        kind |= dice.maybe(0.15, lead_time=1, lease_cost=45, needs={"pit": 0.4}, buy_periods=[dice.one(0, 1)])
        kind |= dice.maybe(0.2, production_emissions=3, operating_emissions=2, disposal_emissions=1)
        kind |= dice.maybe(0.15, buy_ages="any", capacity={"by_age": dice.some(3, 0, 1, 4)})
    if dice.chance(0.35):
        shared = {
            name: types["plain"].get(name, default)
            for name, default in (("life", 1), ("max_age", None), ("min_sale_age", 0))
        }
        for name, kind in types.items():
            kind |= shared | {
                "components": PARTS[name],
                "price": dice.one(kind["price"], kind["price"], None),
            }
        edges = [edge for edge in itertools.permutations(PARTS, 2) if "plain" in edge and dice.chance(0.6)]
        fields["conversions"] = [{"source": source, "target": target} for source, target in edges]
        campaign = {"setup_cost": 5, "min_size": dice.one(1, 4)}
        fields["components"] = {
            name: {"price": dice.one(8, 60), "resale_value": dice.one(0, 4)}
            | dice.maybe(0.3, campaign=campaign, starting_stock=dice.one(2, 30))
            for name in "ab"
        }
    fields["infrastructure"] = {"pit": {"price": 9, "running_cost": 1, "lead_time": dice.one(0, 1)}}
    fields["end_of_horizon"] = dice.one("sell", "sell", "hand_over", "write_off")
    if dice.chance(0.3):
        fields["classes"]["y"] = {"demand": {"west": dice.some(periods + 2, 1, 1, 12)}}
    order = {"site": "west", "asset_class": "y", "type": "plain", "period": 1, "price": 20}
    fields |= dice.maybe(
        0.2, rent_price=150, grace_periods=2, min_order=dice.one(3, 9), order_cost=25, co2_price=2
    )
    fields |= dice.maybe(
        0.15, max_sales=6, max_purchases=9, co2_cap={"amount": 9, "overrun_price": 3}, placed_orders=[order]
    )
    if dice.chance(0.3):
        fields |= {"budget": dice.some(periods, 0, 200, 2000), "budget_counts_sales": dice.chance(0.6)}
        fields |= dice.maybe(0.3, fund={"interest": 0.1})
    if dice.chance(0.25):
        changes = [
            {"field": "demand", "factor": [1, *dice.some(periods - 1, 0, 3)]},
            {"field": "capacity", "of": dice.one(*types), "factor": [1, *dice.some(periods - 1, 0.5, 2)]},
            {"field": "running_cost", "of": dice.one(*types), "factor": 9},
        ]
        fields["scenarios"] = {name: {"changes": dice.subset(changes)} for name in "pq"}
        fields |= dice.maybe(0.3, cvar_weight=0.5, shared_periods=2)
    return fields


def upgrade_fields(dice):
    """The same, with rebuilds, downtime, modules, transfers and income."""
    fields = all_fields(dice)
    types, parts = fields["types"], fields.setdefault("components", {})
    if dice.chance(0.6):
        types["rebuilt"] = {
            "life": dice.one(2, 4, 5),
            "running_cost": dice.one(0, 5),
            "resale_value": dice.one(0, 3),
        }
        types["rebuilt"] |= dice.maybe(0.3, capacity=2, classes=["x"], min_sale_age=2, max_age=6)
        source = dice.one("plain", "right")
        row = {"source": source, "target": dice.one("rebuilt", "rebuilt", source), "cost": dice.one(2, 30)}
        row |= dice.maybe(
            0.4, min_age=1, max_age=dice.one(1, 3), age_after=0, downtime=dice.one(0.25, 0.6, 1)
        )
        overhaul = {"age_after": 0} if row["target"] == source else {}
        fields["conversions"] = [*fields.get("conversions", ()), row | overhaul]
    if dice.chance(0.6):
        for name in "mn":
            parts[name] = {"price": dice.one(3, 25), "fitting_cost": dice.one(0, 2)} | dice.maybe(
                0.25,
                adds_capacity=1,
                adds_running_cost=1,
                adds_resale_value=1,
                resale_value=2,
                downtime=dice.one(0.1, 0.4),
                campaign={"setup_cost": 5, "min_size": dice.one(1, 3)},
            )
        parts["n"] |= dice.one({}, {}, {"needs": "m"}, {"excludes": "m"})
        for name in {"plain", dice.one(*types)}:
            types[name]["modules"] = ["m", "n"]
        for held in fields["starting_fleet"]:
            held |= dice.maybe(0.3 * (held["type"] == "plain"), fitted=["m"])
        for job in fields["classes"].values():
            job |= dice.maybe(0.4, requires=dice.one("m", "n"))
    for job in fields["classes"].values():
        job |= dice.maybe(0.4, income=dice.one(10, 70, 200), must_serve=dice.one(0, 0.5))
    rows = [
        {},
        {"to_site": "same"},
        {"to_class": "same"},
        {"from_class": "x", "to_class": "y"},
        {"to_site": "west"},
    ]
    fields["transfers"] = [dice.one(*rows) | {"cost": dice.one(0, 0, 4)} for _ in range(dice.one(0, 1, 1, 2))]
    return fields


def optimum(model):
    """By HiGHS. Infinite if there is no plan."""
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    rows = model.component_data_objects(pyo.Constraint, active=True)
    if any(pyo.is_constant(row.body) for row in rows):
        return math.inf
    if next(model.component_data_objects(pyo.Var), None) is None:
        return pyo.value(model.cost)
    options = {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return math.inf
    pyo.assert_optimal_termination(results)
    return results.problem.upper_bound
