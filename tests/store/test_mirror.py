import shutil
from base64 import b64encode
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest
from msgspec.structs import replace

from commands.evidence import copies
from commands.evidence.copies import mirror
from ledger.entries import decode, encode
from ledger.errors import DamagedLedgerError
from ledger.events import ReviewDecided
from ledger.log import Log
from projections.engine.loop import fold
from tests.proofs import plain_tree
from tests.store.backdoor import execute, facts, remove_triggers
from tests.support.market import Market
from tests.support.program import run


@pytest.fixture
def provider(tmp_path):
    """Closed through 2 June."""
    (tmp_path / "provider").mkdir()
    market = Market(tmp_path / "provider").open()
    market.close("2021-06-02", {"2021-06-02": {"1001": 1100}})
    with market.ledger:
        yield market


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "copy.db"


def leaves(location):
    with closing(Log.open(str(location))) as log:
        return [data for _, data in log.encoded_entries(1, log.size())]


def rewritten(ledger, change):
    """Another file, with hashes that agree, in which `change` has had its way with each event."""
    entries, other = list(map(decode, leaves(ledger))), ledger.with_name("rewritten.db")
    other.unlink(missing_ok=True)
    Log.restore(str(other), [encode(change(entry) or entry) for entry in entries]).close()
    return other


def refusal(source, copy, *options):
    """The message, once it is seen that the copy is as it was."""
    before = leaves(copy)
    said = run("mirror", source, copy, *options, status=1).err
    assert leaves(copy) == before
    return said


def flip_a_bit(ledger, position):
    with closing(Log.open(str(ledger))) as log:
        [(_, _, state)] = log.store.read(position, position)
    remove_triggers(str(ledger))
    changed = state[:-33] + bytes([state[-33] ^ 1]) + state[-32:]
    execute(str(ledger), "UPDATE stored_events SET state = ? WHERE originator_version = ?", changed, position)


def test_a_chain_of_copies_through_both_back_ends_keeps_up_byte_for_byte(provider, copy, postgres_server):
    chain = [provider.path, postgres_server.new_database(), postgres_server.new_database(), copy]
    for day, new_days in (("2021-06-02", 2), ("2021-06-04", 2), ("2021-06-04", 0)):
        provider.close(day, {"2021-06-04": {"1002": 275}})
        expected = leaves(provider.path)
        for source, target in pairwise(chain):
            ran = run("mirror", source, target, "--format", "json")
            result = ran.json()
            assert (result["events"], result["new_days"], result["last_day"]) == (
                len(expected),
                new_days,
                day,
            )
            assert result["root"] == b64encode(plain_tree.root(expected)).decode()
            assert postgres_server.password[:16] not in ran.out
            assert leaves(target) == expected
    run("verify", copy)
    # 550m + 550m over a base of 1,000m.
    assert run("levels", copy, "--from", "2021-06-04", "--format", "csv").rows()[0]["level"] == "1100.00"


def test_only_the_new_days_are_recomputed_and_the_source_is_only_read(provider, copy, monkeypatch):
    mirror(provider.path, copy)
    provider.close("2021-06-03")
    Path(f"{provider.path}.cache").unlink()
    before, stepped, step = sorted(provider.folder.iterdir()), [], fold.step
    monkeypatch.setattr(
        fold, "step", lambda state, day, *rest: stepped.append(day) or step(state, day, *rest)
    )
    assert mirror(provider.path, copy).new_events == 2
    run("state", copy, "topix", "--as-of", "2021-06-03")
    assert (list(map(str, stepped)), sorted(provider.folder.iterdir())) == (["2021-06-03"], before)


def test_a_copy_that_is_extended_write_by_write_answers_as_its_source_does(demo_db, copy, tmp_path):
    everything, part = leaves(demo_db), tmp_path / "part.db"
    reviews = 0
    for end in sorted({decode(data).write_end for data in everything}):
        part.unlink(missing_ok=True)
        Log.restore(str(part), everything[:end]).close()
        reviews += mirror(part, copy).new_reviews
    assert reviews == sum(isinstance(decode(data).event, ReviewDecided) for data in everything) > 0
    for command, *rest in (["corrections"], ["pending"], ["explain", "topix", "--date", "2021-07-14"]):
        assert (
            run(command, copy, *rest, "--format", "csv").out
            == run(command, demo_db, *rest, "--format", "csv").out
        )


@pytest.mark.parametrize("latest_compared", [0, 10_000])
def test_a_rewritten_source_is_named_at_the_first_position_that_differs(
    provider, location, monkeypatch, latest_compared
):
    monkeypatch.setattr(copies, "LATEST_COMPARED", latest_compared)
    size = mirror(provider.path, location).events
    provider.close("2021-06-03")
    for first in (2, 7, size):
        source = rewritten(
            provider.path, lambda e, first=first: e.position >= first and replace(e, reason="x")
        )
        assert f"position {first}: " in refusal(source, location)


def test_a_source_that_was_cut_back_emptied_or_exchanged_fails(provider, copy, tmp_path):
    earlier, size = shutil.copyfile(provider.path, tmp_path / "earlier.db"), provider.ledger.position
    provider.close("2021-06-03")
    mirror(provider.path, copy)
    said = refusal(earlier, copy)
    assert (f"position {size + 1}: " in said, "cut back" in said) == (True, True)
    earlier.write_bytes(b"")
    assert "position 1: " in refusal(earlier, copy)
    run("init", tmp_path / "other.db")
    assert "another ledger" in refusal(tmp_path / "other.db", copy)


