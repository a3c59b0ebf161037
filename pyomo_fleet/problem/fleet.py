"""`FleetProblem`."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, ValidationError

from pyomo_fleet.problem.checks import cross_errors
from pyomo_fleet.problem.errors import InputError, ProblemError, field_errors, salvage
from pyomo_fleet.problem.parts import (
    Age,
    AssetType,
    CampaignRule,
    Component,
    Conversion,
    Holding,
    Infrastructure,
    OptionalLimit,
    PlacedOrder,
    Scenario,
    Site,
)
from pyomo_fleet.problem.values import Amount, Count, Named, Number, Part, PositiveCount, Series

if TYPE_CHECKING:
    import networkx as nx

# Ten times the published scaling study.
MOST_PERIODS = 1_000_000


class FleetProblem(Part):
    """What a fleet costs, what it has to do, and the rules that it follows. See docs/model.md.

    Periods count from 0, and period `periods` only closes the books. Invalid input raises one
    `ProblemError` that lists every mistake.
    """

    name: str = ""
    currency: str = ""
    first_year: Count = 0
    periods: Annotated[PositiveCount, Field(le=MOST_PERIODS)]
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    end_of_horizon: Literal["sell", "hand_over", "write_off"] = "sell"

    types: Named[AssetType]
    demand: Series | None = None
    sites: Named[Site] = Field(default_factory=dict)
    starting_fleet: tuple[Holding, ...] = ()
    grace_periods: Age = 0
    placed_orders: tuple[PlacedOrder, ...] = ()
    order_cost: Series = 0.0
    min_order: PositiveCount = 1
    energy_prices: Named[Series] = Field(default_factory=dict)
    co2_price: Series = 0.0
    rent_price: Series | None = None
    rent_emissions: Series = 0.0

    components: Named[Component] = Field(default_factory=dict)
    conversions: tuple[Conversion, ...] = ()
    trade_base_only: Literal["no", "used", "all"] = "no"
    campaign_rules: tuple[CampaignRule, ...] = ()
    infrastructure: Named[Infrastructure] = Field(default_factory=dict)

    budget: OptionalLimit = None
    budget_counts_sales: bool = False
    co2_cap: OptionalLimit = None
    co2_cap_covers: Literal["all", "operation"] = "all"
    max_purchases: OptionalLimit = None
    max_sales: OptionalLimit = None
    workshop_hours: OptionalLimit = None

    scenarios: Named[Scenario] = Field(default_factory=dict)
    shared_periods: PositiveCount = 1
    cvar_weight: Annotated[Amount, Field(le=1)] = 0.0
    cvar_level: Annotated[Amount, Field(lt=1)] = 0.9

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            others = cross_errors(salvage(FleetProblem, fields), partial=True)
            raise ProblemError([*field_errors(FleetProblem, error), *others]) from None
        from pyomo_fleet.books.pumps import pump_errors

        if errors := cross_errors(self, partial=False) or pump_errors(self):
            raise ProblemError(errors)

    # Pydantic's own constructors would wrap the error in another, or not validate at all.
    @classmethod
    def model_validate(cls, obj: Any, **_: Any) -> Self:
        if isinstance(obj, cls):
            return obj
        if not isinstance(obj, Mapping):
            raise ProblemError([InputError((), "should be a mapping of fields")])
        return cls(**{str(key): value for key, value in obj.items()})

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **_: Any) -> Self:
        return cls.model_validate(json.loads(json_data))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**(update or {}))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> FleetProblem:
        """Read a workbook or a YAML file, as `pyomo-fleet init` writes them."""
        from pyomo_fleet.files import read_problem

        return read_problem(path)

    def replace(self, **fields: Any) -> Self:
        """A validated copy with these fields changed."""
        return type(self)(**{**dict(self), **fields})

    def replace_type(self, name: str, /, **fields: Any) -> Self:
        """A validated copy with these fields of one asset type changed."""
        return self.replace(types={**self.types, name: {**dict(self.types[name]), **fields}})

    @property
    def all_sites(self) -> Mapping[str, Site]:
        """The sites. A problem that names none has one, called ""."""
        return self.sites or {"": Site.model_construct(demand=self.demand)}

    @property
    def overdue(self) -> tuple[Holding, ...]:
        """The starting assets that are already at or past their life."""
        return tuple(
            held for held in self.starting_fleet if held.count and held.age >= self.types[held.type].life
        )

    @property
    def probabilities(self) -> dict[str, float]:
        total = sum(scenario.weight for scenario in self.scenarios.values())
        return {name: scenario.weight / total for name, scenario in self.scenarios.items()}

    def when(self, period: int) -> str:
        """A period as a planner names it."""
        return str(self.first_year + period) if self.first_year else f"period {period}"

    def conversion_graph(self) -> nx.DiGraph:
        """The types as nodes, and an edge for each allowed conversion."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self.types)
        graph.add_edges_from((each.source, each.target, {"conversion": each}) for each in self.conversions)
        return graph

    def in_scenario(self, scenario: str | Scenario) -> FleetProblem:
        """The deterministic problem in which this scenario has come true."""
        from pyomo_fleet.problem.changes import changed

        return changed(self, (self.scenarios[scenario] if isinstance(scenario, str) else scenario).changes)
