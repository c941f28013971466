"""`live`: opens a day of the ledger, reads ticks and gives levels. It writes nothing."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any, BinaryIO

import msgspec
from msgspec import Struct

from commands.arguments import DateLike, to_optional_date
from commands.evidence import text_lines
from commands.importing.cells.codes import read_code
from commands.importing.cells.dates import date_of
from commands.importing.cells.text import tidy
from commands.importing.cells.types import Style, scaled_close
from commands.importing.faults import Fault, shown
from commands.importing.results import ReadOptions
from ledger.errors import LedgerError, Problem
from ledger.limits import MAX_PRICE, PRICE_SCALE
from projections.cache.reader import Reader, require_in_calendar
from projections.queries.live import SECOND, WHOLE_DAY, LiveDay, LiveLevel
from projections.rules.calendar import TOKYO

if TYPE_CHECKING:
    from commands.service import IndexLedger

TickLine = bytes | str | Mapping[str, object]
MAX_LINE_BYTES = 65_536
_MICROSECOND = timedelta(microseconds=1)
_JSON_NUMBERS = Style(ReadOptions(decimal_mark="."))
_IS_QUOTE = {
    "trade": False,
    "close": False,
    "quote": True,
    "special_quote": True,
    "sequential_quote": True,
    "sequential_trade_quote": True,
}


class _Line(Struct, gc=False):
    """A number with a point or an exponent arrives as its own text, never as a float."""

    time: Any = None
    ts: Any = None
    timestamp: Any = None
    date: str | int | None = None
    code: str | int | None = None
    type: str | None = None
    kind: str | None = None
    price: Any = None
    close: Any = None
    trade: Any = None
    quote: Any = None
    special_quote: Any = None
    sequential_quote: Any = None


_decode = msgspec.json.Decoder(_Line, float_hook=str).decode


def live(
    ledger: IndexLedger,
    ticks: Iterable[TickLine],
    indices: Sequence[str] = (),
    *,
    date: DateLike | None = None,
    closing: bool = False,
    on_bad_line: Callable[[Problem], object] | None = None,
    on_note: Callable[[str], object] | None = None,
) -> Iterator[LiveLevel]:
    """Opens the day at once; reads `ticks` only as the levels are taken. A problem's `row` is its line."""
    names = ledger._index_ids(indices)
    day = ledger._reading(None, lambda reader: _opened(reader, names, to_optional_date(date), closing))
    if on_note:
        for note in day.notes:
            on_note(note)
    return _levels(day, ticks, on_bad_line or (lambda problem: None))


def lines_of(stream: BinaryIO) -> Iterator[bytes]:
    return text_lines.lines_of(stream, MAX_LINE_BYTES)


def _opened(reader: Reader, names: Sequence[str], asked: date | None, closing: bool) -> LiveDay:
    for name in names:
        reader.index(name)
    state, next_day = reader.scratch_state(), reader.state.next_open_day()
    if next_day is None:
        raise LedgerError("no index is defined. Record an indices file, or use `adopt`")
    day = asked or next_day
    require_in_calendar(state, day)
    if not state.calendar.is_business_day(day):
        raise LedgerError(f"{day} is not a business day. The ledger's next open day is {next_day}")
    if day < next_day:
        seal = reader.seal_position(day)
        if seal is None:
            raise LedgerError(f"no index had started by {day}. The ledger's next open day is {next_day}")
        state = reader.history.replayed(seal - 1)
    return LiveDay(state, day, names, closing=closing)


def _levels(
    day: LiveDay, ticks: Iterable[TickLine], report: Callable[[Problem], object]
) -> Iterator[LiveLevel]:
    take, today = day.tick, day.day
    time_of_day = _Clock(day.day).read
    last_time: object = object()
    at = 0
    for number, given in enumerate(ticks, 1):
        try:
            line = _line(given)
            if line is None:
                continue
            when = line.time or line.ts or line.timestamp
            if when != last_time:
                at, last_time = time_of_day(when), when
            if line.date:
                _require_day(line.date, today)
            due = take(at, _code(line.code), *_price_and_kind(line))
        except ValueError as error:
            report(Problem(None, number, str(error)))
            continue
        if due:
            yield from due
    yield from day.finish()


def _line(given: TickLine) -> _Line | None:
    """None for a blank line."""
    try:
        if not isinstance(given, bytes):
            given = given.encode() if isinstance(given, str) else msgspec.json.encode(given, enc_hook=str)
        if len(given) > MAX_LINE_BYTES:
            raise ValueError(f"it is longer than {MAX_LINE_BYTES:,} bytes")
        try:
            line = _decode(given)
        except (msgspec.DecodeError, UnicodeError):
            return _loose_line(given)
        return _loose_line(given) if line.code is None else line
    except (msgspec.DecodeError, json.JSONDecodeError, RecursionError, UnicodeError) as error:
        raise ValueError(f"it is not a JSON object with a time, a code and a price ({error})") from None


