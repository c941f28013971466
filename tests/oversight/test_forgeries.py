"""Writes made around the program, with sound hashes. `verify` must fail on each, on both back ends."""

from datetime import date
from decimal import Decimal

import pytest

from ledger.events import InterventionApproved, MetricsReported, SignerRecorded
from tests.oversight.office import Office
from tests.support.program import run

ORDINARY = MetricsReported(date(2021, 6, 1), "1001", Decimal("1.5"))


@pytest.fixture
def office(location, tmp_path):
    return Office(location, tmp_path)


@pytest.fixture
def local(tmp_path):
    return Office(tmp_path / "ledger.db", tmp_path)


def assert_fails(office, position, words):
    failure = office.audit(status=1)["failure"]
    assert failure["position"] == position
    assert words in failure["message"]


def test_a_write_signed_as_the_format_page_says_verifies(local):
    local.forge([ORDINARY], "aoki", key="aoki")
    assert local.audit()["signed_writes"] == 1


def test_an_unsigned_write(office):
    assert_fails(office, office.forge([ORDINARY], "aoki"), "not signed")


def test_a_strangers_key(office):
    assert_fails(office, office.forge([ORDINARY], "aoki", key="stranger") + 1, "belongs to no signer")


def test_a_retired_key(office):
    office.write("baba", "close", "--through", "2021-06-02")
    retirement = office.intervene("aoki", office.signers("baba", until="2021-01-01"))
    office.write("chiba", "approve", retirement)
    office.audit()  # What the key signed before stands.
    assert_fails(office, office.forge([ORDINARY], "baba", key="baba") + 1, "was retired")


def test_a_self_approval(office):
    waiting = office.intervene("aoki")
    assert_fails(office, office.forge([InterventionApproved((waiting,))], "aoki", key="aoki"), "their own")


def test_a_signature_moved_to_another_write(office):
    signature = office.event(office.forge([ORDINARY], "aoki", key="aoki") + 1)
    assert_fails(office, office.forge([ORDINARY], "aoki", signature=signature) + 1, "it was moved")


def test_a_signer_who_writes_under_anothers_name(local):
    assert_fails(local, local.forge([ORDINARY], "baba", key="aoki") + 1, "give another actor")


def test_a_stranger_who_enrols_himself(local):
    row = SignerRecorded("stranger", local.verifier_keys["stranger"])
    assert_fails(local, local.forge([row], "stranger", key="stranger") + 1, "belongs to no signer")


def test_an_intervention_without_a_reason(local):
    local.forge([ORDINARY], "aoki", key="aoki")
    changed = MetricsReported(date(2021, 6, 1), "1001", Decimal("9"))
    assert_fails(local, local.forge([changed], "aoki", key="aoki", reason=None), "needs a reason")


def test_a_right_seal_made_while_an_intervention_waits(local, tmp_path):
    (tmp_path / "twin").mkdir()
    twin = Office(tmp_path / "twin" / "ledger.db", tmp_path / "twin")
    twin.write("baba", "approve", twin.intervene("aoki"))
    twin.write("aoki", "close", "--through", "2021-06-02")
    waiting = local.intervene("aoki")
    position = local.forge([twin.event(twin.size() - 1)], "aoki", key="aoki")
    assert_fails(local, position, f"no other signer has approved position {waiting}")


def test_after_a_forgery_the_ledger_can_be_read_but_nobody_signs_on_top_of_it(local):
    position = local.forge([InterventionApproved((local.intervene("aoki"),))], "baba")
    assert len(run("levels", local.location, "--format", "csv").rows()) == 3
    assert f"position {position}" in local.write("aoki", "close", "--through", "2021-06-02", status=1).err
