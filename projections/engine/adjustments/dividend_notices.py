"""Which of an issue's dividend notices stand, after corrections, deletions and moves. All of it is our ruling."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ledger.events import AnyEvent, DividendAnnounced
from projections.engine.adjustments.relisting import is_the_old_companys
from projections.engine.state.records import (
    Dividend,
    DividendRow,
    Filed,
)
from projections.engine.state.state import State
from projections.rules.calendar import DAY

_KIND_ORDER = {"estimate": 0, "actual": 1, "deleted": 2}


def order_of(row: DividendRow) -> tuple[date, int, str, int]:
    """The key that puts an ex-date's rows in the order in which they speak."""
    return row.notice.announced, _KIND_ORDER[row.notice.kind], row.notice.reference or "", row.position


def standing_rows(state: State, dividend: Dividend, before: date) -> list[DividendRow]:
    """The rows announced before a day and not taken back by then, oldest first."""
    withdrawn = state.core.withdrawn
    rows = []
    for row in dividend.rows:
        if row.notice.announced < before and row.position not in withdrawn:
            rows.append(row)
    if state.book.listed_again:
        rows = [row for row in rows if not is_the_old_companys(state, row.notice)]
    if len(rows) == 1 and rows[0].notice.kind != "deleted":
        return rows
    standing: list[DividendRow] = []
    for row in sorted(rows, key=order_of):
        replaces, deleted = row.notice.replaces, row.notice.kind == "deleted"
        if replaces:
            standing = [r for r in standing if replaces not in (r.notice.reference, r.notice.replaces)]
        elif deleted:
            standing = []
        if not deleted:
            standing.append(row)
    return standing


def sets_aside(later: DividendRow, earlier: DividendRow) -> bool:
    """Whether one row of an ex-date leaves another with no effect. An actual amount leaves the estimate its own."""
    new, old = later.notice, earlier.notice
    is_named = new.replaces is not None and new.replaces in (old.reference, old.replaces)
    if order_of(later) < order_of(earlier) or not (is_named or new.shares_subject(old)):
        return False
    if new.kind == "deleted":
        return old.kind != "deleted" and (is_named or not new.replaces)
    if old.announced < old.ex_date <= new.announced or (
        new.kind == "estimate" and new.announced >= new.ex_date
    ):
        return new.kind == old.kind and new.restates(old)  # The kinds are far quicker to compare.
    return is_named or new.amount is not None


def rows_by_term(rows: list[DividendRow]) -> dict[str, list[DividendRow]] | None:
    """An ex-date's rows by term, or None unless there are several terms. Our ruling: their dividends add up.

    A correction stays with the notice that it replaces. A row with no term states the whole dividend, so it gives
    its amount to the term that was announced first, and nothing to the others that are known by then.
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


def on_other_ex_dates(state: State, notice: DividendAnnounced) -> Iterator[Dividend]:
    """The issue's other dividends that a notice may have moved from, or to."""
    for ex_date in state.ex_dates_of(notice.code):
        if 0 < abs((ex_date - notice.ex_date).days) < 400 and (other := state.dividend(notice.code, ex_date)):
            yield other


def left_behind(state: State, correction: DividendAnnounced) -> list[DividendAnnounced]:
    """A deletion for each other ex-date under which the notice that `correction` replaces still stands."""
    deletions = []
    for other in on_other_ex_dates(state, correction):
        standing = (row.notice for row in standing_rows(state, other, correction.announced + DAY))
        if old := next((n for n in standing if correction.replaces in (n.reference, n.replaces)), None):
            dates = {"ex_date": old.ex_date, "record_date": old.record_date}
            deletions.append(replace(correction, kind="deleted", amount=None, **dates))
    return deletions


def _moves_elsewhere(state: State, notice: AnyEvent) -> Iterator[Filed]:
    """The standing rows under other ex-dates that state the same correction."""
    if isinstance(notice, DividendAnnounced) and notice.replaces:
        correction = notice.announced, notice.reference, notice.replaces
        for row in (row for other in on_other_ex_dates(state, notice) for row in other.rows):
            is_alike = (row.notice.announced, row.notice.reference, row.notice.replaces) == correction
            if is_alike and row.position not in state.core.withdrawn:
                yield Filed(row.position, row.notice)


def _is_a_deletion(fact: AnyEvent) -> bool:
    return isinstance(fact, DividendAnnounced) and fact.kind == "deleted"


def moves_behind(state: State, deletion: AnyEvent) -> list[Filed]:
    """The notice that moved a dividend, if `deletion` is the row that it left behind."""
    if not _is_a_deletion(deletion):
        return []
    return [row for row in _moves_elsewhere(state, deletion) if not _is_a_deletion(row.fact)]


def implied_deletions(state: State, leaving: Collection[int]) -> list[int]:
    """The positions of the deletions that only the notices at the positions `leaving` imply."""
    return [
        row.position
        for position, notice in state.fetch.each([*leaving])
        for row in _moves_elsewhere(state, notice)
        if _is_a_deletion(row.fact)
        and row.position not in leaving
        and (row.position > position or not _is_a_deletion(notice))
        and all(move.position in leaving for move in moves_behind(state, row.fact))
    ]
