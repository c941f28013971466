"""Translating a sentence that is already written, by finding the message that it was made from.

The reasons of a review and the findings of a guard are sealed in the log in English, so they cannot be
translated where they are made. A placeholder's name says what it may hold:

| name starts with | holds |
|---|---|
| `text` | generated text, which is translated in turn |
| `term` | an identifier, such as `public_offering`, which becomes its term |
| `date` | a date |
| `n` and then nothing, or a digit | a number |
| `free` | a person's own words, which are kept as they are |
| anything else | a code, an id or a name, which is kept and holds no `; ` |
"""

import re
from collections.abc import Callable, Iterable
from string import Formatter

_SHAPES = (
    (re.compile(r"text|free"), r".+?"),
    (re.compile(r"term"), r"[A-Za-z][A-Za-z0-9_ -]*?"),
    (re.compile(r"date"), r"\d{4}-\d\d-\d\d"),
    (re.compile(r"n\d*$"), r"[-+−]?\d(?:[\d,./]*\d)?%?"),
    (re.compile(r""), r"(?:(?!; ).)+?"),
)
# From the loosest joint to the tightest, each with its Japanese form.
_JOINTS = (("; ", "、"), (". ", "。"), (": ", "："), (", ", "、"))
_ENGLISH = re.compile(r"(?<![\w./-])[A-Za-z][a-z]+(?![\w/-]|\.\w)")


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

    def translated(self, text: str) -> tuple[str, list[str]]:
        """The translation, and the parts of it that stayed in English."""
        partial = None
        for pattern in self._patterns:
            values = pattern.values(text)
            if values is not None and (filled := self._filled(pattern, values)):
                if not filled[1]:
                    return filled
                partial = partial or filled
                break
        if term := self._term(text):
            return term, []
        split = self._split(text)
        return min(partial, split, key=lambda result: sum(map(len, result[1]))) if partial else split

    def _filled(self, pattern: Pattern, values: dict[str, str]) -> tuple[str, list[str]] | None:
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

    def _split(self, text: str) -> tuple[str, list[str]]:
        english = [text] if _ENGLISH.search(text) else []
        for joint, japanese in _JOINTS:
            if english and joint in text:
                parts = text.split(joint)
                results = [self.translated(part) for part in parts]
                if [words for words, _ in results] == parts:
                    break
                left = [part for _, missing in results for part in missing]
                return japanese.join(words for words, _ in results), left
        return text, english
