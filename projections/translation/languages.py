"""One language's words, terms and times."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from functools import cache, cached_property
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files
from io import BytesIO
from typing import TYPE_CHECKING

from ledger.errors import LedgerError
from ledger.messages import Series, origin
from projections.rules.calendar import TOKYO
from projections.rules.views import default_name
from projections.translation.patterns import SEPARATORS, Patterns

if TYPE_CHECKING:
    from babel.messages import Catalog

LANGUAGES = ("en", "ja")
_SHARED = "projections.translation"
_CAPITALS = {"ffw": "FFW", "pbr": "PBR", "id": "ID", "roe": "ROE", "sha256": "SHA-256"}
_HYPHENATED = re.compile("spin off|third party|ex date|pro forma|when issued")
_listeners: list[set[str]] = []


@contextmanager
def untranslated() -> Iterator[set[str]]:
    """Collects each message that is asked for meanwhile and has no translation."""
    _listeners.append(missing := set[str]())
    try:
        yield missing
    finally:
        _listeners.pop()


def _note_missing(message: str) -> None:
    for listener in _listeners:
        listener.add(message)


@cache
def catalogues(package: str, language: str) -> list["Catalog"]:
    """A package's catalogues for one language."""
    from babel.messages.pofile import read_po

    folder = files(package) / "locale" / language
    found = sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else []
    return [read_po(BytesIO(file.read_bytes())) for file in found if file.name.endswith(".po")]


def _compiled(catalogue: "Catalog") -> GNUTranslations:
    from babel.messages.mofile import write_mo

    write_mo(compiled := BytesIO(), catalogue)
    return GNUTranslations(BytesIO(compiled.getvalue()))


class _Missing(NullTranslations):
    """The last resort of a catalogue. It gives the English, and notes that it did."""

    def gettext(self, message: str) -> str:
        _note_missing(message)
        return message

    def ngettext(self, msgid1: str, msgid2: str, n: int) -> str:
        _note_missing(msgid1)
        return super().ngettext(msgid1, msgid2, n)


class Translator:
    """Puts messages, which have a `{name}` for each value, into one language. English needs no catalogue."""

    def __init__(self, language: str, packages: tuple[str, ...]) -> None:
        self.language = language
        self._is_english = language == "en"
        self._catalogues = (
            [] if self._is_english else [each for name in packages for each in catalogues(name, language)]
        )
        self._messages = NullTranslations()
        for catalogue in self._catalogues:
            self._messages.add_fallback(_compiled(catalogue))
        if not self._is_english:
            self._messages.add_fallback(_Missing())

    def __call__(self, message: str, /, **values: object) -> str:
        """Without values, the braces are left for the caller to fill."""
        words = self._messages.gettext(message)
        return words.format(**values) if values else words

    def plural(self, singular: str, plural: str, count: int, /, **values: object) -> str:
        """`{n}` stands for the count."""
        return self.plural_form(singular, plural, count).format(n=f"{count:,}", **values)

    def plural_form(self, singular: str, plural: str, count: int) -> str:
        return self._messages.ngettext(singular, plural, count)

    def term(self, identifier: str) -> str:
        """What people call a cause, a field or a type of event: `ffw_change` is "FFW change"."""
        if not self._is_english:
            if term := self.known_term(identifier):
                return term
            _note_missing(identifier)
        words = " ".join(_CAPITALS.get(word, word) for word in _as_key(identifier).split("_"))
        words = _HYPHENATED.sub(lambda found: found[0].replace(" ", "-"), words)
        return words[:1].upper() + words[1:]

    def generated(self, text: str | None) -> str:
        """Text that the program wrote in English: a message, or else sealed text. What is unknown stays."""
        if self._is_english or not text:
            return text or ""
        made_from = origin(text)
        if made_from is None:
            return self._sealed(text)
        if isinstance(made_from, Series):
            separator = SEPARATORS.get(made_from.separator, made_from.separator)
            return separator.join(map(self.generated, made_from.parts))
        message, plural = made_from.message, made_from.plural
        words = self.plural_form(message, plural, made_from.number) if plural else self(message)
        return words.format_map({name: self._value(name, value) for name, value in made_from.values.items()})

    def _value(self, name: str, value: object) -> object:
        if not isinstance(value, str):
            return value
        if origin(value) or name.startswith("text"):
            return self.generated(value)
        return self.term(value) if name.startswith("term") else value

    def _sealed(self, text: str) -> str:
        words, left = self._patterns.translated(text)
        for part in left:
            _note_missing(part)
        return words

    @property
    def full_stop(self) -> str:
        return "。" if self.language == "ja" else "."

    def index_name(self, index: str, name: str | None = None) -> str:
        """The exchange's own name for one of its indices. A name that the user chose is kept."""
        if self._is_english or name not in (None, default_name(index)):
            return name or default_name(index)
        return self._index_names.get(index) or default_name(index)

    @property
    def zone(self) -> tzinfo:
        return TOKYO if self.language == "ja" else UTC

    def moment(self, time: datetime) -> str:
        """`2025-08-01 09:00:00 UTC`, or in Japanese `2025-08-01 18:00:00 JST`."""
        return f"{time.astimezone(self.zone):%Y-%m-%d %H:%M:%S} {'UTC' if self.zone is UTC else 'JST'}"

    def known_term(self, identifier: str) -> str | None:
        return self._terms.get(_as_key(identifier))

    def known_heading(self, identifier: str) -> str | None:
        """A column's title, which is its term unless it has one of its own."""
        return self._headings.get(_as_key(identifier)) or self.known_term(identifier)

    @cached_property
    def _headings(self) -> dict[str, str]:
        return self._in_context("heading")

    def _in_context(self, context: str) -> dict[str, str]:
        entries = (entry for each in reversed(self._catalogues) for entry in each if entry.string)
        return {str(entry.id): str(entry.string) for entry in entries if entry.context == context}

    @cached_property
    def _terms(self) -> dict[str, str]:
        return self._in_context("term")

    @cached_property
    def _index_names(self) -> dict[str, str]:
        return self._in_context("index")

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self._in_context("sealed").items(), self.known_term)


def _as_key(identifier: str) -> str:
    return identifier.lower().replace("-", "_").replace(" ", "_")


def to_language(written: str) -> str:
    """`ja`, `ja-JP` and `ja_JP.UTF-8` all mean Japanese."""
    language = written.strip().lower().replace("_", "-").partition("-")[0]
    if language not in LANGUAGES:
        raise LedgerError(
            f"there is no translation into {written!r}. Give en for English, or ja for Japanese"
        )
    return language


@cache
def translator(language: str, package: str | None = None) -> Translator:
    """It looks in `package`'s own catalogues first, and then in the shared ones."""
    return Translator(to_language(language), (package, _SHARED) if package else (_SHARED,))
