"""An index from one row: its reviews, `close --record-reviews`, and backtests. The markets are synthetic."""

import csv
from decimal import Decimal

import pytest

from commands import CloseStoppedError, IndexLedger, LedgerError
from ledger.errors import StoppedError
from tests.support import reference, reference_rules
from tests.support.market import Market, action_row, market
from tests.support.program import run
from tests.support.random_listings import write_market
from tests.support.seeds import seeds
from tests.support.shared import ROOT
from tests.support.versions import market_under

__all__ = ["market"]

JUNE, JULY, AUGUST = "2021-06-30", "2021-07-30", "2021-08-31"


def row(base_date=JUNE, index="mine", rulebook="topix-2023", **rule):
    rule = {"rebalance": "6 7 8"} | rule
    return f"index,rulebook,base_date,base_value,{','.join(rule)}\n" + ",".join(
        map(str, [index, rulebook, base_date, 1000, *rule.values()])
    )


def five_issues(market, **rule):
    """Worth 500, 400, 300, 200 and 100 million yen, from 28 May."""
    market.start("2021-05-28")
    market.prices, market.index = {}, "mine"
    for number in range(5):
        market.list_issue(str(1001 + number), 500 - 100 * number, day="2021-05-28")
    if rule:
        market.record(row(**rule))
    return market


def shares(market, day):
    return {code: member.index_shares for code, member in market.members(day).items()}


def figures(levels, prefix=""):
    names = [prefix + name for name in ("level", "market_value", "base_market_value")]
    return {(r.date, r.index, r.variant): [getattr(r, name) for name in names] for r in levels}


def test_close_stops_until_the_review_is_on_record(market):
    five_issues(market, top=2).trade(JULY)
    with pytest.raises(CloseStoppedError) as stop:
        market.ledger.close(JULY, accept="it is right")
    assert (stop.value.reason, str(stop.value.day), stop.value.closed.days) == ("review", JUNE, [])
    assert "`review LEDGER mine --year 2021 --month 6 --record`" in stop.value.findings[0]

    proposal = market.ledger.review("mine", 2021, month=6, record=True)
    assert (str(proposal.base_date), str(proposal.applies)) == ("2021-05-31", JUNE)
    assert [d.decision for d in proposal.decisions] == ["add", "add", "out", "out", "out"]
    assert proposal.decisions[2].reason == "rank 3 by free-float value (300,000,000 yen): outside the top 2"
    stopped = run("close", market.path, status=1)
    assert "--month 7 --record" in stopped.err and "--accept" not in stopped.err
    assert str(market.ledger.levels("mine")[-1].date) == "2021-07-29"
    assert market.base(JUNE) == 900_000_000


def test_so_does_adopt(market):
    five_issues(market, top=2).close("2021-07-29", record_reviews=True)
    market.trade(JULY)
    published = {
        "weights": market.file(f"date,code,weight\n{JULY},1001,0.5\n{JULY},1002,0.5"),
        "official": market.file(f"date,index,level,market_value\n{JULY},topix,1000,1000000000"),
    }
    with pytest.raises(StoppedError, match="--month 7 --record") as stop:
        market.ledger.adopt(**published, accept="it is right")
    assert stop.value.reason == "review"
    market.ledger.review("mine", 2021, month=7, record=True)
    assert market.ledger.adopt(**published).started == ["topix"]


def test_a_pro_forma_says_which_review_it_lacks(market):
    five_issues(market, top=2).close("2021-07-28", record_reviews=True)
    lacks = f"the review of mine for {JULY} is not on record"
    assert lacks not in market.ledger.state("mine", "2021-07-29").note
    assert lacks in market.ledger.state("mine", JULY).note
    assert lacks in market.ledger.explain("mine", "2021-08-02").note
    market.ledger.review("mine", 2021, month=7, record=True)
    assert lacks not in market.ledger.state("mine", JULY).note


@pytest.mark.parametrize(("buffer", "members"), [(3, {"1001", "1002"}), (2, {"1001", "1005"})])
def test_a_member_within_the_buffer_stays_first(market, buffer, members):
    five_issues(market, top=2, buffer=buffer).trade("2021-06-10", {"2021-06-01": {"1005": 150}})
    rising = {"2021-06-11": {"1005": 200}, "2021-06-14": {"1005": 280}, "2021-06-15": {"1005": 360}}
    market.close(JULY, rising | {"2021-06-16": {"1005": 440}}, record_reviews=True)
    assert market.members(JULY).keys() == members


def test_a_tie_goes_by_code(market):
    five_issues(market, top=1).list_issue("1000", 500, day="2021-05-28")
    market.close(JUNE, record_reviews=True)
    assert list(market.members(JUNE)) == ["1000"]


