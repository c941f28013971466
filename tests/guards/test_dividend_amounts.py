"""1001 is half of the index at 1,000 yen, so each 2 yen that it pays on a share before any split is one point."""

import pytest

from tests.guards.helpers import DIVIDENDS, finding
from tests.support.market import action_row
from tests.support.program import run


def split(ratio, day="2021-06-03", kind="split"):
    return action_row(kind, day, "2021-05-20", ratio=ratio)


def rows(*lines):
    return DIVIDENDS + "\n".join(f"1001,{line}" for line in lines)


SPIN_OFF = action_row("spin_off", "2021-06-07", price=60)
FORECAST = "2021-06-07,2021-05-10,estimate"
ACTUAL = "2021-06-07,2021-06-10,actual"
EX, SETTLED = "2021-06-07", "2021-06-30"


def prices(on_the_third, on_the_seventh):
    return {"2021-06-03": {"1001": on_the_third}, EX: {"1001": on_the_seventh}}


@pytest.mark.parametrize(
    ("files", "changes", "day", "words"),
    [
        ([split(5), rows(f"{FORECAST},20,final")], prices(200, 196), EX, "4 yen is right"),
        ([split("0.1"), rows(f"{FORECAST},2,")], prices(10000, 9980), EX, "20 yen is right"),
        ([split("1.25", kind="gratis_allotment"), rows(f"{FORECAST},10,")], prices(800, 792), EX, "8 yen is"),
        ([SPIN_OFF, rows(f"{FORECAST},60,special")], prices(1000, 940), EX, "handed out"),
        ([SPIN_OFF, rows(f"{FORECAST},70,")], prices(1000, 930), EX, "10 yen is right"),
        *[
            (
                [rows(f"{FORECAST},20,ordinary", f"{FORECAST},10,special", f"{FORECAST},30,{total}")],
                prices(1000, 970),
                EX,
                "a total",
            )
            for total in ("合計", "Total", "annual", "年間", "通期")
        ],
        ([rows(f"{FORECAST},30,合計", f"{FORECAST},10,記念")], prices(1000, 970), EX, "20 yen is right"),
        (
            [rows("2020-12-07,2020-11-10,actual,15,interim", f"{FORECAST},35,年間")],
            prices(1000, 980),
            EX,
            "20 yen is right",
        ),
        ([rows(f"{FORECAST},20,期末", f"{FORECAST},20,年間")], prices(1000, 980), EX, "a total"),
        ([rows(f"{FORECAST},20,final", f"{ACTUAL},40,annual")], prices(1000, 980), SETTLED, "a total"),
        (
            [rows(f"{FORECAST},30,total", f"{ACTUAL},20,final", f"{ACTUAL},10,special")],
            prices(1000, 970),
            SETTLED,
            "a total",
        ),
        (
            [split(5, EX), rows(f"{FORECAST},20,", f"{ACTUAL},4,")],
            prices(1000, 196),
            SETTLED,
            "20 yen is right",
        ),
        (
            [split("0.5", "2022-03-30"), rows(f"{FORECAST},20,", f"{ACTUAL},40,")],
            prices(1000, 980),
            SETTLED,
            "restated",
        ),
        *[
            ([split(ratio, EX), rows(*lines)], prices(1000, close), SETTLED, words)
            for ratio, close, words, *lines in (
                (5, 196, "20 yen is", f"{FORECAST},20,", f"{ACTUAL},4,", f"{EX},2021-06-14,actual,4,"),
                (5, 196, "20 yen is", f"{FORECAST},20,", f"{EX},2021-06-08,estimate,4,", f"{ACTUAL},4,"),
                (3, 330, "10 yen is", f"{FORECAST},10,", f"{ACTUAL},3.33,"),
            )
        ],
        ([SPIN_OFF, rows(f"{FORECAST},45,現物配当")], prices(1000, 940), EX, "handed out"),
        *[
            (
                [rows(f"{FORECAST},20,ordinary", f"{FORECAST},10,special", f"{FORECAST},30,{total}")],
                prices(1000, 970),
                EX,
                "a total",
            )
            for total in ("all", "total including special", "合計(記念配当含む)")
        ],
    ],
)
def test_a_wrong_amount_is_doubted_and_its_suggested_row_keeps_the_total_return_flat(
    market, files, changes, day, words
):
    market.open(rulebook="topix-2020")
    warnings = [warning for file in files for warning in market.record(file).warnings]
    assert any(words in warning for warning in warnings), warnings
    assert words in finding(market, day, changes, through=SETTLED)
    file = market.folder / "suggested.csv"
    run("close", market.path, "--through", SETTLED, "--suggest", file, status=1)
    market.ledger.record(file)
    market.ledger.close(SETTLED)
    assert market.levels_seen("total") == {"1000.00"}


