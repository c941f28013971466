"""The what-if that would test a suspect."""

from datetime import date as Date
from datetime import timedelta
from decimal import Decimal

import msgspec
import numpy as np
from msgspec import Struct, field

from ledger import events
from ledger.columns import code_keys, pack
from ledger.events import AnyEvent
from ledger.limits import MAX_LISTED_SHARES
from ledger.numbers import text
from projections.engine.state.records import Issue
from projections.presentation.results import Shown
from projections.reconciliation.sources import PublishedWeight
from projections.rules.arithmetic import ONE, as_factor, scaled_price
from projections.rules.views import SIZES, SMALL, TOPIX, VALUE, WHOLE, View

NOTICE = timedelta(days=14)  # A what-if's fact must have been announced before its day.
_EVENTS: dict[str, type[AnyEvent]] = {
    "securities": events.SecurityOpened,
    "sectors": events.IssueDescribed,
    "members": events.MemberChanged,
    "actions": events.ActionAnnounced,
    "dividends": events.DividendAnnounced,
}


class WhatIf(Shown, Struct, frozen=True):
    """The facts to suppose: a row for each kind of file to give to `--with`, and positions to leave out."""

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


def repriced(code: str, day: Date, close: Decimal) -> WhatIf:
    return WhatIf({"prices": row_of(date=day, code=code, close=close)})


def resized(issue: Issue, view: View, day: Date, factor: float) -> WhatIf:
    """Multiplies the issue's index shares: its listed shares, or in a style index its part in that style."""
    if view.part == WHOLE:
        return WhatIf(
            {"securities": _security_row(issue.code, issue, day, round(issue.listed_shares * factor))}
        )
    fraction = (issue.holdings[TOPIX].factors.value_fraction or 0) / ONE
    part = min(1, factor * (fraction if view.part == VALUE else 1 - fraction))
    value = f"{part if view.part == VALUE else 1 - part:.2f}"
    row = row_of(date=day, index=TOPIX, code=issue.code, change="update", value_fraction=value)
    return WhatIf({"members": row})


def leaving(code: str, view: View, day: Date) -> WhatIf:
    return WhatIf({"members": row_of(date=day, index=view.list_id, code=code, change="remove")})


def joining(
    code: str, issue: Issue | None, view: View, day: Date, shares: int, listed: PublishedWeight | None = None
) -> WhatIf:
    """Brings the issue into the index, with the shares on record if the ledger knows it.

    Its size and sector are those that a weight file has `listed`, or else any that the index holds.
    """
    held = issue.holdings.get(view.list_id) if issue else None
    size = listed and (listed.fine_size or listed.size)
    if held and held.index_shares.size in view.sizes:
        size = None
    elif not size and (view.list_id == TOPIX or view.reads_size):
        size = SIZES[SMALL if SMALL in view.sizes else view.sizes[-1]]
    has_style = view.list_id == TOPIX and (not held or view.part != WHOLE)
    fraction = ("0.5", "1", "0")[view.part] if has_style else None
    sector, on_record = listed and listed.sector, issue and issue.sector
    if not sector and view.sectors and on_record not in view.sectors:
        sector = min(view.sectors)
    rows = {}
    if not issue or issue.delisted:
        rows["securities"] = _security_row(code, None, day, shares) | row_of(sector=sector)
    elif sector and sector != on_record:
        rows["sectors"] = row_of(code=code, name=issue.name, date=day, sector=sector)
    if not held or size or fraction:
        change = "update" if held else "add"
        rows["members"] = row_of(
            date=day, index=view.list_id, code=code, change=change, size=size, value_fraction=fraction
        )
    return WhatIf(rows)


def action_row(code: str, day: Date, kind: str, **cells: object) -> dict[str, str]:
    name = f"suspected-{kind.replace('_', '-')}-{code}-{day:%Y%m%d}"
    return row_of(id=name, code=code, type=kind, announced=day - NOTICE, date=day, **cells)


def _security_row(code: str, issue: Issue | None, day: Date, listed: int) -> dict[str, str]:
    return row_of(
        code=code,
        name=issue.name if issue else code,
        date=day,
        listed_shares=min(max(listed, 1), MAX_LISTED_SHARES),
        ffw=as_factor(issue.ffw) if issue else 1,
        trading_unit=issue.trading_unit if issue and issue.trading_unit != 100 else None,
    )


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