def test_the_cap_is_worked_out_on_the_base_date(market):
    # 500 and 400 are capped: each may be 0.3 × (300 + 200) ÷ 0.4 = 375.
    five_issues(market, top=4, cap="30%").close(JUNE, {"2021-06-10": {"1001": 550}}, record_reviews=True)
    assert shares(market, JUNE) == {"1001": 750_000, "1002": 937_500, "1003": 1_000_000, "1004": 1_000_000}


def test_an_equal_weight_is_set_at_the_close_before_and_moves_only_with_a_split(market):
    five_issues(market, top=2, weighting="equal")
    market.action("public_offering", "2021-07-05", shares=500_000)
    market.action("ffw_change", "2021-07-06", code="1002", id="a2", ffw=0.5)
    market.action("split", "2021-07-07", code="1002", id="a3", ratio=2)
    moves = {"2021-06-29": {"1002": 450}, JUNE: {"1001": 550}, "2021-07-07": {"1002": 225}}
    market.close("2021-07-29", moves, record_reviews=True)
    assert shares(market, JUNE) == {"1001": 900_000, "1002": 1_000_000}
    assert shares(market, "2021-07-29") == {"1001": 900_000, "1002": 2_000_000}
    assert market.base_changes() == {} and market.levels_seen() == {"1000.00"}


def test_the_place_of_an_issue_that_leaves_before_the_day_stays_empty(market):
    five_issues(market, top=3, weighting="equal")
    market.action("delisting", "2021-06-15", code="1002")
    closed = market.close(JULY, {"2021-06-15": {"1002": None}}, record_reviews=True)
    assert shares(market, JUNE) == {"1001": 600_000, "1003": 1_000_000}
    assert any("1002 does not join mine" in warning for warning in closed.warnings)
    assert market.members(JULY).keys() == {"1001", "1003", "1004"}


def test_overrides_count_for_the_reviews_of_the_year_that_are_still_to_come(market):
    market.open("2021-05-28").list_issue("1003", 100, day="2021-05-28")
    market.record(row(parent="topix", top=2))
    market.close(JUNE, record_reviews=True)
    market.record("index,year,code,override,reason\nmine,2021,1001,exclude,a\nmine,2021,1003,include,b")
    market.close(JULY, record_reviews=True)
    assert market.members(JUNE, "mine").keys() == {"1001", "1002"}
    assert market.members(JULY, "mine").keys() == {"1002", "1003"}


@pytest.mark.parametrize("rule", [{"parent": "topix", "size": "small"}, {"size": "small"}])
def test_a_later_index_reads_a_close_that_was_sealed_before_its_row(market, rule):
    market.open().close("2021-08-10")
    market.record(row(AUGUST, rebalance=8, **rule))
    market.close("2021-10-05", record_reviews=True)
    assert list(market.members(AUGUST, "mine")) == ["1002"]
    assert market.ledger.review("mine", 2021).recorded_at


def test_a_dry_run_and_a_rule_that_cannot_be_met_write_nothing(market):
    five_issues(market, cap=0.2).action("delisting", "2021-07-15", code="1002")
    market.trade(AUGUST, {"2021-07-15": {"1002": None}})
    before = market.ledger.position
    assert len(market.ledger.close(JULY, record_reviews=True, dry_run=True).reviews) == 2
    with pytest.raises(LedgerError, match="4 issues at the close of 2021-07-30 cannot stay within its cap"):
        market.ledger.close(AUGUST, record_reviews=True)
    assert market.ledger.position == before
    market.record("index,last_date\nmine,2021-08-30", reason="too few issues")
    assert str(market.ledger.close(AUGUST, record_reviews=True).days[-1]) == AUGUST


def test_no_candidates_is_an_error(market):
    five_issues(market, sector="banks").trade(JUNE)
    with pytest.raises(LedgerError, match="it has no candidate with a price at the close of 2021-05-31"):
        market.ledger.review("mine", 2021, month=6, record=True)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"top": 3, "cap": 0.3}, "the cap of 0.3 cannot be met"),
        ({"cap": 0}, "cap is 0"),
        ({"top": 3, "buffer": 2}, "buffer 2 is below top 3"),
        ({"buffer": 2}, "buffer needs top"),
        ({"rebalance": "", "top": 2}, "top needs rebalance"),
        ({"rebalance": "6 13"}, "is not a list of months"),
        ({"weighting": "price"}, "float"),
        ({"base_date": "2021-06-29"}, "the next is 2021-06-30"),
        ({"rebalance": "3 9"}, "the next is 2021-09-30"),
        ({"parent": "nothing"}, "the parent"),
        ({"parent": "mine"}, "circle"),
        ({"index": "topix"}, "built in"),
        ({"rulebook": "mothers-core-2020"}, "weights by share units"),
    ],
)
def test_a_rule_that_cannot_be_is_refused(market, rule, words):
    assert words in market.refused(row(**rule))


