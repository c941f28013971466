"""Reading `.po` files, and noticing what they lack."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from gettext import GNUTranslations
from importlib.resources import files
from io import BytesIO
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from polib import POFile

_listeners: list[set[str]] = []


@cache
def catalogues(package: str, language: str) -> list["POFile"]:
    import polib

    folder = files(package) / "locale" / language
    found = sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else []
    return [polib.pofile(file.read_text("utf-8")) for file in found if file.name.endswith(".po")]


def compiled(catalogue: "POFile") -> GNUTranslations:
    return GNUTranslations(BytesIO(catalogue.to_binary()))


def note_missing(message: str) -> None:
    for listener in _listeners:
        listener.add(message)


@contextmanager
def untranslated() -> Iterator[set[str]]:
    """Collects each message that is asked for meanwhile and has no translation."""
    _listeners.append(missing := set[str]())
    try:
        yield missing
    finally:
        _listeners.pop()
