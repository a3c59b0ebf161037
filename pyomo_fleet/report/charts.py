"""Chart geometry, in percent of the plot area.

Percentages let the browser stretch the bars to a phone or a sheet of paper while text keeps its size,
and need no script.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pyomo_fleet.report.wording import amount, compact

# The first ten are from Paul Tol's schemes, which the colour-blind can tell apart too.
PALETTE = (
    "#4477aa",
    "#ddaa33",
    "#117733",
    "#88ccee",
    "#cc6677",
    "#332288",
    "#44aa99",
    "#aa4499",
    "#999933",
    "#882255",
    "#ee8866",
    "#bbcc33",
    "#ffaabb",
    "#225555",
    "#eedd88",
    "#663333",
    "#99ddcc",
    "#aaaaee",
)
REST = "#b8bfc7"
# As many as fit side by side on a phone.
MOST_LABELS = 6
BAR_SHARE = 0.72


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float | None]
    colour: str = PALETTE[0]


@dataclass(frozen=True)
class Mark:
    """A bar, a level or a point, with the words that a pointer over it shows."""

    x: float
    y: float
    title: str
    colour: str = PALETTE[0]
    width: float = 0
    height: float = 0


@dataclass
class Chart:
    key: str
    title: str
    note: str
    x_title: str = ""
    x_labels: list[tuple[float, str]] = field(default_factory=list)
    y_labels: list[tuple[float, str]] = field(default_factory=list)
    bars: list[Mark] = field(default_factory=list)
    levels: list[Mark] = field(default_factory=list)
    points: list[Mark] = field(default_factory=list)
    joined: bool = False
    legend: list[tuple[str, str, str]] = field(default_factory=list)  # shape, colour, name
    headings: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


class Axis:
    """Round ticks that cover the values."""

    def __init__(self, values: Iterable[float], finest: float = 0, steps: int = 5) -> None:
        values = list(values)
        low, high = min(values), max(values)
        rough = (high - low or abs(high) or 1) / steps
        power = 10.0 ** math.floor(math.log10(rough))
        step = max(finest, next(power * size for size in (1, 2, 5, 10) if power * size >= rough))
        first = math.floor(low / step)
        self.ticks = [step * index for index in range(first, max(math.ceil(high / step), first + 1) + 1)]

    def across(self, value: float) -> float:
        return 100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])

    def down(self, value: float) -> float:
        return 100 - self.across(value)

    def labels(self) -> list[str]:
        """The shortest labels that still tell the ticks apart."""
        options = ([compact(tick, digits) for tick in self.ticks] for digits in range(3, 10))
        return next(
            (texts for texts in options if len(set(texts)) == len(texts)), list(map(amount, self.ticks))
        )


def coloured(values: Mapping[str, Sequence[float]], taken: Mapping[str, str] | None = None) -> list[Series]:
    """A series for each name that has anything, in the colour that it has ``taken`` in another chart.

    Past the palette, the smallest share one grey series.
    """
    used = [name for name in values if any(values[name])]
    colours = {name: colour for name, colour in (taken or {}).items() if colour != REST}
    free = [colour for colour in PALETTE if colour not in colours.values()]
    largest = sorted((name for name in used if name not in colours), key=lambda name: -sum(values[name]))
    colours |= dict(zip((name for name in used if name in largest[: len(free)]), free, strict=False))
    kept = [name for name in used if name in colours]
    series = [Series(name, values[name], colours[name]) for name in kept]
    if rest := [values[name] for name in used if name not in kept]:
        series.append(Series(f"{len(rest)} more", [sum(column) for column in zip(*rest, strict=True)], REST))
    return series


def bar_chart(
    chart: Chart,
    labels: Sequence[str],
    stack: Sequence[Series],
    limit: Series | None = None,
    beside: Series | None = None,
    whole: bool = False,
) -> Chart:
    """Stacked bars, with a limit drawn as a level over each and a comparison as a dot."""
    extras = [series for series in (limit, beside) if series and any(v is not None for v in series.values)]
    totals = [sum(series.values[index] or 0 for series in stack) for index in range(len(labels))]
    axis = Axis([0, *totals, *(v for series in extras for v in series.values if v is not None)], int(whole))
    slot = 100 / len(labels)
    chart.y_labels = list(zip(map(axis.down, axis.ticks), axis.labels(), strict=True))
    every = math.ceil(len(labels) / MOST_LABELS)
    chart.x_labels = [((index + 0.5) * slot, labels[index]) for index in range(0, len(labels), every)]
    for index, label in enumerate(labels):
        left, top = index * slot, 0.0
        for series in stack:
            if value := series.values[index]:
                y, height = axis.down(max(top, top + value)), abs(axis.down(value) - axis.down(0))
                title = f"{label}, {series.name}: {amount(value)}"
                x = left + slot * (1 - BAR_SHARE) / 2
                chart.bars.append(Mark(x, y, title, series.colour, slot * BAR_SHARE, height))
                top += value
        for series in extras:
            if (value := series.values[index]) is not None:
                marks, x = (chart.levels, left) if series is limit else (chart.points, left + slot / 2)
                title = f"{label}, {series.name}: {amount(value)}"
                marks.append(Mark(x, axis.down(value), title, series.colour, slot))
    chart.legend = [("bar", series.colour, series.name) for series in stack]
    chart.legend += [
        ("level" if series is limit else "point", series.colour, series.name) for series in extras
    ]
    shown = [*stack, *extras]
    chart.headings = [chart.x_title or "Year", *(series.name for series in shown)]
    chart.rows = [[label, *(amount(s.values[index]) for s in shown)] for index, label in enumerate(labels)]
    return chart


def curve_chart(chart: Chart, points: Sequence[tuple[float, float]], y_title: str) -> Chart:
    """Points joined from left to right."""
    points = sorted(set(points))
    across, up = Axis(x for x, _ in points), Axis(y for _, y in points)
    chart.x_labels = list(zip(map(across.across, across.ticks), across.labels(), strict=True))
    chart.y_labels = list(zip(map(up.down, up.ticks), up.labels(), strict=True))
    chart.points = [
        Mark(across.across(x), up.down(y), f"{chart.x_title}: {amount(x)}, {y_title}: {amount(y)}")
        for x, y in points
    ]
    chart.joined = True
    chart.headings = [chart.x_title, y_title]
    chart.rows = [[amount(x), amount(y)] for x, y in points]
    return chart
