"""Weekly and monthly bars, which look like daily ones."""

from collections.abc import Iterable
from datetime import date as Date

from commands.importing.faults import Fault

_FEWEST_BARS = 4


def refuse_long_bars(days: Iterable[Date]) -> None:
    """Such a bar has the date of its period's start, but the close of its end."""
    # The last bar may be of the day of the download.
    bars = sorted(set(days))[:-1]
    if len(bars) < _FEWEST_BARS or (bars[-1] - bars[0]).days < 3 * len(bars):
        return
    for name, periods, starts in (
        ("month", {(day.year, day.month) for day in bars}, sum(day.day <= 4 for day in bars)),
        ("week", {day.isocalendar()[:2] for day in bars}, sum(day.weekday() <= 1 for day in bars)),
    ):
        if len(periods) == len(bars) and 4 * starts >= 3 * len(bars):
            raise Fault(
                f"there is one row for each {name}, dated at its start, so the closes are of other days",
                "download the daily history",
            )