@pytest.mark.parametrize(
    ("files", "changes"),
    [
        ([split(5), rows("2021-06-07,2021-05-20,estimate,4,")], prices(200, 196)),
        ([split(5), rows(f"{FORECAST},20,", "2021-06-07,2021-05-21,estimate,4,")], prices(200, 196)),
        ([split(5), rows(f"{FORECAST},20,")], prices(200, 180)),
        ([split(5, EX), rows(f"{FORECAST},20,", f"{ACTUAL},20,")], prices(1000, 196)),
        ([SPIN_OFF, rows(f"{FORECAST},10,final")], prices(1000, 930)),
        ([SPIN_OFF, rows(f"{FORECAST},60,final")], prices(1000, 880)),
        ([rows("2020-06-08,2020-05-10,actual,20,annual", f"{FORECAST},20,annual")], prices(1000, 980)),
        ([rows(f"{FORECAST},20,annual", f"{FORECAST},10,special")], prices(1000, 970)),
        ([rows("2020-12-07,2020-11-10,actual,10,中間", f"{FORECAST},20,期末合計")], prices(1000, 980)),
        ([rows(f"{FORECAST},20,普通", f"{FORECAST},10,特別", f"{FORECAST},10,記念")], prices(1000, 960)),
        (
            [rows("2020-12-07,2020-11-10,actual,10,semi-annual", f"{FORECAST},20,semi-annual")],
            prices(1000, 980),
        ),
    ],
)
def test_a_true_dividend_passes(market, files, changes):
    market.open(rulebook="topix-2020").record(*files)
    market.close(SETTLED, changes)
    assert market.levels_seen("total") == {"1000.00"}


def test_a_suggested_row_outranks_a_vendors_notice(market):
    market.open(rulebook="topix-2020").record(
        split(5, EX),
        f"code,ex_date,announced,kind,amount,reference,replaces\n1001,{FORECAST},20,r1,\n1001,{ACTUAL},4,r2,",
    )
    market.trade(SETTLED, prices(1000, 196))
    run("close", market.path, "--through", SETTLED, "--suggest", market.folder / "s.csv", status=1)
    market.ledger.record(market.folder / "s.csv")
    market.ledger.close(SETTLED)
    assert market.levels_seen("total") == {"1000.00"}


def test_actions_and_dividends_are_suggested_in_turn(market):
    market.open().record(rows(f"{FORECAST},20,final", f"{FORECAST},40,annual"))
    market.trade("2021-06-08", {"2021-06-03": {"1002": 125}, EX: {"1001": 980}})
    for header in ("id,code,type", "code,ex_date"):
        file = market.folder / "s.csv"
        run("close", market.path, "--through", "2021-06-08", "--suggest", file, status=1)
        assert file.read_text().startswith(header)
        market.ledger.record(file)
    market.ledger.close("2021-06-08")
    assert market.levels_seen("total") == {"1000.00"}


def test_a_raised_dividend_that_was_restated_is_doubted(market):
    market.open(rulebook="topix-2020").record(split(5, EX), rows(f"{FORECAST},20,", f"{ACTUAL},5.6,"))
    assert "28 yen is right" in finding(market, SETTLED, prices(1000, 195))


def test_a_forecast_that_was_revised_under_another_word_is_doubted_as_a_repeat(market):
    market.open().record(split(5), rows(f"{FORECAST},20,final", f"{EX},2021-05-20,estimate,4,期末"))
    assert "recorded twice" in finding(market, EX, prices(200, 196))
