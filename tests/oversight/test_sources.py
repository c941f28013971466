"""`record --archive` keeps the files that the log names, and `verify --sources` finds them by content."""

import zipfile

import pytest

from commands import IndexLedger
from tests.oversight.office import OPENING
from tests.support.program import run


@pytest.fixture
def inbox(tmp_path):
    """A folder with a file, a zip file and a subfolder in it, and one day's prices in two files."""
    folder = tmp_path / "inbox"
    (folder / "more").mkdir(parents=True)
    (folder / "indices.csv").write_text(OPENING[0])
    with zipfile.ZipFile(folder / "issues.zip", "w") as packed:
        packed.writestr("securities.csv", OPENING[1])
        packed.writestr("members.csv", OPENING[2])
    (folder / "prices.csv").write_text("date,code,close\n2021-06-01,1001,1000")
    (folder / "more" / "prices.csv").write_text("date,code,close\n2021-06-01,1002,250")
    (folder / "notes.pdf").write_text("not a table")
    run("init", tmp_path / "l.db")
    return folder


def missing(ledger, folder, status):
    sources = run("verify", ledger, "--sources", folder, "--format", "json", status=status).json()["sources"]
    return [file["name"] for file in sources["missing"]]


def test_an_archive_has_every_named_file_and_a_changed_or_lost_one_is_listed(inbox, tmp_path):
    ledger, kept = tmp_path / "l.db", tmp_path / "kept"
    run("record", ledger, inbox, "--archive", kept)
    assert sorted(path.read_bytes() for path in kept.iterdir()) == sorted(
        path.read_bytes() for path in inbox.rglob("*.*") if path.suffix != ".pdf"
    )
    assert missing(ledger, kept, 0) == missing(ledger, inbox, 0) == []
    (kept / "issues.zip").rename(kept / "any other name")
    (kept / "indices.csv").write_text(OPENING[0] + " ")
    (kept / "prices.csv").unlink()
    assert missing(ledger, kept, 1) == ["indices.csv", "more/prices.csv"]
    assert "more/prices.csv" in run("verify", ledger, "--sources", kept, status=1).out
    run("record", ledger, inbox, "--archive", kept)  # Nothing is new, but the archive is made whole again.
    assert missing(ledger, kept, 0) == []
    assert (kept / "indices.csv").read_text() == OPENING[0] + " "


def test_a_data_frame_is_archived_too(inbox, tmp_path):
    import pandas

    frame = pandas.DataFrame({"date": ["2021-06-02"], "code": ["1001"], "close": [1000]})
    with IndexLedger(tmp_path / "l.db") as ledger:
        ledger.record(frame, [{"date": "2021-06-03", "code": "1001", "close": 1}], archive=tmp_path / "kept")
        assert ledger.verify(sources=tmp_path / "kept").sources.missing == []
        assert len(ledger.verify(sources=inbox).sources.missing) == 2


def test_a_refusal_or_a_dry_run_archives_nothing_and_a_bad_folder_stops_the_write(inbox, tmp_path):
    ledger, kept = tmp_path / "l.db", tmp_path / "kept"
    run("record", ledger, inbox, "--archive", kept, "--dry-run")
    run("record", ledger, inbox / "issues.zip", "--archive", kept, status=2)
    assert not kept.exists()
    assert "cannot be kept" in run("record", ledger, inbox, "--archive", inbox / "notes.pdf", status=2).err
    assert run("log", ledger, "--type", "indices", "--format", "csv").rows() == []
    assert "not a folder" in run("verify", ledger, "--sources", kept, status=2).err
