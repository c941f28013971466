"""Checkpoints and receipts over time: signed again, countersigned, kept in a folder, sent through Windows."""

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from commands.evidence.proofs import keys
from ledger.proofs import notes
from tests.support.authority import timestamp_authority
from tests.support.market import Market
from tests.support.program import run


class Provider:
    """A ledger that is closed through 1 June, and its key."""

    def __init__(self, folder, name="example.com/topix"):
        self.market = Market(folder).open()
        self.market.close("2021-06-01")
        self.ledger, self.key = self.market.path, folder / "signing.key"
        self.verifier = run("keygen", name, "--out", self.key).out.strip()

    def checkpoint(self, *options, ledger=None, status=0):
        return run("checkpoint", ledger or self.ledger, "--key", self.key, *options, status=status)

    def prove(self, day, *options, ledger=None, status=0):
        return run("prove", ledger or self.ledger, "topix", "--date", day, *options, status=status)

    def verify(self, checkpoint, *options, status=0):
        given = ("--checkpoint", checkpoint, "--verifier-key", self.verifier, *options)
        return run("verify", self.ledger, *given, "--format", "json", status=status)

    def fork(self):
        """A copy that goes its own way from here, and is longer for a while."""
        copy = shutil.copyfile(self.ledger, self.ledger.with_name("fork.db"))
        run("record", copy, self.market.file("date,code,close\n2021-06-02,1001,990\n2021-06-03,1001,990"))
        return copy


