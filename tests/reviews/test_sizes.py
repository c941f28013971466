"""The size review: by hand, against a plain implementation, and on the real review of 2025."""

import csv
import io
import random
import re
from decimal import Decimal

import pytest

from commands import IndexLedger, LedgerError
from projections.translation.languages import translator
from tests.support import reference_sizes
from tests.support.program import run
from tests.support.seeds import soak
from tests.support.shared import real
from tests.support.shared_ledgers import copied
from tests.support.versions import market_under
from tests.web.explorers import client_of

BASE, APPLIES = "2021-08-31", "2021-10-29"
SPARSE = "synthetic prices are sparse"


def load(ledger, present, shares, trading, pbr=False):
    """Every price is 100."""
    ledger.record(
        [{"index": "topix", "rulebook": "topix-2023", "base_date": BASE, "base_value": 1000}],
        [{"code": c, "name": c, "date": BASE, "listed_shares": shares[c], "ffw": 1} for c in present],
        [{"date": BASE, "index": "topix", "code": c, "change": "add", "size": s} for c, s in present.items()],
        [
            {"date": BASE, "code": c, "trading_value": v, "pbr": int(c) if pbr else ""}
            for c, v in trading.items()
        ],
        [{"date": BASE, "code": c, "close": 100} for c in present],
    )
    ledger.close(BASE)
    return ledger


def ladder(ledger, count=45, present=(), without=(), **options):
    """Issue 1000 + n is the nth by both measures, and in Mid400 unless `present` says otherwise."""
    values = {str(1000 + n): 10_000 - n for n in range(1, count + 1)}
    trading = {code: value for code, value in values.items() if code not in without}
    return load(ledger, dict.fromkeys(values, "mid400") | dict(present), values, trading, **options)


def override(code, **columns):
    return [
        {"index": "topix", "year": 2021, "code": code, "override": "reclassify", "reason": "why"} | columns
    ]


def decided(ledger, **options):
    return {d.code: d for d in ledger.review("topix", 2021, kind="size", **options).decisions}


def test_a_member_of_core30_stays_down_to_the_40th_place(market):
    found = decided(ladder(market.ledger, present={"1040": "core30", "1041": "core30"}))
    assert [c for c, d in found.items() if d.size == "core30"] == [*map(str, range(1001, 1030)), "1040"]
    assert found["1041"].reason == (
        "it moves from core30 to large70; it keeps its place in TOPIX 100; float rank 41, trading rank 41; "
        "TOPIX Core30 keeps a member within a float rank of 40"
    )


def test_an_issue_without_a_trading_value_is_named_and_keeps_its_place(market):
    ladder(market.ledger, present={"1045": "core30"}, without=["1045"])
    proposal = market.ledger.review("topix", 2021, kind="size")
    assert [(gap.code, gap.column) for gap in proposal.missing] == [("1045", "trading_value")]
    assert [d.code for d in proposal.decisions if d.size == "core30"][-2:] == ["1029", "1045"]


def test_an_override_frees_a_place_and_is_only_for_its_own_review(market):
    ledger = ladder(market.ledger, pbr=True)
    ledger.record(override("1002", size="micro"))
    ledger.record(override("1002", value_fraction=0))
    found = decided(ledger, record=True)
    assert (found["1002"].size, found["1002"].by_rule) == ("micro", "keep, size core30")
    assert (found["1031"].size, found["1031"].by_rule) == ("core30", "keep, size large70")
    ledger.record(override("1003", value_fraction=0))
    with pytest.raises(LedgerError, match="decided already"):
        ledger.record(override("1003", size="micro"))
    style = ledger.review("topix", 2021)
    assert [d.code for d in style.decisions if d.step == "override"] == ["1002", "1003"]
    assert not style.warnings


def test_the_style_review_groups_by_the_result_and_the_other_order_is_refused(market):
    ledger = ladder(market.ledger, 6, pbr=True)
    ledger.record(override("1006", size="micro"))
    first = ledger.review("topix", 2021, record=True)
    assert list(first.thresholds) == ["topix-500"] and "size review is not on record" in first.warnings[0]
    with pytest.raises(LedgerError, match=f"`withdraw` position {first.recorded_at}"):
        decided(ledger, record=True)
    assert ledger.position == first.recorded_at
    ledger.withdraw(first.recorded_at, reason="sizes come first")
    decided(ledger, record=True)
    second = {d.code: d.value_fraction for d in ledger.review("topix", 2021, record=True).decisions}
    assert second["1006"] == Decimal("0.5")  # Alone in TOPIX Small. It had the highest PBR of the six.


def test_either_order_will_do_where_no_issue_changes_its_group(market):
    ledger = ladder(market.ledger, 6, pbr=True)
    ledger.review("topix", 2021, record=True)
    assert ledger.review("topix", 2021, kind="size", record=True).recorded_at


def test_it_can_follow_a_style_review_that_has_applied(market):
    ledger = ladder(market.ledger, 6, pbr=True)
    ledger.review("topix", 2021, record=True)
    ledger.close(APPLIES, accept=SPARSE)
    assert ledger.review("topix", 2021, kind="size", record=True).recorded_at


