"""The geometry of the line charts and the waterfalls. Places are percentages, so that a chart fits any width."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, groupby

from msgspec import Struct

from ledger.numbers import rounded

_STRETCHES = 300
_MOST_MARKS = 90
_MOST_DATE_TICKS = 7
# Japanese counts large numbers in steps of 10,000.
_UNITS = {"en": ((1e12, " tn"), (1e9, " bn"), (1e6, " m")), "ja": ((1e12, "兆"), (1e8, "億"))}
_DATE_FORMS = {
    "en": ("{0:%Y}", "{0:%b %Y}", "{0}"),
    "ja": ("{0.year}年", "{0.year}年{0.month}月", "{0}"),
}
_STUB = 16  # The axis is cut: to scale, a day's moves would be invisible beside the base.
_THINNEST = 0.3


class Tick(Struct, frozen=True):
    at: float
    label: str


class Marker(Struct, frozen=True):
    """Adjusted days that lie too close together to be told apart."""

    at: float
    first: Date
    last: Date
    days: int


class Chart(Struct, frozen=True):
    """`paths` fill a box of 100 by 100. `readings` is JSON: the place, day and values under the pointer."""

    paths: dict[str, str]
    values: list[Tick]
    dates: list[Tick]
    readings: str


def line_chart(
    days: Sequence[Date], series: Mapping[str, Sequence[float]], *, steps: bool = False, language: str = "en"
) -> Chart:
    """Bases are drawn as `steps`, and read out in round figures."""
    low, high = min(map(min, series.values())), max(map(max, series.values()))
    margin = (high - low) * 0.08 or abs(high) * 0.01 or 1
    low, high = low - margin, high + margin

    def height(value: float) -> float:
        return round(100 * (high - value) / (high - low), 2)

    def read(value: float) -> str:
        unit, suffix = _unit(value, language)
        return f"{value / unit:,.4f}{suffix}" if steps else f"{value:,.2f}"

    sampled = sorted({*range(0, len(days), -(-len(days) // _STRETCHES)), len(days) - 1})
    readings = [[_place(n, len(days)), str(days[n]), *(read(s[n]) for s in series.values())] for n in sampled]
    return Chart(
        {name: _path(values, height, steps) for name, values in series.items()},
        [Tick(height(value), label) for value, label in _round_values(low, high, language)],
        _date_ticks(days, language),
        json.dumps(readings, separators=(",", ":")),
    )


def sparkline(values: Sequence[float]) -> str:
    if not values:
        return ""
    low, high = min(values), max(values)
    return _path(values, lambda v: round(95 - 90 * (v - low) / (high - low), 1) if high > low else 50, False)


def marks(days: Sequence[Date], adjusted: Sequence[bool]) -> list[Marker]:
    """Every adjusted day lies in exactly one mark."""
    numbers = [number for number, flag in enumerate(adjusted) if flag]
    groups = (list(g) for _, g in groupby(numbers, lambda number: number * _MOST_MARKS // len(days)))
    return [Marker(_place((g[0] + g[-1]) / 2, len(days)), days[g[0]], days[g[-1]], len(g)) for g in groups]


def _place(number: float, count: int) -> float:
    return round(100 * number / (count - 1), 2) if count > 1 else 50


def _path(values: Sequence[float], height: Callable[[float], float], steps: bool) -> str:
    """Each stretch keeps its lowest and its highest day, so that no spike is lost."""
    count, stride = len(values), -(-len(values) // _STRETCHES)
    if count == 1:
        return f"M0 {height(values[0])}H100"
    kept = {count - 1}
    for start in range(1, count, stride):
        stretch = range(start, min(start + stride, count))
        kept |= {min(stretch, key=values.__getitem__), max(stretch, key=values.__getitem__)}
    move = "H{}V{}" if steps else "L{} {}"
    return f"M0 {height(values[0])}" + "".join(
        move.format(_place(n, count), height(values[n])) for n in sorted(kept)
    )


def _round_values(low: float, high: float, language: str) -> list[tuple[float, str]]:
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(power * times for times in (1, 2, 5, 10) if (high - low) / (power * times) <= 7.5)
    unit, suffix = _unit(max(abs(low), abs(high)), language)
    decimals = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    values = (number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value / unit:,.{decimals}f}{suffix}".replace("-", "−")) for value in values]


def _unit(value: float, language: str) -> tuple[float, str]:
    return next((unit for unit in _UNITS[language] if value >= unit[0]), (1, ""))


def _date_ticks(days: Sequence[Date], language: str) -> list[Tick]:
    """The first day of each year; if those are too few, of each month; or else plain days."""
    for form in _DATE_FORMS[language]:
        labels = [form.format(day) for day in days]
        starts = [n for n in range(1, len(days)) if labels[n] != labels[n - 1]]
        if len(starts) >= 3:
            break
    starts = starts or [0]
    return [Tick(_place(n, len(days)), labels[n]) for n in starts[:: -(-len(starts) // _MOST_DATE_TICKS)]]


class Bar(Struct, frozen=True):
    """`start`, `width` and `end` are percentages. `value` is a cause's share of the move."""

    cause: str
    lines: int
    value: Decimal
    start: float
    width: float
    end: float


class Waterfall(Struct, frozen=True):
    """The way from one figure to another, as one bar for each cause: of a base in a day, or a level in a period."""

    old: float
    bars: list[Bar]
    new: float


def waterfall(causes: Sequence[tuple[str, int, Fraction]]) -> Waterfall:
    """Each cause comes with its number of lines, and its move."""
    heights = list(accumulate((move for _, _, move in causes), initial=Fraction(0)))
    low, span = min(heights), max(heights) - min(heights)
    places = [round(_STUB + (99 - _STUB) * float((h - low) / span), 2) if span else 60 for h in heights]
    bars = [
        Bar(cause, lines, rounded(move, 2), min(a, b), max(round(abs(b - a), 2), _THINNEST), b)
        for (cause, lines, move), a, b in zip(causes, places[:-1], places[1:], strict=True)
    ]
    return Waterfall(places[0], bars, places[-1])
