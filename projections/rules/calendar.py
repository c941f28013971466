"""Business days, from the holidays that the log records."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone
from functools import cache

DAY = timedelta(days=1)
TOKYO_OFFSET = timedelta(hours=9)  # There is no summer time.
TOKYO = timezone(TOKYO_OFFSET)
OPENING_TIME = time(9)


def closing_time(day: date) -> time:
    """The end of the day's trading in Tokyo. Until 2009 the year's first and last days had only a morning."""
    if day < date(2009, 1, 6) and not (1, 6) < (day.month, day.day) < (12, 28):
        return time(11)
    return time(15) if day < date(2024, 11, 5) else time(15, 30)


class Calendar:
    """The exchange's business days. Past `last`, the end of the record, only the year-end holidays are known.

    A rule date that falls there is provisional: the queue is dated anew when the record is extended.
    """

    def __init__(self, holidays: Iterable[date], last: date) -> None:
        self._holidays = frozenset(holidays)
        self._last = last
        # A replay asks about the same few thousand days again and again.
        self.next = cache(self._next)
        self.on_or_after = cache(self._on_or_after)
        self.last_of_month = cache(self._last_of_month)
        self.month_end_for = cache(self._month_end_for)

    def is_business_day(self, day: date) -> bool:
        if day.weekday() >= 5 or day in self._holidays:
            return False
        return day <= self._last or (1, 3) < (day.month, day.day) < (12, 31)

    def _next(self, day: date) -> date:
        return self._on_or_after(day + DAY)

    def _on_or_after(self, day: date) -> date:
        while not self.is_business_day(day):
            day += DAY
        return day

    def on_or_before(self, day: date) -> date:
        while not self.is_business_day(day):
            day -= DAY
        return day

    def after(self, day: date, count: int) -> date:
        for _ in range(count):
            day = self.next(day)
        return day

    def before(self, day: date, count: int = 1) -> date:
        for _ in range(count):
            day = self.on_or_before(day - DAY)
        return day

    def business_days(self, first: date, last: date) -> list[date]:
        """The days from `first` to `last`, both of which are business days."""
        days = [first]
        while days[-1] < last:
            days.append(self.next(days[-1]))
        return days

    def ends_month(self, day: date) -> bool:
        """Whether no business day follows it in its month."""
        return self.next(day).month != day.month

    def _last_of_month(self, year: int, month: int) -> date:
        """The last business day of a month. `month` may run past 12, or below 1."""
        return self.on_or_before(first_of_month(year, month + 1) - DAY)

    def nth_of_month(self, year: int, month: int, count: int) -> date:
        return self.after(first_of_month(year, month) - DAY, count)

    def _month_end_for(self, day: date) -> date:
        """The month's last business day, or from the second-last on the next month's (Style 2020 III.2(2)B)."""
        end = self.last_of_month(day.year, day.month)
        return end if self.next(day) < end else self.last_of_month(day.year, day.month + 1)


def first_of_month(year: int, month: int) -> date:
    """The first day of a month. `month` may run past 12, or below 1."""
    years, index = divmod(month - 1, 12)
    return date(year + years, index + 1, 1)


def day_in_tokyo(moment: datetime) -> date:
    return moment.astimezone(TOKYO).date()