def test_a_leaver_holds_a_place_and_a_successor_inherits_one(market):
    ledger = ladder(market.ledger)
    market.action("delisting", "2021-09-15", code="1002")
    market.list_issue("2001", 100, day="2021-10-01")
    market.action(
        "succession", "2021-09-29", id="a2", other_code="2001", listing_date="2021-10-01", price=100, ratio=1
    )
    assert "1002 will have left" in ledger.review("topix", 2021, kind="size", record=True).warnings[0]
    ledger.close(APPLIES, accept=SPARSE)
    core30 = {code for code, member in market.members(APPLIES).items() if member.size == "core30"}
    assert core30 == {*map(str, range(1003, 1031)), "2001"}


def test_the_command_shows_each_size(market):
    ladder(market.ledger, 3)
    command = "review", market.path, "topix", "--kind", "size", "--year", 2021
    assert "3 core30" in run(*command).out
    assert {row["size"] for row in csv.DictReader(io.StringIO(run(*command, "--format", "csv").out))} == {
        "core30"
    }


def test_the_explorer_and_diff_show_each_size(market):
    position = ladder(market.ledger, 3).review("topix", 2021, kind="size", record=True).recorded_at
    market.ledger.close(APPLIES, accept=SPARSE)
    with client_of(market.path) as client:
        assert client.get(f"/api/reviews/{position}?sort=size").json["decisions"][0]["size"] == "core30"
        assert ">Core30</td>" in client.get(f"/reviews/{position}").text
        assert "継続" in client.get(f"/reviews/{position}?lang=ja").text
    said = run("diff", market.path, "topix", "--from", BASE, "--to", APPLIES).out
    assert re.search(rf"size +mid400 +core30 +{position}", said)


def test_an_older_format_proposes_it_and_does_not_record_it(tmp_path):
    with ladder(market_under(2, tmp_path).ledger, 3) as ledger:
        assert len(decided(ledger)) == 3
        with pytest.raises(LedgerError, match="needs format 3"):
            decided(ledger, record=True)


@pytest.mark.parametrize(("seed", "count"), [soak(0, 1400), (1, 1250), (2, 220), soak(3, 120)])
def test_against_the_plain_implementation(market, seed, count):
    draw = random.Random(seed)
    codes = [str(n) for n in draw.sample(range(1300, 9999), count)]
    shares = {c: 1000 * int(count / (n + 1) ** 0.5 * draw.uniform(5, 9)) for n, c in enumerate(codes)}
    trading = {c: int(shares[c] / 1000 * draw.lognormvariate(0, 1)) for c in codes if draw.random() < 0.98}
    last_year = ["core30"] * 30 + ["large70"] * 70 + ["mid400"] * 400 + ["small500"] * 500 + ["micro"] * 400
    present = {
        c: "small" if draw.random() < 0.03 else size for c, size in zip(codes, last_year, strict=False)
    }
    forced = {c: draw.choice([*reference_sizes.ORDER, "micro"]) for c in draw.sample(codes[:120], 4)}
    ledger = load(market.ledger, present, shares, trading)
    ledger.record([row for code, size in forced.items() for row in override(code, size=size)])
    expected, found = reference_sizes.sizes(present, shares, trading, forced), decided(ledger, record=True)
    assert {code: d.size for code, d in found.items()} == expected != present
    ledger.close(APPLIES, accept=SPARSE)
    assert {code: member.fine_size for code, member in market.members(APPLIES).items()} == expected
    japanese = translator("ja")
    for decision in [d for d in found.values() if d.size != present[d.code] or d.step == "missing"][:60]:
        assert not {"it", "rank", "size", "keep"} & set(japanese.generated(decision.reason).split())


def test_the_real_review_of_2025(real_august, tmp_path):
    september = real("topix-2025-09")
    with IndexLedger(copied(real_august / "adopted.db", tmp_path / "topix.db")) as ledger:
        ledger.record(september / "prices", september / "trading-values.csv")
        ledger.close("2025-08-29", accept="the delistings are not on record")
        before = {member.code: member.size for member in ledger.state("topix", "2025-08-29").constituents}
        proposed = {d.code: d.size for d in ledger.review("topix", 2025, kind="size").decisions}
    rows = csv.reader((real("formats") / "topixweight_j_20251230.csv").read_text("cp932").splitlines())
    after = {row[2]: row[-1].removeprefix("TOPIX ").lower() for row in rows if len(row) > 2}

    def changes(sizes):
        of_four = [
            {c: s if s in reference_sizes.ORDER[:3] else "small" for c, s in each.items()}
            for each in (before, sizes)
        ]
        return {(c, of_four[1][c]) for c in before.keys() & after.keys() if of_four[0][c] != of_four[1][c]}

    assert len(changes(after)) == 32
    assert changes(proposed) >= changes(after)
    assert [code for code, _ in changes(proposed) - changes(after)] == ["9031"]