def test_an_old_event_that_changed_under_its_hash_is_found_where_it_is_read(provider, copy, monkeypatch):
    mirror(provider.path, copy)
    flip_a_bit(provider.path, 5)
    assert "position 5: " in refusal(provider.path, copy)
    monkeypatch.setattr(copies, "LATEST_COMPARED", 3)
    assert "position 5: " in refusal(provider.path, copy, "--compare-all")


def test_damage_in_the_copy_is_not_blamed_on_the_source(provider, copy):
    mirror(provider.path, copy)
    flip_a_bit(copy, 5)
    said = run("mirror", provider.path, copy, status=1).err
    assert ("position 5: " in said, "The damage is in the copy" in said) == (True, True)


def test_a_forged_day_is_not_kept_nor_are_the_sound_ones_before_it(provider, location, copy):
    mirror(provider.path, location)
    provider.close("2021-06-03")
    provider.close("2021-06-04")
    last = provider.ledger.position

    def forged(entry):
        if entry.position == last:
            figures = tuple(replace(each, constituents=3) for each in entry.event.figures)
            return replace(entry, event=replace(entry.event, figures=figures))
        return None

    source = rewritten(provider.path, forged)
    assert f"position {last}: the seal of 2021-06-04 is wrong" in refusal(source, location)
    run("mirror", source, copy, status=1)
    assert not list(copy.parent.glob("*copy*")) + list(copy.parent.glob(".*"))
    assert mirror(provider.path, location).new_days == 2


def test_a_forged_review_is_not_kept(demo_db, copy):
    def forged(entry):
        event = entry.event
        return isinstance(event, ReviewDecided) and replace(entry, event=replace(event, decisions=()))

    with pytest.raises(DamagedLedgerError, match="is not what its inputs give"):
        mirror(rewritten(demo_db, forged), copy)
    assert not copy.exists()


@pytest.mark.parametrize("fault", ["bit", "gap", "half a write"])
def test_damage_in_a_new_event_is_named(provider, copy, fault):
    mirror(provider.path, copy)
    provider.close("2021-06-07")
    position = provider.ledger.position - (fault != "half a write")
    flip_a_bit(provider.path, position)
    if fault != "bit":
        execute(str(provider.path), "DELETE FROM stored_events WHERE originator_version = ?", position)
    assert f"position {position}: " in refusal(provider.path, copy)


def test_a_write_made_around_the_signers_is_not_kept(provider, copy, tmp_path):
    rows = [f"{name},{run('keygen', name, '--out', tmp_path / name).out.strip()}" for name in ("ann", "bob")]
    provider.record("\n".join(["actor,verifier_key", *rows]), reason="four eyes")
    mirror(provider.path, copy)
    run(
        "record",
        provider.path,
        provider.file("date,code,close\n2021-06-03,1001,1100"),
        "--key",
        tmp_path / "ann",
    )
    assert mirror(provider.path, copy).new_events == 2  # The prices, and the signature.

    with closing(Log.open(str(provider.path))) as log:
        log.append(log.stamp(facts(1), "ann", log.size()))
    assert "not signed" in refusal(provider.path, copy)


def test_what_is_verified_is_what_is_kept_though_the_source_changes_meanwhile(provider, copy):
    mirror(provider.path, copy)
    provider.close("2021-06-03")
    expected, flipped = leaves(provider.path), []

    def meddle(label, done, total):
        if label == "Verifying" and not flipped:
            flipped.append(flip_a_bit(provider.path, len(expected) - 1))

    mirror(provider.path, copy, progress=meddle)
    assert (leaves(copy), len(flipped)) == (expected, 1)


def test_a_run_that_another_overtakes_starts_again(provider, copy, monkeypatch):
    mirror(provider.path, copy)
    provider.close("2021-06-03")
    audit = copies.audit_onward

    def overtaken(*arguments, **options):
        monkeypatch.setattr(copies, "audit_onward", audit)
        mirror(provider.path, copy)
        return audit(*arguments, **options)

    monkeypatch.setattr(copies, "audit_onward", overtaken)
    assert mirror(provider.path, copy).new_events == 0
    assert leaves(copy) == leaves(provider.path)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_a_torn_cache_of_the_copy_is_rebuilt(provider, copy, share):
    mirror(provider.path, copy)
    provider.close("2021-06-03")
    cache = Path(f"{copy}.cache")
    execute(str(cache), f"DELETE FROM pages WHERE rowid > {share} * (SELECT max(rowid) FROM pages)")
    assert mirror(provider.path, copy).new_days == 1


def test_a_copy_that_cannot_be_one_is_refused_and_left_alone(provider, copy, tmp_path):
    assert "the source itself" in run("mirror", provider.path, provider.path, status=2).err
    assert "no such ledger" in run("mirror", tmp_path / "absent.db", copy, status=2).err
    assert "does not exist" in run("mirror", provider.path, tmp_path / "absent" / "copy.db", status=2).err
    copy.write_text("my notes")
    assert "is not a ledger" in run("mirror", provider.path, copy, status=2).err
    assert copy.read_text() == "my notes"


def test_a_rectification_is_recomputed_from_events_of_both_the_copy_and_the_source(provider, copy):
    mirror(provider.path, copy)
    provider.close("2021-06-03")
    provider.action("public_offering", "2021-06-01", shares=1_000_000)
    provider.ledger.rectify(reason="the offering was missed")
    provider.close("2021-06-04")
    assert mirror(provider.path, copy).new_days == 2
    run("verify", copy)
    # The shares count from 2 June, at 1,000 yen: 1,100m + 500m over a base of 1,500m.
    assert run("levels", copy, "--from", "2021-06-04", "--format", "csv").rows()[0]["level"] == "1066.67"
