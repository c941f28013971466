"""The cache makes answers quick, and never changes one."""

import shutil
import sqlite3
from contextlib import closing

import msgspec
import pytest

from commands import IndexLedger
from projections.cache.pages import PageStore
from tests.support.program import run

QUESTIONS = [
    ("state", "topix-small", "--as-of", "2021-09-14"),
    ("state", "topix", "--as-of", "2021-11-30"),
    ("explain", "topix", "--date", "2021-07-14"),
    ("levels", "mothers-core"),
    ("pending",),
    ("review", "topix", "--year", "2021"),
]


def answers(ledger):
    return [run(name, ledger, *rest, "--format", "json").out for name, *rest in QUESTIONS]


def cache_of(ledger):
    return ledger.with_name(ledger.name + ".cache")


def on_the_cache(sql):
    def damage(cache):
        with closing(sqlite3.connect(cache, isolation_level=None)) as connection:
            connection.execute(sql)

    return damage


DAMAGE = {
    "deleted": lambda cache: cache.unlink(),
    "garbage": lambda cache: cache.write_bytes(b"not a database" * 999),
    "cut short": lambda cache: cache.write_bytes(cache.read_bytes()[:9000]),
    "a folder": lambda cache: (cache.unlink(), cache.mkdir()),
    "pages lost": on_the_cache("DELETE FROM pages WHERE rowid % 2"),
    "pages swapped": on_the_cache("UPDATE pages SET data = (SELECT data FROM pages LIMIT 1)"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_changes_no_answer(demo_db, damage):
    expected = answers(demo_db)
    DAMAGE[damage](cache_of(demo_db))
    assert answers(demo_db) == expected


def poison(ledger, prefix, old, new):
    """Rewrites pages, with hashes to match."""
    store = PageStore(cache_of(ledger), writable=True)
    head = store.head()
    pages = {name: store.page(digest) for name, digest in head.pages.items() if name.startswith(prefix)}
    old, new = map(msgspec.msgpack.encode, (old, new))
    assert any(old in page for page in pages.values())
    store.save(head, {name: page.replace(old, new) for name, page in pages.items()}, head.position, head.root)
    store.close()


@pytest.mark.parametrize(
    ("prefix", "old", "new"),
    [
        ("pricing/", 50325000000000, 50325000000001),  # the index shares of 1010
        ("lines/", 99700000, 99800000),  # the price of an adjustment
        ("book", 1800000000000000, 9800000000000000),
    ],
)
def test_a_poisoned_cache_is_caught_by_the_seals(demo_db, prefix, old, new):
    expected = answers(demo_db)
    poison(demo_db, prefix, old, new)
    assert answers(demo_db) == expected


def test_a_poisoned_cache_is_not_sealed(demo_db):
    poison(demo_db, "book", 1800000000000000, 9800000000000000)
    run("close", demo_db, "--through", "2021-11-08", "--accept", "no prices")
    run("verify", demo_db)


def test_the_cache_of_a_later_or_another_ledger_is_not_used(demo_db, tmp_path):
    expected, earlier = answers(demo_db), tmp_path / "earlier.db"
    shutil.copy(demo_db, earlier)
    run("close", demo_db, "--through", "2021-11-09", "--accept", "no prices")
    shutil.copy(cache_of(demo_db), cache_of(earlier))
    assert answers(earlier) == expected
    run("init", tmp_path / "other.db")
    shutil.copy(cache_of(demo_db), cache_of(tmp_path / "other.db"))
    assert run("levels", tmp_path / "other.db", "--format", "json").json() == []


def test_a_cached_answer_replays_nothing(demo_db):
    replays = []
    with IndexLedger(demo_db, progress=lambda *report: replays.append(report)) as ledger:
        ledger.state("topix", "2021-08-02")
        ledger.explain("topix", "2021-09-29", known_at=379)
        assert not replays
        cache_of(demo_db).unlink()
        ledger.state("topix", "2021-08-02")
        assert replays


def test_a_read_only_copy_is_read_and_verified_and_stays_as_it_was(demo_db, tmp_path):
    copy = tmp_path / "evidence" / "copy.db"
    copy.parent.mkdir()
    shutil.copy(demo_db, copy)
    copy.chmod(0o444)
    assert answers(copy) == answers(demo_db)
    run("verify", copy)
    assert "read-only" in run("close", copy, "--through", "2021-11-08", "--accept", "why", status=2).err
    assert list(copy.parent.iterdir()) == [copy]
    assert copy.read_bytes() == demo_db.read_bytes()
