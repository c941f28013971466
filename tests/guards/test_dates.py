from datetime import date

import pytest
from freezegun import freeze_time

from projections.rules.calendar import Calendar
from projections.rules.timing import ex_date_for
from tests.guards.helpers import DIVIDENDS, finding, take_advice, take_suggestions


@pytest.mark.parametrize(
    ("record_date", "ex_date"),
    [
        ("2025-09-30", "2025-09-29"),
        ("2025-08-31", "2025-08-28"),  # a Sunday
        ("2018-09-30", "2018-09-26"),  # a Sunday, under T+3
        ("2019-06-28", "2019-06-26"),
        ("2019-07-17", "2019-07-12"),  # The trades of the 11th settled on the 17th,
        ("2019-07-18", "2019-07-17"),  # and those of both the 12th and the 16th on the 18th.
        ("2019-07-19", "2019-07-18"),
    ],
)
def test_the_ex_date_of_a_record_date(record_date, ex_date):
    calendar = Calendar([date(2019, 7, 15)], date(2030, 1, 1))
    assert str(ex_date_for(calendar, date.fromisoformat(record_date))) == ex_date


def test_a_record_date_is_taken_in_place_of_an_ex_date(market):
    files = (
        "id,code,type,announced,record_date,ratio\na1,1001,split,2021-05-01,2021-06-06,2",
        "code,権利確定日,announced,kind,amount\n1002,2021-06-08,2021-05-01,estimate,5",
    )
    assert "2021-06-06 goes ex on 2021-06-03" in market.open().record(*files).notices[0]
    assert market.record(*files).events == 0
    market.close("2021-06-08", {"2021-06-03": {"1001": 500}, "2021-06-07": {"1002": 245}})
    assert market.levels_seen("total") == {"1000.00"}


def test_a_split_dated_on_a_sunday_stops_the_day_that_it_would_have_gone_ex(market):
    [warning] = market.open().action("split", "2021-06-06", ratio="1.02").warnings
    assert "the ex-date is 2021-06-03" in warning
    assert "a1" in finding(market, "2021-06-03", {"2021-06-03": {"1001": 980}})
    assert take_suggestions(market, "2021-06-03") == [["split", "2021-06-03", "1.02"]]


def test_but_not_if_the_price_goes_ex_on_the_monday(market):
    market.open().action("split", "2021-06-06", ratio=2)
    market.close("2021-06-07", {"2021-06-07": {"1001": 500}})
    assert market.levels_seen() == {"1000.00"}


@pytest.mark.parametrize(
    ("dates", "words"),
    [("2021-06-06,2021-05-01", "no business day"), ("2021-06-03,2021-06-03", "too late for its own ex-date")],
)
def test_a_dividend_with_doubtful_dates(market, dates, words):
    assert words in market.open().record(f"{DIVIDENDS}1001,{dates},estimate,20,final").warnings[0]
    take_advice(market, finding(market, "2021-06-03"))
    market.close("2021-06-07")


def test_a_split_announced_too_late_is_offered_again_in_place_of_the_first(market):
    assert "too late" in market.open().action("split", "2021-06-03", "2021-06-07", ratio=2).warnings[0]
    market.trade("2021-06-09", {"2021-06-03": {"1001": 500}})
    assert [row[0] for row in take_suggestions(market, "2021-06-09")] == ["withdrawal", "split"]
    assert market.levels_seen() == {"1000.00"}


def test_an_announcement_in_the_future_stops_the_day_that_it_misses(market):
    market.open()
    with freeze_time("2021-06-10"):
        [warning] = market.action("public_offering", "2021-06-03", "2022-05-20", shares=100).warnings
        assert "still to come" in warning
        take_advice(market, finding(market, "2021-06-04", through="2021-06-08"))
        market.close("2021-06-08")


def test_prices_can_be_recorded_for_a_closed_day_that_turns_out_to_be_a_business_day(market):
    market.open().record("date,business_day\n2021-06-02,false")
    market.record("date,code,close\n2021-06-01,1001,1000\n2021-06-01,1002,250\n2021-06-03,1001,1000")
    market.ledger.close("2021-06-03")
    prices = "date,code,close\n2021-06-02,1001,1010"
    assert "record a calendar correction" in market.refused(prices)
    assert market.record("date,business_day\n2021-06-02,true", prices).added == {"calendar": 1, "prices": 1}
    assert "calendar correction" not in market.refused("date,code,close\n2021-06-05,1001,1010")