def test_an_older_format_advises_the_upgrade_and_then_reads_the_close_before_it(tmp_path):
    market = market_under(2, tmp_path).open()
    market.close("2021-08-10")
    with pytest.raises(LedgerError, match="upgrade"):
        market.record(row(AUGUST, top=1))
    market.ledger.upgrade(reason="for the rule")
    market.record(row(AUGUST, top=1))
    market.close(AUGUST, record_reviews=True)
    assert list(market.members(AUGUST, "mine")) == ["1001"] and market.ledger.verify().reviews == 1


@pytest.mark.parametrize("checked", ["", "all"])
def test_a_checked_key_stops_after_each_review_for_its_approval(market, tmp_path, checked):
    five_issues(market, top=2).trade(JULY)
    keys = {name: run("keygen", name, "--out", tmp_path / name).out.strip() for name in ("aoki", "baba")}
    signers = f"actor,verifier_key,checked\naoki,{keys['aoki']},{checked}\nbaba,{keys['baba']},"
    market.record(signers, reason="four eyes")
    close = "close", market.path, "--record-reviews", "--key", tmp_path / "aoki"
    for _ in (JUNE, JULY) if checked else ():
        stop = run(*close, "--format", "json", status=1).json()["stopped"]
        assert stop["reason"] == "approval"
        run("approve", market.path, *stop["positions"], "--key", tmp_path / "baba")
    run(*close)
    assert market.members(JULY).keys() == {"1001", "1002"} and market.ledger.verify().reviews == 2


def test_reviews_that_one_close_records_read_a_late_fact_in_its_place(market):
    five_issues(market, top=2).close("2021-07-09", record_reviews=True)
    market.record(action_row("ffw_change", "2021-07-01", code="1002", ffw=0.1), reason="it came late")
    assert len(market.close(AUGUST, record_reviews=True).reviews) == 2
    assert market.members(AUGUST).keys() == {"1001", "1003"}


def test_a_guidebooks_review_is_recorded_only_where_its_inputs_are(tmp_path):
    def fractions(name, metrics, **options):
        (tmp_path / name).mkdir()
        market = Market(tmp_path / name).open("2021-08-30")
        if metrics:
            market.record(f"date,code,pbr\n{metrics},1001,3\n{metrics},1002,0.5")
        closed = market.close("2021-10-29", **options)
        assert market.ledger.verify().reviews == len(closed.reviews)
        return [review.partition(" for ")[0] for review in closed.reviews]

    assert fractions("a", "2021-08-31", record_reviews=True) == ["the style review of topix"]
    assert fractions("b", "2021-08-31") == []
    assert fractions("c", "2020-08-31", record_reviews=True) == []


def test_one_close_records_the_sample_markets_reviews_as_the_demo_does_by_hand(tmp_path, demo_db):
    ledger = IndexLedger.init(tmp_path / "at-once.db", actor="tester")
    ledger.record(ROOT / "fixtures" / "sample-market" / "history")
    closed = ledger.close("2021-11-02", record_reviews=True)
    assert [review.split()[1] for review in closed.reviews] == ["selection", "ffw", "style", "refill"]
    assert any("not recorded: topix-large70 would be left empty" in warning for warning in closed.warnings)
    assert figures(ledger.levels()) == figures(IndexLedger(demo_db).levels(end="2021-11-02"))
    assert ledger.verify().reviews == 4


def test_a_backtest_cannot_be_made_real(market):
    market.open("2021-05-28").close("2021-07-05")
    with pytest.raises(LedgerError, match="cannot be decided for days that are sealed") as refusal:
        market.ledger.rectify(with_=(rule := market.file(row(top=1))), reason="it did well")
    assert "`levels LEDGER mine --with FILE`" in str(refusal.value) and JULY in str(refusal.value)
    assert JUNE in run("levels", market.path, "mine", "--with", rule).out
    assert market.record(row(JULY, top=1)).added == {"indices": 1}


def test_a_backtest_goes_back_before_its_base_date_to_the_first_review_that_it_can_read(market):
    market.open("2021-05-28").close("2021-08-10", {"2021-07-05": {"1001": 1100}})
    rule = market.file(row(AUGUST, top=1))
    levels = [r for r in market.ledger.restated("mine", with_=rule) if r.variant == "price"]
    assert (str(levels[0].date), levels[0].restated_level, levels[-1].restated_level) == (
        JUNE,
        Decimal("909.09"),
        1000,
    )


