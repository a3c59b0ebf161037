"""Chart geometry, in percent of the plot area.

Percentages let the browser stretch the bars to a phone or a sheet of paper while text keeps its size,
and need no script.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pyomo_fleet.wording import amount, compact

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
REST = "#c9ced4"
LIMIT_COLOUR, BESIDE_COLOUR, CO2_COLOUR = "#a8321f", "#1b2733", "#44aa99"
# As many colours as a reader can match with a legend.
MOST_SERIES = 8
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


def coloured(values: Mapping[str, Sequence[float]], taken: dict[str, str], noun: str) -> list[Series]:
    """A series for each of the largest names, and one in grey for the rest, which are so many ``noun``.

    A name keeps the colour that it has ``taken`` in another chart.
    """
    used = [name for name in values if any(values[name])]
    kept = used
    if len(used) > MOST_SERIES + 1:
        kept = sorted(used, key=lambda name: -sum(map(abs, values[name])))[:MOST_SERIES]
    for name in kept:
        if name not in taken:
            here = {taken.get(each) for each in kept}
            free = [colour for colour in PALETTE if colour not in here]
            taken[name] = next((colour for colour in free if colour not in taken.values()), free[0])
    series = [Series(name, values[name], taken[name]) for name in kept]
    if rest := [values[name] for name in used if name not in kept]:
        totals = [sum(column) for column in zip(*rest, strict=True)]
        series.append(Series(f"{len(rest)} other {noun}", totals, REST))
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
    columns = [[series.values[index] or 0 for series in stack] for index in range(len(labels))]
    totals = [sum(side(value, 0) for value in column) for column in columns for side in (min, max)]
    axis = Axis([0, *totals, *(v for series in extras for v in series.values if v is not None)], int(whole))
    slot = 100 / len(labels)
    chart.y_labels = list(zip(map(axis.down, axis.ticks), axis.labels(), strict=True))
    every = math.ceil(len(labels) / MOST_LABELS)
    chart.x_labels = [((index + 0.5) * slot, labels[index]) for index in range(0, len(labels), every)]
    for index, label in enumerate(labels):
        left, ends = index * slot, {True: 0.0, False: 0.0}  # income hangs below the axis
        for series in stack:
            if value := series.values[index]:
                top = ends[value > 0]
                y, height = axis.down(max(top, top + value)), abs(axis.down(value) - axis.down(0))
                title = f"{label}, {series.name}: {amount(value)}"
                x = left + slot * (1 - BAR_SHARE) / 2
                chart.bars.append(Mark(x, y, title, series.colour, slot * BAR_SHARE, height))
                ends[value > 0] += value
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
