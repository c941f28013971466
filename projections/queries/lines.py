"""A day's adjustments as one index saw them, each traced to its event and its rule."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date as Date
from decimal import Decimal

from msgspec import Struct

from ledger.entries import Entry
from ledger.events import DividendAnnounced, Figures
from ledger.numbers import EXACT
from projections.cache.pages import BadCacheError
from projections.engine.state.records import Adjustment, Payout
from projections.engine.state.state import State
from projections.queries.reader import Reader
from projections.results import Shown
from projections.rules.arithmetic import adjusted_base, as_amount, as_price, as_shares
from projections.rules.citations import citation
from projections.rules.views import view_of

DIVIDEND_CAUSES = ("dividend", "minor_adjustment")


class AdjustmentLine(Shown, Struct, frozen=True, gc=False):
    """`amount` = `shares` × `price`. It adds to D for a dividend or a minor adjustment, and else to A.

    A split has a price and an amount of 0.
    """

    date: Date
    index: str
    code: str
    name: str
    cause: str
    shares: Decimal
    price: Decimal
    amount: Decimal
    position: int
    id: str | None
    source_file: str | None
    source_row: int | None
    rule: str
    note: str | None


def scaled_lines(reader: Reader, index: str, day: Date) -> Iterator[tuple[Adjustment | Payout, int, int]]:
    """Each line that touched the index, with its shares and price in the engine's integers."""
    record, view, lines = reader.state.core.indices[index], view_of(index), reader.journal.lines(day)
    if not (record.first_day and record.last_day and record.first_day < day <= record.last_day):
        return
    for line in lines.adjustments:
        if line.members == view.members:
            shares = view.shares(line.after) - view.shares(line.before)
            if shares or view.holds(line.after) != view.holds(line.before):
                yield line, shares, line.price
    for payout in sorted(lines.payouts, key=lambda p: (p.cause, p.code, p.ex_date)):
        if index in payout.indices:
            yield payout, view.shares(payout.stake), payout.per_share


def require_sealed_base(
    old: Figures, new: Figures, variant: int, amount: Decimal, dividends: Decimal
) -> None:
    """A and D, as the cached lines give them, must lead from the old seal's base to the new one's."""
    expected = old.bases[variant]
    if amount or dividends:
        after = EXACT.subtract(EXACT.add(old.market_value, amount), dividends)
        expected = adjusted_base(expected, after, old.market_value)
    if expected != new.bases[variant]:
        raise BadCacheError("the cached adjustments do not give the sealed base")


class LineTracer:
    """Remembers the events and names that it has looked up, for work over many days or indices."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._entries: dict[int, Entry] = {}

    def lines(
        self,
        indices: Sequence[str],
        days: Iterable[Date],
        code: str | None = None,
        position: int | None = None,
    ) -> Iterator[AdjustmentLine]:
        reader = self._reader
        for day in days:
            every = reader.journal.lines(day)
            touched: Iterable[Adjustment | Payout] = (*every.adjustments, *every.payouts)
            if not any(code in (None, line.code) and position in (None, line.position) for line in touched):
                continue
            issues = reader.journal.issues(day)
            for index in indices:
                for line, shares, price in scaled_lines(reader, index, day):
                    if code in (None, line.code) and position in (None, line.position):
                        yield self._traced(index, day, line, issues[line.code].name, shares, price)

    def _traced(
        self, index: str, day: Date, line: Adjustment | Payout, name: str, shares: int, price: int
    ) -> AdjustmentLine:
        entry = self._entries.get(line.position)
        if entry is None:
            entry = self._entries[line.position] = self._reader.log.entry(line.position)
        rulebook = self._reader.state.rulebook(index, line.ex_date if isinstance(line, Payout) else day)
        return AdjustmentLine(
            day,
            index,
            line.code,
            name,
            line.cause,
            as_shares(shares),
            as_price(price),
            as_amount(shares * price),
            line.position,
            getattr(entry.event, "id", None),
            entry.source.file if entry.source else None,
            entry.source.row if entry.source else None,
            citation(rulebook, line.cause),
            note_on(self._reader.state, day, line, entry),
        )


def note_on(state: State, day: Date, line: Adjustment | Payout, entry: Entry) -> str | None:
    event, notes = entry.event, []
    if isinstance(line, Payout) and line.ex_date != day:
        notes.append(f"ex-date {line.ex_date}")
    if isinstance(event, DividendAnnounced) and event.amount is None and event.kind == "estimate":
        notes.append("previous period's amount")
    if revises := getattr(event, "revises", None):
        notes.append(f"revises {revises}")
    if ratio := getattr(event, "ratio", None):
        notes.append(f"ratio {ratio}")
    notes += [f"late: due {late.rule_day}" for late in state.late_at(line.position)[:1]]
    if entry.reason:
        notes.append(entry.reason)
    return "; ".join(notes) or None
