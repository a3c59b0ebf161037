"""The descent proper: rounds of Adam steps on an augmented Lagrangian, for a batch of restarts."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pyomo_fleet.mip.program import Floats
from pyomo_fleet.solvers.methods.descent.adam import Adam
from pyomo_fleet.solvers.methods.descent.equalities import Equalities
from pyomo_fleet.solvers.methods.descent.network import Measure, Network
from pyomo_fleet.solvers.methods.descent.pool import Pool
from pyomo_fleet.solvers.methods.descent.relaxed_start import start_from_relaxation
from pyomo_fleet.solvers.methods.descent.splice import find_parts, splice
from pyomo_fleet.solvers.methods.descent.tuning import BRIEF_RANGES, LONG_RANGES, RANGES, draw, tuning_at
from pyomo_fleet.solvers.schedule.allowance import Allowance
from pyomo_fleet.solvers.schedule.outcome import Settings
from pyomo_fleet.solvers.tensors import column

# Long enough for the multipliers to settle. Several such rounds find more than one long one.
ROUND_STEPS = 400
# With fewer central columns than this they settle in half the time.
FEW_COLUMNS = 100
# With this many, a round from a random start may end before they have settled.
MANY_COLUMNS = 1000
# Shares of a round: it solves the relaxation until the first, and only repairs from the second on.
ROUNDING_FROM, REPAIR_FROM = 0.4, 0.88
# A short round keeps this many steps for its repair, or half of all.
REPAIR_STEPS = 8
# With fewer steps than this, there is no time to leave the relaxation and come back.
BRIEF_BELOW = 200
# Progress has stalled after this many rounds without a gain, or after the second with time to spare.
PATIENCE, TIMED_PATIENCE = 2, 20
# Ends a descent that has no limit and keeps gaining, as on an unbounded model.
MOST_STEPS = 20 * ROUND_STEPS
# A smaller relative gain does not earn another round.
REAL_GAIN = 1e-3
# This share of the restarts hand their settings on, so that the ranges adapt to the model.
PARENT_ONE_IN = 8
# A short memory, because the slope of a rounded point changes abruptly.
MOMENTUM, MEMORY = 0.7, 0.95
# A row whose slack costs more than this many cost units is worth a repair.
COSTLY_SLACK = 0.5
# A splice costs a third of a step, and points differ little from one step to the next.
SPLICE_EVERY = 3
# Verifying a point costs about as much as a few steps.
OFFER_EVERY = 25


class _Rounded(NamedTuple):
    central: Tensor
    points: Tensor
    chosen: Tensor | None
    activity: Tensor
    broken: Tensor  # 1 where a row binds and is missed
    most_force: Tensor | None  # a row with a slack never pushes harder than that costs


class _Parents(NamedTuple):
    """For each restart, one of the best of the round before."""

    places: Tensor
    central: Tensor


class Round:
    """From a start to rounded points: solve the relaxation, bring the rounding in, repair what is left."""

    def __init__(
        self,
        network: Network,
        pool: Pool,
        settings: Settings,
        duals: Floats | None,
        parents: _Parents | None,
        parts: Tensor | None,
    ) -> None:
        self.parts = parts
        self.network, self.pool, self.rows = network, pool, network.rows
        self.places = draw(network, None if parents is None else parents.places)
        # Without duals, a start is only one among others.
        relaxed = network.start is not None and duals is not None
        ranges = LONG_RANGES if relaxed and len(network.columns) >= MANY_COLUMNS else RANGES
        ranges = BRIEF_RANGES if relaxed and pool.allowance.work < BRIEF_BELOW else ranges
        self.tuning = tuning = tuning_at(ranges, self.places, network, settings.learning_rate)
        self.rounding_from = 0.0 if relaxed else ROUNDING_FROM
        self.central = network.central.detach()
        if not relaxed:
            self.central.copy_(network.random_points(tuning.spread if network.terms is None else 1.0))
        if network.start is not None:
            self.central[:, :: 1 if relaxed else 2] = network.start
        if parents is not None:  # half of the restarts go on from where a good one ended
            self.central[:, 1::2] = parents.central[:, 1::2]
        self.adam = Adam(network.central, MOMENTUM, MEMORY)
        self.price = network.cost / network.cost_unit
        self.multipliers = self.central.new_zeros(self.rows.count, network.restarts)
        self.margin, self.row_weights = torch.zeros_like(self.multipliers), torch.zeros_like(self.multipliers)
        self.room = (self.rows.upper - self.rows.lower) / 2
        self._adopt(duals)
        self._equalities = None
        if ranges is LONG_RANGES and pool.settles and len((found := Equalities(network, pool)).rows):
            self._equalities = found

    def _adopt(self, duals: Floats | None) -> None:
        network, source = self.network, self.rows.source
        reduced_cost = np.zeros(network.program.columns)
        if duals is not None:
            scaled = -duals[source] * self.rows.length[: len(source)] / network.cost_unit
            self.multipliers[: len(source)] = column(scaled, network.device)
            reduced_cost = network.reduced_cost(duals)
        for layer in network.balances:
            layer.kink_slope = column(layer.first_kink_slope(reduced_cost), network.device).repeat(
                1, network.restarts
            )
            layer.stiffness, layer.rate = self.tuning.kink_stiffness, self.tuning.kink_rate
        for switch in network.switches:
            switch.offset, switch.factor = self.tuning.switch_offset, self.tuning.switch_factor

    def run(self, allowance: Allowance, length: int) -> None:
        """With little time left, the round moves on by the clock, so that it still reaches its repair."""
        clock = allowance.deadline.share(1.0)
        repair_from = min(REPAIR_FROM, max(1.0 - REPAIR_STEPS / length, 0.5))
        for step in range(length):
            if allowance.stop:
                return
            progress = max(step / length, clock.used)
            allowance.done += 1
            if progress < repair_from:
                self._descend(progress * REPAIR_FROM / repair_from)
            elif not self._repair((1.0 - REPAIR_FROM) * ROUND_STEPS / ((1.0 - repair_from) * length)):
                return
            self.central.clamp_(self.network.lower, self.network.upper)
            if step % OFFER_EVERY == 0:
                self.pool.offer_best()

    def parents(self) -> _Parents | None:
        restarts = self.network.restarts
        if restarts < PARENT_ONE_IN:
            return None
        best = self.pool.ranks.argsort(stable=True).repeat_interleave(PARENT_ONE_IN)[:restarts]
        return _Parents(self.places[:, best], self.central[:, best])

    @torch.no_grad()
    def _evaluate(self, central: Tensor, weight: Tensor, note: Callable[..., object]) -> _Rounded:
        """Derives whole points from whole central columns, and passes their cost and violation to `note`."""
        network, soft = self.network, self.rows.soft
        points = network(central, rounded=True)
        chosen = network.choose(points, weight, self.multipliers, self.price)
        points = network.complete(points, chosen)
        cost, activity = network.measure(points)
        missed = self.rows.binding(self.rows.missed(activity), points)
        if soft is None:
            note(points, cost, missed.sum(0))
            return _Rounded(central, points, chosen, activity, missed.sign(), None)
        missed, slack_cost = self.rows.after_slacks(missed)
        slack_cost = slack_cost / network.cost_unit
        note(points, cost + slack_cost.sum(0), missed.sum(0))
        broken = (missed + (slack_cost > COSTLY_SLACK)).sign()
        most = torch.where((soft.slack_range > 0) & (missed == 0), soft.price / network.cost_unit, math.inf)
        return _Rounded(central, points, chosen, activity, broken, most)

    @torch.no_grad()
    def _round(self, weight: Tensor) -> _Rounded:
        network, pool = self.network, self.pool
        rounded = self._evaluate(network.rounded(self.tuning.threshold), weight, pool.record)
        if self.parts is not None and pool.allowance.done % SPLICE_EVERY == 0:
            self._evaluate(
                splice(network, self.parts, rounded.central, pool.overall_best()), weight, pool.record_spliced
            )
        return rounded

    def _straight_through(self, rounded: _Rounded, blend: Tensor) -> Measure:
        """Values from between the fractional and the rounded point, with the gradient passed straight on."""
        points = self.network.complete(self.network(self.network.central), rounded.chosen)
        return self.network.measure(torch.addcmul(points, blend, rounded.points - points.detach()))

    def _descend(self, progress: float) -> None:
        network, rows, tuning = self.network, self.rows, self.tuning
        rounding = max(progress - self.rounding_from, 0.0) / (REPAIR_FROM - self.rounding_from)
        weight = _between(tuning.first_weight, tuning.last_weight, rounding)
        if progress < self.rounding_from:
            first, last = tuning.first_step * network.reach, tuning.rounding_step * network.unit
            size = _between(first, last, progress / self.rounding_from)
        else:
            size = _between(tuning.rounding_step, tuning.last_step, rounding) * network.unit

        rounded = self._round(weight)
        cost, activity = self._straight_through(rounded, tuning.blend * rounding)
        self.margin.mul_(1 - tuning.margin_decay)
        self.margin.addcmul_(rounded.broken, tuning.margin_growth, value=rounding).clamp_(max=self.room)
        shifted = torch.addcdiv(activity.detach(), self.multipliers, weight)
        excess = shifted - shifted.clamp(rows.lower + self.margin, rows.upper - self.margin)
        force = rows.binding(weight * excess.nan_to_num_(1.0, 1.0, -1.0), rounded.points)
        if rounded.most_force is not None:
            force.clamp_(-rounded.most_force, rounded.most_force)
        self.multipliers.lerp_(force, tuning.multiplier_rate)
        slope = network.slope(cost + (force * activity).sum(0))
        if rounding:  # columns that are nearly whole settle first, and the others make up for them
            slope.addcmul_(self.central - rounded.central, tuning.pull, value=rounding**2)
        self.adam.step(slope, size, tuning.damping / network.unit)
        self.central.addcmul_(network.uniform(*self.central.shape).sub_(0.5), size * tuning.noise)

    def _repair(self, step_factor: float) -> bool:
        """Only broken rows push, ever harder, so the columns nearest to their next value move first."""
        rounded = self._round(self.tuning.last_weight)
        movable, solved = self.network.unit, True
        if self._equalities is not None:
            if solved := self._equalities.solve_if_due(rounded.points):
                rounded = self._round(self.tuning.last_weight)
            rounded = rounded._replace(broken=self._equalities.still_broken(rounded.broken, rounded.activity))
            movable = movable * self.network.integer
        if solved and not rounded.broken.any():
            return False
        self.row_weights += rounded.broken
        force = (
            torch.where(rounded.activity < self.rows.lower, -self.row_weights, self.row_weights)
            * rounded.broken
        )
        activity = self._straight_through(rounded, self.tuning.blend).activity
        slope = self.network.slope((force * activity).sum(0)) * self.network.unit
        self.central -= (slope * self.tuning.repair_step * step_factor).clamp_(-0.5, 0.5) * movable
        return True


def _between(first: Tensor, last: Tensor, share: float) -> Tensor:
    return first * (last / first) ** share


def _length(allowance: Allowance, network: Network) -> int:
    """The steps that are left, in rounds of equal length."""
    left, usual = allowance.work_left, ROUND_STEPS // (2 if len(network.columns) < FEW_COLUMNS else 1)
    return usual if math.isinf(left) else int(left // max(left // usual, 1))


class Rounds:
    """Each round inherits from the best restarts of the one before."""

    def __init__(self, network: Network, pool: Pool, settings: Settings, duals: Floats | None) -> None:
        self._network, self._pool, self._settings = network, pool, settings
        self._duals = self.found = duals
        self._parts = find_parts(network)
        self._parents: _Parents | None = None
        # With nonlinear terms a round takes seconds, and from a random start it ends percents too high.
        self._relaxes_first = settings.method == "ste" and network.terms is not None and network.start is None

    def run(self, allowance: Allowance) -> None:
        network, pool, state, idle = self._network, self._pool, allowance.state, 0
        timed, counted = allowance.deadline.limited, math.isfinite(allowance.work)
        # Its rounds are shorter with few columns.
        patience = (TIMED_PATIENCE if timed else PATIENCE) + (len(network.columns) < FEW_COLUMNS)
        last = math.inf if timed or counted else MOST_STEPS
        while not allowance.stop and allowance.done < last and (idle < patience or counted):
            before, failed = pool.best, allowance.done and state.point is None
            if (
                (failed or self._relaxes_first)
                and self._duals is None
                and len(network.columns) >= MANY_COLUMNS
            ):
                self._duals = self.found = start_from_relaxation(network, allowance)
            current = Round(network, pool, self._settings, self._duals, self._parents, self._parts)
            current.run(allowance, _length(allowance, network))
            rank, restart = pool.ranks.min(0)
            if self._duals is None and float(rank) < before and not state.halted:
                self.found = network.duals(current.multipliers, int(restart))
            self._parents = current.parents()
            pool.end_round()
            idle = 0 if pool.gained(before, REAL_GAIN) else idle + 1
