"""New bases before the open, and every index's figures at the close."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ledger.events import Figures
from ledger.numbers import EXACT, to_scaled
from projections.engine.adjustments.adoption import adopted_bases
from projections.engine.state.pre_open import PreOpen
from projections.engine.state.records import Finding, Index
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.rules.arithmetic import AMOUNT_DECIMALS, adjusted_base, level
from projections.rules.views import TOPIX, WHOLE, Cell, View

_YEN = Decimal(f"1E-{AMOUNT_DECIMALS}")
_multiply = EXACT.multiply


class _Totals(Struct):
    """The day's A for each view of each list, and its D for each index."""

    amounts: dict[str, list[int]]
    dividends: dict[str, int]


class Valued(NamedTuple):
    """The indices that were running at a close, and the lists that they read."""

    indices: list[tuple[str, Index, View]]
    lists: list[str]


def _totals_of(pre_open: PreOpen) -> _Totals:
    """Sums the day's adjustment amounts (Style 2020 III.2(1)) and dividends (III.2(2))."""
    views, by_list = pre_open.state.views, dict[str, dict[Cell, list[int]]]()
    for line in pre_open.adjustments:
        cells = by_list.setdefault(line.list_id, {})
        for held, price in ((line.before, -line.price), (line.after, line.price)):
            if held:
                sums = cells.setdefault((held.size, held.sector), [0, 0])
                sums[0] += held.shares * price
                sums[1] += held.value_shares * price
    by_indices: dict[tuple[str, ...], list[int]] = {}
    for payout in pre_open.payouts:
        sums = by_indices.setdefault(payout.indices, [0, 0])
        sums[0] += payout.index_shares.shares * payout.per_share
        sums[1] += payout.index_shares.value_shares * payout.per_share
    dividends: dict[str, int] = {}
    for names, (all_of, value_of) in by_indices.items():
        parts = all_of, value_of, all_of - value_of
        for name in names:
            dividends[name] = dividends.get(name, 0) + parts[views[name].part]
    return _Totals({list_id: views.spread(list_id, cells) for list_id, cells in by_list.items()}, dividends)


def adjust_bases(pre_open: PreOpen) -> None:
    """new base = old base × (M + A − D) ÷ M, once for each index and variant.

    Style 2020 III.2; JPX IV.2; Mothers III.2. The net variant takes D after tax (JPX IV.2(3)), and that every index
    has one is our ruling.
    """
    if not pre_open.adjustments and not pre_open.payouts:
        return
    totals = _totals_of(pre_open)
    taxed, whole = pre_open.state.tax_rate(pre_open.day).as_integer_ratio() if totals.dividends else (0, 1)
    views = pre_open.state.views
    for name, index in pre_open.state.core.indices.items():
        if not index.running:
            continue
        view = views[name]
        amounts = totals.amounts.get(view.list_id)
        amount, dividends = amounts[view.slot] if amounts else 0, totals.dividends.get(name, 0)
        if not amount and not dividends:
            continue
        assert index.bases is not None
        price, total, net = index.bases
        after = index.market_value + amount
        if after <= 0:
            _end_emptied(pre_open, name, index)
            continue
        if dividends >= after:
            _leave_out_dividends(pre_open, name)
            dividends = 0
        before = Decimal(index.market_value)
        if dividends:
            index.bases = (
                adjusted_base(price, after, before) if amount else price,
                adjusted_base(total, after - dividends, before),
                adjusted_base(net, after * whole - dividends * (whole - taxed), index.market_value * whole),
            )
        else:
            exact = Decimal(after)
            index.bases = (
                adjusted_base(price, exact, before),
                adjusted_base(total, exact, before),
                adjusted_base(net, exact, before),
            )


def close_indices(pre_open: PreOpen) -> Valued:
    """Gives each index its market value at the prices now in the book."""
    state, day = pre_open.state, pre_open.day
    for name in pre_open.starting:
        _start(pre_open, name, state.core.indices[name])
    if state.core.bases_to_adopt:
        _adopt_bases(pre_open)
    valued = _running(state)
    values = state.tables.market_values(valued.lists, state.prices.last)
    for name, index, view in valued.indices:
        if (value := values[view.list_id][view.slot]) > 0:
            index.market_value, index.last_day = value, day
        else:
            _end_emptied(pre_open, name, index)
    if TOPIX in values and pre_open.with_figures:
        state.opened_day_record(day).topix_value = values[TOPIX][0]
    return valued


def standing_figures(
    state: State, valued: Valued | None = None
) -> tuple[tuple[Figures, ...], dict[str, bytes]]:
    """What a seal holds of the last close: the figures, and the digest of each list that was valued."""
    indices, lists = valued or _running(state)
    counts = state.tables.counts(lists)
    figures = [
        _figures(name, index, counts[view.list_id][view.slot])
        for name, index, view in indices
        if index.running
    ]
    return tuple(figures), state.tables.digests(lists)


