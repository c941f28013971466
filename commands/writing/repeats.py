"""Rows that the ledger has seen before, and the rule for whether one counts again.

A row that equals a superseded or withdrawn fact is an old download or a correction back. It is taken for the latter
if the grounds that it has are at least those that its kind needs.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from enum import IntEnum
from functools import cached_property

from msgspec import Struct
from msgspec.structs import replace

from commands.writing.targets import ONLY_READ_BY_REVIEWS
from commands.writing.write import Draft, Remarks
from ledger import events
from ledger.entries import Fact
from ledger.events import ActionAnnounced, AnyEvent, DividendAnnounced, MemberChanged
from projections.engine.adjustments import dividend_notices
from projections.engine.state import fact_index
from projections.engine.state.records import DividendRow, Filed
from projections.queries.summary import summary


class Grounds(IntEnum):
    """What speaks for a repeated row, from nothing to the most."""

    SAME_FILE = 0
    OTHER_FILE = 1
    NEW_REASON = 2


def grounds_of(rows: Sequence[Fact], copies: Iterable[Fact]) -> Grounds:
    """The grounds of rows that repeat the recorded `copies`. A reason is new if no copy gave it."""
    earlier = list(copies)
    files = {(fact.source.file, fact.source.sha256) for fact in earlier if fact.source}
    if any(row.source and (row.source.file, row.source.sha256) in files for row in rows):
        return Grounds.SAME_FILE
    reasons = {row.reason for row in rows} - {None, *(fact.reason for fact in earlier)}
    return Grounds.NEW_REASON if reasons else Grounds.OTHER_FILE


def grounds_needed(kind: str, *, is_mending: bool = False, was_taken_back: bool = False) -> Grounds:
    """What a row of that kind of file needs to count again, in `record` or, if it `is_mending`, in `--with`.

    It `was_taken_back` if it went by a decision about itself, and not merely because a later row came.
    """
    has_no_reason = kind in ("prices", "constituents")  # Their rows cannot give one.
    last_word_holds = kind in ("calendar", "tax-rates")
    if is_mending:
        return Grounds.SAME_FILE if has_no_reason or last_word_holds or was_taken_back else Grounds.NEW_REASON
    if has_no_reason or (last_word_holds and not was_taken_back):
        return Grounds.OTHER_FILE
    return Grounds.NEW_REASON


class Repeat(Struct, frozen=True):
    """`copies` are the positions of the very same fact, and `successors` the standing facts that set it aside."""

    copies: list[int]
    successors: list[Filed]
    is_withdrawn: bool

    @property
    def is_in_force(self) -> bool:
        return not (self.is_withdrawn or self.successors)


class RecordedFacts:
    """Looks rows up by their subject, and tells `remarks` of those that do not count again.

    Rows that mend the history come with `leaving`: the positions that count as withdrawn.
    """

    def __init__(self, draft: Draft, remarks: Remarks, leaving: Collection[int] | None = None) -> None:
        self._state, self._fact_at, self._remarks = draft.state, draft.fact_at, remarks
        self._is_mending, self._leaving = leaving is not None, leaving or ()
        self._rows: Sequence[Fact] = ()
        self._members_rows: dict[object, list[Filed]] = {}
        self._rows_read: dict[tuple[int, str], int] = {}

    def expect(self, rows: Sequence[Fact]) -> None:
        """Notes the rows that are given together."""
        self._rows = rows
        self.__dict__.pop("_given", None)

    @cached_property
    def _given(self) -> set[AnyEvent]:
        return {without_record_date(fact.event) for fact in self._rows}

    def is_given(self, fact: AnyEvent) -> bool:
        return without_record_date(fact) in self._given

    def stands(self, position: int) -> bool:
        return position not in self._state.core.withdrawn and position not in self._leaving

    def _notices_beside(self, row: DividendAnnounced) -> Sequence[DividendRow]:
        """Dividends are most of a history's rows, so they are compared where they are kept."""
        dividend = self._state.dividend(row.code, row.ex_date)
        return dividend.rows if dividend else ()

    def _beside(self, row: AnyEvent) -> Sequence[Filed]:
        """The recorded facts that may share the row's subject, withdrawn ones included."""
        if not isinstance(row, MemberChanged):
            return fact_index.beside(self._state, row)
        # An issue has a members row for every index that holds it, so those are not searched one by one.
        filed, place = fact_index.beside(self._state, row), (row.date.year, row.code)
        for other in filed[self._rows_read.get(place, 0) :]:
            self._members_rows.setdefault(other.fact.subject, []).append(other)
        self._rows_read[place] = len(filed)
        return self._members_rows.get(row.subject, ())

    def repeat(self, row: AnyEvent) -> Repeat | None:
        """What has become of the row, or None if it is new."""
        if isinstance(row, ActionAnnounced):
            return self._repeated_action(row)
        if not (copies := self._copies(row)):
            return None
        standing = max(filter(self.stands, copies), default=0)
        successors = [other for other in self.outranking(standing, row) if other.position not in copies]
        if isinstance(row, DividendAnnounced):
            successors += [
                move
                for other in successors
                for move in dividend_notices.moves_behind(self._state, other.fact)
            ]
        return Repeat(copies, successors, not standing)

    def _copies(self, row: AnyEvent) -> list[int]:
        if isinstance(row, DividendAnnounced):
            same_day = [
                other for other in self._notices_beside(row) if other.notice.announced == row.announced
            ]
            return [other.position for other in same_day if is_the_same(other.notice, row)]
        return [other.position for other in self._beside(row) if is_the_same(other.fact, row)]

    def outranking(self, position: int, row: AnyEvent) -> list[Filed]:
        """The standing facts that leave a row with no effect. One that was withdrawn has the position 0."""
        if not isinstance(row, DividendAnnounced):
            others = (other for other in self._beside(row) if other.position != position)
            return [o for o in others if self.stands(o.position) and _sets_aside(o, Filed(position, row))]
        return [
            Filed(other.position, other.notice)
            for other in self._notices_beside(row)
            if other.position != position
            and other.notice.announced >= row.announced
            and dividend_notices.sets_aside(other, DividendRow(position, row))
            and self.stands(other.position)
        ]

    def _repeated_action(self, row: ActionAnnounced) -> Repeat | None:
        """A revision that states the same terms is a copy too, since that is how an action is brought back."""
        record = self._state.action_record(row.id)
        if not (record and is_the_same(record.action, row)):
            return None
        revisions = self._state.original_record(row.id).revisions if row.revises else record.revisions
        own = (row.announced, record.position)
        later = [f for f in revisions if f.fact.action_id != row.id and _when(f) > own]
        copies = [record.position, *(f.position for f in later if _has_the_terms(f.fact, row))]
        successors = sorted((f for f in later if self.stands(f.position)), key=_when)
        if successors and successors[-1].position in copies:
            return Repeat(copies, [], is_withdrawn=False)
        return Repeat(copies, successors, not self.stands(record.position))

    def grounds(self, rows: Sequence[Fact], copies: Iterable[int]) -> Grounds:
        return grounds_of(rows, map(self._fact_at, copies))

    def counts_again(self, kind: str, rows: Sequence[Fact], repeat: Repeat, whole: str | None = None) -> bool:
        """Whether a repeated row counts again, or the rows of a set whose name is `whole`."""
        if repeat.is_in_force or any(position in self._leaving for position in repeat.copies):
            return False  # The file may still have the row that `--without` names.
        # An import that also has what came after the row is a history, and no correction.
        history = [other.fact for other in repeat.successors if self.is_given(other.fact)]
        grounds = self.grounds(rows, repeat.copies)
        if grounds == Grounds.NEW_REASON:
            return bool(whole) or all(map(rows[0].event.restates, history))
        if history:
            return False
        if grounds >= grounds_needed(
            kind, is_mending=self._is_mending, was_taken_back=self._was_taken_back(repeat)
        ):
            return True
        if grounds > Grounds.SAME_FILE or self._is_mending or self._was_overwritten(rows[0], repeat):
            self._remarks.warnings.append(self._not_taken(rows[0], repeat, whole))
        elif not repeat.successors:
            self._remarks.notices.append(self._not_taken(rows[0], repeat, whole))
        return False

    def _was_taken_back(self, repeat: Repeat) -> bool:
        """For `--with`, a withdrawal in favour of another row is not enough: that takes a rectification."""
        if not (self._is_mending and repeat.successors):
            return repeat.is_withdrawn
        gone_by = [self._state.core.withdrawn.get(position) for position in repeat.copies]
        return all(gone_by) and any(by in self._state.rectifications for by in gone_by)

    def _was_overwritten(self, row: Fact, repeat: Repeat) -> bool:
        """Whether another version of the row's own file superseded it, so that it may have been edited back."""
        sources = filter(None, (self._fact_at(other.position).source for other in repeat.successors))
        own = row.source
        return own is not None and any(s.file == own.file and s.sha256 != own.sha256 for s in sources)

    def name_of_last(self, facts: Sequence[Filed]) -> str:
        """Names the one in force, by its position, file and values."""
        last = max(facts, key=_when)
        source = self._fact_at(last.position).source
        return f"position {last.position}{f' of {source.file}' if source else ''} ({summary(last.fact)})"

    def _not_taken(self, row: Fact, repeat: Repeat, what: str | None) -> str:
        """Names the fact in force, and says how to bring the old one back."""
        copy = repeat.copies[-1]
        if repeat.successors:
            since = f"has been superseded. In force is {self.name_of_last(repeat.successors)}"
        else:
            since = f"was withdrawn at position {self._state.core.withdrawn.get(copy, copy)}, and stays so"
        cause = f"{what or summary(row.event)}: not taken, since it repeats position {copy}, which {since}"
        return str(row.problem(cause, "to bring it back, give the row a new reason in a `reason` column"))


