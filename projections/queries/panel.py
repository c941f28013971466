"""One list of members over a run of days, as arrays with a row for each day."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.columns import Column, Integers, code_keys, codes_of, unpack
from ledger.events import DayPrices
from ledger.limits import PRICE_SCALE
from ledger.prices import latest_limits, prices_used
from projections.cache.journal import DayPricing
from projections.cache.reader import Reader
from projections.engine.loop.day import Day
from projections.engine.state.records import Adjustment, Issue, Payout
from projections.rules import price_limits
from projections.rules.arithmetic import SHARE
from projections.rules.views import GROWTH, TOPIX, VALUE, Cell, View, Views

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
_NOT_HELD = -1


class _Changes(NamedTuple):
    """The issues that changed on a day, or if it `is_whole` all that there are."""

    issues: list[Issue]
    is_whole: bool


@dataclass
class Panel:
    """The prices and index shares of one list, with a row for each day.

    Columns follow `codes`: first the issues that the list ever holds, then every other code with a price.

    `price` is the price used, and `basis` the one that the day started from, both in yen and 0 where there is
    none. `cell_of` gives each member's place in `cells`. It and the shares have only the list's columns.
    """

    days: list[date]
    codes: list[str]
    price: Floats
    basis: Floats
    traded: Flags
    views: Views
    cells: list[Cell]
    cell_of: NDArray[np.int16]
    whole_shares: Floats
    value_shares: Floats
    price_events: Sequence[Sequence[DayPrices]]
    corrections_on: Callable[[date], list[DayPrices]]
    issues_on: Callable[[date], Mapping[str, Issue]]
    lines_on: Callable[[date], tuple[list[Adjustment], list[Payout]]]

    @cached_property
    def columns(self) -> dict[str, int]:
        return {code: column for column, code in enumerate(self.codes)}

    @cached_property
    def gross(self) -> Floats:
        """Each day's price over its basis."""
        known = (self.basis > 0) & (self.price > 0)
        gross: Floats = np.divide(self.price, self.basis, out=np.ones_like(self.price), where=known)
        return gross

    def vendors_basis(self, row: int) -> Floats:
        """The price that the exchange started a day from, where the vendor's hints tell it and it is not ours."""
        basis, events = np.zeros(len(self.codes)), self.price_events[row]
        if limits := latest_limits(events):
            (keys, lower, upper), tables = limits, price_limits.on(events[0].date)
            columns = np.array([self.columns[code] for code in codes_of(keys)], np.int64)
            ours = self.basis[row, columns] * PRICE_SCALE
            is_member = columns < self.cell_of.shape[1]
            for place in np.flatnonzero(is_member & (np.abs((lower + upper) / 2 - ours) > ours / 400)):
                centre = tables.base_price(int(lower[place]), int(upper[place]), int(ours[place]))
                basis[columns[place]] = (centre or 0) / PRICE_SCALE
        for event in events:
            for code, ratio in (event.split_ratios or {}).items():
                basis[self.columns[code]] = self.price[row - 1, self.columns[code]] / float(Fraction(ratio))
        return np.where(np.abs(basis - self.basis[row]) > basis / 400, basis, 0)

    def other_prices(self, row: int) -> Floats:
        """A price on record for that day which was not used: one that was replaced, or a correction. Else 0."""
        other, events = (
            np.zeros(len(self.codes)),
            [*self.price_events[row], *self.corrections_on(self.days[row])],
        )
        for event in events if len(events) > 1 else ():
            for code, used in zip(codes_of(unpack(event.codes)), prices_used(event).tolist(), strict=True):
                column = self.columns.get(code)
                if used and column is not None and used / PRICE_SCALE != self.price[row, column]:
                    other[column] = used / PRICE_SCALE
        return other

    def index_shares(self, view: View) -> Floats:
        shares = self.value_shares if view.part == VALUE else self.whole_shares
        if view.part == GROWTH:
            shares = shares - self.value_shares
        return shares * np.isin(self.cell_of, self.cells_of(view))

    def sizes(self, rows: list[int]) -> NDArray[np.int8]:
        """Each member's size on these days, or -1 where the list does not hold it."""
        return np.array([*(size for size, _ in self.cells), _NOT_HELD], np.int8)[self.cell_of[rows]]

    def cells_of(self, view: View) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if view.covers(*cell)]


def panel_of_days(reader: Reader, list_id: str, days: Sequence[date]) -> Panel:
    """The panel of closed days that follow each other."""
    journal, state = reader.journal, reader.state
    pricings = [journal.pricing(day) for day in days]
    changes = [
        _changed(reader, list_id, day, pricing, day == days[0])
        for day, pricing in zip(days, pricings, strict=True)
    ]
    events = [list(map(state.price_event, reader.price_positions(day))) for day in days]
    held = sorted({issue.code for each in changes for issue in each.issues if list_id in issue.holdings})
    codes, price = _trades(held, events)
    panel = Panel(
        list(days),
        codes,
        price,
        np.zeros_like(price),
        price > 0,
        state.views,
        *_holdings(list_id, held, changes),
        events,
        lambda day: [state.price_event(p) for p in state.day_record(day).corrections if p <= reader.known],
        cache(lambda day: journal.issues(day, list_id)),
        lambda day: ((lines := journal.lines(day, list_id)).adjustments, lines.payouts),
    )
    for row, pricing in enumerate(pricings):
        carried = {code: price for code, (price, _) in pricing.carried.items()}
        _complete(panel, row, pricing.basis, carried)
    return panel


