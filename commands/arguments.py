"""What people pass to the API or type on the command line, made exact."""

import getpass
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, TypeVar

from ledger.errors import LedgerError
from ledger.limits import MAX_TEXT_LENGTH
from ledger.messages import msg

if TYPE_CHECKING:
    from ledger.log import Log

Value = TypeVar("Value")
DateLike = date | str
KnownAt = int | datetime | date | str | None
PathLike = str | os.PathLike[str]
Targets = int | str | Sequence[int | str]
_MOST_DIGITS = 18


def to_date(value: DateLike) -> date:
    if isinstance(value, date):
        day = date(value.year, value.month, value.day)
    elif len(value) == 10 and value[4] == value[7] == "-":
        day = _parsed(date.fromisoformat, value, msg("a date"))
    else:
        from commands.importing.cells.dates import read_date

        day = _parsed(read_date, value, msg("a date such as 2025-08-01"))
    if not 1900 <= day.year <= 2200:
        raise LedgerError(msg("{day} lies beyond the calendar. Check the year", day=day))
    return day


def to_optional_date(value: DateLike | None) -> date | None:
    return None if value is None else to_date(value)


def to_period(start: DateLike | None, end: DateLike | None) -> tuple[date | None, date | None]:
    first, last = to_optional_date(start), to_optional_date(end)
    if first and last and first > last:
        raise LedgerError(
            msg(
                "the period runs backward, from {first} to {last}. Give the earlier date first",
                first=first,
                last=last,
            )
        )
    return first, last


def to_code(value: str) -> str:
    from commands.importing.cells.codes import read_code

    return _parsed(read_code, str(value), msg("an issue's code"))


def to_index(value: str) -> str:
    return value.strip().lower()


def to_names(given: str | Sequence[str]) -> Sequence[str]:
    """One name, or several. A string is not taken for a sequence of letters."""
    return [given] if isinstance(given, str) else given


def to_paths(given: PathLike | Sequence[PathLike]) -> Sequence[PathLike]:
    return [given] if isinstance(given, str | os.PathLike) else given


def to_choice(name: str, value: str, choices: Sequence[str]) -> str:
    """One of the choices, whatever its case, and whether its words are joined by `-` or by `_`."""
    for choice in choices:
        if choice.replace("_", "-") == str(value).lower().replace("_", "-"):
            return choice
    raise LedgerError(
        msg(
            "{name} cannot be {value!r}. Give one of: {listed}",
            name=name,
            value=value,
            listed=", ".join(choices),
        )
    )


def to_variants(value: str | None) -> tuple[str, ...]:
    """The one that is named, or all."""
    from ledger.events import VARIANTS

    return VARIANTS if value is None else (to_choice("variant", value, VARIANTS),)


def to_tolerance(value: Decimal | float | str) -> Decimal:
    try:
        tolerance = Decimal(str(value))
    except InvalidOperation:
        tolerance = Decimal("NaN")
    if not tolerance.is_finite() or tolerance < 0 or abs(tolerance.adjusted()) > 30:
        raise LedgerError(
            msg("the tolerance {value!r} is not a number of basis points, 0 or more", value=value)
        )
    return tolerance


def to_words(value: str | None, what: str) -> str | None:
    if value is None:
        return None
    if not value.strip() or len(value) > MAX_TEXT_LENGTH:
        raise LedgerError(f"{what} cannot be blank, or longer than {MAX_TEXT_LENGTH:,} characters")
    return value.strip().encode(errors="replace").decode()


def to_actor(value: str | None) -> str:
    """A name that could start a new line, or hide or reorder its letters, could pass for someone else's."""
    try:
        actor = getpass.getuser() if value is None else value
    except (KeyError, OSError):
        raise LedgerError("this account has no login name. Say who is writing, with --actor") from None
    for letter in actor:
        if unicodedata.category(letter) in ("Cc", "Cf", "Zl", "Zp"):
            raise LedgerError(
                f"the actor {actor[:100]!r} holds a control character (U+{ord(letter):04X}). Give a plain name"
            )
    return to_words(actor, "the actor") or actor


