"""`attribution`: single rows by hand and by the plain reference, and sums against the sealed levels."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from commands import IndexLedger, LedgerError
from projections.presentation.tables import width
from projections.queries import gains
from tests.mending.spoiling import KINDS, Spoiler
from tests.mending.test_properties import mend, table
from tests.support import random_listings, random_market, reference
from tests.support.levels import assert_adds_up
from tests.support.program import run
from tests.support.seeds import seeds, soak

pytestmark = pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
ACCEPT = "a synthetic market"
VARIANTS = ("price", "total", "net")


def points(market, *period, index="topix", **options):
    rows = market.ledger.attribution(index, *period, **options)
    return {row.code or row.label: row.points for row in rows}


@pytest.fixture
def moved(market):
    """1001 has 500,000 index shares and 1002 has 2,000,000. A million yen is one point."""
    market.open().action("split", "2021-06-03", ratio=2)
    market.close("2021-06-07", {"2021-06-02": {"1001": 1040, "1002": 245}, "2021-06-03": {"1001": 530}})
    return market


def test_a_split_is_no_crash(moved):
    assert points(moved) == {"1001": 20 + 10, "1002": -10}
    assert points(moved, "2021-06-02", "2021-06-03") == {"1001": 10, "1002": 0}
    assert points(moved, by="size") == {"core30": 30, "small": -10}


def test_a_daily_row_has_the_weight_of_its_close(moved):
    rows = run("attribution", moved.path, "topix", "--to", "2021-06-02", "--daily", "--format", "csv").out
    assert rows.splitlines() == [
        "date,code,name,weight,points",
        "2021-06-02,1001,甲,0.5148514851,20.00000000",  # 520 ÷ 1,010
        "2021-06-02,1002,乙,0.4851485149,-10.00000000",
    ]


def test_the_terminal_has_both_levels_and_the_total(moved):
    said = run("attribution", moved.path, "topix").out
    assert "1,000.00 on 2021-06-01 → 1,020.00 on 2021-06-07: +20.00" in said
    assert ["total", "20.0000"] in map(str.split, said.splitlines())


def test_a_dividend_counts_in_its_own_variants(market):
    market.open().record("code,ex_date,announced,kind,amount\n1001,2021-06-02,2021-05-01,estimate,100")
    market.close("2021-06-02", {"2021-06-02": {"1001": 920}})
    assert points(market)["1001"] == -40
    assert points(market, variant="total")["1001"] == round(Decimal(-40 + 50) / Decimal("0.95"), 8)
    net = 50 * (1 - Decimal("0.15315"))
    assert points(market, variant="net")["1001"] == round((net - 40) / (1 - net / 1000), 8)


def test_a_joiner_gains_from_its_joining_price(market):
    market.open().list_issue("1003", 1100)
    market.record("date,index,code,change,size,value_fraction,price\n2021-06-02,topix,1003,add,mid400,1,1000")
    market.close("2021-06-02")
    assert points(market) == {"1003": 50, "1001": 0, "1002": 0}  # 100m yen on a base of 2,000m
    [mover] = market.ledger.explain("topix").movers
    assert (mover.basis, mover.price, mover.points) == (1000, 1100, 50)


def test_a_leaver_may_dwarf_what_stays(market):
    market.open().list_issue("1003", "7777.7", shares=98_765_432_101, ffw="0.35")
    market.record(
        "date,index,code,change,size,value_fraction\n"
        "2021-06-01,topix,1003,add,mid400,1\n2021-06-02,topix,1003,remove,,\n2021-06-02,topix,1002,remove,,"
    )
    market.close("2021-06-02", {"2021-06-02": {"1001": 1010}}, accept="a test")
    assert abs(points(market)["1001"] - 10) < 1e-6
    assert market.ledger.explain("topix").remainder == 0


def test_a_late_split_gives_back_what_its_crash_took(market):
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 500}}, accept="a test")
    market.action("split", "2021-06-02", ratio=2)
    market.close("2021-06-03", accept="a test")
    daily = market.ledger.attribution("topix", daily=True)
    assert [row.points for row in daily if row.code == "1001"] == [-250, 250]
    [mover] = market.ledger.explain("topix").movers
    assert (mover.basis, mover.price, mover.points) == (250, 500, 250)


def test_a_rectification_is_a_row_of_its_own(market):
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 1100}})
    before = market.ledger.position
    market.action("split", "2021-06-03", ratio=3)
    right = market.file("date,code,close\n2021-06-02,1001,1010")
    assert points(market, with_=right) == {"1001": 5, "1002": 0}
    market.ledger.rectify(with_=right, reason="a typing error")
    market.close("2021-06-03", {"2021-06-03": {"1001": 340}})
    assert points(market) == {"1001": 50 + 5, "1002": 0, "rectification": -45}
    assert points(market, by="size") == {"core30": 55, "small": 0, "rectification": -45}
    assert points(market, known_at=before) == {"1001": 50, "1002": 0}


def test_adopted_bases_are_a_row_of_their_own(market):
    market.open().close("2021-06-02")
    market.trade("2021-06-03", {"2021-06-03": {"1001": 1100}})
    official = "date,index,level,market_value,base_market_value\n2021-06-03,topix,840,1050000000,1250000000"
    weights = "date,code,weight\n2021-06-03,1001,0.5238095238\n2021-06-03,1002,0.4761904762"
    market.ledger.adopt(weights=market.file(weights), official=market.file(official), accept="a test")
    assert points(market) == {"1001": 40, "1002": 0, "adoption": -200}
    day = market.ledger.explain("topix")
    assert (day.movers[0].points, day.remainder, day.adoption_step) == (40, 0, -200)


def test_a_gain_counts_in_the_sector_and_the_sub_index_of_its_day(market):
    market.open().record(
        "code,date,sector\n1001,2021-06-01,banks\n1002,2021-06-01,banks\n1001,2021-06-03,services",
        "index,base_date,base_value,parent,sector\nour-banks,2021-06-01,1000,topix,banks",
    )
    market.close("2021-06-03", {"2021-06-02": {"1001": 1040}, "2021-06-03": {"1001": 1100, "1002": 255}})
    assert points(market, by="sector") == {"banks": 20 + 10, "services": 30}
    # 1001 takes 520 of the 1,020 million yen away with it.
    assert points(market, index="our-banks") == {"1001": 20, "1002": Decimal("20.4")}

    right = "index,base_date,base_value,parent,size\nour-banks,2021-06-01,1000,topix,core30"
    market.ledger.rectify(with_=market.file(right), reason="the wrong cut")
    market.close("2021-06-04", {"2021-06-04": {"1001": 1111}})
    assert points(market, index="our-banks") == {
        "1001": 20 + 11,
        "1002": Decimal("20.4"),
        "rectification": 1100 - Decimal("1040.4"),
    }


def test_dates_that_are_no_closes(moved):
    def period(*dates):
        rows = moved.ledger.attribution("topix", *dates)
        return str(rows.period.start), str(rows.period.end), " ".join(rows.notes)

    assert period("2021-06-02", "2021-06-06")[:2] == ("2021-06-02", "2021-06-04")
    assert period("2021-01-01") == (
        "2021-06-01",
        "2021-06-07",
        "topix starts on 2021-06-01, so the period does too",
    )
    assert moved.ledger.attribution("topix", "2021-06-05", "2021-06-06") == []
    moved.trade("2021-06-08", {"2021-06-08": {"1002": 250}})
    assert points(moved, "2021-06-07", "2021-06-08") == {"1002": 10, "1001": 0}
    assert "pro-forma" in period("2021-06-07", "2021-06-08")[2]
    with pytest.raises(LedgerError, match="runs backward"):
        period("2021-06-04", "2021-06-02")
    with pytest.raises(LedgerError, match="it starts on 2021-06-01"):
        period("2021-01-04", "2021-02-01")


def test_the_movers_and_the_remainder_are_the_days_attribution(demo_db):
    with IndexLedger(demo_db) as ledger:
        day = ledger.explain("topix", "2021-09-29")
        rows = {row.code: row.points for row in ledger.attribution("topix", day.previous_date, day.date)}
    assert [mover.points for mover in day.movers] == [round(rows.pop(mover.code), 4) for mover in day.movers]
    assert day.remainder == round(sum(rows.values()), 4) != 0
    assert "remainder" in run("explain", demo_db, "topix", "--date", day.date).out
    assert max(map(width, run("attribution", demo_db, "topix", "--daily").out.splitlines())) <= 100


def plain_points(folder, days, name):
    """Each day's (close − basis) × index shares ÷ base × base value, from the reference's own state."""
    calculation, found = reference.Calculation(folder), {}
    market, [index] = calculation.market, [row for row in calculation.indices if row["index"] == name]
    trade, bases = market.trade, {}

    def note_bases_and_trade(rows):
        bases.update({code: market.basis(name, issue) for code, issue in market.issues.items()})
        trade(rows)

    market.trade = note_bases_and_trade
    for day in days:
        is_running = name in calculation.bases
        list(calculation.close(day))
        for code, shares in calculation.holdings[name].items() if is_running else ():
            gain = (market.issues[code].price - bases[code]) * shares
            found[day, code] = gain / calculation.bases[name]["price"] * index["base_value"]
    return found


@pytest.mark.parametrize("author", [random_market, random_listings], ids=["actions", "listings"])
@pytest.mark.parametrize(("seed", "days"), [(0, 60), soak(0, 90), soak(1, 90)])
def test_the_rows_add_up_in_a_market_with_every_kind_of_action(tmp_path, monkeypatch, author, seed, days):
    monkeypatch.setattr(gains, "_DAYS_AT_ONCE", 50)
    market = author.write_market(tmp_path / "files", seed, days=days)
    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record(tmp_path / "files")
        ledger.close(market.days[-1], accept=ACCEPT)
        for number, summary in enumerate(ledger.indices()):
            assert_adds_up(ledger, summary.index, VARIANTS[(number // 3 + number + seed) % 3])
        for variant in VARIANTS:
            assert_adds_up(ledger, "topix", variant, by="size", start=market.days[-20])
        daily = ledger.attribution("topix", daily=True)
    expected = plain_points(tmp_path / "files", market.days, "topix")
    assert len(daily) > 500
    late_splits = {
        (next(day for day in [*market.days, date.max] if str(day) > row["announced"]), row["code"])
        for row in market.rows["actions"]
        if row["type"] in reference.SPLITS and row["announced"] >= row["date"]
    }
    for row in daily:
        if (row.date, row.code) not in late_splits:  # A split's dropped fraction of a share is in our gain.
            assert abs(Fraction(row.points) - expected.get((row.date, row.code), 0)) < 0.0002, row


@pytest.mark.parametrize("seed", seeds(3))
def test_the_rows_add_up_across_rectifications(tmp_path, seed):
    market = random_market.write_market(tmp_path / "right", seed, issues=10, days=60)
    spoiler = Spoiler(market, seed)
    mistakes = [getattr(spoiler, kind)() for kind in KINDS[seed % 3 :: 3]]
    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record(*(table(rows) for rows in spoiler.rows.values() if rows))
        for day, some in ((market.days[30], mistakes[::2]), (market.days[45], mistakes[1::2])):
            ledger.close(day, accept=ACCEPT)
            mend(ledger, some, spoiler.random)
        ledger.close(market.days[-1], accept=ACCEPT)
        for number, summary in enumerate(ledger.indices()):
            assert_adds_up(ledger, summary.index, VARIANTS[(number // 3 + number) % 3])
        steps = [row.date for row in ledger.attribution("topix") if row.is_step]
    assert steps == [market.days[31], market.days[46]]


@pytest.mark.parametrize(
    ("options", "day"),
    [
        (("--from", "2021-06-04", "--to", "2021-06-04"), "2021-06-04"),
        (("--from", "2021-06-07"), "2021-06-07"),
    ],
)
def test_a_period_of_one_close_says_why_it_is_empty(moved, options, day):
    assert f"only the close of {day}" in run("attribution", moved.path, "topix", *options).out


def test_a_period_that_starts_after_the_last_close_is_refused(moved):
    said = run("attribution", moved.path, "topix", "--from", "2022-01-04", status=2).err
    assert "2022-01-04 lies after the last close, 2021-06-07" in said


def test_a_long_csv_has_every_row_once(demo_db, tmp_path):
    asked = "attribution", demo_db, "topix", "--daily"
    shown = run(*asked, "--format", "csv")
    run(*asked, "--out", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == shown.out.encode("utf-8-sig")
    expected = [row["points"] for row in run(*asked, "--format", "json").json()]
    assert [row["points"] for row in shown.rows()] == expected and len(expected) > 1_000
