"""The one list. In this market 1001 has 500,000 index shares at 1,000 yen, which is half of 1,000,000,000."""

import gzip
from decimal import Decimal

import pytest

from projections.audit import verify as audit
from tests.support.market import action_row
from tests.support.program import run
from tests.support.shared import ROOT

DIVIDEND = "code,ex_date,announced,kind,amount\n1001,2021-06-15,{},estimate,{}"


@pytest.fixture
def running(market):
    market.open().close("2021-06-02")
    return market


def only(market):
    """The one intervention, once `verify` and a rebuilt cache have been seen to give the same."""
    [row] = market.ledger.interventions()
    assert market.ledger.verify().interventions == [row]
    market.path.with_name("market.db.cache").unlink()
    [again] = run("corrections", market.path, "--format", "json").json()
    assert (again["position"], again["old"], again["effect"]) == (row.position, row.old, row.effect)
    return row


def changes(row):
    return {(change.subject, change.field): (change.old, change.new) for change in row.changes}


def effects(row):
    return [(effect.index, str(effect.date), effect.points, effect.bp) for effect in row.effects]


def test_ordinary_inputs_are_no_interventions(running):
    running.action("public_offering", "2021-06-10", shares=1000)
    running.record(DIVIDEND.format("2021-05-01", 5))
    running.record(DIVIDEND.format("2021-06-03", 5))
    running.record(DIVIDEND.format("2021-06-16", 6).replace("estimate", "actual"))
    running.record("date,code,close\n2021-06-03,1009,70")
    running.close("2021-06-16")
    assert running.ledger.interventions() == []
    assert "No intervention" in run("verify", running.path).out


def test_a_price_replaced_before_the_close_shows_everywhere_with_its_effect(running):
    running.trade("2021-06-04")
    running.record("date,code,close\n2021-06-03,1001,1010\n2021-06-03,1002,250\n2021-06-03,1009,70")
    assert only(running).effect == "topix +50.00 bp; at the close of 2021-06-03; pro-forma"
    running.close("2021-06-04")
    running.action("split", "2021-06-07", ratio=2)  # Later shares must not count for that day.
    running.close("2021-06-07", {"2021-06-07": {"1001": 500}})
    row = only(running)
    assert (row.kind, row.old, row.new, row.actor) == ("replaced price", "1000", "1010", "tester")
    assert (row.reason, row.codes) == ("no reason given", ("1001",))
    assert effects(row) == [("topix", "2021-06-03", 5, 50)]
    for command in ("corrections", "verify"):
        out = run(command, running.path).out
        assert all(words in out for words in ("1000", "1010", "+50.00 bp", "no reason given"))
    for options in (("--code", "1001"), ()):
        assert "1001 close 1010, in place of 1000" in run("log", running.path, *options).out


def test_a_corrected_price_says_what_a_restatement_would_move(running):
    running.record("date,code,close\n2021-06-02,1002,245", reason="the exchange's own file")
    row = only(running)
    assert (row.kind, row.old, row.new, row.reason) == (
        "price correction",
        "250",
        "245",
        "the exchange's own file",
    )
    assert effects(row) == [("topix", "2021-06-02", -10, -100)]
    assert "if restated" in row.effect


def test_a_price_in_place_of_no_trade_is_set_against_the_carried_one(running):
    running.record("date,code,close\n2021-06-03,1001,\n2021-06-03,1002,250")
    running.record("date,code,close\n2021-06-03,1001,1020")
    running.ledger.close("2021-06-03")
    row = only(running)
    assert (row.old, row.new, effects(row)) == ("no trade", "1020", [("topix", "2021-06-03", 10, 100)])


def test_a_revision_has_both_figures(running):
    running.action("public_offering", "2021-06-03", shares=1_000_000)
    running.action("public_offering", "2021-06-03", "2021-06-02", id="a2", revises="a1", shares=2_000_000)
    assert "2021-06-04" in only(running).effect
    assert only(running).effects is None
    running.close("2021-06-04", {"2021-06-04": {"1001": 1100}})
    row = only(running)
    assert (row.kind, changes(row)["1001", "shares"]) == ("revision", ("1000000", "2000000"))
    # 1001 rose 10%. It weighs 3/4 with the revision and 2/3 without: 1,075 against 1,066.67.
    assert effects(row) == [("topix", "2021-06-04", Decimal("8.3333"), Decimal("78.125"))]


