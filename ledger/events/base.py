"""What all events have in common."""

from datetime import date as Date
from typing import Literal

from msgspec import Struct

Size = Literal["core30", "large70", "mid400", "small"]


Market = Literal["first", "second", "mothers", "jasdaq", "prime", "standard", "growth"]


class Part(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """A value inside an event."""


class Event(Part, frozen=True, tag_field="event"):
    """The body of a log entry. Its properties read any kind alike, and are empty where a kind has no such thing."""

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
