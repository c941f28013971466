"""J-Quants' dividend notices, with their corrections and deletions."""

from datetime import date as Date

from commands.importing.cells import types
from commands.importing.cells.types import keyword
from commands.importing.columns import Field, optional
from commands.importing.layouts.base import Layout
from commands.importing.parsing import Sheet
from ledger.events import DividendAnnounced

_STATUS = keyword({"new": "1", "correction": "2", "deletion": "3"}, "1, 2, 3")
_CERTAINTY = keyword({"actual": "1", "estimate": "2"}, "1, 2")
_TERM = keyword({"interim": "1", "final": "2"}, "1, 2")


def _build(sheet: Sheet) -> None:
    """Every correction and deletion names the first notice of its dividend, never the one just before."""
    notices = list(
        sheet.records(
            "reference", "first_reference", "code", "ex_date", "announced", "status", "kind", "amount", "term"
        )
    )
    ex_dates: dict[tuple[str, str], Date | None] = {}
    undated = 0
    for row, reference, first, code, ex_date, announced, status, kind, amount, term in sorted(
        notices, key=lambda notice: (notice[5], notice[1])
    ):
        if status != "new" and first is None:
            sheet.problems.add(
                row, f"the {status} does not name the notice it is for", "keep the CARefNo column"
            )
            continue
        dividend = (code, reference if status == "new" else first)
        if ex_date is None and status == "deletion":
            if dividend not in ex_dates:
                cause = f"the deletion has no ex-date, and notice {first} is not in this file"
                sheet.problems.add(row, cause, "fill in the ex-date of the deleted dividend")
                continue
            ex_date = ex_dates[dividend]
        ex_dates[dividend] = ex_date or ex_dates.get(dividend)
        if ex_date is None:
            undated += 1
            continue
        if status == "deletion":
            kind, amount = "deleted", None
        elif amount is None or kind is None:
            kind = "estimate"
        replaces = None if status == "new" else first
        notice = DividendAnnounced(code, ex_date, announced, kind, amount, term, None, reference, replaces)
        sheet.add_fact(row, notice)
    sheet.result.facts.sort(key=lambda fact: (fact.source and fact.source.row) or 0)
    sheet.result.rows = len(sheet.result.facts)
    if undated:
        sheet.note(f"{undated:,} notices have no ex-date yet, and are left out")


DIVIDEND_NOTICES = Layout(
    "dividends",
    "J-Quants dividends",
    (
        Field("code", types.CODE),
        Field("announced", types.DATE, "AnnouncementDate PubDate"),
        Field("reference", types.IDENTIFIER, "ReferenceNumber RefNo"),
        Field("status", _STATUS, "StatusCode StatCode"),
        Field("kind", _CERTAINTY, "ForecastResultCode FRCode", may_be_blank=True),
        Field("amount", types.DIVIDEND, "GrossDividendRate DivRate", may_be_blank=True),
        Field("ex_date", types.DATE, may_be_blank=True),
        optional("term", _TERM, "InterimFinalCode IFCode"),
        optional("first_reference", types.IDENTIFIER, "CAReferenceNumber CARefNo"),
    ),
    _build,
    applies=lambda header: header.has("GrossDividendRate DivRate"),
    published=True,
    whole_market=True,
)
