"""A log entry: an event with its place, time and provenance, and the bytes that are stored and hashed."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import groupby
from operator import attrgetter

import msgspec
from msgspec import Struct

from ledger.codec import decode_hook, encode_hook
from ledger.errors import DamagedLedgerError, Problem
from ledger.events import TYPE_NAMES, AnyEvent

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Source(Struct, frozen=True, array_like=True, gc=False):
    file: str
    sha256: bytes
    row: int | None


class Fact(Struct, frozen=True, gc=False):
    """An event that is not in the log yet."""

    event: AnyEvent
    source: Source | None = None
    reason: str | None = None

    def problem(self, cause: str, fix: str = "") -> Problem:
        """At the row that it was read from."""
        source = self.source
        return Problem(source.file if source else None, source.row if source else None, cause, fix)


class Entry(Struct, frozen=True, array_like=True, gc=False):
    """`position` counts from 1. `write_end` is the last position of the write that held this entry."""

    position: int
    write_end: int
    microseconds: int
    actor: str
    reason: str | None
    source: Source | None
    event: AnyEvent

    @property
    def type(self) -> str:
        return TYPE_NAMES[self.event.__class__]

    @property
    def time(self) -> datetime:
        return _EPOCH + self.microseconds * _MICROSECOND


def runs_of_one_kind(pages: Iterable[list[Entry]]) -> Iterator[list[Entry]]:
    for page in pages:
        yield from (list(run) for _, run in groupby(page, attrgetter("event.__class__")))


def microseconds_of(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


encode = msgspec.msgpack.Encoder(enc_hook=encode_hook).encode
_decoder = msgspec.msgpack.Decoder(Entry, dec_hook=decode_hook)


def decode(data: bytes, position: int | None = None) -> Entry:
    return decode_all([data], position)[0]


def decode_all(encoded: Iterable[bytes], position: int | None) -> list[Entry]:
    """A fault in any of them is reported at `position`."""
    try:
        return list(map(_decoder.decode, encoded))
    except (msgspec.DecodeError, UnicodeError, ArithmeticError) as error:
        raise DamagedLedgerError(
            f"the entry cannot be decoded ({error}). If a later release wrote it, upgrade index-ledger",
            position,
        ) from error