def _loose_line(given: bytes) -> _Line | None:
    """The slow way, for capitals in keys, NaN for a missing value, 7203.0 for a code, and Shift JIS."""
    try:
        written = given.decode("utf-8-sig")
    except UnicodeError:
        written = given.decode("cp932")
    if not (written := written.strip()):
        return None
    fields = json.loads(written, parse_float=str, parse_constant=lambda word: None if word == "NaN" else word)
    if isinstance(fields, dict):
        fields = {_word(key): value for key, value in fields.items()}
    return msgspec.convert(fields, _Line)


@lru_cache(maxsize=256)
def _word(written: str) -> str:
    return tidy(written).lower().replace("-", "_").replace(" ", "_")


@lru_cache(maxsize=16)
def _require_day(given: str | int, day: date) -> None:
    """The day is known, so the order of day and month is not in doubt."""
    for order in ("dmy", "mdy"):
        with suppress(Fault):
            if date_of(str(given), order) == day:
                return
    raise ValueError(f"its date is {shown(str(given))}, but the day being calculated is {day}")


class _Clock:
    """Parses a second once, however many fractions of it follow."""

    def __init__(self, day: date) -> None:
        self._midnight = datetime.combine(day, time(), TOKYO)
        self._second, self._zone, self._at = "", "", 0

    def read(self, when: object) -> int:
        if type(when) is str:
            second, _, rest = when.partition(".")
            zone = rest.lstrip("0123456789")
            if fraction := rest.removesuffix(zone):
                if second != self._second or zone != self._zone or not second:
                    if second[-3:-2] != ":" or "." in zone:
                        return _time_of_day(when, self._midnight)
                    self._at = _time_of_day(second + zone, self._midnight)
                    self._second, self._zone = second, zone
                return self._at + int(fraction[:6].ljust(6, "0"))
        return _time_of_day(when, self._midnight)


def _time_of_day(when: object, midnight: datetime) -> int:
    if not when:
        raise ValueError("it has no time")
    moment = _moment(when, midnight)
    at = (moment - midnight) // _MICROSECOND
    if not 0 <= at < WHOLE_DAY:
        raise ValueError(
            f"its time {shown(str(when))} is not on {midnight.date()} in Tokyo, the day being calculated. "
            "Close the days before it, or give --date"
        )
    return at


def _moment(when: object, midnight: datetime) -> datetime:
    written = str(when).strip()
    with suppress(ValueError, ArithmeticError):
        if ":" in written[:3]:
            bare = time.fromisoformat(written if written[2] == ":" else f"0{written}")
            return datetime.combine(midnight, bare, bare.tzinfo or TOKYO)
        if ":" in written or "T" in written:
            moment = datetime.fromisoformat(written.replace("/", "-"))
            return moment if moment.tzinfo else moment.replace(tzinfo=TOKYO)
        whole, _, fraction = written.partition(".")
        if len(whole) in (10, 13, 16, 19) and (digits := whole + fraction).isdecimal():
            # Unix time in seconds, or in their thousandths, millionths or billionths.
            seconds, microseconds = divmod(int(digits[:16].ljust(16, "0")), SECOND)
            return datetime.fromtimestamp(seconds, TOKYO).replace(microsecond=microseconds)
    raise ValueError(f"its time {shown(written)} is not a time such as {midnight.date()}T09:00:01+09:00")


@lru_cache(maxsize=16_384)
def _code(given: str | int | None) -> str:
    if given is None:
        raise ValueError("it has no code")
    try:
        return read_code(str(given))
    except Fault as fault:
        raise ValueError(f"its code {fault.cause}") from None


def _price_and_kind(line: _Line) -> tuple[int, bool]:
    kind = line.type or line.kind
    is_quote = _IS_QUOTE.get(kind) if kind else False
    if is_quote is None:
        is_quote = _IS_QUOTE.get(_word(str(kind)))
        if is_quote is None:
            raise ValueError(f"its type {shown(kind)} is neither trade nor quote")
    # Feeds write a quote that does not stand as null, empty, 0 or 0.0.
    if (price := line.quote or line.special_quote or line.sequential_quote) and _is_zero(price):
        price = next((q for q in (line.special_quote, line.sequential_quote) if q and not _is_zero(q)), None)
    if price:
        is_quote = True
    elif not (price := line.price or line.trade or line.close):
        raise ValueError("its price is missing or zero")
    if type(price) is int and 0 < price <= MAX_PRICE:
        return price * PRICE_SCALE, is_quote
    return _scaled_text(str(price)), is_quote


def _is_zero(price: object) -> bool:
    return type(price) is str and not price.strip("0. ")


@lru_cache(maxsize=65_536)
def _scaled_text(written: str) -> int:
    """As `record` reads a close, so that the same text gives the same digits."""
    try:
        return scaled_close(written, _JSON_NUMBERS)
    except Fault as fault:
        raise ValueError(f"its price {shown(written)} {fault.cause}") from None
