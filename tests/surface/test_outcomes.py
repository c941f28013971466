"""Every command that writes tells a program how it ended, as one JSON object."""

from datetime import date

import pytest

from commands import IndexLedger
from commands.cli.conventions import WRITERS
from commands.cli.program import program
from commands.service import QUESTIONS
from tests.oversight.office import Office
from tests.support.program import run

NEVER_WRITE = {"template", "reconcile", "verify", "check-proof", "serve", "live"}
NEVER_WRITE |= {each.command_name for each in QUESTIONS.values()} - {"approve"}
SPLIT = "id,code,type,announced,date,ratio\ns,1001,split,2021-11-05,2021-12-01,2\n"
OFFICIAL = "date,index,level,market_value\n2021-11-05,topix,2000,1000000000000\n"
# In the order in which they can be run, each with a field of its result.
RUNS = [
    ("init new.db", "position"),
    ("record demo.db split.csv --dry-run", "added"),
    ("record demo.db split.csv", "events"),
    ("withdraw demo.db s --reason wrong", "notices"),
    ("rectify demo.db --dry-run", "steps"),
    ("upgrade demo.db --reason due", "calculation"),
    ("review demo.db jpx-nikkei-400 --year 2021 --record", "recorded_at"),
    ("adopt demo.db --official official.csv --index topix --dry-run --accept fine", "steps"),
    ("close demo.db", "position"),
    ("keygen example.com/a --out a.key", "verifier_key"),
    ("checkpoint demo.db --key a.key", "checkpoint"),
    ("prove demo.db topix --key a.key", "receipt"),
    ("publish demo.db out --index topix", "folder"),
    ("export demo.db log.jsonl", "rows"),
    ("restore restored.db log.jsonl", "root"),
    ("mirror demo.db copy.db", "root"),
    ("report demo.db report.html --from 2021-11-05", "ok"),
]


@pytest.fixture
def folder(demo_db, monkeypatch):
    monkeypatch.chdir(demo_db.parent)
    for name, rows in (("split", SPLIT), ("official", OFFICIAL)):
        (demo_db.parent / f"{name}.csv").write_text(rows)
    return demo_db.parent


def outcome(words, status=0):
    return run(*words.split(), "--format", "json", status=status).json()


def test_each_command_is_known_to_write_or_not():
    """`demo` tells a story to a person. The evening's test runs `approve`."""
    assert set(program.list_commands(None)) - NEVER_WRITE == {*WRITERS, "demo"}
    assert {words.split()[0] for words, _ in RUNS} == set(WRITERS) - {"approve"}


def test_each_write_gives_its_result(folder):
    for words, field in RUNS:
        told = outcome(words)
        assert told[field] and (told["stopped"], told["error"]) == (None, None), words


@pytest.mark.parametrize("name", WRITERS)
def test_wrong_usage_is_told_too(name):
    told = outcome(f"{name} --no-such-option", status=2)
    assert told["stopped"] is None and "--no-such-option" in told["error"]["message"]


def test_refused_input_names_its_file_and_row(folder):
    (folder / "bad.csv").write_text("date,code,close\n2021-11-08,1001,dear\n")
    [problem] = outcome("record demo.db bad.csv", status=2)["error"]["problems"]
    assert (problem["file"], problem["row"]) == ("bad.csv", 2)


def test_a_day_without_prices_stops_the_days_after_it(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    office.write(None, "record", office.file("date,code,close\n2021-06-07,1001,1000"))
    days = ["2021-06-02", "2021-06-03"]
    for flags, sealed in ((["--dry-run"], []), ([], days)):
        told = run("close", office.location, *flags, "--format", "json", status=1).json()
        assert told["days"] == days
        assert [told["stopped"][name] for name in ("reason", "day", "sealed")] == [
            "prices",
            "2021-06-04",
            sealed,
        ]


def test_with_nothing_to_close_nothing_is_written(folder):
    run("init", "new.db")
    for name in ("demo.db", "new.db"):
        with IndexLedger(name) as ledger:
            before = ledger.position
            assert "nothing to seal" in run("close", name).err
            assert ledger.position == before


def test_close_says_why_prices_close_nothing(folder, monkeypatch):
    run("init", "new.db")
    assert "no index is defined" in outcome("close new.db")["warnings"][0]
    monkeypatch.setattr("commands.writing.close.today", lambda: date(2021, 11, 5))
    (folder / "early.csv").write_text("date,code,close\n2021-11-08,1001,2321\n")
    run("record", "demo.db", "early.csv")
    told = outcome("close demo.db")
    assert told["days"] == [] and "2021-11-08 has prices, but is still to come" in told["warnings"][0]


def test_withdraw_takes_a_list(folder):
    with IndexLedger("demo.db") as ledger:
        ledger.record("split.csv")
        assert ledger.withdraw(["s"], reason="wrong")[0].startswith("withdrew position")


def test_verify_and_report_agree_that_a_checkpoints_ledger_is_gone(folder):
    key = run("keygen", "example.com/a", "--out", "a.key").out.strip()
    run("checkpoint", "demo.db", "--key", "a.key", "--out", "kept.txt")
    (folder / "emptied.db").touch()
    for words in (("verify", "emptied.db"), ("report", "emptied.db", "report.html")):
        assert "is not a ledger" in run(*words, status=2).err
        assert (
            "signed is gone" in run(*words, "--checkpoint", "kept.txt", "--verifier-key", key, status=1).err
        )
    assert "signed is gone" in (folder / "report.html").read_text()
