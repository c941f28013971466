"""Reads dates and times of day. A date that can be read two ways is refused, unless something settles it."""

import re
from collections.abc import Iterable
from datetime import date as Date
from datetime import datetime, timedelta
from datetime import time as Time

from commands.importing.cells.text import Cell, bare_digits, tidy
from commands.importing.faults import FIRST_YEAR, LAST_YEAR, Fault, shown
from projections.rules.calendar import OPENING_TIME, TOKYO_OFFSET, closing_time

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SERIALS = range(10_000, 80_000)  # 1927 to 2119
_MONTH_NAMES = "january february march april may june july august september october november december"
# Each era's initial, first day and the next era's first day.
_ERAS = {
    "令和": ("R", Date(2019, 5, 1), Date.max),
    "平成": ("H", Date(1989, 1, 8), Date(2019, 5, 1)),
    "昭和": ("S", Date(1926, 12, 25), Date(1989, 1, 8)),
}

# Compiled on first use: most files hold ISO dates only.
_CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)?"
    r" ?(?:(JST)|(Z|UTC|GMT)|([+-])(\d\d):?(\d\d)?)?$"
)
_TIME = r"(?:T| +|(?<=日))" + _CLOCK
_DAY = timedelta(days=1)
_WEEKDAY = (
    r" ?\((?:[月火水木金土日](?:曜日?)?|[A-Z]{3})\)| ?[月火水木金土日]曜日"
    r"|^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? "
)
_NUMBERED = r"([34]\d{4}|(19|20)\d{6}|1\d{9}(000)*)([.,]\d+)?"
_YEAR_FIRST = r"(\d{4}) ?[-/.年 ] ?(\d{1,2}) ?[-/.月 ] ?(\d{1,2}) ?日?"
_ERA = r"(令和?|平成?|昭和?|[RHS])\.? ?(\d{1,2}|元) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2}) ?日?"
_YEAR_LAST = r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)"
_DAY_THEN_NAME = r"(\d{1,2})(?:ST|ND|RD|TH)?[-/. ]*([A-Z]{3,9})[-/., ]*(\d{4}|\d\d)"
_NAME_THEN_DAY = r"([A-Z]{3,9})[-/. ]*(\d{1,2})(?:ST|ND|RD|TH)?[-/., ]+(\d{4})"
_YEAR_THEN_NAME = r"(\d{4})[-/. ]([A-Z]{3,9})[-/. ](\d{1,2})"


def date_of(cell: Cell, order: str | None = None, order_is_given: bool = False) -> Date:
    """The date in Tokyo. `order` is `mdy` or `dmy`, which a two-digit year needs given."""
    return moment_of(cell, order, order_is_given)[0]


def moment_of(
    cell: Cell, order: str | None = None, order_is_given: bool = False, in_utc: bool = False
) -> tuple[Date, Time | None]:
    """The date and the time in Tokyo. Midnight, there or as it is written, is no time: it stands for the day."""
    is_iso = isinstance(cell, str) and len(cell) == 10 and cell[4] == cell[7] == "-" and cell.isascii()
    value = (str(cell).strip() if is_iso else tidy(cell)).upper()
    try:
        if len(value) == 10 and value[4] == value[7] == "-":
            day, time = Date.fromisoformat(value), None
        else:
            day, time = _moment(bare_digits(value), order, order_is_given, in_utc)
    except Fault:
        raise
    except (ValueError, OverflowError):
        raise Fault("is not a day of the calendar", "write a real date as YYYY-MM-DD") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise Fault(f"is not between {FIRST_YEAR} and {LAST_YEAR}", "correct the year")
    return day, time


def time_of(cell: Cell, day: Date, in_utc: bool, may_be_digits: bool) -> Time | None:
    """A time alone, in Tokyo. As digits it is `1530`, `153000` or a spreadsheet's fraction of a day."""
    value = re.sub("[時分](?=[0-9])", ":", tidy(cell).upper()).rstrip("分秒")
    if may_be_digits and re.fullmatch(r"0\.[0-9]+", value):
        value = str(timedelta(seconds=round(float(value) * _DAY.total_seconds())))
    elif may_be_digits and re.fullmatch("0|[0-9]{3,6}", value):
        digits = value.zfill(4 if len(value) <= 4 else 6)
        value = f"{digits[:2]}:{digits[2:4]}"
    match = re.match(_CLOCK, value)
    if match is None or int(match[1]) > 23 or int(match[2]) > 59:
        return None
    return _in_tokyo(day, match, in_utc)[1] or Time()


def is_date(cell: Cell) -> bool:
    """Whether it is a date in either order of day and month."""
    if not any(letter.isdigit() for letter in tidy(cell)):
        return False
    for order in ("mdy", "dmy"):
        try:
            date_of(cell, order, order_is_given=True)
        except Fault:
            continue
        return True
    return False


def is_written_date(cell: Cell) -> bool:
    """Whether it is a date that could not be a figure, as `45870` could."""
    return not re.fullmatch("[0-9,]*[.]?[0-9]*", tidy(cell)) and is_date(cell)


def is_numbered_date(cell: Cell) -> bool:
    """Whether it is a number that may well be a date of our time: a spreadsheet's, `20250801` or Unix time."""
    return re.fullmatch(_NUMBERED, bare_digits(tidy(cell).upper())) is not None


