"""Following the log with the `eventsourcing` library."""

import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from eventsourcing.application import NotificationLog
from eventsourcing.system import NotificationLogReader

from commands import DamagedLedgerError, IndexLedger
from ledger.log import Log
from tests.evidence.markets import GUIDEBOOK
from tests.support.postgres import location, postgres_server  # noqa: F401
from tests.support.program import environment
from tests.support.shared import ROOT

# Kills the process in the middle of its 31st row, which is inside a day's transaction.
KILLER = """
import os, signal
from eventsourcing.sqlite import SQLiteCursor
execute, rows = SQLiteCursor.execute, []
def dying(self, statement, *rest):
    execute(self, statement, *rest)
    rows.extend([1] * statement.startswith("INSERT INTO closes"))
    if len(rows) == 31:
        os.kill(os.getpid(), signal.SIGKILL)
SQLiteCursor.execute = dying
"""


def ids(notifications):
    return [each.id for each in notifications]


def altered(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {name}")
        for statement in statements:
            database.execute(statement)


def test_the_log_is_read_by_selections_and_sections_as_it_grows(location):  # noqa: F811
    with IndexLedger.init(location) as ledger:
        log = ledger.notification_log
        assert isinstance(log, NotificationLog) and log.select(ledger.position + 1, 10) == []
        ledger.record(GUIDEBOOK / "input")
        ledger.close("2020-06-03", accept="a made-up market")
        events, end = ledger.log(), ledger.position
        everything = list(NotificationLogReader(log, 7).read(start=1))
        assert [(n.id, n.originator_version, n.topic) for n in everything] == [
            (event.position, event.position, event.type) for event in events
        ]
        assert [n for page in NotificationLogReader(log, 4).select(start=None) for n in page] == everything
        assert ids(log.select(None, 2, inclusive_of_start=False)) == ids(log.select(0, 2)) == [1, 2]
        assert ids(log.select(3, 10, 5)) == [3, 4, 5]
        assert ids(log.select(3, 10, 5, inclusive_of_start=False)) == [4, 5]
        assert log.select(1, 0) == log.select(1, 5, 0) == log.select(1, 5, topics=["none"]) == []
        seals = ledger.log(types="day-closed")
        assert list(map(log.decode, log.select(1, 2, topics=["day-closed"]))) == seals[:2]
        assert (log["1,5"].id, log["1,5"].next_id) == ("1,5", "6,10")
        assert (log[f"{end},{end + 9}"].id, log[f"{end},{end + 9}"].next_id) == (f"{end},{end}", None)


def test_a_days_prices_are_decoded(tmp_path):
    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record([{"date": "2021-06-01", "code": "1001", "close": "1205.5"}])
        (found,) = ledger.notification_log.select(1, 9, topics=["prices-recorded"])
        assert ledger.notification_log.decode(found).fields["prices"] == {
            "1001": {"close": "1205.5", "quote": None}
        }


def test_a_write_is_held_back_until_all_of_it_is_there(guidebook):
    with closing(Log.open(str(guidebook))) as log:
        entries = list(log.entries(1, log.size()))
    inside = next(e for e in entries if e.position > entries[0].write_end + 1 and e.position < e.write_end)
    before = max(e.position for e in entries if e.write_end < inside.write_end)
    altered(guidebook, f"DELETE FROM stored_events WHERE originator_version > {inside.position}")
    with IndexLedger(guidebook, read_only=True) as ledger:
        assert ids(ledger.notification_log.select(1, 1_000)) == list(range(1, before + 1))


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE stored_events SET state = CAST(replace(state, 'tester', 'jester') AS BLOB) WHERE rowid = {}",
        "UPDATE stored_events SET topic = 'files-read' WHERE rowid = {}",
        "DELETE FROM stored_events WHERE rowid = {}",
    ],
)
def test_a_changed_or_hidden_event_stops_the_reader(guidebook, damage):
    with IndexLedger(guidebook) as ledger:
        seal = ledger.log(types="day-closed")[0].position
    altered(guidebook, damage.replace("rowid", "originator_version").format(seal))
    with IndexLedger(guidebook, read_only=True) as ledger, pytest.raises(DamagedLedgerError):
        ledger.notification_log.select(1, 10, topics=["day-closed"])


def test_the_manuals_projection_resumes_after_a_kill_with_each_event_once(demo_db):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text("utf-8"), re.DOTALL)
    (code,) = (block for block in blocks if "notification_log" in block)

    def rows_after(program, status):
        done = subprocess.run([sys.executable, "-c", program], cwd=demo_db.parent, env=environment())
        assert done.returncode == status
        with closing(sqlite3.connect(demo_db.parent / "closes.db")) as database:
            return database.execute("SELECT * FROM closes ORDER BY rowid").fetchall()

    with IndexLedger(demo_db) as ledger:
        expected = [(str(row.date), row.index, str(row.level)) for row in ledger.levels(variant="price")]
    early = rows_after(KILLER + code, -signal.SIGKILL)
    assert 0 < len(early) < 31 and early == expected[: len(early)]
    assert rows_after(code, 0) == expected
