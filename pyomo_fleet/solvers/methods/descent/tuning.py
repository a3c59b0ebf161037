"""The settings of each restart. No one value suits every model, so each is drawn from a range."""

from __future__ import annotations

from typing import Any, NamedTuple

from torch import Tensor

from pyomo_fleet.solvers.methods.descent.network import Network


class Tuning(NamedTuple):
    """Rows have unit length and costs are in cost units, so none of these depends on the user's units."""

    spread: Any  # of the random start, as a share of a column's reach
    first_step: Any  # a share of a column's reach
    rounding_step: Any  # as rounding begins, in units of a column, like the next two
    last_step: Any
    repair_step: Any
    damping: Any  # slopes below this make shorter steps, so that columns at rest stay there
    threshold: Any  # the fraction from which an integer is rounded up
    noise: Any  # a share of the step, which breaks ties between like columns
    first_weight: Any  # on a row's squared violation
    last_weight: Any
    multiplier_rate: Any  # the share of the way to its target that a multiplier moves in a step
    blend: Any  # how much the rounded point counts against the fractional one, by the end
    pull: Any  # of an integer column to its rounded value, by the end
    margin_growth: Any  # of a row's safety margin, in each step that breaks the row
    margin_decay: Any
    kink_stiffness: Any  # the slope across a pair's kink changes by this much per unit
    kink_rate: Any
    switch_offset: Any  # a switch's cost is spread over its activity plus this many units
    switch_factor: Any  # and counts this many times


# Where the best sixth of restarts lay, on fleets with and without frictions and on dense quadratic programs.
RANGES = Tuning(
    spread=(0.03, 0.5),
    first_step=(0.015, 0.25),
    rounding_step=(0.06, 0.5),
    last_step=(0.015, 0.2),
    repair_step=(0.04, 0.2),
    damping=(0.001, 0.1),
    threshold=(0.42, 0.56),
    noise=(0.005, 0.3),
    first_weight=(0.7, 6.0),
    last_weight=(2.0, 30.0),
    multiplier_rate=(0.03, 0.15),
    blend=(0.03, 2.0),
    pull=(0.03, 30.0),
    margin_growth=(0.01, 0.4),
    margin_decay=(0.001, 0.02),
    kink_stiffness=(0.3, 1.8),
    kink_rate=(0.04, 0.2),
    switch_offset=(0.5, 5.0),
    switch_factor=(0.2, 1.5),
)
# For a few steps from the relaxation, where most columns are right already and should stay where they are.
# From a search over these settings on three kinds of fleet model.
BRIEF_RANGES = RANGES._replace(
    rounding_step=(0.04, 0.1),
    last_step=(0.02, 0.06),
    repair_step=(0.012, 0.035),
    threshold=(0.38, 0.5),
    damping=(8.0, 50.0),
    noise=(0.01, 0.08),
    first_weight=(50.0, 150.0),
    last_weight=(200.0, 1000.0),
    multiplier_rate=(0.1, 0.25),
    blend=(0.3, 0.8),
    pull=(0.1, 5.0),
    margin_growth=(0.04, 0.25),
    kink_stiffness=(0.2, 1.0),
)
# For whole rounds from the relaxation of a large program, where margins have time to build up and cost much.
LONG_RANGES = BRIEF_RANGES._replace(
    last_step=(0.01, 0.025),
    repair_step=(0.02, 0.06),
    damping=(2.5, 7.0),
    last_weight=(300.0, 1000.0),
    blend=(0.07, 0.25),
    pull=(0.05, 3.0),
    margin_growth=(0.008, 0.045),
    margin_decay=(0.008, 0.025),
    switch_factor=(0.5, 1.2),
)
# A smaller batch cannot afford unlikely settings, and draws nearer to the middle of each range.
FULL_RANGE_FROM = 8
# How far a restart moves from its parent, as a share of each range.
MUTATION = 0.7


def draw(network: Network, parents: Tensor | None) -> Tensor:
    """Each restart's place in each range: anywhere at first, and later near the place of a parent."""
    width = min(1.0, network.restarts / FULL_RANGE_FROM)
    scatter = width * (network.uniform(len(RANGES), network.restarts) - 0.5)
    return 0.5 + scatter if parents is None else (parents + MUTATION * scatter).clamp(-0.5, 1.5)


def tuning_at(ranges: Tuning, places: Tensor, network: Network, learning_rate: float | None) -> Tuning:
    """A user's learning rate replaces the steps up to the start of rounding, from where it decays."""
    tuning = Tuning(*(low * (high / low) ** place for (low, high), place in zip(ranges, places, strict=True)))
    if learning_rate is None:
        return tuning
    return tuning._replace(
        first_step=learning_rate * network.unit / network.reach,
        rounding_step=learning_rate,
        last_step=learning_rate * tuning.last_step / tuning.rounding_step,
    )
