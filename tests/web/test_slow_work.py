import socket
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

from commands.web import server, slow_work
from commands.web.slow_work import (
    MOST_JOBS,
    MOST_WAITING,
    BusyError,
    SlowWork,
    StillWorkingError,
)
from tests.web.explorers import client_of

LONG = 120  # Seconds. Only a test that fails waits so long.


def test_slow_work_is_done_once_however_often_it_is_asked_for():
    slow, release, runs = SlowWork(), threading.Event(), []

    def work():
        runs.append(release.wait())
        return 42

    for _ in range(2):
        with pytest.raises(StillWorkingError, match="Adding"):
            slow.get("key", work, "Adding", patience=0)
    release.set()
    assert slow.get("key", work, "Adding", patience=None) == 42
    assert runs == [True]


def test_a_failure_is_raised_and_then_forgotten():
    slow = SlowWork()
    with pytest.raises(ZeroDivisionError):
        slow.get("key", lambda: 1 / 0, "Dividing", patience=None)
    assert slow.get("key", lambda: 1, "Dividing", patience=None) == 1


def test_the_oldest_answers_are_forgotten_beyond_the_budget(monkeypatch):
    monkeypatch.setattr(slow_work, "_MOST_BYTES", 2_500)
    slow, runs = SlowWork(), []
    for key in "abcbca":
        slow.get(key, lambda key=key: runs.append(key) or bytes(1_000), "", None)
    assert runs == list("abca")


def test_long_jobs_take_turns_and_a_short_one_passes_them(monkeypatch):
    monkeypatch.setattr(slow_work, "_SHORT_JOB_SECONDS", -1)
    monkeypatch.setattr(slow_work, "_LEASE_SECONDS", LONG)
    slow, started, release, steps = SlowWork(), threading.Event(), threading.Event(), []

    def first():
        slow.progress()
        started.set()
        release.wait(LONG)
        steps.append("first")

    with pytest.raises(StillWorkingError):
        slow.get("first", first, "", patience=0)
    assert started.wait(LONG)
    slow.get("short", lambda: steps.append("short"), "", None)
    with pytest.raises(StillWorkingError):
        slow.get("second", lambda: (slow.progress(), steps.append("second")), "", patience=0.2)
    release.set()
    slow.get("second", lambda: None, "", None)
    assert steps == ["short", "first", "second"]


def test_the_queue_is_bounded(monkeypatch):
    monkeypatch.setattr(slow_work, "_LEASE_SECONDS", LONG)
    slow, release = SlowWork(), threading.Event()
    for key in range(MOST_JOBS):
        with pytest.raises(StillWorkingError, match="Waiting"):
            slow.get(key, release.wait, "Waiting", patience=0)
    with pytest.raises(BusyError):
        slow.get("one more", release.wait, "Waiting", patience=0)
    release.set()
    assert slow.get(0, release.wait, "Waiting", None)
    assert slow.get("one more", release.wait, "Waiting", None)


def test_queued_work_that_nobody_waits_for_never_starts(monkeypatch):
    monkeypatch.setattr(slow_work, "WORKERS", 1)
    slow, release, runs = SlowWork(), threading.Event(), []
    with pytest.raises(StillWorkingError):
        slow.get("first", release.wait, "", patience=0)
    with slow.serving(lambda: True), pytest.raises(BusyError):
        slow.get("left", lambda: runs.append("left"), "", None)
    release.set()
    slow.get("last", lambda: runs.append("last"), "", None)
    assert runs == ["last"]


def test_a_request_that_replays_by_itself_is_dropped_too(monkeypatch):
    monkeypatch.setattr(slow_work, "_QUICK_SECONDS", -1)
    with pytest.raises(BusyError), (slow := SlowWork()).serving(lambda: True), suppress(Exception):
        slow.progress()  # The engine, which catches every exception, must let it through.


def test_a_full_explorer_answers_503_and_still_serves_quick_pages(demo_db, monkeypatch):
    release = threading.Event()
    with client_of(demo_db) as client, ThreadPoolExecutor(MOST_WAITING + 2) as pool:
        monkeypatch.setattr("commands.web.downloads.findings", lambda *_: release.wait(LONG) and None)
        monkeypatch.setattr("commands.web.report.written", lambda *_: type("Report", (), {"html": "done"}))
        asked = [
            pool.submit(client.application.test_client().get, "/api/report") for _ in range(MOST_WAITING + 2)
        ]
        answers = (each.result() for each in as_completed(asked))
        try:
            for refused in (next(answers), next(answers)):
                assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
            for quick in ("/", "/indices/topix/day", "/api/indices", "/api/audit"):
                assert client.get(quick).status_code == 200
        finally:
            release.set()
        assert [answer.text for answer in answers] == ["done"] * MOST_WAITING


def test_running_work_stops_when_its_client_hangs_up(demo_db, monkeypatch):
    started, dropped, listening, made = threading.Event(), threading.Event(), threading.Event(), []

    def endless(service, *_):
        started.set()
        try:
            while not dropped.wait(0.01):
                service._history.progress("Replaying", 0, 1)
        finally:
            dropped.set()

    create = server.create_server
    monkeypatch.setattr(server, "create_server", lambda *a, **k: made.append(create(*a, **k)) or made[0])
    monkeypatch.setattr("commands.web.downloads.findings", endless)
    with server.IndexLedger(demo_db, read_only=True) as ledger:
        options = {"port": 0, "on_listening": lambda url: (made.append(urlsplit(url).port), listening.set())}
        (serving := threading.Thread(target=server.serve, args=[ledger], kwargs=options, daemon=True)).start()
        assert listening.wait(LONG)
        with socket.create_connection(("127.0.0.1", made[1])) as connection:
            connection.sendall(b"GET /api/report HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert started.wait(LONG)
        assert dropped.wait(LONG)
        made[0].task_dispatcher.shutdown()
        made[0].trigger.pull_trigger(made[0].close)
        serving.join(LONG)