def is_the_same(recorded: AnyEvent, row: AnyEvent) -> bool:
    """Whether two facts are equal, however each came by its ex-date."""
    return recorded == row or without_record_date(recorded) == without_record_date(row)


def without_record_date(fact: AnyEvent) -> AnyEvent:
    is_derived = isinstance(fact, ActionAnnounced | DividendAnnounced) and fact.record_date
    return replace(fact, record_date=None) if is_derived else fact


def wins_by_coming_later(row: AnyEvent, other: AnyEvent) -> bool:
    """Whether recording the row is enough to set the other fact aside. If not, that one has to be withdrawn."""
    stands_alone = isinstance(row, events.SecurityOpened | events.IndexDefined | events.IndexTerminated)
    if isinstance(row, MemberChanged) and isinstance(other, MemberChanged):
        stands_alone = row.change != other.change or (row.change == "add" and not row.weight)
    return row.restates(other) and row.announced_on == other.announced_on and not stands_alone


def is_read_afresh(fact: AnyEvent) -> bool:
    """Whether withdrawing it counts even after its day. A late estimate is set against all the notices that stand."""
    is_an_estimate = isinstance(fact, DividendAnnounced) and fact.announced < fact.ex_date
    return is_an_estimate or isinstance(fact, ONLY_READ_BY_REVIEWS)


def _when(filed: Filed) -> tuple[date, int]:
    return filed.fact.announced_on or date.min, filed.position


def _has_the_terms(revision: AnyEvent, row: ActionAnnounced) -> bool:
    assert isinstance(revision, ActionAnnounced)
    return is_the_same(replace(revision, id=row.id, revises=row.revises, announced=row.announced), row)


def _sets_aside(other: Filed, copy: Filed) -> bool:
    later, row = other.fact, copy.fact
    if not later.shares_subject(row) or (
        _when(other) < _when(copy) and (copy.position or not later.restates(row))
    ):
        return False
    if isinstance(row, MemberChanged) and row.change == "update":  # Updates of different columns both count.
        pairs = (
            (getattr(row, name), getattr(later, name)) for name in set(row.differences(later)) - {"announced"}
        )
        return any(None not in pair for pair in pairs)
    return True
