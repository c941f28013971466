"""Messages that can be put into another language after they were written.

    msg("{code} leaves {index} on {date}", code=code, index=index, date=day)

That returns the English as a plain `str`. Its id and values are kept beside it for as long as that very string is in
use, and `projections.translation` puts it into the reader's language where it is shown. A value may be another
message. A copy is only English, so combine messages with `msg` or `joined`, and never with `+` or an f-string.

A subclass of `str` that carried its own id would be simpler. But messages are fields of public results, which
users' programs encode with msgspec, and that refuses every subclass unless the caller passes a hook.
"""

from collections.abc import Iterable, Mapping
from sys import getrefcount

from msgspec import Struct


class Wording(Struct, frozen=True):
    """A message's id in the catalogues, and its values. A plural's values include `n`."""

    message: str
    values: Mapping[str, object]
    plural: str | None = None
    number: int = 0


class Series(Struct, frozen=True):
    """Messages in a row."""

    separator: str
    parts: list[str]


def msg(message: str, /, **values: object) -> str:
    """The message in English.

    `message` is a literal with a `{name}` for each value. A value whose name starts with `term` is an
    identifier, such as `public_offering`, and one whose name starts with `text` may be sealed text.
    """
    return _origins.keep(message.format_map(values), Wording(message, values))


def plural(one: str, many: str, count: int, /, **values: object) -> str:
    """As `msg`, in the form that suits the count, for which `{n}` stands."""
    values["n"] = f"{count:,}"
    return _origins.keep((one if count == 1 else many).format_map(values), Wording(one, values, many, count))


def joined(separator: str, parts: Iterable[str | None]) -> str:
    """The parts that are not empty, between separators such as `"; "`, `", "`, `": "` or `". "`."""
    given = [part for part in parts if part]
    if len(given) < 2:
        return given[0] if given else ""
    return _origins.keep(separator.join(given), Series(separator, given))


def parts_of(text: str, separator: str) -> list[str]:
    """The messages that were joined with this separator. Text that is no message is cut at it."""
    made_from = origin(text)
    if isinstance(made_from, Series) and made_from.separator == separator:
        return [each for part in made_from.parts for each in parts_of(part, separator)]
    return [text] if made_from else text.split(separator)


def verbatim(text: str | None) -> str | None:
    """Marks a person's own words, so that they are kept as they are among joined messages."""
    return text and msg("{words}", words=text)


def origin(text: str) -> Wording | Series | None:
    """What this very string was made from, if it is a message."""
    return _origins.of(text)


class _Origins:
    """What each message was made from, by the string's identity. Python cannot refer to a string weakly.

    A look-up is never wrong: an entry holds its string, so no other object can take that id. Reference counts serve
    only to free memory. An entry is dropped once its string has no more references than one that is known to be
    unused, which holds however an interpreter counts. Nothing can reach that string again, so threads need no lock.
    """

    _FEWEST_TO_SWEEP = 4096

    def __init__(self) -> None:
        self._entries: dict[int, tuple[str, Wording | Series]] = {}
        self._sweep_at = self._FEWEST_TO_SWEEP

    def keep(self, text: str, made_from: Wording | Series) -> str:
        if len(text) < 2:
            return text  # Python shares these, so they cannot be told apart.
        text = _own_copy(text)  # It may be a constant, or one of the values.
        self._entries[id(text)] = text, made_from
        if len(self._entries) > self._sweep_at:
            self._sweep()
        return text

    def of(self, text: str) -> Wording | Series | None:
        entry = self._entries.get(id(text))
        return entry[1] if entry else None

    def _sweep(self) -> None:
        unused, entries = _references((_own_copy("unused"), None)), self._entries.copy()
        while entries:  # The newest first, since dropping a message lets go of those within it.
            key, entry = entries.popitem()
            if _references(entry) <= unused:
                self._entries.pop(key, None)
        self._sweep_at = max(self._FEWEST_TO_SWEEP, 2 * len(self._entries))


def _own_copy(text: str) -> str:
    return (text + " ")[:-1]


def _references(entry: tuple[str, object]) -> int:
    return getrefcount(entry[0])


_origins = _Origins()
