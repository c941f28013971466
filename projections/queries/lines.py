"""A day's adjustments as one index saw them, each traced to its event and its rule."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date as Date
from decimal import Decimal

from msgspec import Struct

from ledger.entries import Entry
from ledger.events import ActionAnnounced, BaseAdopted, DividendAnnounced, Figures, HistoryRectified
from ledger.messages import joined, msg, verbatim
from ledger.numbers import EXACT
from projections.cache.pages import BadCacheError
from projections.cache.reader import Reader
from projections.engine.state import fact_index
from projections.engine.state.records import Adjustment, Payout
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.queries.mentions import rectified
from projections.rules.arithmetic import adjusted_base, as_amount, as_price, as_shares, basis_points
from projections.rules.citations import citation
from projections.rules.views import TOPIX

RECTIFICATION = "rectification"
DIVIDEND_CAUSES = ("dividend", "minor_adjustment")


class AdjustmentLine(Shown, Struct, frozen=True, gc=False):
    """One adjustment or dividend of one issue in one index.

    `amount` = `shares` × `price`. It adds to D for a dividend or a minor adjustment, and else to A.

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
    record, view = reader.index_on(index, day), reader.state.view_of(index, day)
    if not (record.first_day and record.last_day and record.first_day < day <= record.last_day):
        return
    if reader.state.rectifications and not reader.figures(index, day):
        return  # It runs again since a rectification, but had ended on that day.
    lines = reader.journal.lines(day, view.list_id)
    for line in lines.adjustments:
        if line.list_id == view.list_id and (shares := view.change(line.before, line.after)) is not None:
            yield line, shares, line.price
    for payout in sorted(lines.payouts, key=lambda p: (p.cause, p.code, p.ex_date)):
        if index in payout.indices:
            yield payout, view.shares(payout.index_shares), payout.per_share


def rectified_start(reader: Reader, index: str, day: Date) -> Figures | None:
    """The previous close as a rectification left it, if the day started from one."""
    position = reader.rectified_at(day)
    event = reader.log.entry(position).event if position else None
    figures = event.figures if isinstance(event, HistoryRectified) else ()
    return next((each for each in figures if each.index == index), None)


def start_of(reader: Reader, index: str, day: Date) -> Figures | None:
    """The M and the bases that the day's adjustments start from. An index's first day has none."""
    if reader.rectified_at(day):
        return rectified_start(reader, index, day)
    return reader.figures(index, reader.calendar.before(day))


def rectified_closes(reader: Reader, index: str, day: Date) -> dict[int, Figures | None]:
    """By the position of each rectification since the close before, that close as it left it."""
    if not reader.rectified_at(day):
        return {}
    closed, closes = reader.calendar.before(day), {}
    for position, rectification in reader.state.rectifications.items():
        if rectification.closed == closed:
            event = reader.log.entry(position).event
            assert isinstance(event, HistoryRectified)
            closes[position] = next((figures for figures in event.figures if figures.index == index), None)
    return closes


def base_adoptions(reader: Reader, index: str, day: Date) -> list[int]:
    """The positions of the official bases that a day was closed with. One that was left out since still counts."""
    sealed_at, withdrawn = reader.seal_position(day) or reader.known + 1, reader.state.core.withdrawn
    return [
        filed.position
        for filed in fact_index.all_filed(reader.state, BaseAdopted, day.year)
        if filed.position < sealed_at < withdrawn.get(filed.position, sealed_at + 1)
        and (filed.fact.day, filed.fact.index_id) == (day, index)
    ]


