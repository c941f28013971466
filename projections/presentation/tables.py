"""Records as a table of plain text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property
from itertools import accumulate, zip_longest
from typing import Any

from ledger.numbers import text

SCREEN = 100
_GAP = "  "
_NARROWEST_PROSE = 16
_WIDEST_NAME = 56
_BREAKS = ((". ", "; "), (", ", ": "), (" ", ";"))
_WORD = re.compile(r"[!-:<-~]+;?")  # An id, a code, a date or a number. Japanese may break anywhere.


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


def is_ordinal(column: str) -> bool:
    """Whether a column's numbers name something, as a position does, and so are not grouped in thousands."""
    return column.replace("_", " ").endswith(("position", "row", "year", " at"))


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


def folded(line: str, room: int = SCREEN, indent: str = "") -> list[str]:
    """A line as several that fit, each but the first indented. It breaks after a phrase if it can, or else a word.

    Only a word that is longer than a whole line is broken.
    """
    lines = []
    while width(line) > room:
        most = sum(total <= room for total in accumulate(map(_character_width, line)))
        start = len(line) - len(line.lstrip())
        ends = (
            max(line.rfind(mark, start, most + len(mark) - len(mark.strip())) + len(mark) for mark in marks)
            for marks in _BREAKS
        )
        end = next((end for end in ends if end > max(most // 3, start + 2)), 0)
        if not end:
            cut = (word.start() for word in _WORD.finditer(line) if start < word.start() < most < word.end())
            end = next(cut, most)
        lines.append(line[:end].rstrip())
        line = indent + line[end:].lstrip()
    return [*lines, line]


def table(rows: Sequence[Any], columns: Sequence[str], room: int | None = SCREEN) -> str:
    header = [name.replace("_", " ") for name in columns]
    return grid(header, [[getattr(row, name) for name in columns] for row in rows], room)


def grid(
    header: Sequence[str],
    rows: Sequence[Sequence[object]],
    room: int | None = SCREEN,
    *,
    in_english: bool = True,
) -> str:
    """Figures are grouped in thousands and lined up on the point. A column with nothing in it is left out.

    The table is made to fit `room` columns of the screen, and nothing is cut: see `_fit`. A table that is not
    `in_english` gets no sentence on what most rows share, so each of its rows gives every value.
    """
    columns = [
        _Column(title, [row[number] for row in rows], in_english) for number, title in enumerate(header)
    ]
    columns = [column for column in columns if not rows or any(map(str.strip, column.cells))]
    if not columns:
        return ""
    beside, beneath = _fit(columns, room) if room else (columns, [])
    titles = [folded(column.title, column.width) for column in beside]
    height = max(map(len, titles))
    lines = _lines(beside, [[""] * (height - len(title)) + title for title in titles])
    lines.append(_GAP.join("─" * column.width for column in beside))
    wraps = any(column.width < column.least for column in beside)
    for number, cells in enumerate(zip(*(column.cells for column in beside), strict=True)):
        if wraps:
            lines += _lines(beside, [folded(text, c.width) for c, text in zip(beside, cells, strict=True)])
        else:
            lines.append(_line(beside, cells))
        if room and beneath:
            lines += _labelled([(c.title, c.unless_usual(number)) for c in beneath], room)
    if room and (usual := "; ".join(f"{c.title}: {c.usual}" for c in beneath if c.usual)):
        lines += folded(f"In every row that does not say otherwise, {usual}", room)
    return "\n".join(lines)


class _Column:
    def __init__(self, title: str, values: list[object], may_be_usual: bool) -> None:
        self.title, self._may_be_usual = title, may_be_usual
        self.is_numeric = any(isinstance(v, int | Decimal) and not isinstance(v, bool) for v in values)
        self.cells = _figures(values, title) if self.is_numeric else list(map(_words, values))
        widest = max(map(width, set(self.cells)), default=0)
        self.width, self.least = max(width(title), widest), max([widest, *map(width, title.split())])
        self.is_prose = (
            not self.is_numeric
            and title != "index"
            and self.least > _NARROWEST_PROSE
            and not any(isinstance(v, datetime) for v in values)
        )

    @cached_property
    def usual(self) -> str | None:
        """What three rows in four hold, if there is such a value."""
        value, count = max(Counter(self.cells).items(), key=lambda item: item[1], default=("", 0))
        return (
            value.strip() if self._may_be_usual and count > 2 and count * 4 >= len(self.cells) * 3 else None
        )

    def unless_usual(self, row: int) -> str:
        text = self.cells[row].strip()
        return "" if text == self.usual else text or ("none" if self.usual else "")

    def wraps_well(self, room: int) -> bool:
        if any(len(word) > room for text in self.cells if len(text) > room for word in _WORD.findall(text)):
            return False
        too_long = sum(width(text) > room for text in self.cells)
        return room >= SCREEN // 2 or (
            room >= _NARROWEST_PROSE and too_long * 4 <= len(self.cells) and self.width <= 4 * room
        )

    def padded(self, text: str) -> str:
        space = " " * (self.width - width(text))
        return space + text if self.is_numeric else text + space


def _fit(columns: list[_Column], room: int) -> tuple[list[_Column], list[_Column]]:
    """The columns that stay side by side, and those that go on a line beneath each row.

    Titles are stacked first. Prose is wrapped if it has half a screen, or few rows need that. Otherwise columns go
    beneath: long prose, then those that most rows share a value of, then names, and at last figures, from
    the right.
    """
    beside = list(columns)

    def excess() -> int:
        return sum(column.width + len(_GAP) for column in beside) - len(_GAP) - room

    for column in sorted(columns, key=lambda column: column.least - column.width):
        if excess() > 0:
            column.width = column.least
    while excess() > 0 and len(beside) > 1:
        prose = max((c for c in beside[1:] if c.is_prose), key=lambda c: c.width, default=None)
        uniform = max((c for c in beside[1:] if c.usual is not None), key=lambda c: c.width, default=None)
        if prose and prose.wraps_well(prose.width - excess()):
            prose.width -= excess()
        elif prose and prose.width > _WIDEST_NAME:
            beside.remove(prose)
        else:
            beside.remove(uniform or prose or beside[-1])
    beside[0].width = min(beside[0].width, room)
    return beside, [column for column in columns if column not in beside]


def _lines(columns: Sequence[_Column], cells: Sequence[list[str]]) -> list[str]:
    return [_line(columns, line) for line in zip_longest(*cells, fillvalue="")]


def _line(columns: Sequence[_Column], cells: Sequence[str]) -> str:
    return _GAP.join(map(_Column.padded, columns, cells)).rstrip()


def _labelled(values: Sequence[tuple[str, str]], room: int) -> list[str]:
    lines: list[str] = []
    for part in (f"{title}: {value}" for title, value in values if value):
        if lines and width(longer := f"{lines[-1]}   {part}") <= room:
            lines[-1] = longer
        else:
            lines += folded(f"    {part}", room, " " * 6)
    return lines


def _words(value: object) -> str:
    if value is None:
        return ""
    # A time is whole, so that it reaches its own event when it is pasted into --known-at.
    return value.strftime("%Y-%m-%d %H:%M:%S.%fZ") if isinstance(value, datetime) else printable(cell(value))


def _figures(values: Sequence[object], title: str) -> list[str]:
    whole = "d" if is_ordinal(title) else ",d"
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