@pytest.fixture
def provider(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    provider = Provider(tmp_path)
    with provider.market.ledger:
        yield provider


def test_a_key_signs_a_growing_ledger_its_past_and_other_ledgers(provider, tmp_path):
    early = provider.market.ledger.position
    first = provider.checkpoint().out
    provider.market.close("2021-06-02")
    assert provider.checkpoint().out == provider.checkpoint().out
    assert provider.checkpoint("--known-at", early).out == first
    run("init", tmp_path / "other.db")
    provider.checkpoint(ledger=tmp_path / "other.db")


def test_a_key_refuses_a_fork_and_an_older_copy_of_what_it_has_signed(provider, tmp_path):
    older, fork = shutil.copyfile(provider.ledger, tmp_path / "older.db"), provider.fork()
    provider.market.trade("2021-06-02")
    provider.checkpoint()
    provider.checkpoint("--known-at", 5)  # Signing the past does not make it forget.
    for ledger, cause in ((older, "cut back"), (fork, "rewritten")):
        refusal = provider.checkpoint("--out", tmp_path / "refused", ledger=ledger, status=1)
        assert (cause in refusal.err, refusal.out, (tmp_path / "refused").exists()) == (True, "", False)
        provider.prove("2021-06-01", "--key", provider.key, ledger=ledger, status=1)

    provider.key.unlink()  # The advice: a new key.
    run("keygen", "example.com/topix", "--out", provider.key)
    provider.checkpoint(ledger=fork)


def test_a_key_in_a_place_that_cannot_be_written_still_remembers(provider, tmp_path):
    Path(f"{provider.key}.signed").mkdir()
    fork = provider.fork()
    provider.market.trade("2021-06-02")
    provider.checkpoint()
    assert str(tmp_path / "state") in provider.checkpoint(ledger=fork, status=1).err

    shutil.rmtree(tmp_path / "state")
    (tmp_path / "state").touch()
    assert "could not be noted" in provider.checkpoint().err


def test_a_line_that_a_crash_cut_short_does_not_spoil_the_next(provider):
    fork, record = provider.fork(), Path(f"{provider.key}.signed")
    provider.checkpoint()
    record.write_bytes(record.read_bytes()[:-9])
    provider.market.trade("2021-06-02")
    provider.checkpoint()
    provider.checkpoint(ledger=fork, status=1)


def test_a_folder_gives_all_its_checkpoints_and_none_of_its_other_files(provider, tmp_path):
    (kept := tmp_path / "kept" / "2021").mkdir(parents=True)
    assert "holds no checkpoint" in provider.verify(kept, status=2).err
    provider.checkpoint("--out", kept / "first.txt")
    provider.market.close("2021-06-02")
    provider.checkpoint("--out", kept.parent / "second")
    provider.prove("2021-06-01", "--key", provider.key, "--out", kept / "receipt.txt")
    (kept / "verifier.key").write_text(provider.verifier)
    (kept / "README").write_text("From the provider\n\n— Compliance desk\n")
    shutil.copyfile(provider.ledger, kept / "copy.db")
    covered = provider.verify(kept.parent).json()["checkpoints"]
    assert [each["checkpoint"] for each in covered] == ["2021/first.txt", "second"]

    whole = (kept / "first.txt").read_bytes()
    for damaged in (b"X" + whole[1:], whole[:-20]):
        (kept / "first.txt").write_bytes(damaged)
        assert "2021/first.txt" in provider.verify(kept.parent, status=1).err


def test_a_receipt_is_made_from_an_existing_checkpoint_without_the_key(provider, tmp_path):
    (kept := tmp_path / "kept").mkdir()
    fork = provider.fork()
    first = provider.checkpoint("--out", kept / "first").out
    provider.market.close("2021-06-02", {"2021-06-02": {"1001": 1100}})
    second = provider.checkpoint("--out", kept / "second").out
    provider.key.unlink()

    receipt = tmp_path / "receipt"
    provider.prove("2021-06-02", "--checkpoint", kept / "second", "--out", receipt)
    proved = run("check-proof", receipt, "--verifier-key", provider.verifier, "--format", "csv").rows()
    assert (proved[0]["level"], receipt.read_text("utf-8").endswith(second)) == ("1050.00", True)
    assert provider.prove("2021-06-01", "--checkpoint", kept).out.endswith(first)

    assert "later checkpoint" in provider.prove("2021-06-02", "--checkpoint", kept / "first", status=2).err
    assert (
        "never overwritten"
        in provider.prove("2021-06-01", "--checkpoint", kept, "--out", receipt, status=2).err
    )
    provider.prove("2021-06-01", "--checkpoint", kept / "second", ledger=fork, status=1)
    provider.prove("2021-06-01", "--checkpoint", kept, "--verifier-key", notes.generate_key("x")[1], status=1)
    provider.prove("2021-06-01", status=2)


def test_a_timestamp_survives_further_signature_lines(provider, tmp_path):
    file = tmp_path / "checkpoint"
    with timestamp_authority() as authority:
        trusting = ("--timestamp-cert", authority.certificate)
        note = provider.checkpoint("--out", file, "--timestamp-url", authority.url, *trusting).out
        text, own = note.split("\n\n")
        witness = notes.sign_note(f"{text}\n", notes.generate_key("witness")[0]).split("\n\n")[1]
        for signatures in (own + witness, witness + own + witness):
            file.write_text(f"{text}\n\n{signatures}", "utf-8")
            assert provider.verify(file, *trusting).json()["checkpoints"][0]["stamped"]

        file.write_text(provider.checkpoint("--known-at", 5).out, "utf-8")
        assert "other data" in provider.verify(file, *trusting, status=1).err


def through_powershell(text, code_page, encoding):
    """It decodes a program's output in the console's code page, and writes the lines again with CRLF."""
    garbled = text.encode().decode(code_page, "replace")
    if code_page == "cp932":  # There .NET takes a lead byte together with the next, and gives a dot for both.
        garbled = garbled.replace("\ufffd ", "・")
    return garbled.replace("\n", "\r\n").encode(encoding, "replace")


@pytest.mark.parametrize("name", ["example.com/topix", "東証指数"])
def test_a_checkpoint_or_receipt_that_powershell_garbled_still_holds(tmp_path, name):
    provider, file = Provider(tmp_path, name), tmp_path / "redirected"
    provider.market.ledger.disconnect()
    checkpoint, receipt = provider.checkpoint().out, provider.prove("2021-06-01", "--key", provider.key).out
    for way in [
        ("cp437", "utf-16"),
        ("cp850", "utf-16"),
        ("cp932", "utf-16"),
        ("cp1252", "utf-8-sig"),
        ("cp437", "utf-8"),
        ("cp437", "ascii"),
    ]:
        file.write_bytes(through_powershell(checkpoint, *way))
        provider.verify(file)
        file.write_bytes(through_powershell(receipt, *way))
        run("check-proof", file, "--verifier-key", provider.verifier)

    file.write_bytes(through_powershell(checkpoint.replace("\n", "\n1", 1), "cp437", "utf-16"))
    assert "does not match" in provider.verify(file, status=1).err


@pytest.mark.parametrize("status", [0, 1])
def test_on_windows_a_new_key_gets_an_access_list_before_it_is_written(tmp_path, monkeypatch, status):
    key, calls = tmp_path / "key", []

    def icacls(command, **options):
        calls.append((Path(command[0]).name, command[1:], key.read_bytes()))
        return subprocess.CompletedProcess(command, status)

    monkeypatch.setattr(keys, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(subprocess, "run", icacls)
    said = run("keygen", "example.com/topix", "--out", key).err
    assert calls == [("icacls.exe", [str(key), "/inheritance:r", "/grant:r", "*S-1-3-4:F"], b"")]
    assert ("could not be made private" in said) == bool(status)