def to_number(value: int | str) -> int:
    """A position as it was given. It may still lie outside the log."""
    if isinstance(value, int):
        is_too_long = abs(value) >= 10**_MOST_DIGITS
    elif value.strip().isdecimal():
        is_too_long = len(value.strip()) > _MOST_DIGITS
    else:
        raise LedgerError(
            msg("{value!r} is not a position. Give a whole number, as `log` shows it", value=value[:40])
        )
    if is_too_long:
        raise LedgerError(
            msg(
                "a number of more than {most} digits is not a position. Give one that `log` shows",
                most=_MOST_DIGITS,
            )
        )
    return int(value)


def to_range(value: int | str) -> tuple[int, int | None]:
    """`120`, `120-140`, `-140`, or `120-`, which has no end."""
    first, dash, last = value.strip().partition("-") if isinstance(value, str) else (value, "", "")
    if not dash or not (first or last):
        return to_number(value), to_number(value)
    start, end = to_number(first or 1), to_number(last) if last else None
    if end is not None and end < start:
        raise LedgerError(
            msg(
                "the positions run backward, from {start} to {end}. Give the lower one first",
                start=start,
                end=end,
            )
        )
    return start, end


def to_inputs(inputs: Sequence[object]) -> list[object]:
    """A list of paths among the inputs stands for those paths. A list of dictionaries is a table."""
    flat: list[object] = []
    for given in inputs:
        paths = isinstance(given, list | tuple) and all(isinstance(p, str | os.PathLike) for p in given)
        flat += given if paths and isinstance(given, list | tuple) else [given]
    return flat


def to_supposed_inputs(with_: object) -> list[object]:
    """One file, data frame or list of rows, or a list of such things."""
    if isinstance(with_, list | tuple) and not any(isinstance(each, dict) for each in with_):
        return list(with_)
    return [] if with_ is None else [with_]


def to_targets(without: Targets) -> list[int | str]:
    return [without] if isinstance(without, int | str) else list(without)


def to_position(log: "Log", known_at: KnownAt) -> int | None:
    """A number is a position. A time without a zone is UTC, and a date alone is the end of that day."""
    if known_at is None:
        return None
    if isinstance(known_at, int) or (isinstance(known_at, str) and known_at.strip().isdecimal()):
        position, size = to_number(known_at), log.size()
        if not 1 <= position <= size:
            raise LedgerError(
                msg(
                    "the log has no position {position}: it runs from 1 to {size}",
                    position=position,
                    size=size,
                )
            )
        return position
    moment = (
        _parsed(_moment, known_at, msg("a position or a time such as 2025-08-01T18:00+09:00"))
        if isinstance(known_at, str)
        else known_at
    )
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time.max)
    position = log.position_at(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    if not position:
        raise LedgerError(
            msg(
                "nothing was known at {known_at}: the ledger was started at {time}",
                known_at=known_at,
                time=log.entry(1).time.isoformat(),
            )
        )
    return position


def _moment(text: str) -> date:
    text = text.strip()
    return date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)


def _parsed(parse: Callable[[str], Value], text: str, what: str) -> Value:
    try:
        return parse(text)
    except ValueError as error:
        raise LedgerError(
            msg("{given!r} is not {what} ({unsaid})", given=text[:100], what=what, unsaid=_why(error, what))
        ) from None


def _why(error: ValueError, what: str) -> str:
    """What a parser's error adds to a message that has quoted the value, and said what it is not."""
    from commands.importing.faults import Fault

    if not isinstance(error, Fault):
        return "write the date as YYYY-MM-DD" if "isoformat" in str(error) else str(error)
    cause = re.sub(r"""^(['"]).*\1 """, "", error.cause)
    says_more = not f"is not {what}".startswith(cause)
    return "; ".join(filter(None, [f"it {cause}" * says_more, error.fix]))
