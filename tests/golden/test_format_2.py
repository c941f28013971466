import base64
import gzip
from collections import defaultdict

import msgspec
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from ledger.events import TYPE_NAMES
from ledger.versions import LAST_FIELDS
from tests.golden.test_format_1 import HERE, root, stored
from tests.support.program import run


def unpacked(name, folder):
    (folder / "golden.db").write_bytes(gzip.decompress((HERE / name / "ledger.db.gz").read_bytes()))
    return folder / "golden.db"


def events_of(ledger):
    return [msgspec.msgpack.decode(state[:-32])[6] for _, state in stored(ledger)]


@pytest.mark.parametrize("name", ["format-2", "upgraded", "format-3", "upgraded-twice"])
def test_it_opens_verifies_and_gives_its_figures(name, tmp_path):
    ledger, key = unpacked(name, tmp_path), (HERE / name / "verifier-key.txt").read_text().strip()
    assert (
        "Warning"
        not in run(
            "verify", ledger, "--checkpoint", HERE / name / "checkpoint.txt", "--verifier-key", key
        ).out
    )
    published = gzip.decompress((HERE / name / "levels.csv.gz").read_bytes()).decode()
    assert run("levels", ledger, "--format", "csv").out == published


def test_they_have_every_event_and_field_that_is_new(tmp_path):
    fields = defaultdict(set)
    for name in ("format-2", "upgraded"):
        for event in events_of(unpacked(name, tmp_path)):
            fields[event["event"]] |= event.keys()
    assert fields.keys() >= {
        name for kind, name in TYPE_NAMES.items() if kind in LAST_FIELDS[2].keys() - LAST_FIELDS[1]
    }
    assert fields["history-rectified"] >= {"left_out", "left_alone"}
    assert fields["prices-recorded"] >= {"rights_ratios", "lower_limits", "limit_spans", "whole_market"}
    assert "weight" in fields["member-changed"] and "restated_from" in fields["review-decided"]


def test_the_upgraded_one_has_days_of_both_calculations_and_can_be_appended_to(tmp_path):
    ledger = unpacked("upgraded", tmp_path)
    versions = {e["date"]: e["calculation"] for e in events_of(ledger) if e["event"] == "day-closed"}
    assert (versions["2021-09-03"], versions["2021-09-06"]) == (1, 2)
    (tmp_path / "prices.csv").write_text("date,code,close\n2021-07-30,1001,2310\n")
    run("rectify", ledger, "--with", tmp_path / "prices.csv", "--reason", "a test")
    run("verify", ledger)
    assert "format 3" in run("upgrade", ledger, "--reason", "a test").err
    last = run("corrections", ledger, "--format", "csv").rows()[-1]
    assert (last["old"], last["new"]) == ("format 2; calculation 2", "format 3; calculation 3")
    run("verify", ledger)


def test_a_stranger_can_check_its_signatures(tmp_path):
    """This uses docs/format.md and none of the product's code."""
    ledger = unpacked("format-2", tmp_path)
    leaves, events = [state[:-32] for _, state in stored(ledger)], events_of(ledger)
    actors = {e["verifier_key"]: e["actor"] for e in events if e["event"] == "signer-recorded"}
    signed = [(before, e) for before, e in enumerate(events) if e["event"] == "write-signed"]
    assert len(signed) == 5
    for before, event in signed:
        lines = ["index-ledger write v1", f"index-ledger/{events[0]['ledger_id']}", str(before)]
        text = "".join(f"{line}\n" for line in (*lines, base64.b64encode(root(leaves[:before])).decode()))
        key = base64.b64decode(event["verifier_key"].split("+", 2)[2])[1:]
        Ed25519PublicKey.from_public_bytes(key).verify(event["signature"], text.encode())
        assert msgspec.msgpack.decode(leaves[before])[3] == actors[event["verifier_key"]]
