"""From the record date that a company's notice gives, to the ex-date."""

from datetime import date

from projections.rules.calendar import Calendar

T_PLUS_2_FROM = date(2019, 7, 16)  # Trades before this day settled on the third business day.


def ex_date_for(calendar: Calendar, record_date: date) -> date:
    """The first business day whose trades settle after the record date."""
    last_settlement = calendar.on_or_before(record_date)
    ex_date = calendar.before(last_settlement)
    if calendar.before(ex_date) >= T_PLUS_2_FROM:
        return ex_date
    return min(calendar.before(last_settlement, 2), T_PLUS_2_FROM)
