"""Dividends of different terms on one ex-date, such as an ordinary and a special one, are taken separately."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from projections.engine.state.records import Dividend, DividendRow

_KIND_ORDER = {"estimate": 0, "actual": 1, "deleted": 2}


def order_of(row: DividendRow) -> tuple[date, int, str, int]:
    return row.notice.announced, _KIND_ORDER[row.notice.kind], row.notice.reference or "", row.position


def rows_by_term(rows: list[DividendRow]) -> dict[str, list[DividendRow]] | None:
    """None unless there are several terms.

    A correction stays with the notice that it replaces. A row with no term states the whole dividend, so it
    gives its amount to the term that was announced first, and nothing to the others that are known by then.
    """
    if len(rows) == 1 or len({row.notice.term for row in rows} - {None}) < 2:
        return None
    ordered = sorted(rows, key=order_of)
    first = next(row.notice.term for row in ordered if row.notice.term)
    by_term: dict[str, list[DividendRow]] = {first: []}
    term_of: dict[str | None, str] = {}
    for row in ordered:
        notice = row.notice
        term = term_of.get(notice.replaces) or notice.term
        by_term.setdefault(term or first, []).append(row)
        if notice.reference:
            term_of[notice.reference] = term or first
        if term is None and (notice.amount is not None or notice.kind == "deleted"):
            nothing = DividendRow(row.position, replace(notice, amount=notice.amount and Decimal(0)))
            for other in by_term.keys() - {first}:
                by_term[other].append(nothing)
    return by_term


def separated(dividend: Dividend, position: int) -> list[tuple[Dividend, DividendRow]] | None:
    """The dividend of each term that the row at `position` speaks of, with that row as it counts there."""
    by_term = rows_by_term(dividend.rows)
    if by_term is None:
        return None
    if dividend.by_term is None:  # What has been taken so far was for one term.
        taken_for = dividend.term if dividend.term in by_term else next(iter(by_term))
        dividend.by_term = {taken_for: Dividend([], dividend.taken, dividend.settled_by)}
    found = []
    for term, rows in by_term.items():
        part = dividend.by_term.setdefault(term, Dividend([]))
        part.rows = rows
        found += [(part, row) for row in rows if row.position == position]
    return found
