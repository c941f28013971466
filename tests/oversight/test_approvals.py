"""What must be listed and wait, the roads round a wait, checked keys, and the ways out of a dead end."""

from datetime import date
from unittest.mock import patch

import pytest
from freezegun import freeze_time

from ledger.events import FactWithdrawn, ReviewDecided
from tests.oversight.office import REPLACED_PRICE, Office
from tests.support.program import run

CLOSE = "close", "--through", "2021-06-02"
WHY = "--reason", "as agreed"
SPLIT = "id,code,type,announced,date,ratio\ns,1001,split,2021-05-01,2021-06-03,1.02"
PRICES = "date,code,close\n2021-06-04,1001,1005\n2021-06-04,1002,250"
DIVIDEND = "code,ex_date,announced,kind,amount,term,reason\n1001,2021-06-15,{}"
MEMBER = "date,index,code,change,cap_ratio\n2021-06-10,topix,1001,update,{}"
WEIGHTS = "date,index,code,change,weight\n2021-06-10,topix,1001,update,{}\n2021-06-10,topix,1002,update,{}"
OVERRIDE = "index,year,code,override,value_fraction,reason\ntopix,2021,1001,reclassify,0,our view"
HOLDERS = "code,date,announced,holder,class,shares\n1001,2021-03-31,2021-05-01,甲,major,{}"
FFW_REVIEW = "review", "ffw", "--code", "1001", "--extraordinary", "2021-06-10", "--record", *WHY


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path)
    yield office
    office.audit()


@pytest.fixture
def old_office(tmp_path):
    with patch.multiple("commands.writing.start", FORMAT_VERSION=2, CALCULATION_VERSION=2):
        office = Office(tmp_path / "ledger.db", tmp_path)
    yield office
    office.audit()


def record(office, name, text, status=0):
    return office.write(name, "record", office.file(text), *WHY, status=status)


def listed(office, *options):
    return run("corrections", office.location, "--format", "json", *options).json()


def waiting(office):
    return run("approve", office.location, "--format", "json").json()


def approve_all(office, name):
    office.write(name, "approve", *office.waiting())


def signer(office, name, checked="", until=""):
    return f"actor,verifier_key,until,checked\n{name},{office.verifier_keys[name]},{until},{checked}"


def level(office, day):
    rows = run("levels", office.location, "--format", "csv").rows()
    return next(row["level"] for row in rows if (row["date"], row["variant"]) == (day, "price"))


SECOND_WORDS = {
    "no term": (
        DIVIDEND.format("2021-05-01,estimate,10,interim,"),
        DIVIDEND.format("2021-05-01,estimate,30,,"),
    ),
    "another kind": (DIVIDEND.format("2021-05-01,estimate,10,,"), DIVIDEND.format("2021-05-01,actual,30,,")),
    "a second actual": (DIVIDEND.format("2021-07-01,actual,10,,"), DIVIDEND.format("2021-07-02,actual,30,,")),
    "a members row": (MEMBER.format("0.5"), MEMBER.format("0.6")),
    "a set of weights": (WEIGHTS.format(0.5, 0.5), WEIGHTS.format(0.4, 0.6)),
    "a part of the weights": (
        "date,index,code,change,weight\n2021-06-10,topix,1001,update,0.3",
        "date,index,code,change,weight\n2021-06-10,topix,1002,update,0.7",
    ),
    "holders": (HOLDERS.format(100), HOLDERS.format(200).replace("05-01", "05-02")),
}
DECISIONS = {
    "joining price": "date,index,code,change,price\n2021-06-09,topix,1001,remove,\n2021-06-10,topix,1001,add,950",
    "change of calendar": "date,business_day\n2021-06-21,no",
    "change of tax rate": "date,tax_rate\n2021-06-21,0.2",
    "change of rulebook": "index,date,rulebook\ntopix,2021-06-21,topix-2020",
    "termination": "index,last_date\ntopix,2021-06-21",
}


@pytest.mark.parametrize("case", SECOND_WORDS)
def test_the_second_word_on_a_subject_waits_and_the_first_does_not(office, case):
    first, second = SECOND_WORDS[case]
    record(office, "aoki", first)
    assert office.waiting() == []
    assert "approve LEDGER" in record(office, "aoki", second).err
    assert "revision" in {row["kind"] for row in waiting(office)}
    office.write("aoki", *CLOSE, status=1)


