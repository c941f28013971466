"""What all events have in common."""

from collections.abc import Callable
from datetime import date as Date
from functools import cache
from operator import attrgetter
from typing import ClassVar, Literal

from msgspec import Struct

Size = Literal["core30", "large70", "mid400", "small", "small500", "micro"]
"""`small500` and `micro` are the two parts of `small`."""


Market = Literal["first", "second", "mothers", "jasdaq", "prime", "standard", "growth"]


@cache
def _values_of(names: tuple[str, ...]) -> Callable[[object], tuple[object, ...]]:
    """A function that gives an event's class and then those fields. It is asked for every row of a history."""
    return attrgetter("__class__", *names)


class Part(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """A value inside an event."""


class Event(Part, frozen=True, tag_field="event"):
    """The body of a log entry. Its properties read any kind alike, and are empty where a kind has no such thing."""

    SUBJECT: ClassVar[tuple[str, ...]] = ()
    """The fields that say what a fact is about."""
    NOTICE: ClassVar[tuple[str, ...]] = ()
    """The fields that tell a subject's notices apart, where a company issues several and each has its own effect."""

    @property
    def subject(self) -> tuple[object, ...] | None:
        """What the fact is about, without its values. The log's own bookkeeping has none.

        A day's prices are many facts, so there it is the day, and each issue's price is a subject within it.
        """
        return _values_of(self.SUBJECT)(self) if self.SUBJECT else None

    @property
    def notice(self) -> tuple[object, ...]:
        """Which of its subject's notices it is."""
        return _values_of(self.NOTICE)(self)[1:] if self.NOTICE else ()

    def shares_subject(self, other: "Event") -> bool:
        """Whether both speak of one thing, so that the later may set the earlier aside."""
        subject = self.subject
        return subject is not None and subject == other.subject

    def restates(self, other: "Event") -> bool:
        """Whether it is the other fact over again, with the same values or with others: only one can be right."""
        return self.shares_subject(other) and self.notice == other.notice

    def differences(self, other: "Event") -> list[str]:
        """The names of the fields in which two facts of one kind differ."""
        return [name for name in self.__struct_fields__ if getattr(self, name) != getattr(other, name)]

    @property
    def issue(self) -> str | None:
        """The code of the one issue that it is about."""
        return getattr(self, "code", None)

    @property
    def issues(self) -> tuple[str, ...]:
        """The codes of the issues that it names."""
        return (code,) if (code := self.issue) else ()

    @property
    def index_id(self) -> str | None:
        """The index, or the list of members, that it is about."""
        return getattr(self, "index", None)

    @property
    def day(self) -> Date | None:
        """The day that it is about."""
        return getattr(self, "date", None)

    @property
    def announced_on(self) -> Date | None:
        """The day on which it was made public."""
        return getattr(self, "announced", None)

    @property
    def action_id(self) -> str | None:
        """The id of the corporate action that it states."""
        return getattr(self, "id", None)

    @property
    def revised_id(self) -> str | None:
        """The id of the corporate action that it revises."""
        return getattr(self, "revises", None)
