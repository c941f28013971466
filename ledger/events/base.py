"""What all events have in common."""

from typing import Literal

from msgspec import Struct

Size = Literal["core30", "large70", "mid400", "small"]


Market = Literal["first", "second", "mothers", "jasdaq", "prime", "standard", "growth"]


class Part(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """A value inside an event."""


class Event(Part, frozen=True, tag_field="event"):
    """The body of a log entry."""