def _running(state: State) -> Valued:
    views = state.views
    indices = [(name, index, views[name]) for name, index in state.core.indices.items() if index.running]
    return Valued(indices, list({view.list_id: None for _, _, view in indices}))


def _figures(name: str, index: Index, constituents: int) -> Figures:
    """level = market value ÷ base × base value (Style 2020 II.2; JPX II.2; Mothers II.2)."""
    assert index.bases is not None
    market_value = _multiply(index.market_value, _YEN)
    points = _multiply(market_value, index.definition.base_value)
    price, total, net = index.bases
    levels = level(points, price), level(points, total), level(points, net)
    return Figures(name, market_value, constituents, levels, index.bases)


def _adopt_bases(pre_open: PreOpen) -> None:
    """Gives indices the bases that their provider published. Our ruling."""
    core = pre_open.state.core
    for position, row in list(core.bases_to_adopt.items()):
        if row.date > pre_open.day:
            continue
        del core.bases_to_adopt[position]
        index = core.indices.get(row.index)
        if index and index.bases and index.running and position not in core.withdrawn:
            view = pre_open.state.view_of(row.index)
            value = pre_open.tables[view.list_id].market_values(pre_open.prices.last)[view.slot]
            index.bases = adopted_bases(row, index.bases, value)


def take_figures(state: State, day: date, sealed: Iterable[Figures]) -> None:
    """Leaves the indices as `close_indices` did when it gave these figures."""
    core = state.core
    for index in core.indices.values():
        index.running = False
    if core.bases_to_adopt:
        core.bases_to_adopt = {
            position: row for position, row in core.bases_to_adopt.items() if row.date > day
        }
    for figures in sealed:
        index = core.indices[figures.index]
        index.running, index.bases = True, figures.bases
        index.first_day, index.last_day = index.first_day or day, day
        index.market_value = to_scaled(figures.market_value, AMOUNT_DECIMALS)


def _start(pre_open: PreOpen, name: str, index: Index) -> None:
    """Sets an index's bases at its first close: the given ones (our ruling), or else its market value."""
    state, view, row = pre_open.state, pre_open.state.view_of(name), index.definition
    slots = state.tables[view.list_id].slots()
    codes = (state.prices.codes[slot] for slot in slots[state.prices.last.take(slots) == 0].tolist())
    unpriced = [
        code for code in codes if view.holds(pre_open.issues[code].holdings[view.list_id].index_shares)
    ]
    cannot = f"{name} cannot start on {pre_open.day}: it has"
    if unpriced:
        fix = "record their prices, or give their members rows a `price`"
        finding = Finding("unpriced", (index.position,), f"{cannot} no price for {some(unpriced)}", fix)
        if pre_open.lacks_prices(unpriced, finding):
            return
    value = state.tables[view.list_id].market_values(state.prices.last)[view.slot]
    if value <= 0:
        cause, fix = f"{cannot} no constituents", "record its members"
        if view.slot and len(state.tables[view.list_id].slots()):
            fix = "record the sector or size of a member that it should hold, or start it later"
        elif state.core.indices.get(view.list_id, index).definition.rebalance:
            cause, fix = (
                f"{cause} until a review chooses them",
                "`close --record-reviews` records each review",
            )
        pre_open.findings.append(Finding("incomplete", (index.position,), cause, fix))
        return
    base = row.base_market_value or _multiply(value, _YEN)
    index.bases = base, row.base_market_value_total or base, row.base_market_value_net or base
    index.running, index.first_day = True, pre_open.day


def _end_emptied(pre_open: PreOpen, name: str, index: Index) -> None:
    """Ends an index that has no market value left. Our ruling."""
    view = pre_open.state.view_of(name)
    index.running = False
    emptied_by = {
        line.position
        for line in pre_open.adjustments
        if line.list_id == view.list_id and view.shares(line.after) < view.shares(line.before)
    }
    part = "" if view.part == WHOLE else " or value fraction"
    pre_open.findings.append(
        Finding(
            "impossible",
            tuple(sorted(emptied_by)),
            f"{name} would be left empty on {pre_open.day}, with no market value",
            f"record another member{part} by that day, or terminate the index first",
        )
    )


def _leave_out_dividends(pre_open: PreOpen, name: str) -> None:
    positions = sorted({payout.position for payout in pre_open.payouts if name in payout.indices})
    pre_open.payouts = [
        replace(p, indices=tuple(i for i in p.indices if i != name)) for p in pre_open.payouts
    ]
    cause = f"the dividends of {name} on {pre_open.day} are not below its market value"
    pre_open.findings.append(Finding("impossible", tuple(positions), cause, "record the right amounts"))