@pytest.mark.parametrize("checked", ["", "all"])
def test_a_new_set_of_weights_waits_as_one_whatever_it_replaces(office, checked):
    if checked:
        record(office, "baba", signer(office, "aoki", checked))
        approve_all(office, "chiba")
    record(office, "aoki", WEIGHTS.format(0.5, 0.5))
    record(office, "aoki", WEIGHTS.format(0.4, 0.6))
    [row] = waiting(office)
    assert (row["old"], row["new"]) == (
        "1001 weight 0.5; 1002 weight 0.5",
        "1001 weight 0.4; 1002 weight 0.6",
    )
    office.write("aoki", "withdraw", office.size() - 1, *WHY)
    assert [row["kind"] for row in waiting(office)] == ["revision", "withdrawal"]


def test_a_fact_that_is_brought_back_waits_again(office):
    record(office, "aoki", DIVIDEND.format("2021-05-01,estimate,10,,"))
    office.write("aoki", "withdraw", office.size() - 1, *WHY)
    approve_all(office, "baba")
    record(office, "aoki", DIVIDEND.format("2021-05-01,estimate,10,,it was right"))
    [row] = waiting(office)
    assert (row["kind"], row["old"], row["new"][:9]) == ("revision", None, "amount 10")


@pytest.mark.parametrize("kind", DECISIONS)
def test_the_providers_decision_waits_once_a_day_is_sealed(office, kind, market):
    record(office, "aoki", DECISIONS[kind])
    assert [row["kind"] for row in waiting(office)] == [kind]
    market.open().record(DECISIONS[kind])
    assert market.ledger.interventions() == []


def test_an_extraordinary_review_waits_and_no_review_reads_what_waits(office):
    record(office, "aoki", HOLDERS.format(100_000))
    record(office, "aoki", HOLDERS.format(800_000))
    assert "the review was not recorded" in office.write("aoki", *FFW_REVIEW, status=1).err
    approve_all(office, "baba")
    office.write("aoki", *FFW_REVIEW)
    assert [row["kind"] for row in waiting(office)] == ["extraordinary review"]


def test_an_extraordinary_review_with_nothing_to_decide_is_refused_and_an_old_one_verifies(office):
    assert "Record a shareholders file" in office.write("aoki", *FFW_REVIEW, status=2).err
    days = date(2021, 6, 1), date(2021, 6, 9), date(2021, 6, 10)
    office.forge(
        [ReviewDecided("ffw", "extraordinary-ffw", 2021, *days, office.size(), ())], "aoki", key="aoki"
    )
    assert office.audit()["reviews"] == 1


def test_a_copy_of_a_waiting_amount_does_not_outlive_its_withdrawal(office):
    record(office, "aoki", DIVIDEND.format("2021-05-01,estimate,10,,"))
    record(office, "aoki", DIVIDEND.format("2021-05-02,estimate,30,,"))
    record(office, "aoki", DIVIDEND.format("2021-05-03,estimate,30,,"))
    first, copy = office.waiting()
    office.write("aoki", "withdraw", first, *WHY)
    assert office.waiting() == [copy]


def test_a_withdrawal_ends_no_wait_once_a_rectification_has_built_on_the_fact(office):
    override = office.intervene("aoki", office.file(OVERRIDE))
    office.write("aoki", "rectify", "--with", office.file("date,code,close\n2021-06-01,1001,1010"), *WHY)
    office.write("aoki", "withdraw", override, *WHY)
    assert [row["kind"] for row in waiting(office)] == ["override", "rectification", "withdrawal"]


def test_a_rectification_and_an_upgrade_say_that_they_wait(old_office):
    corrected = old_office.file("date,code,close\n2021-06-01,1001,1010")
    for command in ("rectify", "--with", corrected), ("upgrade",):
        said = old_office.write("aoki", *command, *WHY).err
        assert f"approve LEDGER {old_office.waiting()[-1]} " in said


def test_a_replaced_price_that_waits_can_be_withdrawn(office):
    office.write("baba", "withdraw", office.intervene("aoki"), *WHY)
    office.write("aoki", *CLOSE)
    assert level(office, "2021-06-02") == "1000.00"


