"""Works out what one adoption would record, without recording it."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct, field
from msgspec.structs import replace

from commands.writing.adoption.members import (
    NOMINAL_VALUE,
    AdoptedChange,
    NewMembers,
    ScenarioClose,
    implied_shares,
    prices_of,
    value_on_record,
)
from commands.writing.adoption.published import Close, bases_for, definition_of
from commands.writing.write import Write
from ledger.entries import Fact
from ledger.errors import LedgerError
from ledger.events import BaseAdopted, IndexDefined, MembersAdopted, SecurityOpened
from ledger.numbers import plain
from projections.engine.adjustments.adoption import adopted_bases
from projections.engine.adjustments.membership import lacking_column
from projections.engine.state import fact_index
from projections.presentation.words import counted, some
from projections.reconciliation.sources import WeightList
from projections.rules.arithmetic import adjusted_base, as_amount
from projections.rules.views import SIZES, TOPIX, TOPIX_FAMILY, WHOLE, Views, display_order

_ROUNDING_OF_ALL_WEIGHTS = Fraction(1, 5000)
_MOST_THAT_LEAVES_BP, _MOST_THAT_LEAVE = 2000, Fraction(1, 3)
_SAME_BASE = Fraction(1, 10**9)


class Plan(Struct):
    """What one adoption would record. `codes` are the members afterwards, and `started` the new indices.

    `without` has the earlier adoptions of the same close, which it replaces. `doubts` stop it, unless they are
    accepted. `lacking` says, for each index that cannot start, what its members lack.
    """

    day: date
    list_id: str
    before: ScenarioClose
    codes: list[str]
    facts: list[Fact] = field(default_factory=list)
    without: list[int] = field(default_factory=list)
    started: list[str] = field(default_factory=list)
    changes: list[AdoptedChange] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)
    changes_members: bool = False


class Planner:
    """Plans the adoption of one day. `closes` are the official ones of the indices that are to stand at them."""

    def __init__(
        self,
        write: Write,
        day: date,
        index: str,
        closes: Mapping[str, Close],
        rulebook: str | None,
        views: Views,
    ) -> None:
        self._write, self._index, self._rulebook = write, index, rulebook
        self._views = views
        self._closes = {name: closes[name] for name in sorted(closes, key=display_order)}
        self._before, list_id = ScenarioClose(write, day), views[index].list_id
        self._plan = Plan(day, list_id, self._before, list(self._before.holdings(list_id)))

    def plan(self, weights: WeightList | None) -> Plan:
        plan, state = self._plan, self._write.state
        if self._index in state.core.indices and not self._may_run(self._index):
            raise LedgerError(self._why_it_does_not_run(self._index))
        if self._rulebook and self._rulebook not in state.core.rulebooks:
            raise LedgerError(
                f"{self._rulebook} is an unknown rulebook. Use one of {', '.join(state.core.rulebooks)}"
            )
        new = {
            name: definition_of(close.price, self._rulebook, self._views)
            for name, close in self._closes.items()
            if name not in state.core.indices
        }
        after, members = self._before, self._members(weights, new) if weights else []
        plan.changes_members = bool(members)
        if members or any(row.parent for row in new.values()):
            after = ScenarioClose(self._write, plan.day, [*map(Fact, new.values()), *members], plan.without)
        # An audit knows an adoption by its implied shares, or else by the event that sets a base.
        is_implied = any(isinstance(fact.event, SecurityOpened) and fact.event.implied for fact in members)
        needs_event = state.is_closed(plan.day) or (state.core.format > 1 and not is_implied)
        bases = []
        for name, close in self._closes.items():
            if (row := new.get(name)) and self._can_start(name, after):
                base = _base_event(close, after, row.base_value)
                plan.facts.append(Fact(_with_bases(row, base), close.source))
                plan.started.append(name)
                bases += [Fact(base, close.source)] * needs_event
            elif not row and after.runs(name):
                bases += self._rebased(name, close, after)
        if members:
            bases += self._without_a_close(after)
        plan.facts += [*members, *bases]
        return plan

    def _members(self, weights: WeightList, new: Mapping[str, IndexDefined]) -> list[Fact]:
        plan, state = self._plan, self._write.state
        prices = prices_of(self._before, weights)
        of_sizes = {name: close.price.market_value for name, close in self._closes.items()}
        rulebook = (
            state.list_rulebook(plan.list_id, plan.day) or state.core.rulebooks[new[self._index].rulebook]
        )
        in_units = rulebook.weighting == "share-units"
        value = NOMINAL_VALUE if in_units else self._market_value(weights, prices)
        shares = implied_shares(weights, prices, value, of_sizes)
        members = NewMembers(state, self._before, plan.list_id, weights, shares, prices, in_units=in_units)
        is_first, plan.codes, facts = not plan.codes, list(shares), members.facts()
        if facts:
            plan.changes = [] if is_first else members.changes()
            self._look_over(weights)
            earlier = fact_index.lookup(state, MembersAdopted, plan.list_id, plan.day.year)
            plan.without = [
                at for at, row in earlier if row.date == plan.day and at not in state.core.withdrawn
            ]
        return facts

    def _market_value(self, weights: WeightList, prices: Mapping[str, int]) -> Fraction:
        index, day = self._index, self._plan.day
        if official := self._closes[index].price.market_value:
            return Fraction(official)
        if value := value_on_record(self._before, weights, index, prices):
            return value
        self._plan.notices.append(
            f"--official has no market value of {index} for {day}, so the shares are in proportion to each other "
            "but not to the companies' own. A later change that is given as a number of shares will be out of scale"
        )
        return NOMINAL_VALUE

    def _look_over(self, weights: WeightList) -> None:
        plan, prices = self._plan, self._before.state.prices
        if not self._before.holdings(TOPIX) and self._index == TOPIX:
            sizes = (name for name in TOPIX_FAMILY if self._views[name].part == WHOLE)
            if absent := [name for name in sizes if name not in self._closes]:
                plan.notices.append(
                    f"not adopted, for want of an official close on {plan.day}: {some(absent)}"
                )
        if untraded := sum(not prices.has_traded_since(row.code, plan.day) for row in weights.rows):
            plan.notices.append(
                f"the previous price is used for {counted(untraded, 'issue')} with no trade on {plan.day}"
            )
        # A count can differ for an issue with no weight to speak of. With weight missing too, the file is partial.
        is_partial = 1 - sum(Fraction(row.weight) for row in weights.rows) > _ROUNDING_OF_ALL_WEIGHTS
        cells = Counter((row.fine_size or row.size, row.sector) for row in weights.rows)
        for name, close in self._closes.items():
            view, official = self._views[name], close.price.constituents
            count = sum(n for (size, sector), n in cells.items() if view.covers(SIZES.index(size), sector))
            is_known = not any(view.cannot_place(*cell) for cell in cells)
            if view.part == WHOLE and is_known and official and official != count:
                is_far_off = abs(official - count) > max(10, official // 2)
                said = plan.doubts if is_partial or is_far_off else plan.notices
                said.append(
                    f"{name} has {official:,} constituents in {close.source.file}, but {count:,} in {weights.source}"
                )
        leaving = [change for change in plan.changes if change.change == "left"]
        is_heavy = -sum(change.weight_bp for change in leaving) > _MOST_THAT_LEAVES_BP
        held = len(self._before.holdings(plan.list_id))
        if len(leaving) > 2 and (is_heavy or len(leaving) > held * _MOST_THAT_LEAVE):
            plan.doubts.append(
                f"{counted(len(leaving), 'member')} would leave {plan.list_id}, which has {held:,}. "
                f"If {weights.source} is of another index, name that with --index"
            )

    def _can_start(self, name: str, after: ScenarioClose) -> bool:
        lacking: dict[str, list[str]] = {}
        view = self._views[name]
        for code, holding in after.holdings(self._plan.list_id).items():
            unplaced = view.cannot_place(holding.factors.size, holding.index_shares.sector)
            if column := lacking_column(view, holding.factors) or unplaced:
                lacking.setdefault(column, []).append(code)
        for column, codes in lacking.items():
            self._plan.lacking[name] = f"no {column} is on record for {some(codes, 5)}"
        if not lacking and after.market_value(name) <= 0:
            self._plan.lacking[name] = "it has no constituents"
        return name not in self._plan.lacking

    def _rebased(self, name: str, close: Close, after: ScenarioClose) -> list[Fact]:
        index = after.state.core.indices[name]
        base = _base_event(close, after, index.definition.base_value)
        if not self._plan.changes_members and index.bases:
            adopted = adopted_bases(base, index.bases, index.market_value)
            if all(
                abs(Fraction(new) / Fraction(old) - 1) < _SAME_BASE
                for new, old in zip(adopted, index.bases, strict=True)
            ):
                return []
        return [Fact(base, close.source)]

    def _without_a_close(self, after: ScenarioClose) -> list[Fact]:
        """These go on from their own levels. Only on an index's first day is the base not adjusted to that end."""
        plan, facts = self._plan, []
        others = [
            n
            for n in self._before.state.indices_of(plan.list_id)
            if self._before.runs(n) and n not in self._closes
        ]
        for name in others:
            index = self._before.state.core.indices[name]
            if index.first_day == plan.day and index.bases and after.market_value(name) > 0:
                base = adjusted_base(index.bases[0], after.market_value(name), index.market_value)
                facts.append(
                    Fact(
                        BaseAdopted(
                            name, plan.day, plain(base), market_value=as_amount(after.market_value(name))
                        )
                    )
                )
        further = [name for name in others if name in self._before.state.views.cuts]
        keeping = "get the new members and shares, and keep any gap that they have"
        if absent := [name for name in others if name not in further]:
            plan.notices.append(f"--official has no close of {some(absent)} for {plan.day}. These {keeping}")
        if further:
            plan.notices.append(
                f"{some(further, 3)} {keeping}. --all closes it, where --official has their values"
            )
        return facts

    def _may_run(self, name: str) -> bool:
        """An index that is defined for this very day may be waiting for its members."""
        state = self._write.state
        row = state.core.indices[name].definition
        return self._before.runs(name) or state.calendar.on_or_after(row.day) == self._plan.day

    def _why_it_does_not_run(self, name: str) -> str:
        index, day = self._write.state.core.indices[name], self._plan.day
        start = index.first_day or index.definition.day
        if day < start:
            return (
                f"{name} starts on {start} in this ledger, so it cannot be adopted at {day}. Give later files"
            )
        return (
            f"{name} is defined in this ledger, but is not calculated on {day}. `indices` shows its last day"
        )


def _base_event(close: Close, scenario: ScenarioClose, base_value: Decimal) -> BaseAdopted:
    value = scenario.market_value(close.price.index)
    return BaseAdopted(
        close.price.index, scenario.day, *bases_for(close.variants, value, base_value), as_amount(value)
    )


def _with_bases(row: IndexDefined, base: BaseAdopted) -> IndexDefined:
    return replace(
        row,
        base_market_value=base.base_market_value,
        base_market_value_total=base.base_market_value_total,
        base_market_value_net=base.base_market_value_net,
    )
