"""Figures that the user did not give, and how much of a plan's cost rests on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo_fleet.files.findings import Place
from pyomo_fleet.files.layout import PARTS, SETTINGS
from pyomo_fleet.files.problem_file.figures import Path
from pyomo_fleet.problem import FleetProblem, Varying
from pyomo_fleet.problem.unit_costs import PENALTIES
from pyomo_fleet.problem.values import FrozenDict

if TYPE_CHECKING:
    from pyomo_fleet.plan import FleetPlan

_TABLES = {layout.field: name for name, layout in PARTS.items()}
# At exactly 0, classes could become a pool or a module useless, and the plan would not fit the problem.
_NEXT_TO_NOTHING = 1e-100


@dataclass(frozen=True)
class Placeholder:
    """A cell that is marked as one, or is worked out from one. A setting has no ``name``.

    ``cost_field`` is its path in the problem, if it sets a cost.
    """

    table: str
    name: str
    column: str
    text: str
    cost_field: Path | None = None
    place: Place | None = None


def placeholders_of(
    marked: Mapping[Path, tuple[str, str]], places: Mapping[Path, Place]
) -> tuple[Placeholder, ...]:
    """From the heading and the text of the cell of each marked field."""
    found = []
    for path, (heading, text) in marked.items():
        table = _TABLES.get(str(path[0]), "settings")
        column = (SETTINGS if table == "settings" else PARTS[table].columns).get(heading)
        if column and path[0] != "scenarios":
            sets_cost = (column.money and column.kind != "limit") or heading == "energy_use"
            cost_field = (path[:2] if table == "energy" else path) if sets_cost else None
            is_used = path[0] not in ("options", "starting_fleet") and "fund" not in path[-2:-1]
            name = "" if table == "settings" else str(path[1])
            found.append(
                Placeholder(table, name, heading, text, cost_field if is_used else None, places.get(path))
            )
    return tuple(found)


def placeholder_summary(placeholders: Sequence[Placeholder]) -> str:
    """One sentence that names them by table and column."""
    tables: dict[str, Counter[str]] = {}
    for each in placeholders:
        tables.setdefault(each.table, Counter())[each.column] += 1
    parts = [
        f"in {table}: "
        + ", ".join(name if count == 1 else f"{name} ({count:,})" for name, count in columns.items())
        for table, columns in tables.items()
    ]
    return f"Placeholders are {'; '.join(parts)}." if parts else ""


def _zeroed(value: Any, paths: Sequence[Path]) -> Any:
    """A copy of a problem, or of a part of one, in which the figures at these paths are all but 0."""
    if value is None or () in paths:
        if isinstance(value, Varying):
            return value.model_copy(update={"value": _NEXT_TO_NOTHING * value.value})
        return value and _NEXT_TO_NOTHING
    inner: dict[Any, list[Path]] = {}
    for path in paths:
        inner.setdefault(path[0], []).append(path[1:])
    if isinstance(value, tuple):
        return tuple(_zeroed(each, inner[at]) if at in inner else each for at, each in enumerate(value))
    if isinstance(value, dict):
        return FrozenDict(
            {key: _zeroed(each, inner[key]) if key in inner else each for key, each in value.items()}
        )
    fields = {name: _zeroed(getattr(value, name), rest) for name, rest in inner.items()}
    return value.unchecked(**fields) if isinstance(value, FleetProblem) else value.model_copy(update=fields)


class Reliance(NamedTuple):
    """What goes if the placeholders are 0: a share of the cash, and the capital of each period.

    A placeholder that sets no cost, such as a life, moves the plan too, and is in neither.
    """

    share: float
    capital: list[float]


def reliance_on(placeholders: Sequence[Placeholder], plan: FleetPlan) -> Reliance:
    """Costs and incomes count by their size."""
    paths = [each.cost_field for each in placeholders if each.cost_field]
    plan = plan.typical
    rest = plan.from_decisions(_zeroed(plan.problem, paths), plan.decisions) if paths else plan
    whole, given = (each.costs.drop(columns=list(PENALTIES), errors="ignore").sum() for each in (plan, rest))
    size = float(whole.abs().sum())
    share = min(1.0, float(whole.sub(given, fill_value=0).abs().sum()) / size) if size else 0.0
    return Reliance(share, (plan.yearly["capital"] - rest.yearly["capital"]).tolist()[:-1])