def _changed(reader: Reader, list_id: str, day: date, pricing: DayPricing, is_first: bool) -> _Changes:
    if is_first or (pricing.issues and list_id != TOPIX):  # The journal keeps other lists apart.
        issues = reader.journal.issues(day, list_id)
        if is_first or pricing.is_whole:
            return _Changes(list(issues.values()), True)
        return _Changes([issues[issue.code] for issue in pricing.issues], False)
    return _Changes(pricing.issues, pricing.is_whole)


def panel_of_step(day: Day, list_id: str) -> Panel:
    """The panel of a day that has been calculated but not sealed, and the close before it."""
    pre_open, book = day.pre_open, day.pre_open.state.prices
    before = {code: issue for code, issue in {**pre_open.issues, **pre_open.changed}.items() if issue}
    changes = [
        _Changes(list(before.values()), True),
        _Changes([pre_open.issues[code] for code in pre_open.changed], False),
    ]
    held = sorted({issue.code for each in changes for issue in each.issues if list_id in issue.holdings})
    codes, price = _trades(held, [[], day.price_events])
    panel = Panel(
        [pre_open.state.calendar.before(pre_open.day), pre_open.day],
        codes,
        price,
        np.zeros_like(price),
        price > 0,
        pre_open.state.views,
        *_holdings(list_id, held, changes),
        [[], day.price_events],
        lambda _: [],
        lambda _: pre_open.issues,
        lambda _: (pre_open.adjustments, pre_open.payouts),
    )
    basis = dict(zip(book.codes, day.basis.tolist(), strict=False))
    _complete(panel, 0, {}, basis | {code: last for code, (last, _) in pre_open.repriced.items()})
    _complete(panel, 1, basis, {code: book.price(code) for code in held})
    return panel


def _trades(held: list[str], events: Sequence[Sequence[DayPrices]]) -> tuple[list[str], Floats]:
    """Every code, with those `held` first, and each day's trades."""
    keys: dict[Column, Integers] = {}
    for event in (event for of_day in events for event in of_day):
        if event.codes not in keys:
            keys[event.codes] = unpack(event.codes)
    own = code_keys(held)
    every = np.concatenate([own, np.setdiff1d(np.concatenate([own, *keys.values()]), own)])
    order = every.argsort()
    columns = {column: order[every[order].searchsorted(found)] for column, found in keys.items()}
    price = np.zeros((len(events), len(every)))
    for row, of_day in enumerate(events):
        for event in of_day:
            price[row, columns[event.codes]] = prices_used(event) / PRICE_SCALE
    return codes_of(every), price


def _holdings(
    list_id: str, held: list[str], changes: Sequence[_Changes]
) -> tuple[list[Cell], NDArray[np.int16], Floats, Floats]:
    cells: dict[Cell, int] = {}
    columns = {code: column for column, code in enumerate(held)}
    holdings = np.empty((len(changes), len(held), 3))
    now = np.zeros((len(held), 3))
    for row, (issues, is_whole) in enumerate(changes):
        if is_whole:
            now[:] = _NOT_HELD, 0, 0
        if changed := [issue for issue in issues if issue.code in columns]:
            now[[columns[issue.code] for issue in changed]] = [
                _index_shares(issue, list_id, cells) for issue in changed
            ]
        holdings[row] = now
    return (
        list(cells),
        holdings[:, :, 0].astype(np.int16),
        holdings[:, :, 1] / SHARE,
        holdings[:, :, 2] / SHARE,
    )


def _index_shares(issue: Issue, list_id: str, cells: dict[Cell, int]) -> tuple[float, float, float]:
    holding = issue.holdings.get(list_id)
    if holding is None:
        return _NOT_HELD, 0, 0
    return (
        cells.setdefault((holding.index_shares.size, holding.index_shares.sector), len(cells)),
        float(holding.index_shares.shares),
        float(holding.index_shares.value_shares),
    )


def _complete(panel: Panel, row: int, basis: Mapping[str, int], carried: Mapping[str, int]) -> None:
    """Gives a day its basis, and a price to each issue that did not trade."""
    columns = panel.columns
    if row:
        panel.basis[row] = panel.price[row - 1]
    for code in basis.keys() & columns.keys():
        panel.basis[row, columns[code]] = basis[code] / PRICE_SCALE
    np.copyto(panel.price[row], panel.basis[row], where=~panel.traded[row])
    for code in carried.keys() & columns.keys():
        panel.price[row, columns[code]] = carried[code] / PRICE_SCALE
