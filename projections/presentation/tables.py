"""Records as a table of plain text."""

import unicodedata
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from ledger.numbers import text

_LONGEST_RULE = 42


def cell(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        return text(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    return ";".join(map(cell, value)) if isinstance(value, list | tuple) else str(value)


def printable(words: str) -> str:
    """Recorded text must not steer the terminal, nor fake a line of output."""
    if words.isprintable():
        return words
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cf", "Zl", "Zp") else c for c in words)


def width(words: str) -> int:
    if words.isascii():
        return len(words)
    return sum(map(_character_width, words))


@cache
def _character_width(character: str) -> int:
    return (
        0 if unicodedata.combining(character) else 2 if unicodedata.east_asian_width(character) in "WF" else 1
    )


def table(rows: Sequence[Any], columns: Sequence[str]) -> str:
    return grid(
        [name.replace("_", " ") for name in columns], [[getattr(r, n) for n in columns] for r in rows]
    )


def grid(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Figures are grouped in thousands and lined up on the point. A column with nothing in it is left out."""
    columns = []
    for number, title in enumerate(header):
        values = [row[number] for row in rows]
        if rows and all(value in (None, "", ()) for value in values):
            continue
        numeric = any(isinstance(value, int | Decimal) and not isinstance(value, bool) for value in values)
        cells = [title, *(_figures(values, title) if numeric else map(_words, values))]
        widths = list(map(width, cells))
        widest = max(widths)
        padded = [
            c.rjust(widest - w + len(c)) if numeric else c + " " * (widest - w)
            for c, w in zip(cells, widths, strict=True)
        ]
        columns.append([padded[0], "─" * widest, *padded[1:]])
    if columns:  # A long last column would make the rule wrap.
        columns[-1][1] = columns[-1][1][:_LONGEST_RULE]
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _words(value: object) -> str:
    # A time is whole, so that it reaches its own event when it is pasted into --known-at.
    return value.strftime("%Y-%m-%d %H:%M:%S.%fZ") if isinstance(value, datetime) else printable(cell(value))


def _figures(values: Sequence[object], title: str) -> list[str]:
    whole = "d" if title.endswith(("position", "row", "year")) else ",d"
    parts = [
        (
            format(v, ",f" if isinstance(v, Decimal) else whole)
            if isinstance(v, int | Decimal)
            else _words(v)
        ).partition(".")
        for v in values
    ]
    decimals = max(len(point + fraction) for _, point, fraction in parts)
    return [start + (point + fraction).ljust(decimals) for start, point, fraction in parts]
