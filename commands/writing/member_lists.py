"""A list of constituents is the whole list: it adds those that are new, and removes the others."""

from datetime import date
from functools import cached_property

from commands.importing.results import FileReading
from commands.writing.checks import recorded_at
from ledger.entries import Fact, Source
from ledger.events import MemberChanged
from projections.engine.state import agenda
from projections.engine.state.state import State


class ConstituentLists:
    """The members are gathered once, for all the lists of an import."""

    def __init__(self, state: State) -> None:
        self._state = state

    def as_changes(self, file: FileReading) -> list[Fact]:
        rows = [fact.event for fact in file.facts if isinstance(fact.event, MemberChanged)]
        index, day = rows[0].index, rows[0].date
        if self._state.is_closed(day) and any(recorded_at(self._state, row) for row in rows):
            return []  # It has been recorded, and has had its day.
        members = self._members_by(index, day)
        source = Source(file.name, file.sha256, None)
        return [fact for fact, row in zip(file.facts, rows, strict=True) if row.code not in members] + [
            Fact(MemberChanged(day, index, code, "remove"), source)
            for code in sorted(members - {row.code for row in rows})
        ]

    def _members_by(self, index: str, day: date) -> set[str]:
        """The present members, with the members rows that are queued up to `day`."""
        members = set(self._present.get(index, ()))
        for row in sorted(self._queued.get(index, ()), key=lambda row: row.date):
            if row.date <= day and row.change != "update":
                (members.add if row.change == "add" else members.discard)(row.code)
        return members

    @cached_property
    def _present(self) -> dict[str, list[str]]:
        present: dict[str, list[str]] = {}
        for code, issue in self._state.book.issues.items():
            for members in issue.holdings:
                present.setdefault(members, []).append(code)
        return present

    @cached_property
    def _queued(self) -> dict[str, list[MemberChanged]]:
        queued: dict[str, list[MemberChanged]] = {}
        for task in agenda.queued(self._state):
            if isinstance(task.fact, MemberChanged) and task.position not in self._state.core.withdrawn:
                queued.setdefault(task.fact.index, []).append(task.fact)
        return queued
