"""The daily files: what they hold, that they can be made again, and that they replace nothing else."""

import csv
import json
import shutil
import signal
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from itertools import pairwise

import pytest

from commands import IndexLedger, check_proof, keygen
from commands.evidence.destination import Destination
from tests.evidence.markets import mended
from tests.support.market import action_row, market  # noqa: F401
from tests.support.program import environment, run

TABLES = ["adjustments.csv", "closing.csv", "levels.csv", "notices.csv", "opening.csv", "upcoming.csv"]


def table(folder, name, *columns):
    with open(f"{folder}/{name}.csv", encoding="utf-8", newline="") as file:  # noqa: PTH123
        rows = list(csv.DictReader(file))
    return [tuple(row[column] for column in columns) for row in rows] if columns else rows


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def evening(market):  # noqa: F811
    """Closed on Friday 06-04. 1001 splits in two on Monday, and 1002 pays 5 yen on Tuesday."""
    market.open().action("split", "2021-06-07", ratio="2")
    market.record("code,ex_date,kind,amount,announced\n1002,2021-06-08,estimate,5,2021-05-01")
    market.close("2021-06-04", {"2021-06-04": {"1001": 1100}})
    return market


def test_a_day_worked_by_hand(evening, tmp_path):
    evening.trade("2021-06-07", {"2021-06-07": {"1001": 560, "1002": 260}})
    evening.action("split", "2021-06-30", announced="2021-06-15", id="not-yet-public", ratio="3")
    answer = run("publish", evening.path, tmp_path / "a" / "b", "--format", "json").json()
    folder = tmp_path / "a" / "b" / "2021-06-04"
    assert (answer["folder"], answer["position"]) == (str(folder), evening.ledger.position)
    assert sorted(contents(folder)) == sorted([*TABLES, "manifest.json"])
    assert table(folder, "levels", "date", "index", "variant", "level") == [
        ("2021-06-04", "topix", variant, "1050.00") for variant in ("price", "total", "net")
    ]
    members = "date", "index", "code", "price", "index_shares", "weight"
    assert table(folder, "closing", *members) == [
        ("2021-06-04", "topix", "1001", "1100", "500000", "0.5238095238"),
        ("2021-06-04", "topix", "1002", "250", "2000000", "0.4761904762"),
    ]
    assert table(folder, "opening", *members) == [
        ("2021-06-07", "topix", "1001", "550", "1000000", "0.5238095238"),
        ("2021-06-07", "topix", "1002", "250", "2000000", "0.4761904762"),
    ]
    assert table(folder, "upcoming", "date", "index", "code", "type", "index_shares", "estimated_amount") == [
        ("2021-06-07", "topix", "1001", "split", "500000", "0"),
        ("2021-06-08", "topix", "1002", "dividend", "", "10000000"),
    ]
    assert table(folder, "adjustments") == table(folder, "notices") == []
    assert json.loads((folder / "manifest.json").read_bytes())["files"] == {
        name: sha256((folder / name).read_bytes()).hexdigest() for name in TABLES
    }


def test_what_is_upcoming_is_valued_at_the_close_whatever_prices_have_come(evening, tmp_path):
    evening.record("date,index,code,change\n2021-06-09,topix,1002,remove")
    evening.trade("2021-06-08", {"2021-06-07": {"1001": 550, "1002": 260}})
    rows = table(evening.ledger.publish(tmp_path).folder, "upcoming", "change", "price", "estimated_amount")
    assert ("remove", "250", "-500000000") in rows


