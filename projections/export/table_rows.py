"""The rows of the large tables of a .sqlite export: constituents, prices, adjustments and dividends.

An export writes millions, so the engine's integers become text here without going through Decimal.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache

import msgspec
import numpy as np

from ledger.entries import Entry
from ledger.limits import FACTOR_DECIMALS, PRICE_DECIMALS, PRICE_SCALE
from projections.cache.reader import Reader
from projections.engine.loop.day import Day
from projections.engine.state.records import Issue, Payout
from projections.engine.state.state import State
from projections.queries.lines import note_on, rectification_lines, scaled_lines
from projections.rules.arithmetic import AMOUNT_DECIMALS, SHARE_DECIMALS
from projections.rules.citations import citation
from projections.rules.views import TOPIX, View, broad_size

Row = tuple[object, ...]


class Stretches:
    """The rows of `constituents`: stretches of closes with no change. Shown each day, it gives those that ended."""

    def __init__(self, indices: Sequence[str]) -> None:
        self._indices = indices
        self._open: dict[str, dict[str, tuple[date, Row]]] = {}
        self._previous = date.min

    def ended_by(self, day: Day) -> Iterator[Row]:
        running, issues = {figures.index for figures in day.seal.figures}, day.pre_open.issues
        for index in self._indices:
            if index not in running:
                yield from self._end_all(index)
                continue
            # A rectification may have changed any issue, or done away with it.
            is_afresh = index not in self._open or day.rectified_at
            view, members = day.pre_open.state.view_of(index), self._open.setdefault(index, {})
            for code in dict.fromkeys([*issues, *members]) if is_afresh else day.pre_open.changed:
                factors = _values(view, issues[code]) if code in issues else None
                if code in members and members[code][1] != factors:
                    yield self._row(index, code, *members.pop(code))
                if factors and code not in members:
                    members[code] = day.seal.date, factors
        self._previous = day.seal.date

    def remaining(self) -> Iterator[Row]:
        for index in self._indices:
            yield from self._end_all(index)

    def _end_all(self, index: str) -> Iterator[Row]:
        for code, stretch in self._open.pop(index, {}).items():
            yield self._row(index, code, *stretch)

    def _row(self, index: str, code: str, first: date, factors: Row) -> Row:
        return index, code, first.isoformat(), self._previous.isoformat(), *factors


def _values(view: View, issue: Issue) -> Row | None:
    if (holding := issue.holding_in(view)) is None:
        return None
    factors = holding.factors
    multipliers = (
        issue.ffw,
        issue.cap_ratio(factors),
        factors.liquidity_factor,
        factors.transition_factor,
        factors.included,
    )
    return (
        issue.name,
        issue.listed_shares,
        *map(factor_text, multipliers),
        broad_size(factors.size),
        None if factors.value_fraction is None else factor_text(factors.value_fraction),
        int(issue.is_implied_in(holding)),
        shares_text(view.shares(holding.index_shares)),
    )


class PriceSheet:
    """The members' prices at a close, as one JSON object.

    Members seldom change and most prices are whole yen, so a day only fills in the day before's blanks.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._listed: list[bytes] = []
        self._slots = np.zeros(0, np.int64)
        self._blanks = "{}"
        self.codes: dict[str, str] = {}

    def filled(self, lists: Iterable[str]) -> str:
        """The prices of the members of these lists. Afterwards `codes` holds those members."""
        book, listed = self._state.prices, [self._state.tables[members].slots() for members in lists]
        if (key := [slots.tobytes() for slots in listed]) != self._listed:
            once = dict.fromkeys(slot for slots in listed for slot in slots.tolist())
            self._listed, self._slots = key, np.array(list(once), np.int64)
            self.codes = {book.codes[slot]: "%s" for slot in once}
            self._blanks = msgspec.json.encode(self.codes).decode()
        prices = book.last.take(self._slots)
        figures = (prices // PRICE_SCALE).tolist()
        for place in np.flatnonzero(prices % PRICE_SCALE).tolist():
            figures[place] = price_text(prices.item(place))
        return self._blanks % tuple(figures)


class LineRows:
    """The rows of `adjustments` and `dividends`: what `explain` shows, for every index at once.

    `entries` are those already read, by position. A line is traced once, however many indices it touched.
    """

    def __init__(self, reader: Reader, entries: dict[int, Entry]) -> None:
        self._reader, self._entries = reader, entries
        self._rule = lru_cache(maxsize=1 << 12)(self._cited)

    def of_day(self, indices: Sequence[str], day: date) -> tuple[list[Row], list[Row]]:
        """One day's rows of adjustments, and its rows of dividends."""
        adjustments: list[Row] = []
        dividends: list[Row] = []
        lines, when = self._reader.journal.lines(day), day.isoformat()
        for index in indices if self._reader.rectified_at(day) else ():
            for step in rectification_lines(self._reader, index, day):
                start = (when, index, step.code, step.name, step.cause)
                adjustments.append((*start, "0", "0", "0", None, step.position, step.rule, step.note))
        if not (lines.adjustments or lines.payouts):
            return adjustments, dividends
        issues = self._reader.journal.issues(day, TOPIX)  # Only for their names.
        notes: dict[int, str | None] = {}
        for index in indices:
            for line, shares, price in scaled_lines(self._reader, index, day):
                entry = self._entries[line.position]
                if id(line) not in notes:
                    notes[id(line)] = note_on(self._reader.state, day, line, entry)
                start = (when, index, line.code, issues[line.code].name, line.cause)
                figures = (shares_text(shares), price_text(price), amount_text(shares * price))
                if isinstance(line, Payout):
                    rule = self._rule(index, line.ex_date, line.cause)
                    dividends.append((*start, *figures, line.position, rule, notes[id(line)]))
                else:
                    rule, action = self._rule(index, day, line.cause), entry.event.action_id
                    adjustments.append((*start, *figures, action, line.position, rule, notes[id(line)]))
        return adjustments, dividends

    def _cited(self, index: str, day: date, cause: str) -> str:
        return citation(self._reader.rulebook(index, day), cause)


@lru_cache(maxsize=1 << 18)
def price_text(price: int) -> str:
    return _text(price, PRICE_DECIMALS)


@lru_cache(maxsize=1 << 12)
def factor_text(factor: int) -> str:
    return _text(factor, FACTOR_DECIMALS)


@lru_cache(maxsize=1 << 14)
def shares_text(shares: int) -> str:
    return _text(shares, SHARE_DECIMALS)


@lru_cache(maxsize=1 << 14)
def amount_text(amount: int) -> str:
    return _text(amount, AMOUNT_DECIMALS)


def _text(value: int, decimals: int) -> str:
    if value < 0:
        return "-" + _text(-value, decimals)
    digits = str(value).zfill(decimals + 1)
    whole, fraction = digits[:-decimals], digits[-decimals:].rstrip("0")
    return f"{whole}.{fraction}" if fraction else whole
