"""Signers, keys, reasons and approvals, as the people who write meet them."""

import pytest

from commands import IndexLedger
from commands.writing.write import ApprovalWaitingError
from tests.oversight.office import REPLACED_PRICE, Office
from tests.support.program import run

CLOSE = "close", "--through", "2021-06-02"
LATE = "id,code,type,announced,date,shares\nlate,1001,public_offering,2021-05-01,2021-05-31,1000"


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path)
    yield office
    office.audit()


def test_every_write_needs_a_signers_key_and_takes_its_name(office, monkeypatch):
    assert "--key" in office.write(None, *CLOSE, status=2).err
    assert "no signer" in office.write("stranger", *CLOSE, status=2).err
    office.write(None, *CLOSE, "--dry-run")
    assert "the actor is aoki" in office.write("aoki", *CLOSE, "--actor", "baba").err
    monkeypatch.setenv("INDEX_LEDGER_KEY", str(office.key("baba")))
    office.write(None, "close", "--through", "2021-06-03")
    rows = run("log", office.location, "--position", f"{office.size() - 3}-", "--format", "csv").rows()
    assert [(row["type"], row["actor"]) for row in rows] == [
        ("day-closed", "aoki"),
        ("write-signed", "aoki"),
        ("day-closed", "baba"),
        ("write-signed", "baba"),
    ]


def test_without_signers_a_key_is_not_used_and_nothing_waits(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path, signers=())
    assert "no signers" in office.write("aoki", "record", office.file(REPLACED_PRICE)).err
    assert office.waiting() == []
    assert "no signers" in office.write("aoki", "approve", office.size(), status=2).err
    office.write(None, *CLOSE)


@pytest.mark.parametrize("cache", ["kept", "deleted"])
def test_an_intervention_needs_a_reason_and_another_signer_before_any_close(office, cache):
    assert "needs a reason" in office.write("aoki", "record", office.file(REPLACED_PRICE), status=2).err
    position = office.intervene("aoki")
    if cache == "deleted":
        (office.folder / "ledger.db.cache").unlink()
    assert f"position {position}" in office.write("baba", *CLOSE, "--accept", "hurry", status=1).err
    assert "topix +50.00 bp" in run("approve", office.location).out
    assert "their own" in office.write("aoki", "approve", position, status=2).err
    assert "not an intervention" in office.write("baba", "approve", position, 3, status=2).err
    office.write("baba", "approve", position)
    assert "already" in office.write("chiba", "approve", position).err
    assert (office.waiting(), office.waiting("--known-at", position + 1)) == ([], [position])
    office.write("aoki", *CLOSE)
    row = office.audit()["interventions"][-1]
    assert (row["position"], row["approval"], row["approved_by"]) == (position, "approved", "baba")


def test_an_accepted_day_is_approved_after_its_seal_and_before_the_next(office):
    office.write("aoki", "close", "--through", "2021-06-07", "--accept", "no prices came")
    first, second = office.waiting()
    office.write("aoki", "close", "--through", "2021-06-08", "--accept", "again", status=1)
    office.write("baba", "approve", f"{first}-{second}")
    office.write("aoki", "close", "--through", "2021-06-08", "--accept", "again")


def test_withdrawing_a_fact_that_waits_ends_the_wait(office):
    position = office.intervene("aoki", office.file(LATE))
    office.write("baba", "withdraw", position, "--reason", "the notice is another company's")
    office.write("aoki", *CLOSE)
    assert [row["approval"] for row in office.audit()["interventions"][-2:]] == ["withdrawn", None]


def test_withdrawing_an_ordinary_fact_waits(office):
    office.write("aoki", "record", office.file(LATE.replace("2021-05-31", "2021-07-30")))
    assert office.waiting() == []
    office.write("aoki", "withdraw", "late", "--reason", "keyed twice")
    assert office.waiting() == [office.size() - 1]


def test_a_new_signer_counts_only_once_another_has_approved(office):
    position = office.intervene("aoki", office.signers("stranger"))
    assert f"until position {position}" in office.write("stranger", "approve", position, status=2).err
    office.write("baba", "approve", position)
    office.write("stranger", *CLOSE)


def test_a_change_of_signers_can_be_withdrawn_while_it_waits(office):
    office.write("baba", "withdraw", office.intervene("aoki", office.signers("stranger")), "--reason", "who?")
    assert "no signer" in office.write("stranger", *CLOSE, status=2).err
    office.write("aoki", *CLOSE)


def test_a_key_stops_working_as_soon_as_its_retirement_is_recorded_and_an_old_file_does_not_revive_it(office):
    price = office.intervene("aoki")
    retirement = office.intervene("aoki", office.signers("baba", until="2021-01-01"))
    assert "retires the key" in office.write("baba", "approve", price, status=2).err
    office.write("baba", "approve", retirement)
    office.write("chiba", "approve", price)
    assert "Nothing new" in office.write("aoki", "record", office.signers("aoki", "baba")).err
    assert "was retired" in office.write("baba", *CLOSE, status=2).err


def test_a_second_key_of_the_same_person_is_no_second_pair_of_eyes(office):
    spare = office.file(f"actor,verifier_key\naoki,{office.verifier_keys['stranger']}")
    office.write("baba", "approve", office.intervene("aoki", spare))
    assert "their own" in office.write("stranger", "approve", office.intervene("aoki"), status=2).err


def test_a_sole_signer_can_bring_in_a_second(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path, signers=["aoki"])
    assert "only one signer" in office.enrolled.err
    last = office.signers("aoki", until="2021-01-01")
    assert "no signer would be left" in office.write("aoki", "record", last, "--reason", "bye", status=2).err
    office.write("baba", "approve", office.intervene("aoki", office.signers("baba")))
    office.write("aoki", *CLOSE)
    office.audit()


def test_bad_rows_of_a_signers_file_are_refused_by_row(office):
    key = office.verifier_keys["aoki"]
    file = office.file(f"actor,verifier_key\ndoi,{key}\nendo,{key[:-2]}")
    said = office.write("aoki", "record", file, "--reason", "new staff", status=2).err
    assert "row 2: the key example.com/aoki" in said
    assert "row 3: the verifier key of endo is malformed" in said


def test_the_api_takes_a_key(office):
    with IndexLedger(office.location, key=office.key("aoki")) as ledger:
        result = ledger.record(office.file(REPLACED_PRICE), reason="the vendor's typo")
        assert result.position == ledger.position
        with pytest.raises(ApprovalWaitingError) as stop:
            ledger.close("2021-06-02")
    with IndexLedger(office.location, key=office.key("baba")) as ledger:
        assert ledger.approve(*(row.position for row in ledger.waiting())) == stop.value.positions
        assert ledger.close("2021-06-02").position == ledger.position


def test_a_rectification_waits_as_one_intervention_and_its_files_are_archived(office):
    corrected = office.file("date,code,close\n2021-06-01,1001,1010")
    kept = office.folder / "kept"
    office.write(
        "aoki",
        "rectify",
        "--with",
        office.file(LATE),
        "--with",
        corrected,
        "--reason",
        "missed",
        "--archive",
        kept,
    )
    assert office.waiting() == [office.size() - 1]
    assert (kept / corrected.name).read_bytes() == corrected.read_bytes()
    office.write("aoki", *CLOSE, status=1)
    office.write("baba", "approve", *office.waiting())
    office.write("aoki", *CLOSE)
