"""A published folder proves itself, against an outsider's changes and against those of the key's holder."""

import json
import shutil
from hashlib import sha256

import pytest

from commands import keygen
from ledger.proofs.notes import sign_note
from tests.support.market import Market
from tests.support.program import run


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    """1001 has 500,000 index shares at 1,000 yen, and 1002 has 2,000,000 at 250. Core30 holds the first."""
    home = tmp_path_factory.mktemp("signed")
    market = Market(home).open()
    market.record("index,rulebook,base_date,base_value\ntopix-core30,topix-2023,2021-06-01,100")
    market.close("2021-06-02")
    (home / "verifier").write_text(keygen("example.com/test", home / "key"))
    for day in ("2021-06-01", "2021-06-02"):
        market.ledger.publish(home / "all", date=day, key=home / "key")
    market.ledger.publish(home / "part", "topix-core30", key=home / "key")
    market.ledger.disconnect()
    market.path.unlink()
    return home


@pytest.fixture
def folder(signed, tmp_path):
    return shutil.copytree(signed / "all" / "2021-06-02", tmp_path / "copy")


def check(folder, signed, *options, status=0):
    return run("check-proof", folder, "--verifier-key", signed / "verifier", *options, status=status)


def edit(file, *pairs):
    text = file.read_text("utf-8")
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    file.write_text(text, "utf-8")


def refit(folder):
    manifest = json.loads((folder / "manifest.json").read_bytes())
    manifest["files"] = {name: sha256((folder / name).read_bytes()).hexdigest() for name in manifest["files"]}
    (folder / "manifest.json").write_text(json.dumps(manifest))


def sign_again(folder, signed):
    text = f"index-ledger publication v1\n{sha256((folder / 'manifest.json').read_bytes()).hexdigest()}\n"
    (folder / "manifest.sig").write_text(sign_note(text, (signed / "key").read_text()), "utf-8")


def test_a_folder_holds_and_says_what_it_does_not_prove(folder, signed):
    said = check(folder, signed).out
    assert "The folder holds" in said and "does not prove" in said and "digest" not in said
    levels = check(folder, signed, "--format", "json").json()["levels"]
    assert [(row["index"], row["level"]) for row in levels[::3]] == [
        ("topix", "1000.00"),
        ("topix-core30", "100.00"),
    ]
    (folder / "extra.csv").touch()
    assert "Nothing vouches for extra.csv" in check(folder, signed).out
    part = check(signed / "part" / "2021-06-02", signed, "--format", "json").json()
    assert {row["index"] for row in part["levels"]} == {"topix-core30"}
    assert "digest of members was not checked for topix-core30" in part["notes"][-1]


FORGERIES = {
    "price": ("closing.csv", [("乙,250,", "乙,251,")], "worth 1002000000"),
    "shares": ("closing.csv", [(",1,2000000,", ",1,2000000.000001,")], "but the seal has"),
    "shares that cancel out": (
        "closing.csv",
        [
            ("topix,1001,甲,1000,close,1000000,0.5,500000,", "topix,1001,甲,1000,close,1000000,0.5,500001,"),
            (",1,2000000,", ",1,1999996,"),
        ],
        "index shares that were sealed",
    ),
    "a price against its shares": (
        "closing.csv",
        [("250,close,2000000,1,2000000", "500,close,2000000,1,1000000")],
        "that were sealed",
    ),
    "another issue in a view": (
        "closing.csv",
        [("topix-core30,1001", "topix-core30,1003")],
        "that were sealed",
    ),
    "a price in one index": ("closing.csv", [("core30,1001,甲,1000", "core30,1001,甲,999")], "another price"),
    "a row moved away": ("closing.csv", [("topix,1002", "topix-core30,1002")], "1 constituents"),
    "a repeated code": ("closing.csv", [("topix,1002", "topix,1001")], "repeated"),
    "no figure": ("closing.csv", [("乙,250,", "乙,1e999999999,")], "not a figure"),
    "level": ("levels.csv", [("total,1000.00", "total,1000.01")], "figures of the seal"),
    "base value": ("manifest.json", [('"base_value": "100"', '"base_value": "101"')], "level of 101.00"),
}


@pytest.mark.parametrize(("name", "changes", "cause"), FORGERIES.values(), ids=FORGERIES)
def test_a_change_fails_even_with_a_manifest_to_fit_and_the_key(folder, signed, name, changes, cause):
    edit(folder / name, *changes)
    assert name in check(folder, signed, status=1).err
    refit(folder)
    assert "not the one that was signed" in check(folder, signed, status=1).err
    sign_again(folder, signed)
    assert cause in check(folder, signed, status=1).err


@pytest.mark.parametrize("extra", [0, 2], ids=["dropped", "added"])
def test_a_row_can_be_neither_dropped_nor_added(folder, signed, extra):
    lines = (folder / "closing.csv").read_text("utf-8").splitlines(keepends=True)
    lines[2:3] = [lines[2], lines[2].replace("1002", "1003").replace(",2000000,", ",0,")][:extra]
    (folder / "closing.csv").write_text("".join(lines), "utf-8")
    refit(folder)
    sign_again(folder, signed)
    assert f"gives topix {1 + extra} constituents" in check(folder, signed, status=1).err


def test_prices_that_cancel_out_fail_by_the_signature(folder, signed):
    edit(folder / "closing.csv", ("甲,1000,", "甲,1004,"), ("乙,250,", "乙,249,"))
    refit(folder)
    assert "not the one that was signed" in check(folder, signed, status=1).err


def test_every_file_is_needed_and_none_may_come_from_another_day(folder, signed):
    for file in sorted(folder.iterdir()):
        kept, other = file.read_bytes(), (signed / "all" / "2021-06-01" / file.name).read_bytes()
        file.unlink()
        assert file.name in check(folder, signed, status=1).err
        file.write_bytes(other if other != kept else kept + b"\n")
        check(folder, signed, status=1)
        file.write_bytes(kept)
    check(folder, signed)


def test_another_key_and_another_folder_are_told_apart(folder, signed, tmp_path):
    run("check-proof", folder, "--verifier-key", keygen("example.com/test", tmp_path / "other"), status=1)
    assert "folder of one day" in check(signed / "all", signed, status=2).err


def test_a_sub_index_is_published_and_held_to_its_parents_list(tmp_path):
    market = Market(tmp_path).open()
    market.list_issue("1003", 100)
    market.record(
        "date,index,code,change,size\n2021-06-01,topix,1003,add,micro",
        "code,date,sector\n1001,2021-06-01,Banks\n1002,2021-06-01,Foods\n1003,2021-06-01,Banks",
        "index,base_date,base_value,parent,sector\nbanks,2021-06-01,100,topix,banks",
        "code,date,sector\n1003,2021-06-03,Foods",
    )
    market.close("2021-06-02")
    (tmp_path / "verifier").write_text(keygen("example.com/test", tmp_path / "key"))
    with market.ledger as ledger:
        ledger.publish(tmp_path, key=tmp_path / "key")
    folder = tmp_path / "2021-06-02"
    assert "digest" not in check(folder, tmp_path).out
    counts = [
        (folder / f"{name}.csv").read_text("utf-8").count(",banks,100") for name in ("closing", "opening")
    ]
    assert counts == [2, 1]
    edit(folder / "closing.csv", ("banks,1003", "banks,1004"))
    refit(folder)
    sign_again(folder, tmp_path)
    assert "does not give banks the members" in check(folder, tmp_path, status=1).err
