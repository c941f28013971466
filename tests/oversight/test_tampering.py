"""What someone who holds the database can do, and what `verify` says about it."""

import random
import shutil
from decimal import Decimal

import pytest
from msgspec.structs import replace

from commands import IndexLedger
from ledger.entries import decode, encode
from ledger.events import ActionAnnounced, DayClosed, ReviewDecided
from ledger.log import Log
from projections.audit import audit_partner
from tests.store.backdoor import execute, remove_triggers
from tests.support.program import run

SPLIT_POSITION = 105


@pytest.fixture
def signed(demo_db, tmp_path):
    """The options that check against a checkpoint of the untouched ledger."""
    key = run("keygen", "example.com/demo", "--out", tmp_path / "key").out.strip()
    run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "checkpoint.txt")
    return "--checkpoint", tmp_path / "checkpoint.txt", "--verifier-key", key


def failure(ledger, *options):
    return run("verify", ledger, *options, "--format", "json", status=1).json()["failure"]


def tamper(ledger, *statements):
    remove_triggers(str(ledger))
    for sql in statements:
        execute(str(ledger), sql)


def rewritten(ledger, change):
    """A copy with hashes that agree, in which `change` has had its way with each event."""
    log, copy = Log.open(str(ledger)), ledger.with_name("rewritten.db")
    entries = [decode(data) for _, data in log.encoded_entries(1, log.size())]
    Log.restore(str(copy), [encode(change(entry) or entry) for entry in entries]).close()
    log.close()
    return copy


def at(position):
    return f"WHERE originator_version = {position}"


@pytest.mark.parametrize(
    "statements",
    [
        [
            f"UPDATE stored_events SET state = CAST(replace(state, 'split-1002', 'split-1003') AS BLOB) {at(105)}"
        ],
        [f"UPDATE stored_events SET state = 'text' {at(105)}"],
        [f"UPDATE stored_events SET topic = 'action-announcee' {at(105)}"],
        [f"UPDATE stored_events SET originator_id = 'ledges' {at(105)}"],
        [f"UPDATE stored_events SET originator_version = 9999 {at(105)}"],
        [f"DELETE FROM stored_events {at(105)}"],
        [
            f"UPDATE stored_events SET originator_version = {new} {at(old)}"
            for old, new in ((105, 0), (106, 105), (0, 106))
        ],
        [
            "UPDATE stored_events SET originator_version = -originator_version - 1 WHERE originator_version >= 105",
            "UPDATE stored_events SET originator_version = -originator_version WHERE originator_version < 0",
            f"INSERT INTO stored_events SELECT originator_id, 105, topic, state FROM stored_events {at(104)}",
        ],
    ],
    ids=["body", "type of body", "type name", "stream", "position", "deleted", "reordered", "inserted"],
)
@pytest.mark.parametrize("shared", [False, True])
def test_a_change_to_any_column_or_row_is_named_by_position(demo_db, monkeypatch, statements, shared):
    if shared:
        monkeypatch.setattr(audit_partner, "LONG_LEDGER", 1)
    tamper(demo_db, *statements)
    assert failure(demo_db)["position"] == SPLIT_POSITION


def test_an_altered_seal_is_named_by_its_day(demo_db):
    with IndexLedger(demo_db) as ledger:
        position = ledger.log(types="day-closed", start="2021-07-14")[0].position
    tamper(
        demo_db,
        f"UPDATE stored_events SET state = CAST(replace(state, 'demo', 'dema') AS BLOB) {at(position)}",
    )
    assert (failure(demo_db)["position"], failure(demo_db)["day"]) == (position, "2021-07-14")


def test_a_row_outside_the_log_is_found(demo_db):
    tamper(demo_db, "INSERT INTO stored_events VALUES ('other', 1, 'x', x'00')")
    assert "outside the log" in failure(demo_db)["message"]


def test_a_tail_cut_inside_a_write_is_found_alone_and_between_writes_by_a_checkpoint(demo_db, signed):
    tamper(demo_db, "DELETE FROM stored_events WHERE originator_version > 374")
    assert failure(demo_db)["position"] == 375
    execute(str(demo_db), "DELETE FROM stored_events WHERE originator_version > 371")
    assert "triggers" in run("verify", demo_db).out
    assert "its tail was cut" in failure(demo_db, *signed)["message"]


def test_a_rollback_to_an_earlier_copy_is_found_even_when_it_has_grown_again(demo_db, tmp_path, signed):
    earlier = shutil.copy(demo_db, tmp_path / "earlier.db")
    run("close", demo_db, "--through", "2021-11-08", "--accept", "no prices")
    run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "later.txt")
    both = (*signed, "--checkpoint", tmp_path / "later.txt")
    run("verify", demo_db, *both)
    assert "rolled back" in failure(earlier, *both)["message"]
    run("close", earlier, "--through", "2021-11-09", "--accept", "another story")
    assert "not those that later.txt signed" in failure(earlier, *both)["message"]


