"""Ledgers as the first release started them, for tests of calculation 1 and of the upgrade."""

from unittest.mock import patch

import pytest

from tests.support.market import Market


def market_under(calculation, folder):
    folder.mkdir(exist_ok=True)
    with patch.multiple(
        "commands.writing.start", FORMAT_VERSION=calculation, CALCULATION_VERSION=calculation
    ):
        return Market(folder)


def _verified(market):
    yield market
    audit = market.ledger.verify()
    market.ledger.disconnect()
    assert audit.ok, audit.failure


@pytest.fixture
def old_market(tmp_path):
    yield from _verified(market_under(1, tmp_path / "old"))


@pytest.fixture(params=[1, 2, 3], ids=lambda number: f"calculation {number}")
def either_market(request, tmp_path):
    market = market_under(request.param, tmp_path / "either")
    market.calculation = request.param
    market.expected = lambda first, second: first if request.param == 1 else second
    yield from _verified(market)
