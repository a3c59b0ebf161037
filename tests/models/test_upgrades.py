"""Rebuilds, modules, transfers and income: cases worked by hand, and a textbook model of random ones."""

import itertools

import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_fleet import FleetProblem, NoPlanError, build_model, cases, like_for_like, solve
from tests.models.random_fleets import optimum, seeds, upgrade_fields, valid
from tests.small_fleets import exact


def bus(life=6, rebuild=(), **fields):
    """One bus aged 2, with a life of 4, which can be rebuilt at age 3."""
    row = {"source": "bus", "target": "rebuilt", "cost": 20, "min_age": 3, "max_age": 3} | dict(rebuild)
    return {
        "periods": 4,
        "demand": 1,
        "types": {"bus": {"life": 4, "price": 100}, "rebuilt": {"life": life}},
        "starting_fleet": [{"type": "bus", "age": 2}],
        "conversions": [row],
    } | fields


def depots(*transfers, **fields):
    return {
        "periods": 2,
        "types": {"van": {"life": 9, "price": 100}},
        "sites": {"North": {"demand": [2, 1]}, "South": {"demand": [0, 1]}},
        "starting_fleet": [{"type": "van", "age": 1, "count": 2, "site": "North"}],
        "transfers": transfers,
    } | fields


def machine(a=(), b=(), moving=0, kind=(), **fields):
    """One plain machine. The jobs of three periods require nothing, a, and both a and b."""
    return {
        "periods": 3,
        "types": {"machine": {"life": 9, "price": 100, "modules": ["a", "b"]} | dict(kind)},
        "components": {
            "a": {"price": 10, "fitting_cost": 1} | dict(a),
            "b": {"price": 20, "fitting_cost": 2} | dict(b),
        },
        "classes": {
            "plain": {"demand": [1, 0, 0]},
            "one": {"demand": [0, 1, 0], "requires": "a"},
            "both": {"demand": [0, 0, 1], "requires": ["a", "b"]},
        },
        "starting_fleet": [{"type": "machine", "age": 1, "class": "plain"}],
        "transfers": [{"cost": moving}],
    } | fields


def hire(price, terms=(), **fields):
    return {
        "periods": 2,
        "types": {"machine": {"life": 9, "price": price}},
        "classes": {"hire": {"demand": 3, "income": 50, "must_serve": 0} | dict(terms)},
        "starting_fleet": [{"type": "machine", "age": 1}],
    } | fields