def test_a_running_index_is_adopted_only_once_its_day_is_closed(office):
    official = office.file("date,index,level\n2021-06-02,topix,1001")
    adopt = "adopt", "--official", official, "--index", "topix", *WHY
    assert "Close that day first" in office.write("aoki", *adopt, status=2).err
    office.write("aoki", *CLOSE)
    office.write("aoki", *adopt)
    assert [row["kind"] for row in waiting(office)] == ["adoption"]


@pytest.fixture
def checked(office):
    record(office, "baba", signer(office, "aoki", "all"))
    approve_all(office, "chiba")
    return office


def test_a_checked_keys_facts_wait_together_and_need_no_reason(checked):
    checked.write("aoki", "record", checked.file(SPLIT), checked.file(PRICES))
    [row] = waiting(checked)
    assert (row["kind"], row["codes"]) == ("checked write", ["1001"])
    assert {("ratio", "1.02"), ("close", "1005")} <= {(each["field"], each["new"]) for each in row["changes"]}
    # 1001 is half of the index, and gets 2% more shares at an unchanged price.
    assert row["effect"].startswith("topix +100.00 bp; at the close of 2021-06-03")
    checked.write("baba", *CLOSE, status=1)
    assert "their own" in checked.write("aoki", "approve", row["position"], status=2).err
    checked.write("baba", "approve", checked.size())  # The signature names the write too.
    checked.write("aoki", *CLOSE)
    checked.write("baba", "record", checked.file(PRICES.replace("06-04", "06-07")))
    assert checked.waiting() == []


def test_a_checked_write_is_withdrawn_whole_or_in_part(checked):
    checked.write("aoki", "record", checked.file(SPLIT), checked.file(PRICES))
    [position] = checked.waiting()
    checked.write("baba", "withdraw", "s", *WHY)
    assert checked.waiting() == [position]
    checked.write("baba", "withdraw", position, *WHY)
    assert checked.waiting() == []
    record(checked, "aoki", PRICES.replace("1005", "1020"))
    approve_all(checked, "baba")
    checked.write("aoki", "close", "--through", "2021-06-04")
    assert [level(checked, day) for day in ("2021-06-03", "2021-06-04")] == ["1000.00", "1010.00"]


def test_a_check_holds_at_once_and_takes_a_second_person_to_lift(office):
    record(office, "baba", signer(office, "aoki", "all"))
    [check] = office.waiting()
    assert "Another signer must withdraw it" in office.write("aoki", "withdraw", check, *WHY, status=2).err
    record(office, "aoki", SPLIT)
    assert [row["kind"] for row in waiting(office)] == ["signers", "checked write"]
    approve_all(office, "chiba")
    assert "no longer checked" in record(office, "aoki", signer(office, "aoki")).err
    record(office, "aoki", PRICES)
    assert [(row["kind"], row["old"]) for row in waiting(office)] == [
        ("signers", "checked all"),
        ("checked write", None),
    ]
    approve_all(office, "baba")
    record(office, "aoki", PRICES.replace("06-04", "06-07"))
    assert office.waiting() == []


def test_a_sole_signer_cannot_lift_their_own_check(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path, signers=())
    record(office, None, signer(office, "aoki", "all"))
    record(office, "aoki", signer(office, "aoki"))
    record(office, "aoki", SPLIT)
    assert [row["kind"] for row in waiting(office)] == ["signers", "checked write"]


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *[(name, "all") for name in ("chekced", "check", "role", "approver", "can_approve", "承認者")],
        *[(name, "2021-01-01") for name in ("untill", "expires", "valid_until")],
        *[("checked", word) for word in ("yes", "prices", "al")],
    ],
)
def test_a_column_that_looks_like_a_control_is_refused(office, column, value):
    text = f"actor,verifier_key,{column}\nstranger,{office.verifier_keys['stranger']},{value}"
    assert column in record(office, "aoki", text, status=2).err


def test_a_note_in_a_signers_file_is_no_control(office):
    record(
        office, "aoki", f"actor,verifier_key,email\nstranger,{office.verifier_keys['stranger']},s@example.com"
    )
    assert len(office.waiting()) == 1


