import base64
import csv
import gzip
import sqlite3
from contextlib import closing
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import msgspec
import pytest
import zstandard

from ledger.events import TYPE_NAMES
from ledger.versions import LAST_FIELDS
from tests.support.program import run

HERE = Path(__file__).parent
KEY = ("--verifier-key", (HERE / "verifier-key.txt").read_text().strip())
SIGNED = ("--checkpoint", HERE / "checkpoint.txt", *KEY)
PUBLISHED = gzip.decompress((HERE / "levels.csv.gz").read_bytes()).decode()


@pytest.fixture
def golden(tmp_path):
    path = tmp_path / "golden.db"
    path.write_bytes(gzip.decompress((HERE / "format-1.db.gz").read_bytes()))
    return path


def test_it_has_every_type_of_event(golden):
    types = {row["type"] for row in run("log", golden, "--format", "csv").rows()}
    assert types == {TYPE_NAMES[kind] for kind in LAST_FIELDS[1] if kind in TYPE_NAMES}


def test_it_opens_verifies_and_gives_its_figures(golden):
    assert "Warning" not in run("verify", golden, *SIGNED).out
    assert run("levels", golden, "--format", "csv").out == PUBLISHED
    assert run("check-proof", HERE / "receipt.txt", *KEY, "--format", "csv").out.splitlines()[1] in PUBLISHED


def one_more_day(folder):
    """Prices for 2021-11-10, on which only 1001 trades."""
    others = [f"2021-11-10,{code}," for code in (*range(1002, 1013), *range(1016, 1022), "101A", "102A")]
    (folder / "prices.csv").write_text("\n".join(["date,code,close", "2021-11-10,1001,2310", *others, ""]))
    return folder / "prices.csv"


def test_it_can_be_appended_to(golden, tmp_path):
    run("record", golden, one_more_day(tmp_path))
    run("close", golden, "--through", "2021-11-10")
    assert "and 1 day lie after it" in run("verify", golden, *SIGNED).out
    assert run("levels", golden, "--to", "2021-11-09", "--format", "csv").out == PUBLISHED


# What follows uses docs/format.md and none of the product's code, as a stranger's verifier would.


def stored(golden):
    with closing(sqlite3.connect(golden)) as database:
        return database.execute(
            "SELECT topic, state FROM stored_events ORDER BY originator_version"
        ).fetchall()


def root(leaves):
    if len(leaves) == 1:
        return sha256(b"\0" + leaves[0]).digest()
    left = 1 << (len(leaves) - 1).bit_length() - 1
    return sha256(b"\1" + root(leaves[:left]) + root(leaves[left:])).digest()


def column(packed):
    unit, width, planes = packed
    planes = zstandard.decompress(planes)
    count = len(planes) // width
    return [unit * int.from_bytes(planes[place::count], "little") for place in range(count)]


def test_a_stranger_can_check_its_hashes(golden):
    rows = stored(golden)
    leaves = [state[:-32] for _, state in rows]
    for position, (topic, state) in enumerate(rows, 1):
        entry = msgspec.msgpack.decode(state[:-32])
        assert (entry[0], entry[6]["event"]) == (position, topic)
        assert state[-32:] == root(leaves[position - (position & -position) : position])
    origin = "index-ledger/" + msgspec.msgpack.decode(leaves[0])[6]["ledger_id"]
    signed = (HERE / "checkpoint.txt").read_text().splitlines()[:3]
    assert signed == [origin, str(len(rows)), base64.b64encode(root(leaves)).decode()]


def test_a_stranger_can_check_its_first_seal(golden):
    events = [msgspec.msgpack.decode(state[:-32])[6] for _, state in stored(golden)]
    first = {
        kind: next(e for e in events if e["event"] == kind) for kind in ("prices-recorded", "day-closed")
    }
    codes = [
        key.to_bytes(8, "big").rstrip(b"\0").decode() for key in column(first["prices-recorded"]["codes"])
    ]
    prices = dict(zip(codes, column(first["prices-recorded"]["closes"]), strict=True))
    members = sorted(
        e["code"] for e in events if e["event"] == "member-changed" and e["index"] == "mothers-core"
    )

    units = (100 * 10**6).to_bytes(10, "little")
    table = b"".join(code.encode().ljust(8, b"\0") + b"\0\0" + units + bytes(10) for code in members)
    assert first["day-closed"]["members"]["mothers-core"] == sha256(table).digest()
    figures = next(f for f in first["day-closed"]["figures"] if f[0] == "mothers-core")
    assert Decimal(figures[1]) * 10**4 == sum(100 * prices[code] for code in members)
    published = next(row for row in csv.DictReader(PUBLISHED.splitlines()) if row["index"] == "mothers-core")
    assert (Decimal(published["market_value"]), published["level"]) == (Decimal(figures[1]), figures[3][0])