def rectification_lines(reader: Reader, index: str, day: Date) -> Iterator[AdjustmentLine]:
    """A line for each rectification since the close before. It adds nothing to A, but replaces M and the old base."""
    if not (reader.rectified_at(day) and reader.figures(index, day)):
        return
    closed = reader.calendar.before(day)
    before = reader.figures(index, closed)
    for position, after in rectified_closes(reader, index, day).items():
        entry = reader.log.entry(position)
        named = rectified(reader.log, reader.state, position)
        note = joined("; ", [_step_in_words(closed, before, after), named.in_words, verbatim(entry.reason)])
        zero, rule = Decimal(0), msg("ruling: a mistake is put right going forward")
        yield AdjustmentLine(
            day, index, "", "", RECTIFICATION, zero, zero, zero, position, None, None, None, rule, note
        )
        before = after


def _step_in_words(closed: Date, before: Figures | None, after: Figures | None) -> str:
    names = msg("price"), msg("total"), msg("net")
    if not (before and after):
        if after:
            return msg("the index now counts as running on {closed}", closed=closed)
        return msg("the index now counts as not running on {closed}", closed=closed)
    steps = [
        msg(
            "{variant} {old:,f} → {new:,f} ({bp:+.2f} bp)",
            variant=variant,
            old=old,
            new=new,
            bp=basis_points(new, old),
        )
        for variant, old, new in zip(names, before.levels, after.levels, strict=True)
        if old != new
    ]
    return msg(
        "the close of {closed} is rectified: {steps}",
        closed=closed,
        steps=joined(", ", steps) or msg("no level moves"),
    )


def new_base(old_base: Decimal, market_value: Decimal, amount: Decimal, dividends: Decimal) -> Decimal:
    """Old base × (M + A − D) ÷ M, as the engine rounds it."""
    if not (amount or dividends):
        return old_base
    return adjusted_base(old_base, EXACT.subtract(EXACT.add(market_value, amount), dividends), market_value)


def require_sealed_base(
    old: Figures, new: Figures, variant: int, amount: Decimal, dividends: Decimal
) -> None:
    """Checks that A and D, as the cached lines give them, lead from the old seal's base to the new one's."""
    if new_base(old.bases[variant], old.market_value, amount, dividends) != new.bases[variant]:
        raise BadCacheError("the cached adjustments do not give the sealed base")


class LineTracer:
    """Traces adjustments to their events and rules, remembering what it has looked up."""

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
        lists = {self._reader.state.view_of(index).list_id for index in indices}
        list_id = lists.pop() if len(lists) == 1 else None
        for day in days:
            for index in indices if code is None and reader.rectified_at(day) else ():
                yield from (
                    ln for ln in rectification_lines(reader, index, day) if position in (None, ln.position)
                )
            every = reader.journal.lines(day, list_id)
            touched: Iterable[Adjustment | Payout] = (*every.adjustments, *every.payouts)
            if not any(code in (None, line.code) and position in (None, line.position) for line in touched):
                continue
            issues = reader.journal.issues(day, TOPIX)  # Only for their names.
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
        rulebook = self._reader.rulebook(index, line.ex_date if isinstance(line, Payout) else day)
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
            entry.event.action_id,
            entry.source.file if entry.source else None,
            entry.source.row if entry.source else None,
            citation(rulebook, line.cause),
            note_on(self._reader.state, day, line, entry),
        )


def note_on(state: State, day: Date, line: Adjustment | Payout, entry: Entry) -> str | None:
    event, notes = entry.event, []
    if isinstance(line, Payout) and line.ex_date != day:
        notes.append(msg("ex-date {ex_date}", ex_date=line.ex_date))
    if isinstance(event, DividendAnnounced) and event.amount is None and event.kind == "estimate":
        notes.append(msg("previous period's amount"))
    if revises := event.revised_id:
        notes.append(msg("revises {revises}", revises=revises))
    if isinstance(event, ActionAnnounced) and (ratio := event.ratio):
        notes.append(msg("ratio {ratio}", ratio=ratio))
    notes += [
        msg("late: due {rule_day}", rule_day=late.rule_day)
        for late in state.late_at(line.position)
        if late.took_effect == day
    ][:1]
    return joined("; ", [*notes, verbatim(entry.reason)]) or None
