"""The rows that speak of sub-indices, sectors and the finer sizes, as one ledger would record them."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from msgspec.structs import replace

from commands.importing.layouts.index_names import published_id
from commands.importing.layouts.keywords import exchange_sector
from commands.importing.results import FileReading
from ledger.entries import Fact
from ledger.events import AnyEvent, IndexDefined, IssueDescribed, SecurityOpened
from projections.engine.state import fact_index
from projections.engine.state.fact_index import line_of
from projections.engine.state.state import State
from projections.rules.sectors import SECTORS
from projections.rules.views import KNOWN_CUTS, TOPIX, broad_size, with_cut

FORMAT = 3
"""The format that brought all three."""


class SubIndexRows:
    """What one import's rows mean, given the ledger and each other."""

    def __init__(self, state: State, files: Sequence[FileReading]) -> None:
        self._state, self._files = state, files

    def as_recorded(self, file: FileReading, facts: list[Fact], notices: list[str]) -> list[Fact]:
        if self._state.core.format < FORMAT:
            return self._as_released(file, facts, notices)
        if file.kind in ("terminations", "rulebook-changes"):
            named = ((fact, self._id_of(fact.event.index_id or "")) for fact in facts)
            return [replace(fact, event=replace(fact.event, index=index)) for fact, index in named]
        if file.kind != "indices":
            return facts
        return [
            replace(f, event=self._completed(f.event)) for f in facts if isinstance(f.event, IndexDefined)
        ]

    def beside_its_opening(self, fact: Fact) -> Fact:
        """A securities row that is on record but for a sector that one of the two lacks adds that sector at most."""
        row = fact.event
        if not isinstance(row, SecurityOpened):
            return fact
        for _, recorded in fact_index.lookup(self._state, SecurityOpened, row.code):
            if recorded.sector != row.sector and replace(recorded, sector=row.sector) == row:
                if not row.sector:
                    return replace(fact, event=recorded)
                if not recorded.sector:
                    return replace(fact, event=IssueDescribed(row.code, "", row.date, sector=row.sector))
        return fact

    def in_place_of_its_opening(self, fact: Fact) -> Fact:
        """A securities row that mends one on record. Without a sector of its own, it keeps that of its day."""
        row = fact.event
        if not isinstance(row, SecurityOpened):
            return fact
        for _, recorded in fact_index.lookup(self._state, SecurityOpened, row.code):
            if recorded.date == row.date:
                sector = [recorded.sector, *self._sectors_added_to(recorded).values()][-1]
                if row.sector in (None, sector):
                    is_on_record = replace(recorded, sector=row.sector) == row
                    return replace(fact, event=recorded if is_on_record else replace(row, sector=sector))
        return fact

    def sectors_mended_by(self, row: AnyEvent) -> list[int]:
        """The positions of the sectors that were added to a securities row, and would outrank its correction."""
        if not (isinstance(row, SecurityOpened) and row.sector):
            return []
        return [at for at, sector in self._sectors_added_to(row).items() if sector != row.sector]

    def _sectors_added_to(self, row: SecurityOpened) -> dict[int, str]:
        described = fact_index.lookup(self._state, IssueDescribed, row.code)
        return {
            at: other.sector
            for at, other in described
            if other.date == row.date and other.sector and not (other.name or other.market)
        }

    def _as_released(self, file: FileReading, facts: list[Fact], notices: list[str]) -> list[Fact]:
        """The releases of the older formats read these files too, and passed over what they could not hold."""
        if file.has_numbered_smalls:
            sizes = [(fact, broad_size(getattr(fact.event, "size", None))) for fact in facts]
            return [replace(fact, event=replace(fact.event, size=size)) for fact, size in sizes]
        if file.kind not in ("securities", "issues") or "sector" not in file.columns.values():
            return facts
        if file.kind == "issues" and not file.whole_market:
            return facts  # It has nothing but sectors, so the write is refused.
        if file.kind == "securities":
            notices.append(
                f"{file.name}: the sectors are left out. They need `upgrade LEDGER --reason REASON`. "
                "Then record this file again"
            )
        return [replace(fact, event=replace(fact.event, sector=None)) for fact in facts]

    def _completed(self, row: IndexDefined) -> IndexDefined:
        """With ids for official names and codes, and with the cut of a sub-index that the exchange publishes."""
        parent = row.parent and self._id_of(row.parent)
        index = self._id_of(row.index)
        if index in KNOWN_CUTS and (parent not in (None, TOPIX) or not self._has_topix):
            index = row.index  # It cannot be the exchange's, whatever it is called.
        sectors = row.sector and tuple(
            sorted({each for name in row.sector for each in self._sectors_in(name)})
        )
        row = replace(row, index=index, parent=parent, sector=sectors)
        says_nothing = row.parent in (None, TOPIX) and not (row.sector or row.size or row.rebalance)
        if index in KNOWN_CUTS and says_nothing and not self._has_own_members(index):
            return with_cut(row, KNOWN_CUTS[index])
        return row

    def _given(self, *kinds: str) -> Iterator[AnyEvent]:
        """The rows of the import's files of these kinds."""
        return (fact.event for file in self._files if file.kind in kinds for fact in file.facts)

    def _id_of(self, name: str) -> str:
        is_taken = name in self._state.core.indices or name in self._lists_given or name in self._own_rules
        return name if is_taken else published_id(name) or name

    @cached_property
    def _has_topix(self) -> bool:
        given = (row.index_id or "" for row in self._given("indices"))
        return any((published_id(name) or name) == TOPIX for name in (*self._state.core.indices, *given))

    def _has_own_members(self, index: str) -> bool:
        known = self._state.core.indices.get(index)
        return not known.definition.parent if known else index in self._lists_given

    @cached_property
    def _own_rules(self) -> set[str]:
        return {
            row.index for row in self._given("indices") if isinstance(row, IndexDefined) and row.rebalance
        }

    @cached_property
    def _lists_given(self) -> set[str | None]:
        return {row.index_id for row in self._given("members", "constituents")}

    def _sectors_in(self, name: str) -> list[str]:
        """A space or a comma parts two sectors, unless the whole is one's name."""
        parts = [exchange_sector(part) or part for part in re.split(r"[,、\s]+", name) if part]
        return (
            parts
            if len(parts) > 1 and not self.is_sector(name) and all(map(self.is_sector, parts))
            else [name]
        )

    def is_sector(self, name: str) -> bool:
        """Whether it is one of the exchange's, or some issue has it, on record or in this import."""
        return name in SECTORS or name in self._own_sectors

    @cached_property
    def _own_sectors(self) -> set[str | None]:
        state = self._state
        rows = [
            *self._given("securities", "issues"),
            *(row for _, row in fact_index.everything(state, SecurityOpened)),
            *(row for _, row in fact_index.everything(state, IssueDescribed)),
            *state.book.issues.values(),
        ]
        return {getattr(row, "sector", None) for row in rows}

    @cached_property
    def parents(self) -> dict[str, str]:
        """Each index's parent, once this import is recorded."""
        rows = [
            *(index.definition for index in self._state.core.indices.values()),
            *(self._completed(row) for row in self._given("indices") if isinstance(row, IndexDefined)),
        ]
        return {row.index: row.parent for row in rows if row.parent}

    def parents_first(self, row: tuple[FileReading, Fact]) -> int:
        return len(line_of(row[1].event.index_id or "", self.parents))
