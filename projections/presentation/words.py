"""Counts and lists, as messages give them."""

from ledger.messages import msg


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
