import gzip
from datetime import date

import pytest

from commands import IndexLedger
from projections.rules import price_limits
from tests.guards.helpers import DIVIDENDS, finding, kabu, stopped, take_suggestions
from tests.support.program import run
from tests.support.shared import ROOT

AT_REST = (1000, 1000, 700, 1300)
JQUANTS = "Date,Code,C,Vo,AdjFactor,ExRT\n2021-06-02,10020,250,100,1,\n2021-06-02,10010,"


@pytest.fixture
def traded(market):
    market.open().record(kabu("2021-06-01", c1001=AT_REST))
    market.start("2021-12-01")
    return market


@pytest.mark.parametrize(
    ("lower", "upper", "base"),
    [
        (1380, 2180, 1780),
        (2424.5, 3425, 2924.5),  # The upper limit is rounded up to a tick.
        (1200, 3200, 1600),  # widened fourfold upwards
        (900, 3400, 2900),  # and downwards
        (1, 47, 17),
        (37.5, 600, None),  # a first day's range
    ],
)
def test_the_base_price_behind_a_days_limits(lower, upper, base):
    found = price_limits.on(date(2025, 8, 1)).base_price(
        round(lower * 10_000), upper * 10_000, near=round((base or 150) * 10_000)
    )
    assert found == (base and base * 10_000)


@pytest.mark.parametrize("row", [(1350, 1000, 750, 1350), (810, 1000, 810, 1110), (2000, 1000, 700, 2200)])
def test_a_close_within_the_exchanges_own_limits_is_no_stop(traded, row):
    traded.record(kabu("2021-06-02", c1001=row))
    assert not traded.ledger.close("2021-06-02").warnings


def test_a_price_typed_over_the_vendors_is_held_to_its_limits(traded):
    traded.record(kabu("2021-06-02", c1001=(1000, 1000, 850, 1150)))
    traded.record("date,code,close\n2021-06-02,1001,1200")
    assert "850 to 1150" in finding(traded, "2021-06-02")


def test_the_limits_give_a_spin_offs_value_less_the_dividend(traded):
    traded.record(
        kabu("2021-06-02", c1001=(790, 1000, 640, 940)), DIVIDENDS + "1001,2021-06-02,2021-05-01,estimate,10,"
    )
    [row] = stopped(traded, "2021-06-02").suggestions
    assert (row.type, row.price) == ("spin_off", 200)
    take_suggestions(traded, "2021-06-02")
    assert traded.levels_seen("total") == {"1000.00"}


def test_the_limits_show_a_split_on_a_day_without_a_trade_and_it_is_offered_once(traded):
    traded.record(
        kabu("2021-06-02", c1001=(None, 1000, 400, 600)), kabu("2021-06-03", c1001=(500, 500, 400, 600))
    )
    assert take_suggestions(traded, "2021-06-03") == [["split", "2021-06-02", "2"]]
    assert traded.levels_seen() == {"1000.00"}


def test_quotes_at_the_limit_on_days_without_a_trade_are_no_spin_off(traded):
    rows = (None, 1000, 700, 1300), (None, 1000, 550, 850), (500, 1000, 450, 650)
    traded.record(*(kabu(f"2021-06-0{day}", c1001=row) for day, row in enumerate(rows, 2)))
    assert not traded.ledger.close("2021-06-04").warnings


def test_a_rights_issue_is_not_offered_as_a_split(traded):
    traded.record(JQUANTS + "750,100,0.75,3")
    stop = stopped(traded, "2021-06-02")
    assert (stop.suggestions, "`rights_offering`" in stop.findings[0]) == ([], True)
    traded.action("rights_offering", "2021-06-02", ratio=1, price=500)
    traded.ledger.close("2021-06-02")
    assert traded.levels_seen() == {"1000.00"}


def test_a_rights_issue_that_waits_under_its_record_date_is_revised(traded):
    traded.record(JQUANTS + "750,100,0.75,3")
    traded.action("rights_offering", "2021-06-03", ratio=1, price=500)
    assert take_suggestions(traded, "2021-06-02") == [["rights_offering", "2021-06-02", "1"]]


def test_an_issue_that_vanishes_is_offered_a_delisting_until_one_is_recorded(traded):
    traded.record(*(kabu(f"2021-06-0{day}") for day in (2, 3, 4)))
    for day in ("2021-06-02", "2021-06-03"):
        [row] = traded.ledger.close(day, suggest=traded.folder / "rows.csv").suggestions
        assert (row.type, row.code, str(row.date)) == ("delisting", "1001", "2021-06-02")
    traded.ledger.record(traded.folder / "rows.csv")
    assert not traded.ledger.close("2021-06-04").warnings


def test_no_delisting_is_invented(traded):
    """Not for a day without a trade, a row that comes back, or a file that lists only trades."""
    traded.record(
        kabu("2021-06-02", c1001=(None, *AT_REST[1:])), kabu("2021-06-03"), kabu("2021-06-04", c1001=AT_REST)
    )
    traded.record("date,code,close\n2021-06-07,1002,250")
    assert not traded.ledger.close("2021-06-07").suggestions


def test_a_price_file_that_was_cut_short_stops_the_day(market):
    codes = [str(2000 + number) for number in range(8)]
    market.open().ledger.record(
        [{"code": code, "name": code, "date": "2021-06-01", "listed_shares": 9, "ffw": 1} for code in codes],
        [{"date": "2021-06-01", "index": "topix", "code": code, "change": "add"} for code in codes],
    )
    market.record(kabu("2021-06-01", c1001=AT_REST, **{f"c{code}": AT_REST for code in codes}))
    market.record(kabu("2021-06-02", c1001=AT_REST))
    market.start("2021-12-01")
    stop = stopped(market, "2021-06-02")
    assert ("cut short" in stop.findings[0], stop.closed.suggestions) == (True, [])
    assert stop.reason == "guard"


def test_a_format_1_ledger_keeps_no_new_hint_and_is_told_to_upgrade_first(market, tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress((ROOT / "tests" / "golden" / "format-1.db.gz").read_bytes()))
    with IndexLedger(path) as ledger:
        day = ledger.levels()[-1].date
        recorded = ledger.record(market.file(kabu(day, c1001=AT_REST)))
        event = ledger._log.entry(recorded.position).event
    assert (event.lower_limits, event.whole_market) == (None, None)
    assert "`upgrade` and then `rectify`" in recorded.notices[0]
    run("verify", path)
