"""Finding the messages in the source with Babel, and holding the Japanese catalogues to them."""

import re
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple

from babel.messages import Catalog, Message
from babel.messages.extract import extract
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parents[2]
_HEADER = rb"""# Japanese for index-ledger. A language model made this translation; no native speaker has checked it.
msgid ""
msgstr ""
"Language: ja\n"
"Content-Type: text/plain; charset=UTF-8\n"
"Plural-Forms: nplurals=1; plural=0;\n"

"""


class Source(NamedTuple):
    """Where a catalogue's messages are written: the files, and the arguments of each function that take one."""

    files: tuple[str, ...]
    keywords: dict[str, Any]


# Terms and sealed text are data, so their catalogues have no source and are written by hand.
CATALOGUES = {
    "projections/translation/locale/ja/messages.po": Source(
        ("ledger/**/*.py", "projections/**/*.py", "commands/**/*.py"), {"msg": (1,), "plural": (1, 2)}
    ),
    "commands/web/locale/ja/explorer.po": Source(
        ("commands/web/templates/*.html",), {"_": (1,), "ngettext": (1, 2)}
    ),
    "projections/export/locale/ja/workpaper.po": Source(
        ("projections/export/workpaper/*.py", "projections/export/sheets.py"),
        {"t": (1,), "_t": (1,), "Column": (2,)},
    ),
    "projections/translation/locale/ja/terms.po": None,
    "projections/translation/locale/ja/sealed.po": None,
}


def update() -> list[Message]:
    """Adds each new message without its Japanese, and sorts. Returns the unused ones, which it drops."""
    dropped: list[Message] = []
    for path, source in CATALOGUES.items():
        catalogue = _read(path)
        if source:
            known, catalogue = {message.id: message for message in _entries(catalogue)}, Catalog("ja")
            for english in _extracted(path):
                catalogue.add(english, known.pop(english).string if english in known else None)
            dropped += known.values()
        (ROOT / path).write_bytes(_written(catalogue))
    return dropped


def faults() -> list[str]:
    """Each message that lacks its Japanese, has other placeholders or markup in it, or is no longer used."""
    return [f"{path}: {fault}" for path in CATALOGUES for fault in _faults(path)]


def _faults(path: str) -> Iterator[str]:
    catalogue = _read(path)
    listed = {message.id for message in _entries(catalogue)}
    used = _extracted(path) if CATALOGUES[path] else listed
    yield from (f"{english!r} is not listed" for english in used if english not in listed)
    for message in _entries(catalogue):
        english, japanese = _last_form(message.id), _last_form(message.string)
        if message.id not in used:
            yield f"{english!r} is no longer used"
        elif not japanese or message.fuzzy:
            yield f"{english!r} lacks its Japanese"
        elif _marks(japanese) != _marks(english):
            yield f"{english!r} has other placeholders or markup in Japanese"


def _last_form(forms: Any) -> str:
    return str(forms[-1] if isinstance(forms, list | tuple) else forms or "")


def _marks(message: str) -> tuple[set[Any], list[str]]:
    """Its placeholders and tags. A value named `unsaid`, such as a library's error, may be left out."""
    fields = {field[1:] for field in Formatter().parse(message) if field[1] not in (None, "unsaid")}
    return fields, re.findall("</?[a-z]+>", message)


@cache
def _extracted(path: str) -> set[Any]:
    """Each id: a message, or a singular and its plural."""
    source, found = CATALOGUES[path], set()
    assert source
    calls = re.compile(rf"\b({'|'.join(source.keywords)})\(".encode())
    for file in (file for pattern in source.files for file in ROOT.glob(pattern)):
        if calls.search(code := file.read_bytes()):
            method = "python" if file.suffix == ".py" else "jinja2"
            found |= {
                each[1] for each in extract(method, BytesIO(code), source.keywords, options={"silent": "no"})
            }
    return found


def _read(path: str) -> Catalog:
    return read_po(BytesIO((ROOT / path).read_bytes()), abort_invalid=True)


def _entries(catalogue: Catalog) -> list[Message]:
    return [message for message in catalogue if message.id]


def _written(catalogue: Catalog) -> bytes:
    """Sorted, unwrapped and without line numbers or dates, so that two people's changes merge."""
    for message in _entries(catalogue):
        message.flags &= {"fuzzy"}
    write_po(written := BytesIO(), catalogue, width=0, omit_header=True, sort_output=True, no_location=True)
    return _HEADER + written.getvalue().rstrip() + b"\n"