def test_the_same_bytes_come_again_after_closes_and_a_rectification(evening, tmp_path):
    ledger, key = evening.ledger, tmp_path / "key"
    keygen("example.com/test", key)
    first = ledger.publish(tmp_path / "first", key=key)
    published = contents(tmp_path / "first" / "2021-06-04")
    assert not ledger.publish(tmp_path / "first").written and first.written
    assert contents(tmp_path / "first" / "2021-06-04") == published

    evening.close("2021-06-09", {"2021-06-07": {"1001": 550}})
    ledger.rectify(with_=evening.file("date,code,close\n2021-06-04,1001,1090"), reason="a slip")
    evening.close("2021-06-10")
    run("publish", evening.path, tmp_path / "again", "--key", key, "--known-at", first.position)
    assert contents(tmp_path / "again" / "2021-06-04") == published
    ledger.publish(tmp_path / "old", date="2021-06-05")
    old = contents(tmp_path / "old" / "2021-06-04")
    assert [old[name] for name in TABLES] == [published[name] for name in TABLES]

    between_seals = ledger.publish(tmp_path / "old", date="2021-06-07").position
    assert (
        "inside a write"
        not in run("publish", evening.path, tmp_path / "again", "--known-at", between_seals).err
    )
    assert contents(tmp_path / "again" / "2021-06-07") == contents(tmp_path / "old" / "2021-06-07")


def test_a_rectification_is_noticed_and_opens_the_next_day(tmp_path):
    with IndexLedger(mended(tmp_path)) as ledger:
        days = {day: ledger.publish(tmp_path / "out", date=f"2021-06-0{day}").folder for day in (3, 4, 7, 8)}
    noticed = {
        day: ("topix", "rectification") in table(days[day], "notices", "index", "kind") for day in days
    }
    assert noticed == {3: False, 4: True, 7: True, 8: False}
    assert table(days[4], "closing", "code", "index_shares")[0] == ("1001", "500000")
    assert table(days[4], "opening", "code", "index_shares")[0] == ("1001", "625000")
    assert table(days[7], "adjustments", "date", "cause") == [("2021-06-07", "rectification")]


def test_each_eventful_opening_leads_to_the_next_close(eventful, expected_levels, tmp_path):
    """The bases are those of a separate implementation. With the opening's value, they keep the price level."""
    copy = shutil.copy(eventful, tmp_path / "ledger.db")
    verifier_key, days = (
        keygen("example.com/test", tmp_path / "key"),
        sorted({r["date"] for r in expected_levels}),
    )
    bases = {(r["date"], r["index"], r["variant"]): Fraction(r["base_market_value"]) for r in expected_levels}
    with IndexLedger(copy) as ledger:
        busy = sorted({str(event.date) for event in ledger.log(types="actions")} & set(days[1:]))
        month_ends = [day for day, after in pairwise(days) if day[:7] != after[:7]]
        for day in [*busy[4::16], *month_ends[3::12]]:
            before = days[days.index(day) - 1]
            folder = ledger.publish(tmp_path, date=before, key=tmp_path / "key").folder
            proved = check_proof(folder, verifier_key).levels
            terms, opening = (
                json.loads((tmp_path / before / "manifest.json").read_bytes()),
                table(folder, "opening"),
            )
            for close in (
                row for row in proved if row.variant == "price" and (day, row.index, "price") in bases
            ):
                rows = [row for row in opening if row["index"] == close.index]
                assert [(row["date"], row["code"], Decimal(row["index_shares"])) for row in rows] == [
                    (day, each.code, each.index_shares)
                    for each in ledger.state(close.index, day).constituents
                ]
                for variant, base in terms["indices"][close.index]["opening_bases"].items():
                    assert Fraction(base) == pytest.approx(bases[day, close.index, variant], rel=1e-12)
                value = sum(Fraction(row["price"]) * Fraction(row["index_shares"]) for row in rows)
                assert value / bases[day, close.index, "price"] == pytest.approx(
                    Fraction(close.market_value) / Fraction(close.base_market_value), rel=1e-8
                ), (day, close.index)


