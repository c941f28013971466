"""Every road by which a file is written, against every kind of file that must not be lost."""

import bz2
import gzip
import lzma
import shutil
import sqlite3
import tarfile
import zipfile
from contextlib import closing

import index_ledger
import pytest
import zstandard
from index_ledger import IndexLedger, LedgerError

from commands.evidence.destination import Destination, FolderDestination, write_together
from ledger.stores.file_kinds import Kind
from tests.evidence.markets import GUIDEBOOK, built
from tests.support.program import run

DAY = "2020-06-02"
SIGN = ("--key", "KEY")
STAMP = (
    "--timestamp-url",
    "http://127.0.0.1:1",
    "--timestamp-cert",
    "none.pem",
)  # Refused before it is asked.


def closing_in_python(ledger, file, **options):
    with IndexLedger(ledger) as opened:
        opened.close("2020-06-03", suggest=file, **options)


def in_python(function, **options):
    def call(ledger, file):
        with IndexLedger(ledger) as opened:
            function(opened, file, **options)

    return call


# Each road has the name of the file that it writes, and its command or its call.
ROADS = {
    **{
        f"--out {ext}": (f"a.{ext}", ("levels", "LEDGER", "--out", "FILE"))
        for ext in ("csv", "xlsx", "json", "txt")
    },
    "close --suggest": ("a.csv", ("close", "LEDGER", "--through", "2020-06-03", "--suggest", "FILE")),
    "reconcile --suggest": ("a.csv", ("reconcile", "LEDGER", "OFFICIAL", "--suggest", "FILE")),
    "report": ("a.html", ("report", "LEDGER", "FILE")),
    "report --out": ("me.key", ("report", "LEDGER", "--out", "FILE")),
    **{
        f"export {ext}": (f"a.{ext}", ("export", "LEDGER", "FILE", "--force"))
        for ext in ("db", "xlsx", "jsonl")
    },
    "checkpoint": ("a.txt", ("checkpoint", "LEDGER", *SIGN, "--out", "FILE")),
    "timestamp": ("a.tsr", ("checkpoint", "LEDGER", *SIGN, *STAMP, "--out", "STEM")),
    "prove": ("a.txt", ("prove", "LEDGER", "example", "--date", DAY, *SIGN, "--out", "FILE")),
    "keygen": ("a.key", ("keygen", "example.com/a", "--out", "FILE")),
    "init": ("a.db", ("init", "FILE")),
    "restore": ("a.db", ("restore", "FILE", "LOG")),
    "mirror": ("a.db", ("mirror", "LEDGER", "FILE")),
    "demo": ("demo.db", ("demo", "FOLDER")),
    "close()": ("a.csv", closing_in_python),
    "report()": ("a.html", in_python(index_ledger.report)),
    "export()": ("a.xlsx", in_python(index_ledger.export, force=True)),
    "keygen()": ("a.key", lambda _, file: index_ledger.keygen("example.com/a", file)),
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("protected")
    ledger = built(folder / "LEDGER", GUIDEBOOK / "input", through=DAY)
    (folder / "OFFICIAL").write_text(f"date,index,level\n{DAY},example,1000\n")
    key = folder / "KEY"
    run("keygen", "example.com/sample", "--out", key)
    run("checkpoint", ledger, "--key", key, "--out", folder / "checkpoint")
    run("prove", ledger, "example", "--date", DAY, "--key", key, "--out", folder / "receipt")
    run("export", ledger, folder / "log.jsonl")
    (folder / "log.jsonl").rename(folder / "LOG")
    return folder


@pytest.fixture(scope="module")
def protected(home):
    names = "LEDGER", "LEDGER.cache", "KEY", "KEY.signed", "checkpoint", "receipt", "LOG"
    files = {name: (home / name).read_bytes() for name in names}
    with zipfile.ZipFile(home / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(home / "OFFICIAL", "first")
        archive.write(home / "LOG", "second")
    with tarfile.open(home / "tar", "w:gz") as archive:
        archive.add(home / "OFFICIAL", "first")
        archive.add(home / "LOG", "second")
    with closing(sqlite3.connect(shutil.copy(home / "LEDGER", home / "busy"))) as database:
        database.executescript("PRAGMA synchronous = OFF; BEGIN; CREATE TABLE t (x)")
        files["journal"] = (home / "busy-journal").read_bytes()
    return files | {
        "damaged ledger": bytes(100) + files["LEDGER"][100:],
        "compressed ledger": gzip.compress(files["LEDGER"]),
        "key in UTF-16": files["KEY"].decode().encode("utf-16"),
        "checkpoint from Windows": b"\xef\xbb\xbf" + files["checkpoint"].replace(b"\n", b"\r\n"),
        "LOG in UTF-16": files["LOG"].decode().encode("utf-16"),
        **{f"LOG by {way.__name__}": way.compress(files["LOG"]) for way in (gzip, bz2, lzma, zstandard)},
        **{f"LOG in {way}": (home / way).read_bytes() for way in ("zip", "tar")},
    }


def refusal(road, home, file):
    """What the road says when it is sent to this file, or None if it goes through."""
    way = ROADS[road][1]
    if callable(way):
        with pytest.raises(LedgerError) as caught:
            way(home / "LEDGER", file)
        return str(caught.value)
    places = {"FILE": file, "STEM": file.with_suffix(""), "FOLDER": file.parent}
    words = [places.get(word) or (home / word if word.isupper() else word) for word in way]
    ran = run(*words, status=None)
    assert ran.status in (0, 2), ran.err
    return ran.err if ran.status else None


@pytest.mark.parametrize("road", ROADS)
def test_no_road_replaces_a_protected_file(road, home, protected, tmp_path):
    file = tmp_path / ROADS[road][0]
    for kind, content in protected.items():
        if road == "mirror" and kind in ("LEDGER", "damaged ledger"):
            continue  # That is a copy, which `mirror` extends or finds damaged.
        file.write_bytes(content)
        is_own_kind = road == "export jsonl" and kind.startswith("LOG")
        assert (refusal(road, home, file) is None) == is_own_kind, kind
        assert file.read_bytes() == (protected["LOG"] if is_own_kind else content), kind
        assert list(tmp_path.iterdir()) == [file], kind
    for name in ("LEDGER", "KEY.signed"):  # No day was sealed, and nothing was signed.
        assert (home / name).read_bytes() == protected[name]


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_no_road_goes_through_a_link(road, link, home, protected, tmp_path):
    for name in ("LEDGER", "KEY"):
        getattr(file := tmp_path / ROADS[road][0], link)(home / name)
        assert refusal(road, home, file)
        assert file.read_bytes() == protected[name]
        file.unlink()


@pytest.mark.parametrize(
    "road", ["close --suggest", "report", "checkpoint", "keygen", "init", "restore", "mirror"]
)
@pytest.mark.parametrize("ending", ["-journal", "-wal", ".cache-journal"])
def test_the_names_that_a_ledger_needs_stay_free(road, ending, home):
    assert "a ledger's" in refusal(road, home, file := home / f"LEDGER{ending}")
    assert not file.exists()


@pytest.mark.parametrize("option", ["--out", "--suggest"])
def test_an_input_is_kept_however_it_is_reached(option, home, tmp_path):
    (folder := tmp_path / "official" / "june").mkdir(parents=True)
    file = shutil.copy(home / "OFFICIAL", folder / "levels.csv")
    (soft := tmp_path / "soft.csv").symlink_to(file)
    (hard := tmp_path / "hard.csv").hardlink_to(file)
    for given in (file, folder.parent, soft):
        for target in (file, soft, hard):
            said = run("reconcile", home / "LEDGER", given, option, target, status=2).err
            assert "is read by this command" in said
            with pytest.raises(LedgerError, match="is read by this command"):
                closing_in_python(home / "LEDGER", target, official=[given])
    assert file.read_bytes() == (home / "OFFICIAL").read_bytes()


def test_two_answers_do_not_share_a_file(home, tmp_path):
    both = "--out", tmp_path / "a.csv", "--suggest", tmp_path / "a.csv"
    assert "both name" in run("reconcile", home / "LEDGER", home / "OFFICIAL", *both, status=2).err
    run("mirror", home / "LEDGER", tmp_path / "a.csv", "--out", tmp_path / "a.csv", status=2)
    assert not list(tmp_path.iterdir())


def test_an_archive_puts_its_copy_beside_a_file_of_the_same_name(protected, tmp_path):
    (archive := tmp_path / "archive").mkdir()
    names = [file.name for file in (GUIDEBOOK / "input").iterdir()]
    for name in names:
        (archive / name).write_bytes(protected["KEY"])
    run("init", tmp_path / "l.db")
    run("record", tmp_path / "l.db", GUIDEBOOK / "input", "--archive", archive)
    assert {(archive / name).read_bytes() for name in names} == {protected["KEY"]}
    assert len(list(archive.iterdir())) == 2 * len(names)


@pytest.mark.parametrize("kind", ["KEY", "LEDGER", "LOG"])
def test_a_cache_does_not_take_the_place_of_a_protected_file(kind, protected, tmp_path):
    (ledger := tmp_path / "a").write_bytes(protected["LEDGER"])
    (file := tmp_path / "a.cache").write_bytes(protected[kind])
    assert DAY in run("state", ledger, "example", "--date", DAY).out
    assert file.read_bytes() == protected[kind]


def test_a_name_that_is_taken_during_the_work_stops_every_file(protected, tmp_path):
    first, second = Destination(tmp_path / "first"), Destination(tmp_path / "second")
    first.path.write_bytes(protected["KEY"])
    with pytest.raises(LedgerError, match="is a private key"):
        write_together({first: b"1", second: b"2"})
    assert list(tmp_path.iterdir()) == [first.path]


def test_a_folder_appears_whole_and_replaces_only_an_earlier_one(protected, tmp_path):
    folder, names = tmp_path / "day", ["levels.csv", "receipt.txt"]

    def publish(levels, kind=Kind.RECEIPT):
        with FolderDestination(folder, names, kind=kind).drafted() as draft:
            (draft / "receipt.txt").write_bytes(protected["receipt"])
            (draft / "levels.csv").write_text(levels)

    publish("first")
    publish("second")
    with pytest.raises(TypeError):
        publish(None)
    with pytest.raises(LedgerError, match="is a receipt"):
        publish("third", kind=None)
    (folder / "mine.txt").touch()
    with pytest.raises(LedgerError, match=r"mine\.txt would be lost"):
        publish("third")
    assert (list(tmp_path.iterdir()), (folder / "levels.csv").read_text()) == ([folder], "second")
