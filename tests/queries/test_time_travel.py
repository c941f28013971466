"""`state`, `explain`, `diff`, `log`, restatements and `--known-at`, on `support.market`."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
from freezegun import freeze_time

from commands import IndexLedger, LedgerError
from commands.service.demo import sample_market
from tests.support.market import Market
from tests.support.program import run


@pytest.fixture
def offered(market):
    market.open().action("public_offering", "2021-06-02", shares=100_000)
    market.record("code,ex_date,announced,kind,amount\n1002,2021-06-03,2021-05-01,estimate,5")
    market.close("2021-06-04", {"2021-06-03": {"1001": 1042, "1002": 245}})
    return market


def test_state_as_json(offered):
    state = run("state", offered.path, "topix", "--as-of", "2021-06-02", "--format", "json").json()
    assert (state["index"], state["as_of"], state["market_value"]) == ("topix", "2021-06-02", "1000000000")
    assert state["variants"]["net"] == {"level": "1000.00", "base_market_value": "1000000000"}
    expected = {
        "code": "1001",
        "name": "甲",
        "price": "1000",
        "price_source": "close",
        "listed_shares": 1000000,
    }
    expected |= {"ffw": "0.5", "index_shares": "500000", "weight": "0.5000000000"}
    assert expected.items() <= state["constituents"][0].items()


def test_a_holiday_gives_the_close_before_and_says_so(offered):
    ran = run("state", offered.path, "topix", "--as-of", "2021-06-06", "--format", "json")
    assert (ran.json()["as_of"], ran.json()["status"]) == ("2021-06-04", "closed")
    assert "2021-06-06 is not a business day" in ran.err


def test_an_open_day_gives_a_labelled_pro_forma_and_writes_nothing(offered):
    offered.action("split", "2021-06-08", id="a2", ratio=2)
    before = offered.path.read_bytes()
    state = offered.ledger.state("topix", "2021-06-08")
    assert (state.status, state.seal_position, state.constituents[0].price) == ("pro-forma", None, 521)
    assert "PRO-FORMA" in run("explain", offered.path, "topix", "--date", "2021-06-08").out
    assert offered.path.read_bytes() == before
    assert str(offered.ledger.levels()[-1].date) == "2021-06-04"


@pytest.mark.parametrize(
    ("index", "day", "cause"),
    [
        ("topix", "2021-05-31", "starts on 2021-06-01"),
        ("topics", "2021-06-01", "mean topix"),
        ("topix", "2150-01-05", "beyond"),
    ],
)
def test_a_question_with_no_answer_says_why(offered, index, day, cause):
    assert cause in run("state", offered.path, index, "--as-of", day, status=2).err


def test_explain_adds_up_and_names_the_event_the_row_and_the_rule(offered):
    day = offered.ledger.explain("topix", "2021-06-03")
    offering, dividend = day.adjustments
    assert (offering.id, offering.source_row, offering.rule) == ("a1", 2, "TOPIX Style 2020 III.1(2)")
    assert offered.ledger.log(first_position=offering.position)[0].id == "a1"
    assert (offering.amount, dividend.amount) == (50_000_000, 10_000_000)
    assert [bridge.new_base for bridge in day.variants.values()] == [
        1_050_000_000,
        1_040_000_000,
        1_041_531_500,
    ]
    # 550,000 × 42 and 2,000,000 × −5, each over a base of 1,050,000 a point.
    assert [(mover.code, mover.points) for mover in day.movers] == [
        ("1001", 22),
        ("1002", Decimal("-9.5238")),
    ]


def test_diff_between_two_dates_names_the_events(offered):
    difference = offered.ledger.diff("topix", "2021-06-02", "2021-06-04")
    assert [(c.code, c.field, c.before, c.after, c.ids) for c in difference.changes if c.code] == [
        ("1001", "listed_shares", 1_000_000, 1_100_000, ("a1",)),
        ("1001", "index_shares", 500_000, 550_000, ("a1",)),
    ]


def test_diff_between_two_moments_of_knowledge(offered):
    then = offered.ledger.position
    offered.action("delisting", "2021-06-08", code="1002", id="a2")
    offered.record("date,code,close\n2021-06-02,1001,990")
    closed = offered.ledger.diff("topix", "2021-06-02", "2021-06-02", known_from=then)
    assert (closed.changes, [event.type for event in closed.learned]) == (
        [],
        ["action-announced", "prices-corrected"],
    )
    rows = run(
        "diff", offered.path, "topix", "--to", "2021-06-08", "--known-from", then, "--format", "csv"
    ).rows()
    assert [(row["code"], row["change"], row["ids"]) for row in rows if row["code"]] == [
        ("1002", "removed", "a2")
    ]


def test_diff_names_only_the_events_that_moved_each_figure(offered):
    then = offered.ledger.position
    offered.record("code,ex_date,announced,kind,amount\n1001,2021-06-08,2021-05-01,estimate,5")
    resized = offered.record("date,index,code,change,size\n2021-06-07,topix,1001,update,mid400").position
    offered.record("date,code,close\n2021-06-07,1001,1050")
    priced = offered.record("date,code,close\n2021-06-08,1001,1060").position
    offered.record("date,code,close\n2021-06-09,1001,1070")

    def causes(*days, **options):
        return {
            c.field: c.positions for c in offered.ledger.diff("topix", *days, **options).changes if c.code
        }

    assert causes("2021-06-08", "2021-06-08", known_from=then) == {"size": (resized,), "price": (priced,)}
    assert causes("2021-06-04", "2021-06-08") == {"size": (resized,)}


def test_diff_names_a_change_of_shares_that_moves_no_units(market):
    market.open(rulebook="mothers-core-2020", index="mothers-core", market="mothers")
    market.action("public_offering", "2021-06-01", shares=100_000)
    market.close("2021-06-02")
    [change] = market.ledger.diff("mothers-core", "2021-06-01", "2021-06-02").changes
    assert (change.field, change.ids) == ("listed_shares", ("a1",))


def test_an_earlier_moment_knows_no_later_holiday_and_keeps_an_index_withdrawn_since(offered):
    then = offered.record(
        "index,rulebook,base_date,base_value\ntopix-small,topix-2023,2021-06-07,1000"
    ).position
    offered.record("date,business_day\n2021-06-07,false")
    offered.ledger.withdraw(then, reason="not wanted")
    state = offered.ledger.state("topix-small", "2021-06-07", known_at=then)
    assert (str(state.as_of), state.market_value) == ("2021-06-07", 490_000_000)
    assert [row.index for row in offered.ledger.indices(known_at=then)] == ["topix", "topix-small"]
    assert str(offered.ledger.state("topix", "2021-06-07").as_of) == "2021-06-04"


def test_the_time_that_the_log_shows_reaches_its_own_event(offered):
    last = offered.ledger.position
    shown = " ".join(run("log", offered.path, "--position", last).out.splitlines()[2].split()[1:3])
    assert offered.ledger.state("topix", "2021-06-04", known_at=shown).known_at == last


def test_a_misspelt_index_or_an_absurd_position_is_an_error(offered):
    assert "Did you mean topix?" in run("log", offered.path, "--index", "topx", status=2).err
    assert "is not a position" in run("levels", offered.path, "--known-at", "9" * 5000, status=2).err


def test_every_reading_command_answers_as_it_did_then(offered):
    questions = [
        ("levels",),
        ("levels", "--restated"),
        ("indices",),
        ("state", "topix", "--as-of", "2021-06-08"),
        ("explain", "topix", "--date", "2021-06-03"),
        ("pending",),
        ("diff", "topix", "--from", "2021-06-01", "--to", "2021-06-09"),
        ("log",),
        ("verify",),
    ]
    offered.action("split", "2021-06-08", id="a2", ratio=2)
    then = offered.ledger.position
    answers = [run(name, offered.path, *rest, "--format", "json").out for name, *rest in questions]
    offered.record(
        "date,code,close\n2021-06-02,1001,990",
        "index,rulebook,base_date,base_value\ntopix-small,topix-2023,2021-06-07,1",
    )
    offered.close("2021-06-10", {"2021-06-08": {"1001": 521}})
    assert answers == [
        run(name, offered.path, *rest, "--format", "json", "--known-at", then).out
        for name, *rest in questions
    ]


def test_known_at_takes_a_time_and_ledger_time_never_runs_backward(tmp_path):
    with freeze_time("2021-06-01 09:00:00") as clock:
        market = Market(tmp_path).open()
        market.close("2021-06-01")
        clock.move_to("2021-06-02 09:00:00")
        market.close("2021-06-02")
        clock.move_to("2021-06-01 12:00:00")
        market.action("split", "2021-06-08", ratio=2)
    ledger = market.ledger
    assert ledger.log()[-1].time == datetime(2021, 6, 2, 9, tzinfo=UTC)
    days = [
        len(ledger.levels(known_at=when)) // 3
        for when in ("2021-06-01", "2021-06-02T17:59+09:00", "2021-06-02T09:00Z")
    ]
    assert days == [1, 1, 2]
    for when, cause in (
        ("2021-05-31", "nothing was known"),
        (10**6, "no position"),
        ("soon", "not a position"),
    ):
        with pytest.raises(LedgerError, match=cause):
            ledger.levels(known_at=when)


def test_log_filters(offered):
    def types(*filters):
        return [row["type"] for row in run("log", offered.path, *filters, "--format", "csv").rows()]

    assert [kind for kind in types("--code", "1001") if kind != "prices-recorded"] == [
        "security-opened",
        "member-changed",
        "action-announced",
    ]
    assert types("--date", "2021-06-03") == ["dividend-announced", "prices-recorded", "day-closed"]
    assert types("--index", "topix", "--type", "members") == ["member-changed"] * 2
    assert types("--position", "1-2") == ["ledger-started", "calendar-extended"]
    assert "no event type" in run("log", offered.path, "--type", "gossip", status=2).err


def test_restated_shows_the_gap_and_its_cause_and_is_never_stored(offered):
    offered.record("date,code,close\n2021-06-01,1001,1000\n2021-06-04,1001,1063")
    position = offered.ledger.position
    rows = [row for row in offered.ledger.restated() if row.variant == "price"]
    assert [row.gap_bp for row in rows[:3]] == [0, 0, 0]
    # 550,000 × 21 ÷ 1,050,000 = 11 points.
    assert (rows[3].level, rows[3].restated_level, rows[3].causes) == (
        Decimal("1012.48"),
        Decimal("1023.48"),
        (position,),
    )
    assert rows[3].gap_bp == Decimal("108.6441")
    assert offered.ledger.position == position


def test_a_wrong_price_under_an_adjustment_is_a_lasting_cause(offered):
    offered.record("date,code,close\n2021-06-02,1001,1100")
    assert offered.ledger.restated(start="2021-06-04")[0].causes == (offered.ledger.position,)


def test_restated_equals_a_ledger_that_had_every_fact_in_time(demo_db, tmp_path):
    with IndexLedger(demo_db) as demo, IndexLedger.init(tmp_path / "in-time.db") as in_time:
        in_time.record(sample_market() / "history")
        in_time.record(sample_market() / "late")
        in_time.close("2021-10-28")  # The October reviews, which this one lacks, apply the day after.
        expected = [(row.level, row.base_market_value) for row in in_time.levels("topix")]
        restated = demo.restated("topix", end="2021-10-28")
    assert [(row.restated_level, row.restated_base_market_value) for row in restated] == expected
    assert {str(row.date) for row in restated if row.causes} == {"2021-10-14", "2021-10-27", "2021-10-28"}
    assert not any(row.gap_bp for row in restated if not row.causes)


def test_the_cache_keeps_its_snapshots(demo_db):
    """Without them, each question about the past would replay the log from its start."""
    with IndexLedger(demo_db) as ledger:
        ledger.indices()
    with IndexLedger(demo_db, read_only=True) as ledger:
        position = ledger.position - 20
        assert 0 < ledger._reading(None, lambda at: at.state.at_or_before(position).core.position) <= position