OVERHAUL = {"source": "bus", "target": "bus", "age_after": 0}
AT_ONCE = {"x": {"demand": 0.5, "requires": "a"}, "y": {"demand": 0.5, "requires": "b"}}
BOTH_FITTED = [{"type": "machine", "age": 1, "class": "x", "fitted": ["b", "a"]}]
SAVER = {"type": {"life": 9, "running_cost": 30, "modules": "saver"}}
BY_HAND = {
    "a rebuild": (20, bus()),
    "a rebuild that comes too late": (100, bus(rebuild={"min_age": 0, "max_age": 1})),
    "a rebuild to age 0, and three years": (20, bus(3, {"age_after": 0})),
    "a rebuild to age 0, and two years": (100, bus(2, {"age_after": 0})),
    "no rebuild at the end of life": (100, bus(2, {"age_after": 0, "max_age": None})),
    "unless the window says so": (20, bus(2, {"age_after": 0, "max_age": 4})),
    "downtime is covered by renting": (30, bus(rebuild={"downtime": 0.25}, rent_price=40)),
    "or by another unit": (100, bus(rebuild={"downtime": 0.25})),
    "an overhaul, twice": (2 * 15, bus(periods=7, conversions=[OVERHAUL | {"cost": 15}])),
    "an overhaul's cost by age": (
        15 + 2 * 5,
        bus(
            periods=7,
            conversions=[OVERHAUL | {"cost": 5, "max_age": 1}, OVERHAUL | {"cost": 15, "min_age": 2}],
        ),
    ),
    "a unit that is converted and sold has no downtime": (
        20 - 50,
        bus(
            types={"bus": {"life": 4, "price": 100}, "rebuilt": {"life": 4, "resale_value": 50}},
            rebuild={"downtime": 0.5},
            demand=[1, 0, 0, 0],
        ),
    ),
    "a transfer": (7, depots({"cost": 7})),
    "no transfer without a row": (100, depots()),
    "nor against its direction": (100, depots({"from_site": "South", "cost": 7})),
    "the cheapest row counts": (3, depots({"cost": 7}, {"to_site": "South", "cost": 3})),
    "a pinned unit stays": (
        100,
        depots(
            {"cost": 7},
            starting_fleet=[{"type": "van", "age": 1, "count": 2, "site": "North", "keep_until": 1}],
        ),
    ),
    "one move a period": (
        100,
        depots(
            {"from_site": "North", "to_site": "Middle"},
            {"from_site": "Middle", "to_site": "South"},
            sites={"North": {"demand": [2, 1]}, "Middle": {"demand": 0}, "South": {"demand": [0, 1]}},
        ),
    ),
    "a patrol car ends as a pool car": (
        100 + 5,
        {
            "periods": 2,
            "types": {
                "patrol": {"life": 3, "price": 100, "classes": "police"},
                "car": {"life": 6, "price": 60, "classes": "pool"},
            },
            "classes": {"police": {"demand": 1}, "pool": {"demand": [0, 1]}},
            "starting_fleet": [{"type": "patrol", "age": 2, "class": "police"}],
            "conversions": [{"source": "patrol", "target": "car", "cost": 4, "min_age": 3}],
            "transfers": [{"from_class": "police", "to_class": "pool", "cost": 1}],
        },
    ),
    "modules": (33, machine()),
    "modules, and a cost of changing the job": (33 + 2 * 5, machine(moving=5)),
    "without transfers, only the part is used again": (111 + 123, machine(transfers=[])),
    "a module that needs another": (33 + 2, machine(a={"needs": "b"}, b={"adds_running_cost": 1})),
    "a module is fitted early, in a year without demand for it": (
        33,
        machine(
            a={"downtime": 0.4},
            b={"downtime": 0.4},
            classes={"plain": {"demand": 0}, "both": {"demand": [0, 1, 1], "requires": ["a", "b"]}},
        ),
    ),
    "the downtimes of two modules add up": (
        33 + 0.5 * 40,
        machine(
            a={"downtime": 0.25},
            b={"downtime": 0.25},
            classes={"plain": {"demand": 0}, "both": {"demand": 1, "requires": ["a", "b"]}},
            starting_fleet=[{"type": "machine", "age": 1, "class": "plain", "count": 2}],
            rent_price=40,
        ),
    ),
    "a unit serves one class at a time": (101, machine(classes=AT_ONCE, starting_fleet=BOTH_FITTED)),
    "a module that pays": (
        25 + 3 * (30 - 10),
        {"periods": 3, "types": SAVER, "starting_fleet": [{"type": "type", "age": 0}]}
        | {"components": {"saver": {"price": 25, "adds_running_cost": -10}}},
    ),
    "income, and a dear machine": (-100, hire(120)),
    "income, and a cheap one": (-140, hire(80)),
    "capacity beyond the demand earns nothing": (-50, hire(120, {"demand": 0.5})),
    "half has to be served": (120 - 200, hire(120, {"must_serve": 0.5})),
    "rented capacity earns too": (-300 + 4 * 20, hire(120, rent_price=20)),
    "income comes at the end of a period": (-50 / 1.25 - 50 / 1.25**2, hire(120, discount_rate=0.25)),
    "a scenario changes the income": (
        (160 - 300 + 160 - 900) / 2,
        hire(80, scenarios={"as now": {}, "boom": {"changes": [{"field": "income", "factor": 3}]}}),
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_cases_worked_by_hand(name):
    best, fields = BY_HAND[name]
    plan = exact(FleetProblem(**fields))
    assert (plan.status, plan.total_cost) == ("optimal", approx(best))


def test_a_problem_without_these_features_has_none_of_their_components():
    names = {each.local_name for each in build_model(cases.city_fleet()).component_objects()}
    assert names.isdisjoint({"sent", "received", "hub", "assigned", "in_workshop", "served", "earning"})


def test_with_a_window_no_younger_bus_is_rebuilt():
    plan = exact(cases.bus_rebuilds().replace(periods=6, look_ahead=6))
    assert set(plan.whole.upgrades["age"]) <= {6, 7, 8} and plan.upgrades["count"].sum() > 10


def test_only_configurations_of_use_are_generated():
    parts = {name: {"price": 1} for name in "abcde"}
    parts["b"] |= {"needs": "a"}
    parts["c"] |= {"excludes": "a"}
    problem = FleetProblem(
        **machine(
            kind={"modules": list("abcde")},
            components=parts,
            classes={"x": {"demand": 1, "requires": "b"}, "y": {"demand": 1, "requires": "c"}},
            starting_fleet=[{"type": "machine", "age": 1, "class": "x", "fitted": "d"}],
        )
    )
    fitted = {"".join(kind.components) for kind in problem.configured.types.values()}
    assert fitted == {"", "a", "ab", "c", "d", "ad", "abd", "cd"}


LIFE, PERIODS, SITES, JOBS = 3, 3, ("east", "west"), {"none": "", "one": "a", "both": "ab"}


def rental_fields(dice):
    """Without downtime in a pool, which the textbook model does not know."""
    free = dice.chance(0.5)
    return {
        "periods": PERIODS,
        "discount_rate": 0.1,
        "types": {
            "m": {"life": LIFE, "price": 100, "running_cost": 5, "resale_value": 20, "modules": ["a", "b"]}
        },
        "conversions": [
            {"source": "m", "target": "m", "min_age": 2, "age_after": 1, "cost": dice.one(15, 60)}
        ],
        "components": {
            name: {
                "price": dice.one(5, 30),
                "fitting_cost": 2,
                "removal_cost": 1,
                "adds_running_cost": dice.one(0, 3),
            }
            | {"adds_capacity": dice.one(0, 0, 1), "adds_resale_value": 1}
            for name in "ab"
        },
        "sites": {name: {"usage": dice.one(1, 3)} for name in SITES},
        "classes": {
            job: {
                "demand": {site: dice.some(PERIODS, 0, 0.5, 1, 3) for site in SITES},
                "requires": list(needs),
            }
            | {"income": dice.one(0, 30, 90), "must_serve": dice.one(0, 0.5, 1)}
            for job, needs in JOBS.items()
        },
        "starting_fleet": [
            {"type": "m", "age": dice.one(1, 2, 3), "site": dice.one(*SITES), "asset_class": dice.one(*JOBS)}
            | {"fitted": list(dice.one("", "a", "b", "ab")), "count": dice.one(1, 2)}
            for _ in range(3)
        ],
        "transfers": [{"to_site": "same", "cost": 0 if free else 3}, {"cost": dice.one(4, 25)}],
    }


def textbook_optimum(fields):
    """A stock for every job and configuration, and a move for every pair of jobs."""
    m, parts = pyo.ConcreteModel(), fields["components"]
    places, kinds = list(itertools.product(SITES, JOBS)), ["", "a", "b", "ab"]
    nodes = list(itertools.product(range(len(places)), kinds, range(LIFE + 1), range(PERIODS + 1)))
    count = {"domain": pyo.NonNegativeIntegers, "bounds": (0, 99)}
    m.run, m.buy, m.sell, m.overhaul = (pyo.Var(nodes, **count) for _ in range(4))
    m.swap, m.move = pyo.Var(nodes, ["a", "b"], **count), pyo.Var(nodes, range(len(places)), **count)
    m.get, m.rows = pyo.Var(["a", "b"], range(PERIODS), **count), pyo.ConstraintList()
    m.served = pyo.Var(range(len(places)), range(PERIODS))
    cost, stock = 0, {(part, now): 0 for part in "ab" for now in range(PERIODS + 1)}
    for node in nodes:
        place, kind, age, now = node
        site, job = places[place]
        ended, worth = age == LIFE or now == PERIODS, 1.1**-now
        m.run[node].setub(0 if ended or not set(JOBS[job]) <= set(kind) else 99)
        m.buy[node].setub(0 if ended or age or kind else 99)
        m.sell[node].setub(99 if age else 0)
        m.overhaul[node].setub(99 if age == 2 and not ended else 0)
        arriving = m.run[place, kind, age - 1, now - 1] if age and now else 0
        for held in fields["starting_fleet"] if not now else ():
            here = (held["site"], held["asset_class"], "".join(held["fitted"]), held["age"]) == (
                site,
                job,
                kind,
                age,
            )
            arriving += held["count"] * here
        net = m.buy[node] - m.overhaul[node] + (m.overhaul[place, kind, 2, now] if age == 1 else 0)
        for part in "ab":
            m.swap[*node, part].setub(0 if ended and part not in kind else 99)
            net += m.swap[place, "".join(sorted(set(kind) ^ {part})), age, now, part] - m.swap[*node, part]
            cost += worth * (1 if part in kind else 2) * m.swap[*node, part]
            stock[part, now] += (1 if part in kind else -1) * m.swap[*node, part]
        for other, (to_site, _) in enumerate(places):
            net += m.move[other, kind, age, now, place] - m.move[*node, other]
            cost += worth * fields["transfers"][to_site != site]["cost"] * m.move[*node, other]
        m.rows.add(sum(m.move[*node, other] for other in range(len(places))) <= arriving)
        m.rows.add(arriving + net == m.run[node] + m.sell[node])
        running = fields["sites"][site]["usage"] * (5 + sum(parts[x]["adds_running_cost"] for x in kind))
        cost += worth * (100 * m.buy[node] + running * m.run[node] / 1.1 - (20 + len(kind)) * m.sell[node])
        cost += worth * fields["conversions"][0]["cost"] * m.overhaul[node]
    for part, now in itertools.product("ab", range(PERIODS)):
        m.rows.add(sum(stock[part, then] + m.get[part, then] for then in range(now + 1)) >= 0)
        cost += 1.1**-now * parts[part]["price"] * m.get[part, now]
    for (place, (site, job)), now in itertools.product(enumerate(places), range(PERIODS)):
        terms, served = fields["classes"][job], m.served[place, now]
        served.bounds = terms["must_serve"] * terms["demand"][site][now], terms["demand"][site][now]
        sizes = {kind: 1 + sum(parts[x]["adds_capacity"] for x in kind) for kind in kinds}
        m.rows.add(served <= sum(sizes[x] * m.run[place, x, age, now] for x in kinds for age in range(LIFE)))
        cost -= 1.1 ** -(now + 1) * terms["income"] * served
    m.cost = pyo.Objective(expr=cost)
    return optimum(m)


@pytest.mark.parametrize("seed", seeds(8))
def test_hubs_pools_and_generated_configurations_keep_the_optimum(seed):
    fields, problem = valid(rental_fields, seed)
    plan = exact(build_model(problem, headroom=1))
    assert (plan.status, plan.total_cost) == ("optimal", approx(textbook_optimum(fields), abs=1e-3))


@pytest.mark.parametrize("seed", seeds(12))
def test_any_mix_gives_a_consistent_plan_or_a_reason(seed):
    _, problem = valid(upgrade_fields, 1000 + seed)
    usual = like_for_like(problem)
    assert not {"balance", "hub", "one_class"} & {miss.rule for miss in usual.misses}
    try:
        plan = solve(problem, "highs", mipgap=0)
    except NoPlanError as error:
        assert len(error.shortfalls) and (usual.violations or not error.proved)
        return
    assert usual.violations or plan.bound is None or usual.objective >= plan.objective - 1e-6
    assert plan.units["count"].sum() == sum(held.count for held in problem.starting_fleet)
    assert plan.tables()["costs"].to_numpy().sum() == approx(plan.total_cost)
