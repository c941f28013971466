"""Positions and actors that make no sense, and answers from inside a write."""

import pytest

from commands import IndexLedger, LedgerError
from commands.service.connection import LedgerNotice
from tests.support.program import run

HUGE = "9" * 5000


@pytest.mark.parametrize(
    "command",
    [
        ("log", "--position", HUGE),
        ("log", "--position", f"1-{HUGE}"),
        ("levels", "--known-at", HUGE),
        ("verify", "--known-at", HUGE),
        ("diff", "topix", "--to", "2021-11-05", "--known-from", HUGE),
        ("approve", HUGE),
        ("withdraw", HUGE, "--reason", "why"),
    ],
    ids=lambda command: command[0],
)
def test_a_position_of_5000_digits_is_a_short_clear_error(demo_db, command):
    said = run(command[0], demo_db, *command[1:], status=2).err
    assert "position" in said
    assert len(said) < 300


def test_the_api_refuses_such_a_number_too(demo_db):
    with IndexLedger(demo_db) as ledger:
        for asked in ({"known_at": 10**5000}, {"first_position": 10**5000}):
            with pytest.raises(LedgerError, match="not a position"):
                ledger.log(**asked)


@pytest.mark.parametrize("actor", ["ann\nbob", "ann\x1b[2K", "ann\u202e", "ann\t", "an\u200bn"])
def test_an_actor_with_a_control_character_is_refused(tmp_path, actor):
    assert "control character" in run("init", tmp_path / "l.db", "--actor", actor, status=2).err
    run("init", tmp_path / "l.db", "--actor", "山田\u3000太郎")
    assert (
        "control"
        in run("close", tmp_path / "l.db", "--through", "2021-06-01", "--actor", actor, status=2).err
    )


@pytest.mark.parametrize(
    "command",
    ["indices", "levels", "levels --restated", "pending", "log", "corrections", "approve", "verify"],
)
def test_a_known_at_inside_a_write_says_so_once(market, command):
    end = market.open().ledger.position
    name, *options = command.split()
    assert run(name, market.path, *options, "--known-at", end - 1).err.count("only part") == 1
    assert "only part" not in run(name, market.path, *options, "--known-at", end).err


def test_the_api_warns_of_it_at_the_callers_line(market):
    end = market.open().ledger.position
    with pytest.warns(LedgerNotice, match=f"Give {end} to see all") as warned:
        market.ledger.levels(known_at=end - 1)
    assert warned[0].filename == __file__
