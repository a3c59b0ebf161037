"""What a model was built from, and what its bounds allow a solver to claim."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyomo_fleet.components import own
from pyomo_fleet.models import limits, logic
from pyomo_fleet.models.bounds import Sizes, sizes_of
from pyomo_fleet.models.data import Data
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.values import in_period
from pyomo_fleet.problem.variables import COUNTS, HELD


class Origin(NamedTuple):
    """It is frozen, so clones share it. `scenarios` names those that the model has."""

    problem: FleetProblem
    scenarios: tuple[str, ...]
    data: Data

    def __deepcopy__(self, memo: dict) -> Origin:
        return self

    @property
    def sizes(self) -> Sizes:
        return self.data.sizes

    def problem_in(self, model: Any) -> FleetProblem:
        """The problem, with the values that the model's mutable Params have now."""
        problem, fields = self.problem, dict[str, Any]()
        if self.scenarios:
            return problem
        if prices := _changed(own(model).co2_price, (), problem.extended.co2_price, problem.horizon + 1):
            # The Param is in the money of each period.
            fields["co2_price"] = [x / (1 + problem.inflation) ** now for now, x in enumerate(prices)]
        for rule in limits.RULES:
            amounts = own(model).component(f"{rule.__name__}_amount")
            for start, limit in limits.stated(problem, rule).items():
                if not (series := _changed(amounts, start, limit.amount, problem.horizon)):
                    continue
                changed = {**dict(limit), "amount": series}
                if start:
                    home, field = limits.NAMED[rule]
                    entries = fields.setdefault(home, dict(getattr(problem, home)))
                    entries[start[0]] = {**dict(entries[start[0]]), field: changed} if field else changed
                else:
                    fields[rule.__name__] = changed
        return problem.replace(**fields) if fields else problem

    def caveat(self, model: Any) -> str | None:
        """Why the model's bounds may cut off the best plan. With None, what a solver proves holds."""
        problem = self.problem_in(model)
        if self.sizes.caveat or problem is self.problem:
            return self.sizes.caveat
        needed = sizes_of(problem, headroom=1)
        if needed.caveat or self.sizes.holds(needed):
            return needed.caveat
        return "The changed Params may call for a larger fleet than the model allows. Build it anew."

    def derived_bound(self, name: str, index: Any) -> float | None:
        """The bound that `headroom` sets on a variable, or on the batch of an order or a campaign."""
        data, index = self.data, index if isinstance(index, tuple) else (index,)
        if name in COUNTS and (bound := COUNTS[name].bound):
            group = data.group_at(index)
            return group.most_held if bound == HELD else group.most_bought[index[-1]]
        if name == "order":
            return logic.most_ordered(data, index[0])
        terms = data.problem.components[index[0]].campaign if name == "campaign" else None
        return logic.most_fitted(data, index[0]) if terms and not terms.max_size else None


def _changed(param: Any, start: tuple, series: Any, periods: int) -> list | None:
    """The series that a Param holds now, if that is no longer the one that it was given."""
    given = [in_period(series, period) for period in range(periods)]
    now = [None if old is None else param[*start, period].value for period, old in enumerate(given)]
    return None if now == given else now
