"""One changed byte, met by the commands that read it."""

import pytest

from tests.store.backdoor import execute, remove_triggers
from tests.support.market import Market
from tests.support.program import run


@pytest.fixture
def market(tmp_path):
    """Closed through 2 June at 1,050.00, with the prices of 3 June on record and a cache that is up to date."""
    market = Market(tmp_path).open()
    market.close("2021-06-02", {"2021-06-02": {"1001": 1100}})
    market.trade("2021-06-03")
    with market.ledger:
        yield market


def damage(market, kind, changed):
    """Changes the last event of that type, and gives its position."""
    position = market.ledger.log(types=kind)[-1].position
    [(_, _, state)] = market.ledger._log.store.read(position, position)
    assert changed(state) != state
    remove_triggers(str(market.path))
    sql = "UPDATE stored_events SET state = ? WHERE originator_version = ?"
    execute(str(market.path), sql, changed(state), position)
    return position


def test_a_flipped_bit_in_an_open_days_prices_is_never_sealed(market):
    def flipped(state):
        at = state.index(b"row_steps") - 2  # The last byte of the closes.
        return state[:at] + bytes([state[at] ^ 1]) + state[at + 1 :]

    market.trade("2021-06-04")
    position = damage(market, "prices-recorded", flipped)
    assert f"position {position}:" in run("close", market.path, "--through", "2021-06-04", status=1).err
    assert market.ledger.position == position


def test_a_changed_digit_in_a_seal_is_never_shown_or_exported(market, tmp_path):
    position = damage(market, "day-closed", lambda state: state.replace(b"1050.00", b"1950.00"))
    for command, *arguments in [
        ["levels"],
        ["indices"],
        ["log"],
        ["state", "topix", "--as-of", "2021-06-02"],
        ["explain", "topix", "--date", "2021-06-02"],
        ["export", tmp_path / "workpaper.xlsx"],
    ]:
        ran = run(command, market.path, *arguments, status=1)
        assert f"position {position}:" in ran.err
        assert "950.00" not in ran.out
    assert not (tmp_path / "workpaper.xlsx").exists()


def test_a_damaged_entry_can_still_say_which_day_it_is_about(market):
    position = damage(market, "day-closed", lambda state: state.replace(b"1050.00", b"1950.00"))
    assert str(market.ledger._log.suspect_entry(position).event.date) == "2021-06-02"
    assert market.ledger._log.suspect_entry(position + 99) is None
