"""The what-if that would test a suspect."""

from datetime import date as Date
from decimal import Decimal

import msgspec
import numpy as np
from msgspec import Struct, field

from ledger import events
from ledger.columns import code_keys, pack
from ledger.events import AnyEvent
from ledger.numbers import text
from projections.results import Shown
from projections.rules.arithmetic import scaled_price

_EVENTS: dict[str, type[AnyEvent]] = {
    "securities": events.SecurityOpened,
    "members": events.MemberChanged,
    "actions": events.ActionAnnounced,
    "dividends": events.DividendAnnounced,
}


class WhatIf(Shown, Struct, frozen=True):
    """`rows` has one row for each kind of file to give to `--with`; `without` has positions to leave out."""

    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    without: list[int] = field(default_factory=list)

    @property
    def with_(self) -> list[list[dict[str, str]]]:
        """The rows as the API's `with_` takes them."""
        return [[row] for row in self.rows.values()]

    def facts(self) -> list[AnyEvent]:
        """The rows as events."""
        return [
            _corrected_price(row) if kind == "prices" else msgspec.convert(row, _EVENTS[kind], strict=False)
            for kind, row in self.rows.items()
        ]


def row_of(**cells: object) -> dict[str, str]:
    return {
        name: text(value) if isinstance(value, Decimal) else str(value)
        for name, value in cells.items()
        if value is not None
    }


def _corrected_price(row: dict[str, str]) -> events.PricesCorrected:
    close = np.array([scaled_price(Decimal(row["close"]))], np.int64)
    day = Date.fromisoformat(row["date"])
    return events.PricesCorrected(day, pack(code_keys([row["code"]])), pack(close), pack(0 * close))
