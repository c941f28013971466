import pytest
from freezegun import freeze_time

from tests.guards.helpers import finding


@pytest.mark.parametrize("clock", ["2027-03-02", "2031-01-06"])
@pytest.mark.parametrize(
    ("day", "before", "close", "stop"),
    [
        ("2027-02-26", 1500, "1500.2", "no tick"),
        ("2027-03-01", 1500, "1500.2", None),  # table A
        ("2027-03-01", 1500, "1500.5", None),  # table B
        ("2027-03-01", 1500, "1500.3", "no tick"),
        ("2027-02-26", 4000, "4000.5", "no tick"),
        ("2027-03-01", 4000, "4000.5", None),
        ("2027-03-01", 6000, "6000.5", "no tick"),
        ("2027-03-01", 15000, 15002, None),
        ("2027-02-26", 1702, 2105, "daily limit"),
        ("2027-03-01", 1702, 2105, None),  # 1,702 + 400, rounded up to a tick of table C
        ("2027-03-01", 1702, 2106, "daily limit"),
    ],
)
def test_ticks_and_limits_go_by_the_date_of_the_price(market, clock, day, before, close, stop):
    market.prices["1001"] = before
    with freeze_time(clock):
        market.open("2027-02-25")
        if stop:
            assert stop in finding(market, day, {day: {"1001": close}})
        else:
            assert market.close(day, {day: {"1001": close}}).warnings == []