def order_shown_by(cells: Iterable[Cell]) -> str | None:
    """The order of day and month, where the dates allow only one."""
    orders = set()
    for cell in cells:
        if not isinstance(cell, str) or cell[:4].isdigit():
            continue
        if (match := re.match(_YEAR_LAST, tidy(cell))) and len(match[3]) == 4:
            if int(match[1]) > 12:
                orders.add("dmy")
            if int(match[2]) > 12:
                orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def read_date(text: str) -> Date:
    """A date given as an argument. Raises ValueError with the cause."""
    try:
        if re.fullmatch(r"[0-9]{5}(\.[0-9]*)?", bare_digits(tidy(text).upper())):
            raise Fault("is not a date")
        return date_of(text, order_shown_by([text]))
    except Fault as fault:
        raise Fault(f"{shown(text)} {fault.cause}", "write it as YYYY-MM-DD") from None


def _moment(value: str, order: str | None, order_is_given: bool, in_utc: bool) -> tuple[Date, Time | None]:
    if (match := re.fullmatch(r"(\d{5})(\.\d+)?", value)) and int(match[1]) in _SERIALS:
        seconds = round(float(match[2] or 0) * _DAY.total_seconds())
        return _day_and_time(_SPREADSHEET_EPOCH + timedelta(int(match[1]), seconds))
    if match := re.fullmatch(r"(\d{9,10})((?:\d{3}){0,3})(?:\.\d+)?", value):
        # Unix time. Before 2001 it has nine digits, and off a midnight is more likely some other number.
        day, time = _day_and_time(datetime(1970, 1, 1) + timedelta(seconds=int(match[1])) + TOKYO_OFFSET)
        if time in (None, OPENING_TIME) or (len(match[1]) == 10 and match[1] < "19"):
            return day, time
    value = re.sub(_WEEKDAY, "", value)
    match = re.search(_TIME, value) if ":" in value else None
    if match is None:
        return _calendar_date(value, order, order_is_given), None
    if int(match[1]) > 23 or int(match[2]) > 59:
        raise Fault("has an impossible time of day", "write the date alone, as YYYY-MM-DD")
    return _in_tokyo(
        _calendar_date(value[: match.start()].rstrip(", "), order, order_is_given), match, in_utc
    )


def _in_tokyo(day: Date, clock: re.Match[str], in_utc: bool) -> tuple[Date, Time | None]:
    hour, minute, second, half, tokyo, utc, sign, zone_hours, zone_minutes = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
    written = datetime.combine(day, Time(hours, int(minute), min(int(second or 0), 59)))
    # Nothing trades at 06:30 in Tokyo, so that time with no zone is the close in UTC.
    in_utc = in_utc or (written + TOKYO_OFFSET).time() == closing_time(day)
    if tokyo or not (utc or sign or in_utc):
        return _day_and_time(written)
    zone = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    day, time = _day_and_time(written + (zone if sign == "-" else -zone) + TOKYO_OFFSET)
    return day, None if written.time() == Time() else time


def _day_and_time(moment: datetime) -> tuple[Date, Time | None]:
    return moment.date(), None if moment.time() == Time() else moment.time()


def _calendar_date(value: str, order: str | None, order_is_given: bool) -> Date:
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?", value) or re.fullmatch(_YEAR_FIRST, value):
        return Date(*map(int, match.groups()))
    if match := re.fullmatch(_YEAR_LAST, value):
        return _year_last(int(match[1]), int(match[2]), match[3], order, order_is_given)
    if match := re.fullmatch(_ERA, value):
        return _era_date(match[1], 1 if match[2] == "元" else int(match[2]), int(match[3]), int(match[4]))
    if match := re.fullmatch(_DAY_THEN_NAME, value):
        return Date(_year(match[3]), _month(match[2]), int(match[1]))
    if match := re.fullmatch(_NAME_THEN_DAY, value):
        return Date(int(match[3]), _month(match[1]), int(match[2]))
    if match := re.fullmatch(_YEAR_THEN_NAME, value):
        return Date(int(match[1]), _month(match[2]), int(match[3]))
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", value):
        raise Fault(
            "is in scientific notation, which does not show the day",
            "format the column as text and save it again from the original",
        )
    raise Fault("is not a date", "write it as YYYY-MM-DD")


def _year_last(first: int, second: int, year: str, order: str | None, order_is_given: bool) -> Date:
    if len(year) == 2 and not order_is_given:
        raise Fault(
            "has a two-digit year, so it can be read in more than one way",
            "write it as YYYY-MM-DD or, if the year comes last, give --date-order mdy or dmy",
        )
    if order is None and first != second:
        raise Fault(
            "can be read two ways, month first or day first",
            "give --date-order mdy or dmy, or write every date as YYYY-MM-DD",
        )
    return Date(_year(year), second, first) if order == "dmy" else Date(_year(year), first, second)


def _era_date(era: str, year: int, month: int, day: int) -> Date:
    name = next(name for name, (initial, _, _) in _ERAS.items() if era[0] in (name[0], initial))
    _, first, end = _ERAS[name]
    result = Date(first.year + year - 1, month, day)
    # Papers printed before an era ended go on counting in it, so only its start is strict.
    if result < first or result.year > min(end.year + 10, LAST_YEAR):
        raise Fault(f"is not a day of the {name} era", "write it as YYYY-MM-DD")
    return result


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 60 else 1900)


def _month(name: str) -> int:
    for number, month in enumerate(_MONTH_NAMES.upper().split(), 1):
        if month.startswith(name):
            return number
    raise Fault("is not a date", "write it as YYYY-MM-DD")
