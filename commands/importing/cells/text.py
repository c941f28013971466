"""What a cell is, and the clean-up that all kinds of cell share."""

import re
import unicodedata
from datetime import date as Date
from decimal import Decimal

from commands.importing.faults import MAX_DIGITS, Fault
from ledger.limits import MAX_TEXT_LENGTH
from ledger.numbers import plain, text

# A Decimal is a number that the container typed as one, so its decimal mark is not in doubt.
Cell = str | Decimal

NESTED = "#NESTED!"
UNCALCULATED = "#FORMULA!"

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\u2015"), "-")
# Compatibility folding would turn a footnote mark or a fraction sign into more digits.
_FALSE_DIGITS = dict.fromkeys([*map(ord, "¹²³¼½¾"), *range(0x2070, 0x208A), *range(0x2460, 0x249C)], "?")
_FOLDS = {**_INVISIBLE, **_DASHES, **_FALSE_DIGITS, ord("\u2019"): "'"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffd]")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_HARMLESS_UNIT = re.compile(r"[(\[](円|株|yen|jpy|¥|shares|yyyy.?mm.?dd)[)\]]$")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|ERROR!|#+)")
_GROUPED = r"[1-9][0-9]{0,2}([,' ])[0-9]{3}(?:\1[0-9]{3})*(?:\.0+)?"
# The decimal mark tells it from a code such as 1E03.
_SCIENTIFIC = r"([1-9])[.,]([0-9]+)E\+?([0-9]{1,3})"


def cell_of(value: object) -> Cell:
    """A value from a workbook, JSON or a data frame."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return Decimal(value)
    if isinstance(value, float):
        if value != value:
            return ""
        # A double holds 15 digits faithfully, and a spreadsheet shows no more.
        return cell_of(Decimal(int(value) if value.is_integer() and abs(value) < 2**53 else f"{value:.15g}"))
    if isinstance(value, Decimal):
        return value if value.is_finite() and abs(value.adjusted()) <= MAX_DIGITS else str(value)
    return _unusual_cell(value)


def _unusual_cell(value: object) -> Cell:
    kind = type(value).__name__
    if kind in ("NAType", "NaTType"):
        return ""
    if isinstance(value, Date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    if isinstance(value, list | tuple):
        return ";".join(value) or "none" if all(isinstance(item, str) for item in value) else NESTED
    if isinstance(value, dict):
        return NESTED
    if kind in ("float32", "float16"):
        return narrow_float_cell(value)
    if kind == "datetime64":
        return str(value).removeprefix("NaT")
    if type(value).__module__ == "numpy" and hasattr(value, "tolist"):
        return cell_of(value.tolist())
    return str(value)


def narrow_float_cell(value: object) -> Cell:
    """A NumPy float32. From 2^24 on it has lost digits, so it becomes text that is refused as rounded."""
    number = float(str(value))
    return f"{number:.6E}" if abs(number) >= 2**24 else cell_of(number)


def written(cell: Cell) -> str:
    return cell if isinstance(cell, str) else text(plain(cell))


def tidy(cell: Cell) -> str:
    """Half-width and trimmed, without the `="…"` or `'` that keeps a spreadsheet's hands off."""
    value = written(cell)
    if not value.isascii():
        value = unicodedata.normalize("NFKC", value.translate(_FOLDS))
    value = value.strip(" \t\r\n\x1a")
    if value[:1] in "='\"":
        if value.startswith('="') and value.endswith('"'):
            return value[2:-1].strip()
        if not value.startswith("="):
            return value.strip("'\" ")
    return value


def key(cell: Cell) -> str:
    """A header or a keyword, without case, width, spaces or punctuation."""
    value = _HARMLESS_UNIT.sub("", tidy(cell).casefold())
    return _NOT_ALPHANUMERIC.sub("", value.replace("%", "pct"))


def bare_digits(value: str) -> str:
    """A code or a date that was formatted as a number: `7,203`, or `7.203E+03` if every digit shows."""
    if re.fullmatch(_GROUPED, value):
        return re.sub("[,' ]", "", value)
    if match := re.fullmatch(_SCIENTIFIC, value):
        digits, length = match[1] + match[2], int(match[3]) + 1
        if len(digits) >= length and not digits[length:].strip("0"):
            return digits[:length]
    return value


def refuse_placeholder(value: str) -> None:
    if value == NESTED:
        raise Fault("is a nested object", "give one plain value")
    if value == UNCALCULATED:
        raise Fault("is a formula with no saved result", "open the workbook in a spreadsheet and save it")
    if value.upper().startswith("#N/A "):
        raise Fault(
            "is a terminal's word that the request failed or had not finished", "refresh it and save again"
        )
    if _SPREADSHEET_ERROR.fullmatch(value):
        raise Fault("is a spreadsheet's error mark", "enter the value, or empty the cell")


def prose(cell: Cell) -> str:
    """A name or a reason, as written, but for its line ends, no-break spaces and a `'` that disarms a formula."""
    value = written(cell).strip().strip("\ufeff\u200b\x1a").strip()
    if value[:1] == "'" and value[1:2] in tuple("=+-@＝＋－＠"):
        value = value[1:]
    if len(value) > MAX_TEXT_LENGTH:
        raise Fault(f"is longer than {MAX_TEXT_LENGTH:,} characters", "shorten it")
    if _UNPRINTABLE.search(value):
        raise Fault("has a control character or a garbled one", "retype it, or name the right --encoding")
    return value.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