def test_signers_whom_another_has_retired_free_each_other(office):
    office.write("aoki", "record", office.signers("baba", "chiba", until="2021-01-01"), *WHY)
    of_baba, of_chiba = office.waiting()
    office.write("baba", "withdraw", of_baba, *WHY, status=2)
    office.write("baba", "withdraw", of_chiba, *WHY)
    office.write("chiba", "withdraw", of_baba, *WHY)
    office.write("baba", *CLOSE)


def test_the_last_key_cannot_be_retired_by_a_second_file(office):
    office.write("aoki", "record", office.signers("baba", "chiba", until="2021-01-01"), *WHY)
    last = office.signers("aoki", until="2021-01-01")
    assert "Check the years" in office.write("aoki", "record", last, *WHY, status=2).err


def test_a_key_that_has_signed_cannot_be_withdrawn(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path, signers=["aoki"])
    price, key = office.intervene("aoki"), office.intervene("aoki", office.signers("baba"))
    office.write("baba", "approve", price)
    assert "has signed since" in office.write("aoki", "withdraw", key, *WHY, status=2).err
    position = office.forge([FactWithdrawn(key)], "aoki", key="aoki")
    assert office.audit(status=1)["failure"]["position"] == position


@pytest.mark.parametrize("format_", [2, 3])
def test_keys_that_have_all_run_out_can_renew_themselves_and_do_nothing_else(tmp_path, format_):
    versions = patch.multiple("commands.writing.start", FORMAT_VERSION=format_, CALCULATION_VERSION=format_)
    with freeze_time("2024-03-01") as clock, versions:
        office = Office(tmp_path / "ledger.db", tmp_path, signers=())
        office.write(None, "record", office.signers("aoki", "baba", "chiba", until="2024-03-31"))
        office.write("aoki", "record", office.signers("chiba", until="2024-01-01"), *WHY)
        approve_all(office, "baba")
        clock.move_to("2024-04-02")
        assert "was retired" in office.write("aoki", *CLOSE, status=2).err
        record(office, "aoki", SPLIT, status=2)
        if format_ == 2:
            office.write("aoki", "upgrade", *WHY)
        office.write("aoki", "record", office.signers("aoki", "baba", until="2025-03-31"), *WHY)
        renewals = office.waiting()[-2:]
        office.write("chiba", "approve", *renewals, status=2)
        office.write("baba", "approve", *renewals)
        if format_ == 2:
            approve_all(office, "baba")
        office.write("aoki", *CLOSE)
        office.audit()


def test_format_2_lists_more_at_once_and_asks_for_more_from_its_upgrade(old_office):
    office = old_office
    assert "needs format 3" in record(office, "aoki", signer(office, "baba", "all"), status=2).err
    office.write("aoki", "record", office.file(DECISIONS["joining price"]))
    assert (listed(office)[-1]["kind"], office.waiting()) == ("joining price", [])
    office.write("aoki", "withdraw", office.intervene("aoki"), *WHY, status=2)
    office.write("aoki", "upgrade", *WHY)
    record(office, "aoki", DECISIONS["termination"])
    assert [row["kind"] for row in waiting(office)] == ["replaced price", "upgrade", "termination"]


def test_what_a_format_2_review_read_cannot_be_withdrawn_freely_after_the_upgrade(old_office):
    office = old_office
    record(office, "aoki", HOLDERS.format(100_000))
    holders = office.intervene("aoki", office.file(HOLDERS.format(800_000)))
    office.write("aoki", *FFW_REVIEW)
    office.write("aoki", "upgrade", *WHY)
    office.write("aoki", "withdraw", holders, *WHY)
    assert [row["kind"] for row in waiting(office)] == ["revision", "upgrade", "withdrawal"]


def test_a_list_as_known_before_a_rectification_is_the_one_that_was_given(office):
    record(office, "aoki", REPLACED_PRICE)
    known, then = office.size(), (listed(office), waiting(office))
    approve_all(office, "baba")
    office.write("aoki", *CLOSE)
    office.write("aoki", "rectify", "--with", office.file("date,code,close\n2021-06-01,1001,1010"), *WHY)
    again = run("approve", office.location, "--format", "json", "--known-at", known).json()
    assert (listed(office, "--known-at", known), again) == then
