"""Compares the ledger with another source, issue by issue."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np

from ledger.columns import Integers, code_keys
from ledger.limits import PRICE_SCALE
from ledger.messages import msg
from projections.cache.reader import Member, Reader
from projections.queries.panel import Floats, Panel, panel_of_days
from projections.reconciliation.results import IssueDifference, figure
from projections.reconciliation.sources import OtherLedger, PriceList, PublishedWeight, Sources, WeightList
from projections.rules.arithmetic import BP
from projections.rules.views import broad_size

_DAYS_AT_ONCE = 250
_MOST_DIFFERENCES = 1000
_SCALING_ERROR = 0.001  # of a weight, which is all that implied shares can be trusted to
_FUND_STRAYS = 0.02  # of a weight
_SAME = 1e-9


@dataclass
class Differences:
    """What the comparison found. `compared` counts the closes at which anything was compared."""

    rows: list[IssueDifference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    compared: int = 0


def differences_from(
    reader: Reader, sources: Sources, first: date, last: date, tolerance_bp: float
) -> Differences:
    """Each issue that the sources have otherwise, with the largest difference first."""
    comparer = _Comparer(reader, first, last, tolerance_bp)
    for weights in sources.weights:
        comparer.with_weights(weights.at_its_close(reader.state))
    if sources.prices:
        comparer.with_prices(sources.prices)
    for other in sources.ledgers:
        comparer.with_ledger(other)
    found = comparer.found
    found.rows.sort(key=lambda row: (-abs(row.gap_bp), row.date, row.code))
    if len(found.rows) > _MOST_DIFFERENCES:
        found.notes.append(
            msg("only the {count:,} largest differences of single issues are listed", count=_MOST_DIFFERENCES)
        )
        del found.rows[_MOST_DIFFERENCES:]
    return found


class _Comparer:
    def __init__(self, reader: Reader, first: date, last: date, tolerance_bp: float) -> None:
        self._reader, self._first, self._last, self._tolerance = reader, first, last, tolerance_bp
        self.found = Differences()

    def with_weights(self, weights: WeightList) -> None:
        reader, day = self._reader, weights.date
        seal = reader.seal(day) if self._first <= day <= self._last else None
        running = [figures.index for figures in seal.figures] if seal else []
        if not running or weights.index not in (None, *running):
            self.found.notes.append(
                msg(
                    "skipped {source}: its index has no closed figures on {day} to compare",
                    source=weights.source,
                    day=day,
                )
            )
            return
        theirs = {row.code: row for row in weights.rows}
        index = weights.index or self._most_like(theirs, running, weights)
        ours = {member.issue.code: member for member in reader.members(index, day)}
        self.found.compared += 1
        self._compare_weights(weights, index, ours, theirs)
        self._compare_sizes(weights, ours, theirs, running)

    def with_prices(self, lists: Sequence[PriceList]) -> None:
        ordinals = np.unique(np.concatenate([each.days for each in lists])).tolist()
        wanted = {date.fromordinal(ordinal) for ordinal in ordinals}
        for index, panel in self._panels(lambda index: wanted):
            held = panel.cell_of.shape[1]
            keys, days = code_keys(panel.codes[:held]), np.array([day.toordinal() for day in panel.days])
            for each in lists:
                known = np.isin(each.keys, keys) & np.isin(each.days, days) & (each.prices > 0)
                rows, columns = days.searchsorted(each.days[known]), keys.searchsorted(each.keys[known])
                self.found.compared += len(np.unique(rows))
                self._compare_prices(
                    each.source, index, panel, rows, columns, each.prices[known] / PRICE_SCALE
                )

    def with_ledger(self, other: OtherLedger) -> None:
        ratios: dict[tuple[str, str], float] = {}
        for index, panel in self._panels(lambda index: other.days.get(index, set()), other.days):
            theirs = other.panel(self._reader.state.view_of(index).list_id, panel.days)
            self.found.compared += len(panel.days)
            common = [code for code in panel.codes[: panel.cell_of.shape[1]] if code in theirs.columns]
            columns = np.array([panel.columns[code] for code in common], np.int64)
            prices = theirs.price[:, [theirs.columns[code] for code in common]]
            traded = theirs.traded[:, [theirs.columns[code] for code in common]]
            rows, places = np.nonzero(traded)
            self._compare_prices(other.source, index, panel, rows, columns[places], prices[rows, places])
            self._compare_shares(other.source, index, panel, theirs, ratios)

    def _panels(
        self, days_of: Callable[[str], set[date]], among: Container[str] | None = None
    ) -> Iterator[tuple[str, Panel]]:
        """The widest index of each list, over the days that both sides have, about a year at a time."""
        widest: dict[str, str] = {}
        for name in self._reader.indices:
            if among is None or name in among:
                widest.setdefault(self._reader.state.view_of(name).list_id, name)
        for list_id, name in widest.items():
            index, wanted = self._reader.index(name), days_of(name)
            if not (wanted and index.first_day and index.last_day):
                continue
            first, last = (
                max(self._first, index.first_day, min(wanted)),
                min(self._last, index.last_day, max(wanted)),
            )
            days = self._reader.closed_days(first, last)
            for start in range(0, len(days), _DAYS_AT_ONCE):
                yield name, panel_of_days(self._reader, list_id, days[start : start + _DAYS_AT_ONCE])

    def _most_like(self, theirs: dict[str, PublishedWeight], running: list[str], weights: WeightList) -> str:
        issues = self._reader.journal.issues(weights.date).values()

        def likeness(index: str) -> float:
            view = self._reader.state.view_of(index)
            held = {issue.code for issue in issues if issue.holding_in(view)}
            return len(held & theirs.keys()) / len(held | theirs.keys())

        index = max(running, key=likeness)
        if len(running) > 1:
            self.found.notes.append(
                msg(
                    "{source} names no index, and is compared with {index}, whose members are most like its own. "
                    "--index names another",
                    source=weights.source,
                    index=index,
                )
            )
        return index

    def _compare_weights(
        self, weights: WeightList, index: str, ours: dict[str, Member], theirs: dict[str, PublishedWeight]
    ) -> None:
        """Compares weights, scaled so that the usual issue agrees. Otherwise one fault would show in all."""
        value = sum(member.shares * member.price for member in ours.values())
        mine = {code: member.shares * member.price / value for code, member in ours.items()}
        common = [code for code in theirs if theirs[code].weight and mine.get(code)]
        scale = _usual(
            np.array([mine[c] / float(theirs[c].weight) for c in common]), np.array([mine[c] for c in common])
        )
        fund = sum(float(row.shares * row.price) for row in weights.rows if row.shares and row.price)
        rounding = 10.0 ** min(int(row.weight.as_tuple().exponent) for row in weights.rows)
        for code in sorted(mine.keys() | theirs.keys()):
            member, row, weight = ours.get(code), theirs.get(code), mine.get(code, 0.0)
            gap = weight - (float(row.weight) * scale if row else 0)
            if weights.is_basket:  # A fund holds whole trading units, and may leave out a small issue.
                unit = member.issue.trading_unit * member.price / PRICE_SCALE / fund if member else 0
                allowed = unit * (1 if row else 3) + _FUND_STRAYS * weight
            else:
                allowed = rounding + _SCALING_ERROR * weight if member and row else -1
            if abs(gap) <= allowed:
                continue
            name = member.issue.name if member else theirs[code].name
            figures = "weight", figure(weight, 8), figure(weight - gap, 8)
            if member and row and row.price:
                price = member.price / PRICE_SCALE
                if abs(weight * (1 - float(row.price) / price) - gap) <= allowed:
                    figures = "price", figure(price, 4), row.price
            self._note(weights.source, weights.date, index, code, name, *figures, gap)

    def _compare_sizes(
        self,
        weights: WeightList,
        ours: dict[str, Member],
        theirs: dict[str, PublishedWeight],
        running: list[str],
    ) -> None:
        """Notes an issue of another size as missing from that size's index."""
        for code in sorted(ours.keys() & theirs.keys()):
            size, index = theirs[code].size, f"topix-{theirs[code].size}"
            if broad_size(ours[code].holding.factors.size) not in (size, None) and index in running:
                weight = float(
                    theirs[code].weight / sum(row.weight for row in weights.rows if row.size == size)
                )
                name = ours[code].issue.name
                self._note(
                    weights.source,
                    weights.date,
                    index,
                    code,
                    name,
                    "weight",
                    Decimal(0),
                    figure(weight, 8),
                    -weight,
                )

    def _compare_prices(
        self, source: str, index: str, panel: Panel, rows: Integers, columns: Integers, theirs: Floats
    ) -> None:
        shares = panel.index_shares(self._reader.state.view_of(index))
        values = (shares * panel.price[:, : shares.shape[1]]).sum(axis=1)
        ours = panel.price[rows, columns]
        gaps = shares[rows, columns] * (ours - theirs) / values[rows]
        differing = np.flatnonzero(gaps)
        largest = differing[np.argsort(-np.abs(gaps[differing]), kind="stable")[: _MOST_DIFFERENCES + 1]]
        names = panel.issues_on(panel.days[-1]) if len(largest) else {}
        for place in largest.tolist():
            day, code = panel.days[rows[place]], panel.codes[columns[place]]
            prices = figure(ours[place], 4), figure(theirs[place], 4)
            self._note(source, day, index, code, names[code].name, "price", *prices, gaps[place])

    def _compare_shares(
        self, source: str, index: str, panel: Panel, other: Panel, ratios: dict[tuple[str, str], float]
    ) -> None:
        """Lists a difference of shares on the day that it begins or changes. `ratios` holds those listed."""
        codes = sorted({*panel.codes[: panel.cell_of.shape[1]], *other.codes[: other.cell_of.shape[1]]})
        (ours, our_prices), (theirs, their_prices) = (
            _laid_out(each, index, codes) for each in (panel, other)
        )
        values = ours * our_prices
        both = (ours[0] > 0) & (theirs[0] > 0)
        scale = _usual(ours[0, both] / theirs[0, both], values[0, both])
        if both.sum() < 10 or abs(scale - 1) < _SAME:
            scale, allowed = 1, _SAME
        else:
            allowed = _SCALING_ERROR
        parts = (ours - theirs * scale) / np.maximum(np.maximum(ours, theirs * scale), _SAME)
        before = np.vstack([[ratios.get((index, code), 0) for code in codes], parts[:-1]])
        ratios.update(zip(((index, code) for code in codes), parts[-1].tolist(), strict=True))
        names = panel.issues_on(panel.days[-1])
        rows, columns = np.nonzero(
            (np.abs(parts) > allowed) & (np.abs(parts - before) > _SCALING_ERROR * np.abs(parts))
        )
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            mine, others, code = ours[row, column], theirs[row, column] * scale, codes[column]
            gap = (mine - others) * (our_prices[row, column] or their_prices[row, column]) / values[row].sum()
            name = names[code].name if code in names else ""
            self._note(
                source,
                panel.days[row],
                index,
                code,
                name,
                "index_shares",
                figure(mine, 2),
                figure(others, 2),
                gap,
            )

    def _note(
        self,
        source: str,
        day: date,
        index: str,
        code: str,
        name: str,
        what: str,
        ours: Decimal,
        theirs: Decimal,
        gap: float,
    ) -> None:
        within = bool(abs(gap) * BP <= self._tolerance)
        row = IssueDifference(day, index, code, name, what, ours, theirs, figure(gap * BP, 4), within, source)
        self.found.rows.append(row)


def _usual(ratios: Floats, weights: Floats) -> float:
    """The median ratio among the larger half of the issues, whose weights are rounded least."""
    if not len(ratios):
        return 1.0
    larger = ratios[weights >= np.median(weights)] if len(ratios) > 20 else ratios
    return float(np.sort(larger)[(len(larger) - 1) // 2])


def _laid_out(panel: Panel, index: str, codes: list[str]) -> tuple[Floats, Floats]:
    """The index shares and prices, with a column for each of `codes`."""
    own = panel.index_shares(panel.views[index])
    shares, prices = np.zeros((2, len(panel.days), len(codes)))
    places = np.searchsorted(codes, panel.codes[: own.shape[1]])
    shares[:, places], prices[:, places] = own, panel.price[:, : own.shape[1]]
    return shares, prices
