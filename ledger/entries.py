"""A log entry: an event with its place, time and provenance, and the bytes that are stored and hashed."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from operator import attrgetter
from typing import Any

import msgspec
from msgspec import Struct

from ledger.errors import DamagedLedgerError, Problem
from ledger.events import TYPE_NAMES, AnyEvent
from ledger.messages import msg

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
        """A problem with this fact, placed at the row that it was read from."""
        source = self.source
        return Problem(source.file if source else None, source.row if source else None, cause, fix)


class Entry(Struct, frozen=True, array_like=True, gc=False):
    """An event in the log.

    `position` counts from 1. `write_end` is the last position of the write that held this entry.
    """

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


def encode_hook(value: object) -> str:
    """Lets msgspec take a subclass of `date` for a date. A frozen clock in a test brings one."""
    if isinstance(value, date):
        return value.isoformat()
    raise NotImplementedError(f"{type(value)} cannot be stored")


def decode_hook(kind: type, value: Any) -> date:
    if issubclass(kind, date):
        return kind.fromisoformat(value)
    raise NotImplementedError(f"{kind} cannot be loaded")


encode = msgspec.msgpack.Encoder(enc_hook=encode_hook).encode
_decoder = msgspec.msgpack.Decoder(Entry, dec_hook=decode_hook)


def decode(data: bytes, position: int | None = None) -> Entry:
    return decode_all([data], position)[0]


def decode_all(encoded: Iterable[bytes], position: int | None) -> list[Entry]:
    """Decodes several entries at once. A fault in any of them is reported at `position`."""
    try:
        return list(map(_decoder.decode, encoded))
    except (msgspec.DecodeError, UnicodeError, ArithmeticError) as error:
        raise DamagedLedgerError(
            msg(
                "the entry cannot be decoded ({error}). If a later release wrote it, upgrade index-ledger",
                error=error,
            ),
            position,
        ) from error
