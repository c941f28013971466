"""`reconcile` against a weight file, a basket, a second source of prices and another ledger."""

from decimal import Decimal

import pytest

from commands import InputError
from tests.following.synthetic import DAYS, Synthetic, action
from tests.support.program import run


@pytest.fixture
def synthetic(tmp_path):
    return Synthetic(tmp_path)


def weights(market, day, **factors):
    values = {c: n * market.prices[c][day] * factors.get(f"of_{c}", 1) for c, n in market.shares.items()}
    whole = sum(values.values())
    return [{"date": DAYS[day], "code": c, "weight": f"{v / whole:.6f}"} for c, v in values.items() if v]


def basket(market, prices_of, dated):
    rows = [
        f"{c},X,JP{c},TSE,JPY,{round(n / 100, -2)},{market.prices[c][prices_of]}"
        for c, n in market.shares.items()
    ]
    path = market.folder / "basket.csv"
    head = f"ETF Code,ETF Name,Fund Cash Component,Shares Outstanding,Fund Date\n9999,F,1,5,{DAYS[dated]:%Y%m%d}\n\n"
    path.write_text(
        head + "Code,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price\n" + "\n".join(rows) + "\n"
    )
    return path


def test_weights_that_agree_leave_no_difference(synthetic):
    result = synthetic.ledger().reconcile(weights(synthetic, 20))
    assert result.ok and not result.differences and not result.suspects


def test_a_weight_file_shows_only_the_issues_that_differ(synthetic):
    ledger = synthetic.ledger()
    synthetic.shares["2003"] = 1_000_000
    result = ledger.reconcile(weights(synthetic, 20, of_1005=0.8, of_1006=0))
    found = {each.code: each for each in result.suspects}
    assert not result.ok and len(result.differences) == 3
    assert {code: each.kind for code, each in found.items()} == {
        "1005": "wrong_shares",
        "1006": "extra_member",
        "2003": "missing_member",
    }
    assert float(found["1005"].size) == pytest.approx(0.25, abs=0.001)
    assert float(found["2003"].likely) == pytest.approx(1_000_000, rel=0.001)


def test_levels_add_the_day_on_which_a_difference_began(synthetic):
    ledger = synthetic.ledger(action("public_offering", 9, shares=synthetic.shares["1005"]))
    [suspect] = ledger.reconcile(synthetic.official(), weights(synthetic, 20)).suspects
    assert (suspect.code, suspect.date, suspect.confidence) == ("1005", DAYS[10], 1)


def test_a_basket_is_compared_at_the_close_that_its_prices_are_of(synthetic):
    ledger = synthetic.ledger(action("public_offering", 9, shares=synthetic.shares["1005"]))
    [difference] = ledger.reconcile(basket(synthetic, 18, 20)).differences
    assert (difference.code, difference.date) == ("1005", DAYS[18])
    with pytest.raises(InputError, match="match no close on record"):
        ledger.reconcile(basket(synthetic, 2, 20))


def test_a_second_source_of_prices_gives_the_right_price(synthetic):
    right = synthetic.prices["1005"][10]
    ledger = synthetic.ledger([{"date": DAYS[10], "code": "1005", "close": right + 100}])
    result = ledger.reconcile(synthetic.price_rows())
    [difference], [suspect] = result.differences, result.suspects
    assert (difference.date, difference.ours, difference.theirs) == (DAYS[10], right + 100, right)
    whole = (
        sum(n * synthetic.prices[c][10] for c, n in synthetic.shares.items()) + 100 * synthetic.shares["1005"]
    )
    assert difference.gap_bp == round(Decimal(100 * synthetic.shares["1005"] * 10_000) / whole, 4)
    assert ledger.reconcile(synthetic.price_rows(), with_=suspect.what_if.with_).ok


def test_another_ledger_is_compared_by_levels_shares_and_prices(synthetic):
    wrong_price = [{"date": DAYS[3], "code": "1010", "close": synthetic.prices["1010"][3] + 50}]
    ours = synthetic.ledger(action("public_offering", 9, shares=700_000), wrong_price)
    theirs = synthetic.ledger(name="theirs")
    result = run("reconcile", ours.name, theirs.name, "--format", "json", status=1).json()
    assert len(result["series"]) == 3
    assert {
        (d["code"], d["figure"], d["date"], int(d["ours"]) - int(d["theirs"])) for d in result["differences"]
    } == {
        ("1005", "index_shares", str(DAYS[10]), 700_000),
        ("1010", "price", str(DAYS[3]), 50),
    }
    assert {each["code"] for each in result["suspects"]} == {"1005", "1010"}
    assert theirs.reconcile(theirs).ok
