"""Counts and lists, as messages give them."""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def some(codes: list[str], limit: int = 8) -> str:
    shown = ", ".join(sorted(codes)[:limit])
    return shown if len(codes) <= limit else f"{shown} and {len(codes) - limit:,} more"