RULES = [
    {"index": "capped", "rulebook": "topix-2023", "top": 6, "buffer": 8, "cap": "0.2"},
    {"index": "equal", "rulebook": "topix-2023", "top": 12, "buffer": 14, "weighting": "equal"},
    {"index": "all-equal", "rulebook": "jpx-nikkei-400-2016", "weighting": "equal", "cap": "0.5"},
    {"index": "of-topix", "rulebook": "topix-2020", "parent": "topix", "cap": "0.3"},
]


@pytest.mark.parametrize("seed", seeds(2))
def test_the_ledger_and_a_backtest_both_give_the_references_digits(tmp_path, seed):
    days = write_market(folder := tmp_path / "input", seed).days
    start = {"base_date": reference.last_business_day(days[0], 1), "base_value": 1000}
    months = " ".join(str((days[0].month + later) % 12 + 1) for later in (0, 1, 3, 4))
    rules = [rule | start | {"rebalance": months} for rule in RULES]

    def write(path, rows):
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list({column: None for row in rows for column in row}))
            writer.writeheader()
            writer.writerows(rows)

    indices = [row for row in reference.read_csv(folder, "indices") if not row["index"].startswith("topix-")]
    write(folder / "indices.csv", indices)

    def loaded(name, **options):
        ledger = IndexLedger.init(tmp_path / name, actor="tester")
        ledger.record(folder)
        ledger.close(days[-1], accept="synthetic", **options)
        return ledger

    plain = loaded("plain.db")
    write(supposed := tmp_path / "rules.csv", rules)
    write(folder / "indices.csv", [*indices, *rules])
    twin, position = loaded("twin.db", record_reviews=True), plain.position
    assert twin.verify().reviews == 4 * len(RULES)

    def of_rules(rows):
        return {
            (r["date"], r["index"], r["variant"]): r
            for r in rows
            if any(r["index"] == u["index"] for u in RULES)
        }

    expected = of_rules(reference_rules.levels(folder))
    assert expected and of_rules(run("levels", tmp_path / "twin.db", "--format", "csv").rows()) == expected
    assert figures(plain.restated(with_=supposed), "restated_") == figures(twin.levels())
    day = reference.last_business_day(days[0], 2)
    assert plain.state("equal", day, with_=supposed).constituents == twin.state("equal", day).constituents
    lines = [
        ledger.explain("equal", day, **given).adjustments
        for ledger, given in ((plain, {"with_": supposed}), (twin, {}))
    ]
    assert lines[0] and [(a.code, a.cause, a.amount) for a in lines[0]] == [
        (a.code, a.cause, a.amount) for a in lines[1]
    ]
    assert plain.position == position


@pytest.mark.parametrize("sector_first", [True, False])
def test_a_review_reads_a_sector_that_came_late(market, sector_first):
    five_issues(market, top=1).close("2021-07-05", record_reviews=True)
    rows = [
        "code,date,sector\n1003,2021-05-28,banks\n1004,2021-05-28,banks",
        row(JULY, "banks", sector="banks", top=1),
    ]
    if not sector_first:
        market.record("code,date,sector\n1005,2021-07-06,banks")
    for text in rows if sector_first else reversed(rows):
        market.record(text)
    market.close(JULY, record_reviews=True)
    assert list(market.members(JULY, "banks")) == ["1003"]
    market.ledger.rectify(reason="the sectors came late")
    assert not market.ledger.status().unrectified


@pytest.mark.parametrize("rule", [{"rebalance": "6"}, {"rebalance": "", "parent": "mine"}])
def test_a_backtest_reads_sectors_that_came_late(market, rule):
    five_issues(market, top=5).close("2021-07-05", {"2021-07-05": {"1003": 330}}, record_reviews=True)
    market.record("code,date,sector\n1003,2021-05-28,banks")
    backtest = market.file(row(index="banks", sector="banks", **rule))
    assert market.ledger.restated("banks", with_=[backtest])[-1].restated_level == 1100


def test_the_review_of_a_withdrawn_row_does_not_apply_under_the_next(market):
    five_issues(market, top=3)
    defined = market.ledger.position
    market.trade(JUNE)
    market.ledger.review("mine", 2021, month=6, record=True)
    decided = market.ledger.position
    market.ledger.withdraw(defined, reason="too many")
    assert f"former row (position {decided})" in market.refused(row(top=2))
    market.ledger.withdraw(decided, reason="too many")
    market.record(row(top=2))
    market.close(JUNE, record_reviews=True)
    assert list(market.members(JUNE)) == ["1001", "1002"]
