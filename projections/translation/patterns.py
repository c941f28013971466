"""Translating sealed text, by finding the message that it was made from.

The reasons of a review and the findings of a guard are sealed in the log in English, so they cannot be
translated where they are made. A placeholder's name says what it may hold:

| name starts with | holds |
|---|---|
| `text` | generated text, which is translated in turn |
| `term` | an identifier, such as `public_offering`, which becomes its term |
| `date` | a date |
| `n` and then nothing, or a digit | a number |
| `free` | a person's own words, which are kept as they are |
| `code` | an issue's code |
| `name` | a name, which is kept and may hold a full stop |
| anything else | an id or a list, which is kept and holds no end of a clause |
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from string import Formatter

Translated = tuple[str, list[str]]
_SHAPES = (
    (re.compile(r"text|free"), r".+?"),
    (re.compile(r"term"), r"[A-Za-z][A-Za-z0-9_ -]*?"),
    (re.compile(r"date"), r"\d{4}-\d\d-\d\d"),
    (re.compile(r"n\d*$"), r"[-+−]?\d(?:[\d,./]*\d)?%?"),
    (re.compile(r"code\d*$"), r"[0-9A-Z]+"),
    (re.compile(r"name"), r"(?:(?!; ).)+?"),
    (re.compile(r""), r"(?:(?![;.:] ).)+?"),
)
_JOINTS = re.compile(r"([;.] )"), re.compile(r"(: )"), re.compile(r"(, )")  # The loosest comes first.
SEPARATORS = {"; ": "、", ". ": "。", ": ": "：", ", ": "、"}
_MOST_PARTS = 5
_LONGEST_MESSAGE = 1200
_ENGLISH = re.compile(r"(?<![\w./-])(?!topix)[A-Za-z][a-z]+(?![\w/-]|\.\w)")


class Pattern:
    def __init__(self, message: str, translation: str) -> None:
        self.translation = translation
        self._parts = [(literal, name) for literal, name, _, _ in Formatter().parse(message)]
        self.literals = [literal for literal, _ in self._parts if literal]

    def values(self, text: str) -> dict[str, str] | None:
        if not all(literal in text for literal in self.literals):
            return None
        expression = "".join(
            re.escape(literal) + (f"(?P<{name}>{_shape_of(name)})" if name else "")
            for literal, name in self._parts
        )
        found = re.fullmatch(expression, text, re.DOTALL)
        return found.groupdict() if found else None


def _shape_of(name: str) -> str:
    return next(shape for start, shape in _SHAPES if start.match(name))


class Patterns:
    """`term` gives an identifier's translation, if it has one."""

    def __init__(self, messages: Iterable[tuple[str, str]], term: Callable[[str], str | None]) -> None:
        patterns = (Pattern(*pair) for pair in messages)
        # The message with the most words of its own is the likeliest source.
        self._patterns = sorted(patterns, key=lambda pattern: -sum(map(len, pattern.literals)))
        self._term = term
        self._whole = lru_cache(maxsize=4096)(self._as_one_message)

    def translated(self, text: str) -> Translated:
        """The translation, and the parts of it that stayed in English."""
        whole = self._whole(text)
        if whole and not whole[1]:
            return whole
        split = self._part_by_part(text)
        return min(whole, split, key=_english_left) if whole else split

    def _as_one_message(self, text: str) -> Translated | None:
        found = []
        for pattern in self._patterns if len(text) <= _LONGEST_MESSAGE else ():
            values = pattern.values(text)
            if values is not None and (filled := self._filled(pattern, values)):
                if not filled[1]:
                    return filled
                found.append(filled)
        term = self._term(text)
        return (term, []) if term else min(found, key=_english_left, default=None)

    def _filled(self, pattern: Pattern, values: dict[str, str]) -> Translated | None:
        left: list[str] = []
        for name, value in values.items():
            if name.startswith("text"):
                values[name], missing = self.translated(value)
                left += missing
            elif name.startswith("term"):
                if (term := self._term(value)) is None:
                    return None
                values[name] = term
        return pattern.translation.format(**values), left

    def _part_by_part(self, text: str) -> Translated:
        if not _ENGLISH.search(text):
            return text, []
        # Parts and joints take turns. A message may span several parts, so the longest run is tried first.
        pieces = next((split for joint in _JOINTS if len(split := joint.split(text)) > 1), None)
        if pieces is None:
            return text, [text]
        words, left, start, was_kept = "", list[str](), 0, False
        while start < len(pieces):
            ends = range(min(len(pieces), start + 2 * _MOST_PARTS - 1), start + 1, -2)
            runs = ((end, self._whole("".join(pieces[start:end]))) for end in ends)
            end, found = next(((end, run) for end, run in runs if run and not run[1]), (start + 1, None))
            part, missing = found or self.translated(pieces[start])
            is_kept = part == pieces[start]
            if start:
                words += pieces[start - 1] if is_kept and was_kept else SEPARATORS[pieces[start - 1]]
            words, left, start, was_kept = words + part, left + missing, end + 1, is_kept
        return words, [text] if words == text else left


def _english_left(result: Translated) -> int:
    return sum(map(len, result[1]))