def test_an_index_has_no_opening_after_its_last_day(evening, tmp_path):
    evening.record("index,last_date\ntopix,2021-06-07")
    evening.close("2021-06-07", {"2021-06-07": {"1001": 550}})
    rows = evening.ledger.publish(tmp_path).rows
    assert (rows["closing.csv"], rows["opening.csv"]) == (2, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--date", "2021-06-07"], "no closed day to publish for 2021-06-07"),
        (["--index", "topx"], "Did you mean topix?"),
        (["--known-at", "5"], "Use `close` first"),
        (["--key", "no-such.key"], "cannot be read"),
    ],
)
def test_a_request_that_cannot_be_met_leaves_nothing(evening, tmp_path, options, cause):
    assert cause in run("publish", evening.path, tmp_path / "out", *options, status=2).err
    assert not (tmp_path / "out").exists()


def test_only_this_ledgers_publication_is_replaced(evening, tmp_path):
    out, key = tmp_path / "out", tmp_path / "key"
    folder = out / "2021-06-04"

    def refusal(*options):
        before = contents(folder)
        said = run("publish", evening.path, out, *options, status=2).err
        assert (contents(folder), list(out.iterdir())) == (before, [folder])
        return said

    folder.mkdir(parents=True)
    (folder / "levels.csv").write_text("my own")
    assert "no manifest.json" in refusal()
    (folder / "levels.csv").unlink()
    keygen("example.com/test", key)
    evening.ledger.publish(out, key=key)
    evening.record(action_row("split", "2021-06-30", id="a2", ratio="3"))
    assert "would lose its receipt" in refusal()
    (folder / "mine.txt").touch()
    assert "mine.txt would be lost" in refusal("--key", key)
    (folder / "mine.txt").unlink()
    assert "replaces the files that were published" in run("publish", evening.path, out, "--key", key).err
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"index-ledger/', '"index-ledger/0'))
    assert "another ledger" in refusal("--key", key)
    assert "not a folder" in run("publish", evening.path, evening.path, status=2).err


KILLED = """
import os, pathlib, signal, sys
from ledger import files
folder, exchanged, rename = pathlib.Path(sys.argv[1]), files._exchanged, pathlib.Path.rename
def then_die(step):
    return lambda *paths: (step(*paths), os.kill(os.getpid(), signal.SIGKILL))
files._exchanged = then_die(exchanged) if sys.argv[2] == "new" else lambda *paths: False
pathlib.Path.rename = then_die(rename)
with files.drafting_folder(folder) as draft:
    (draft / "levels.csv").write_text("new")
"""


@pytest.mark.parametrize("survivor", ["new", "old"], ids=["with an exchange", "with two renames"])
def test_a_kill_while_a_folder_is_replaced_loses_neither(tmp_path, survivor):
    (folder := tmp_path / "day").mkdir()
    (folder / "levels.csv").write_text("old")
    done = subprocess.run([sys.executable, "-c", KILLED, folder, survivor], env=environment())
    assert done.returncode == -signal.SIGKILL and folder.exists() == (survivor == "new")
    Destination(tmp_path / "other.txt").write(b"")
    assert (folder / "levels.csv").read_text() == survivor
    assert sorted(file.name for file in tmp_path.iterdir()) == ["day", "other.txt"]


def test_the_days_that_an_evening_passed_over_are_named(evening, tmp_path):
    def said(day):
        return run("publish", evening.path, tmp_path / "out", "--date", day).err

    assert "no folder" not in said("2021-06-01")
    assert "has no folder for 2021-06-02, 2021-06-03." in said("2021-06-04")
    assert "no folder" not in said("2021-06-02")


def test_a_slip_in_a_path_publishes_nothing(evening, tmp_path, monkeypatch):
    run("publish", evening.path, tmp_path / "out")
    monkeypatch.chdir(day := tmp_path / "out" / "2021-06-04")
    before = contents(day)
    assert "is the publication of 2021-06-04" in run("publish", evening.path, day, status=2).err
    assert "is empty" in run("publish", evening.path, "", status=2).err
    assert "is empty" in run("publish", evening.path, tmp_path / "out", "--key", "", status=2).err
    assert contents(day) == before