def test_a_full_rewrite_with_consistent_hashes_is_found_only_by_a_checkpoint(demo_db, signed):
    copy = rewritten(demo_db, lambda entry: replace(entry, actor="someone else"))
    assert "No checkpoint was given" in run("verify", copy).out
    assert "was rewritten" in failure(copy, *signed)["message"]


def wrong_level(day):
    def change(entry):
        if isinstance(entry.event, DayClosed) and str(entry.event.date) == day:
            first, second, *rest = entry.event.figures
            second = replace(second, levels=(Decimal("999.99"), *second.levels[1:]))
            return replace(entry, event=replace(entry.event, figures=(first, second, *rest)))
        return None

    return change


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("day", ["2021-06-29", "2021-11-04"])
def test_a_sealed_figure_that_the_events_do_not_give_is_named_by_day_and_index(
    demo_db, monkeypatch, day, shared
):
    if shared:
        monkeypatch.setattr(audit_partner, "LONG_LEDGER", 1)
    found = failure(rewritten(demo_db, wrong_level(day)))
    assert (found["day"], found["index"]) == (day, "topix-value")
    assert "price level is 999.99" in found["message"]


@pytest.fixture
def verdicts(monkeypatch):
    """Every ledger is long enough for a partner. This gathers what each one answers."""
    gathered, verdict = [], audit_partner.Partner.verdict
    monkeypatch.setattr(audit_partner, "LONG_LEDGER", 1)
    monkeypatch.setattr(audit_partner.os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(
        audit_partner.Partner, "verdict", lambda self: gathered.append(verdict(self)) or gathered[-1]
    )
    return gathered


def test_a_partner_process_changes_nothing_in_the_report(demo_db, request):
    with IndexLedger(demo_db) as ledger:
        alone, verdicts = ledger.verify(), request.getfixturevalue("verdicts")
        assert ledger.verify() == alone
    assert [len(digest) for digest in verdicts] == [32]


@pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
def test_a_rectification_in_the_partners_share_is_held_to_its_members(market, verdicts):
    market.open().action("public_offering", "2021-06-02", shares=1_000)
    market.close("2021-06-07")
    position = market.ledger.rectify(without="a1", reason="it never was").position
    market.close("2021-07-30")
    assert market.ledger.verify().ok

    def change(entry):
        return entry.position == position and replace(
            entry, event=replace(entry.event, members={"topix": bytes(32)})
        )

    assert failure(rewritten(market.path, change))["position"] == position
    assert [digest and len(digest) for digest in verdicts] == [32, None]


def test_an_input_changed_behind_its_seal_is_found(demo_db):
    def change(entry):
        if isinstance(entry.event, ActionAnnounced) and entry.event.id == "offering-1002":
            return replace(entry, event=replace(entry.event, shares=entry.event.shares + 1))
        return None

    found = failure(rewritten(demo_db, change))
    assert (found["day"], found["index"]) == ("2021-07-14", "topix")


def test_a_review_decision_that_no_override_explains_is_found(demo_db):
    def change(entry):
        if isinstance(entry.event, ReviewDecided) and entry.event.kind == "selection":
            decisions = [
                replace(d, decision="keep") if d.decision == "remove" else d for d in entry.event.decisions
            ]
            return replace(entry, event=replace(entry.event, decisions=tuple(decisions)))
        return None

    assert (
        "1008 is recorded as keep, but the inputs give remove"
        in failure(rewritten(demo_db, change))["message"]
    )


def test_damaged_bytes_anywhere_in_the_file_give_a_verdict_and_no_traceback(demo_db):
    good, chance, failures = demo_db.read_bytes(), random.Random(5), 0
    root = run("verify", demo_db, "--format", "json").json()["root"]
    for start in [0, 16, 100, *(chance.randrange(len(good)) for _ in range(25))]:
        demo_db.write_bytes(good[:start] + chance.randbytes(8) + good[start + 8 :])
        ran = run("verify", demo_db, "--format", "json", status=None)
        assert ran.status == 1 or ran.json()["root"] == root  # Unused space may change freely.
        failures += ran.status
    demo_db.write_bytes(good[: len(good) // 2])
    run("verify", demo_db, status=1)
    assert failures > 15


def test_a_checkpoint_from_after_the_moment_asked_for_is_a_usage_error(demo_db, signed):
    assert "give a later --known-at" in run("verify", demo_db, *signed, "--known-at", 371, status=2).err


@pytest.mark.parametrize("length", [0, 10])
def test_a_file_cut_to_nothing_fails_its_checkpoint(demo_db, signed, length):
    demo_db.write_bytes(demo_db.read_bytes()[:length])
    assert "what the checkpoint signed is gone" in failure(demo_db, *signed)["message"]