def test_a_late_fact_has_both_days(running):
    running.action("public_offering", "2021-06-01", shares=1_000_000)
    running.close("2021-06-03", {"2021-06-03": {"1001": 1100}})
    row = only(running)
    assert (row.kind, str(row.date), str(row.took_effect)) == ("late fact", "2021-06-02", "2021-06-03")
    # It weighs 2/3 with the offering and 1/2 without: 1,066.67 against 1,050.
    assert effects(row) == [("topix", "2021-06-03", Decimal("16.6667"), Decimal("158.7302"))]


def test_a_withdrawn_dividend_moves_only_the_total_returns(running):
    position = running.record(DIVIDEND.format("2021-05-01", 20)).position
    running.ledger.withdraw(position, reason="another company's")
    running.close("2021-06-15")
    row = only(running)
    assert (row.kind, changes(row)["1001", "amount"]) == ("withdrawal", ("20", None))
    # 10,000,000 of dividends would have lowered the base by 1%.
    assert [(effect.bp, effect.total_bp) for effect in row.effects] == [(0, -100)]
    assert "total return -100.00 bp" in row.effect


def test_a_later_forecast_of_another_amount_is_a_revision(running):
    running.record(DIVIDEND.format("2021-05-01", 5))
    running.record(DIVIDEND.format("2021-06-03", 6))
    assert changes(only(running))["1001", "amount"] == ("5", "6")


def test_a_dividend_given_again_with_another_amount_is_a_revision(running):
    running.record(DIVIDEND.format("2021-05-01", 20))
    running.record(DIVIDEND.format("2021-05-01", 2))
    assert changes(only(running)) == {("1001", "amount"): ("20", "2")}


def test_a_restated_security_has_the_values_that_it_had_come_to(running):
    running.action("public_offering", "2021-06-02", shares=500_000)
    running.close("2021-06-03")
    running.record("code,name,date,listed_shares,ffw\n1001,甲,2021-06-04,1600000,0.55")
    row = only(running)
    assert row.kind == "restated security"
    assert changes(row) == {
        ("1001", "listed shares"): ("1500000", "1600000"),
        ("1001", "ffw"): ("0.5", "0.55"),
    }


def test_applies_and_accept_keep_their_reasons(running):
    running.action("government_sale", "2021-06-10", shares=10, applies="2021-06-14", reason="delivered late")
    running.ledger.close("2021-06-03", accept="the vendor was down")
    rows = running.ledger.interventions()
    assert [(row.kind, str(row.date), row.reason) for row in rows] == [
        ("applies", "2021-06-14", "delivered late"),
        ("accept", "2021-06-03", "the vendor was down"),
    ]


def test_the_list_is_filtered_by_day_index_and_what_was_known(running):
    running.record(
        "index,rulebook,base_date,base_value\nown,topix-2023,2021-06-03,100",
        "date,index,code,change\n2021-06-03,own,1002,add",
    )
    running.close("2021-06-04")
    first = running.record("date,code,close\n2021-06-03,1001,999").position
    second = running.record("date,code,close\n2021-06-04,1002,251").position

    def positions(*index, **filters):
        return [row.position for row in running.ledger.interventions(*index, **filters)]

    assert positions() == positions("topix") == [first, second]
    assert positions("own") == positions(start="2021-06-04") == [second]
    assert positions(known_at=first) == positions(end="2021-06-03") == [first]


def test_log_finds_an_issues_prices_with_their_rows_and_filters_by_actor(running):
    run("record", running.path, running.file("date,code,close\n2021-06-02,1002,251"), "--actor", "doi")
    rows = run("log", running.path, "--code", "1002", "--type", "prices", "--format", "json").json()
    assert [(row["date"], row["fields"]["close"], row["source_row"]) for row in rows] == [
        ("2021-06-01", "250", 3),
        ("2021-06-02", "250", 5),
        ("2021-06-02", "251", 2),
    ]
    assert [row.position for row in running.ledger.log(actor="doi")] == [rows[-1]["position"]]


def test_a_revision_of_shares_that_have_applied_counts_from_the_months_end(running):
    running.action("public_offering", "2021-06-02", shares=1000)
    running.close("2021-06-04")
    running.action("public_offering", "2021-06-02", "2021-06-04", id="a2", revises="a1", shares=900)
    running.close("2021-06-08")
    assert only(running).effect == "none yet: it counts from 2021-06-30"


