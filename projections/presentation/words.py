"""Counts and lists, as messages give them."""

from collections.abc import Iterable
from itertools import islice

from ledger.messages import joined, msg


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """A count and its noun, in English only. What a page may show uses `ledger.messages.plural`."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def some(codes: list[str], limit: int = 8) -> str:
    """The first few codes, and how many more there are."""
    shown = ", ".join(sorted(codes)[:limit])
    if len(codes) <= limit:
        return shown
    more = f"{len(codes) - limit:,}"
    return msg("{codes} and {n} more", codes=shown, n=more)


def first_phrases(phrases: Iterable[str], count: int, most: int) -> str:
    """Up to `most` of `count` phrases, and how many more there are. The others are never made."""
    more = msg("and {n:,} more", n=count - most) if count > most else None
    return joined("; ", [*islice(phrases, most), more])
