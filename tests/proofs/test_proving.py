import base64
import hashlib
import stat

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from tests.support.authority import timestamp_authority
from tests.support.program import run


@pytest.fixture
def key(tmp_path):
    return run("keygen", "example.com/demo", "--out", tmp_path / "key").out.strip()


def test_a_key_file_is_private_and_never_overwritten(tmp_path, key):
    before = (tmp_path / "key").read_bytes()
    assert stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600
    run("keygen", "example.com/demo", "--out", tmp_path / "key", status=2)
    assert (tmp_path / "key").read_bytes() == before


def test_a_checkpoint_is_a_signed_note_that_other_tools_can_check(demo_db, tmp_path, key):
    text, signature = run("checkpoint", demo_db, "--key", tmp_path / "key").out.split("\n\n")
    name, key_id, public = key.split("+", 2)
    public, blob = base64.b64decode(public), base64.b64decode(signature.split()[2])
    assert blob[:4].hex() == key_id == hashlib.sha256(f"{name}\n".encode() + public).hexdigest()[:8]
    Ed25519PublicKey.from_public_bytes(public[1:]).verify(blob[4:], f"{text}\n".encode())
    assert text.split("\n")[1] == "380"


def test_verify_says_what_each_checkpoint_covers_and_what_lies_after(demo_db, tmp_path, key):
    run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "early", "--known-at", 371)
    run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "late")
    out = run(
        "verify",
        demo_db,
        "--checkpoint",
        tmp_path / "late",
        "--checkpoint",
        tmp_path / "early",
        "--verifier-key",
        key,
    ).out
    out = " ".join(out.split())
    assert (
        "covers the first 371 events and the days through 2021-11-02; 9 events and 2 days lie after it" in out
    )
    for words in (
        "nothing lies after it",
        "Days sealed late",
        "offering-1004",
        "its forecast PER",
        "price correction",
    ):
        assert words in out


def test_a_wrong_key_or_another_ledgers_checkpoint_fails(demo_db, tmp_path, key):
    other = run("keygen", "example.com/demo", "--out", tmp_path / "other").out.strip()
    run("init", tmp_path / "new.db")
    run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "cp")
    run("verify", demo_db, "--checkpoint", tmp_path / "cp", "--verifier-key", other, status=1)
    assert (
        "another ledger"
        in run(
            "verify", tmp_path / "new.db", "--checkpoint", tmp_path / "cp", "--verifier-key", key, status=1
        ).out
    )
    run("verify", demo_db, "--checkpoint", tmp_path / "cp", status=2)


def test_a_receipt_proves_a_days_figures_with_no_ledger_at_hand(demo_db, tmp_path, key):
    published = run("levels", demo_db, "--from", "2021-09-29", "--to", "2021-09-29", "--format", "csv").out
    text = run("prove", demo_db, "topix", "--date", "2021-09-29", "--key", tmp_path / "key").out
    demo_db.unlink()
    receipt = tmp_path / "receipt"
    receipt.write_text(text)
    assert run("check-proof", receipt, "--verifier-key", key, "--format", "csv").out == published
    assert text.startswith("c2sp.org/tlog-proof@v1\nextra ")
    for place in (200, len(text) - 300, len(text) - 20):
        receipt.write_text(text[:place] + ("A" if text[place] != "A" else "B") + text[place + 1 :])
        run("check-proof", receipt, "--verifier-key", key, status=1)


def test_an_open_day_has_no_receipt(demo_db, tmp_path, key):
    assert (
        "nothing to prove"
        in run("prove", demo_db, "topix", "--date", "2021-11-08", "--key", tmp_path / "key", status=2).err
    )


def test_a_timestamp_is_checked_against_its_authoritys_certificate(demo_db, tmp_path, key):
    checking = ("verify", demo_db, "--checkpoint", tmp_path / "cp", "--verifier-key", key, "--timestamp-cert")
    with timestamp_authority() as authority, timestamp_authority() as stranger:
        stamping = ("--timestamp-url", authority.url, "--timestamp-cert", authority.certificate)
        run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "cp", *stamping)
        assert "timestamped it at" in run(*checking, authority.certificate).out
        run(*checking, stranger.certificate, status=1)
        (tmp_path / "cp.tsr").unlink()
        run(*checking, authority.certificate, status=1)