def test_a_rectification_is_one_row_with_what_it_mended_and_its_step(running):
    running.action("split", "2021-06-03", ratio=4)
    running.close("2021-06-04", {"2021-06-03": {"1001": 500}}, accept="in a hurry")
    mended = running.file(action_row("split", "2021-06-03", ratio=2))
    prices = running.file("date,code,close\n2021-06-03,1002,251")
    running.ledger.rectify(with_=[mended, prices], reason="the ratio was 2")
    rows = running.ledger.interventions()
    assert running.ledger.verify().interventions == rows
    [row] = [row for row in rows if row.kind != "accept"]
    assert (row.kind, row.reason) == ("rectification", "the ratio was 2")
    assert changes(row) == {("1001", "ratio"): ("4", "2"), ("1002", "close"): ("250", "251")}
    # The wrong ratio doubled 1001, and so put the level at 1,500.
    assert effects(row) == [("topix", "2021-06-04", -500, Decimal("-3333.3333"))]


def test_a_later_rectification_changes_no_earlier_effect(running):
    running.action("public_offering", "2021-06-01", shares=1_000_000)
    running.close("2021-06-04", {"2021-06-03": {"1001": 1100}})
    before = only(running)
    running.ledger.rectify(without=["a1"], reason="there was no offering")
    late, rectification = running.ledger.interventions()
    assert late == before
    assert changes(rectification)["1001", "shares"] == ("1000000", None)


def test_a_great_many_of_one_write_are_measured_together(running):
    rows = [f"a{n},1001,public_offering,2021-05-01,2021-06-01,{40_000 + (n - 12) * 3000}" for n in range(25)]
    running.record("\n".join(["id,code,type,announced,date,shares", *rows]))
    running.close("2021-06-03", {"2021-06-03": {"1001": 1100}}, accept="they are all real")
    [effect] = {row.effect for row in running.ledger.interventions() if row.kind == "late fact"}
    assert effect == "topix +158.73 bp; at the close of 2021-06-03; together with 24 others of its write"


def test_an_override_has_the_rules_own_answer_and_moves_the_two_styles_apart(demo_db):
    [row] = [
        row for row in run("corrections", demo_db, "--format", "json").json() if row["kind"] == "override"
    ]
    assert (row["old"], row["new"]) == (
        "decision keep, value fraction 0.5",
        "decision keep, value fraction 1",
    )
    moved = {effect["index"]: Decimal(effect["bp"]) for effect in row["effects"]}
    assert moved["topix-value"] * moved["topix-growth"] < 0
    assert "topix" not in moved


def test_an_upgrade_is_listed(tmp_path):
    ledger = tmp_path / "old.db"
    ledger.write_bytes(gzip.decompress((ROOT / "tests" / "golden" / "format-1.db.gz").read_bytes()))
    run("upgrade", ledger, "--reason", "for four eyes")
    row = run("corrections", ledger, "--format", "csv").rows()[-1]
    assert (row["kind"], row["old"], row["new"]) == (
        "upgrade",
        "format 1; calculation 1",
        "format 3; calculation 3",
    )


def test_a_price_of_the_base_date_shows_in_the_next_close(market):
    market.open().trade("2021-06-02")
    market.record("date,code,close\n2021-06-01,1001,1500")
    market.ledger.close("2021-06-02", accept="it did fall by a third")
    # The base is 1,250,000,000 and not 1,000,000,000, so the next level is 800.
    assert effects(market.ledger.interventions()[0]) == [("topix", "2021-06-02", -200, -2000)]


def test_verify_lists_what_it_has_no_time_to_measure(running, monkeypatch):
    monkeypatch.setattr(audit, "_WORK_FOR_EFFECTS", 0)
    running.action("public_offering", "2021-06-01", shares=1000)
    running.close("2021-06-03")
    running.record("date,code,close\n2021-06-02,1002,245")
    late, price = running.ledger.verify().interventions
    assert (late.effects, effects(price)) == (None, [("topix", "2021-06-02", -10, -100)])
    assert "`corrections`" in late.effect


def test_a_late_action_and_its_revision_are_each_measured(running):
    running.action("public_offering", "2021-06-01", shares=5)
    running.close("2021-06-02")
    running.action("public_offering", "2021-06-01", "2021-06-02", id="a2", revises="a1", shares=1_000_000)
    running.record("date,code,close\n2021-06-01,1002,")  # Measuring this runs the days before both again.
    running.close("2021-06-03", {"2021-06-03": {"1001": 1100}})
    late, revision, _ = rows = running.ledger.interventions()
    assert running.ledger.verify().interventions == rows
    # Without the action its revision goes too: 1,066.67 against 1,050. Without the revision 5 shares are left.
    assert effects(late) == [("topix", "2021-06-03", Decimal("16.6667"), Decimal("158.7302"))]
    assert round(revision.effects[0].bp, 2) == Decimal("158.73")
