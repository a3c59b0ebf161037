"""The settings and tables of a file that reads back as one of the cases. It covers what those use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from pyomo_fleet.files.layout import FORMAT_VERSION, PARTS, PROBLEM_SETTINGS, TABLES, Column
from pyomo_fleet.problem import FleetProblem, Varying

_CURVES = {"resale_value": "value left", "adds_resale_value": "value left", "running_cost": "wear"}
_SHARES = ("discount_rate", "downtime", "must_serve")


class _Writer:
    def __init__(self) -> None:
        self.by_year: dict[str, Sequence[float]] = {}
        self.by_age: dict[str, Sequence[float]] = {}

    def row(self, part: Any, columns: Mapping[str, Column], name: str) -> Iterator[tuple[str, Any]]:
        """The cells of the fields that differ from their defaults."""
        for heading, column in columns.items():
            *outer, last = ("ids" if heading == "id" else column.field or heading).split(".")
            owner = reduce(getattr, outer, part)
            field = getattr(type(owner), "model_fields", {}).get(last)
            if field and (value := getattr(owner, last)) not in (
                field.default,
                None,
                (),
                {},
                Varying(value=0),
            ):
                yield heading, self._cell(value, heading, name)

    def _cell(self, value: Any, heading: str, name: str) -> Any:
        if isinstance(value, Varying):
            amount = _plain(value.value)
            return f"{amount} x {self._curve(value.by_age, heading, name)}" if value.by_age else amount
        if isinstance(value, Mapping):
            self.by_year |= {f"{name} {site}": each for site, each in value.items()}
            return "; ".join(f"{site}: {name} {site}" for site in value)
        if isinstance(value, tuple):
            return "; ".join(value)
        return f"{100 * value:g}%" if heading in _SHARES else _plain(value)

    def _curve(self, values: Sequence[float], heading: str, name: str) -> str:
        title = next((title for title, each in self.by_age.items() if each == values), None)
        title = title or (
            f"{name} {_CURVES[heading]}" if _CURVES[heading] in self.by_age else _CURVES[heading]
        )
        self.by_age[title] = values
        return title


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _curves(key: str, first: int, curves: Mapping[str, Sequence[float]]) -> list[dict[str, Any]]:
    return [
        {key: first + at} | {name: _plain(each[min(at, len(each) - 1)]) for name, each in curves.items()}
        for at in range(max(map(len, curves.values()), default=0))
    ]


def file_of(problem: FleetProblem) -> tuple[dict[str, Any], dict[str, list[dict[str, Any]]]]:
    writer, tables = _Writer(), {name: list[dict[str, Any]]() for name in TABLES}
    for table, layout in PARTS.items():
        parts = getattr(problem, str(layout.field))
        for name, part in parts.items() if layout.key else (("", each) for each in parts):
            row = dict(writer.row(part, layout.columns, name))
            tables[table].append({layout.key: name} | row if layout.key else row)
    tables["by_year"] = _curves("year", problem.first_year, writer.by_year)
    tables["by_age"] = _curves("age", 0, writer.by_age)
    settings = {"format_version": FORMAT_VERSION, **dict(writer.row(problem, PROBLEM_SETTINGS, ""))}
    return settings, dict(sorted(tables.items(), key=lambda item: not item[1]))
