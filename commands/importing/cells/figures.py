"""Numbers and ratios, exactly. A number that can be read two ways is refused."""

import re
import struct
from collections.abc import Iterable
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction

from commands.importing.cells.text import Cell, tidy
from commands.importing.faults import MAX_DIGITS, Fault
from ledger.numbers import EXACT, context, plain

_DOUBLE = context(15, ROUND_HALF_EVEN)
_PRINTING_ERROR = Decimal("0.000001")  # Yahoo's downloads have six decimals
_SWAP_MARKS = str.maketrans(".,", ",.")
_DRESSED = re.compile(
    r"([-+▲△]?) ?(?:(?:JP)?[¥\\]|JPY)? ?([-+]?)([0-9.,' ]*[0-9]\.?)(E[-+]?[0-9]{1,3})? ?(.*)"
)
_WITH_POINT = re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}([,' ])[0-9]{3}(?:\1[0-9]{3})*)(?:\.[0-9]*)?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN_UNITS = frozenset({"", "円", "¥", "JPY", "YEN", "株", "倍"})
_CURRENCIES = (
    r"(?i)(?<![a-z])(usd|eur|gbp|gbx|chf|cny|cnh|rmb|hkd|krw|twd|sgd|aud|cad|nzd|inr|dollars?|euros?)(?![a-z])"
    r"|[$€£₩]|ドル(?![ァ-ヶー])|ユーロ(?![ァ-ヶー])|人民元"
)
_SCALES = {"千": 3, "万": 4, "百万": 6, "億": 8, "兆": 12}


def number_of(cell: Cell, mark: str | None, percent: bool = False) -> Decimal:
    """`mark` is the decimal mark, or None where neither the file nor an option tells it."""
    if isinstance(cell, Decimal):
        if len(cell.as_tuple().digits) > MAX_DIGITS:
            raise _too_long()
        return plain(cell)
    if len(cell) > 2 * MAX_DIGITS and len(cell.strip()) > 2 * MAX_DIGITS:
        raise _too_long()
    if cell.isascii() and len(cell) <= MAX_DIGITS:
        if cell.isdigit():
            return Decimal(cell)
        if mark == "." and cell.replace(".", "", 1).isdigit():
            return plain(Decimal(cell))
    return _dressed_number(tidy(cell).upper(), mark, percent)


def is_figure(cell: Cell) -> bool:
    return re.fullmatch("[0-9][0-9,.]*", tidy(cell)) is not None


def foreign_currency(text: str) -> str | None:
    """The code, name or symbol of a currency other than the yen, if the text has one."""
    return found[0] if (found := re.search(_CURRENCIES, text)) else None


def not_yen() -> Fault:
    return Fault("is in a currency or unit other than yen", "export it in yen (JPY)")


def _dressed_number(value: str, mark: str | None, percent: bool) -> Decimal:
    if not (value[:1] + value[-1:]).isdigit() and foreign_currency(value):
        raise not_yen()
    if value.startswith("(") and value.endswith(")"):
        value = "-" + value[1:-1]
    match = _DRESSED.fullmatch(value)
    if match is None or (match[1] and match[2]):
        if value.lstrip("+-") in ("NAN", "INF", "INFINITY", "∞"):
            raise Fault("is not a finite number", "give the figure, or leave the cell empty if there is none")
        raise _not_a_number()
    digits = _with_point(match[3].strip(), mark)
    if len(digits) > MAX_DIGITS + 1:
        raise _too_long()
    exponent = int(match[4][1:]) if match[4] else 0
    if abs(exponent) > MAX_DIGITS:
        raise _too_long()
    if exponent > len(digits.partition(".")[2]):
        raise Fault(
            "is in scientific notation, so its last digits may have been rounded away",
            "format the column as a plain number and save it again from the original",
        )
    number = EXACT.scaleb(Decimal(digits), exponent + _scale(match[5], percent))
    return plain(number.copy_negate() if (match[1] or match[2]) in ("-", "▲", "△") else number)


def _with_point(digits: str, mark: str | None) -> str:
    if mark is None and _EITHER_WAY.fullmatch(digits):
        raise Fault(
            "can be read two ways, with a decimal mark or a thousands separator",
            "give --decimal-mark . or --decimal-mark ,",
        )
    swapped = digits.translate(_SWAP_MARKS)
    expected, other = (swapped, digits) if mark == "," else (digits, swapped)
    if _WITH_POINT.fullmatch(expected):
        return expected.replace(",", "").replace(" ", "").replace("'", "")
    if _WITH_POINT.fullmatch(other):
        name, other_mark = ("comma", ".") if mark == "," else ("point", ",")
        raise Fault(
            f"does not fit the decimal {name} that this file is read with",
            f"correct it or, if the whole file is written so, give --decimal-mark {other_mark}",
        )
    raise _not_a_number()


def _scale(unit: str, percent: bool) -> int:
    if unit in _PLAIN_UNITS:
        return 0
    if unit == "%":
        if not percent:
            raise Fault("is a percentage, which this column cannot be", "give the figure itself")
        return -2
    if (scale := _SCALES.get(unit.rstrip("円株"))) is None:
        raise _not_a_number()
    return scale


def marks_shown_by(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and (match := _DRESSED.fullmatch(tidy(cell).upper())):
            digits = match[3].strip()
            as_point = _WITH_POINT.fullmatch(digits) is not None
            if as_point != (_WITH_POINT.fullmatch(digits.translate(_SWAP_MARKS)) is not None):
                marks.add("." if as_point else ",")
                if as_point:
                    break
    return marks


def decimals_of(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))


def within_decimals(number: Decimal, decimals: int) -> Decimal | None:
    """The number, less the noise of a double such as 0.30000000000000004. None if it has more decimals."""
    if decimals_of(number) > decimals:
        number = plain(_DOUBLE.plus(number))
    return number if decimals_of(number) <= decimals else None


def without_float32_noise(number: Decimal, step: Decimal) -> Decimal | None:
    """Yahoo keeps figures as 32-bit floats, so 885.3 arrives as 885.299988. None if it is no multiple of `step`."""
    meant = EXACT.quantize(number, step)
    if meant != number:
        as_stored = Decimal(struct.unpack("f", struct.pack("f", min(float(meant), 1e30)))[0])
        if EXACT.abs(EXACT.subtract(as_stored, number)) > _PRINTING_ERROR:
            return None
    return plain(meant)


def simplest_near(value: Fraction, tolerance: Fraction, max_denominator: int) -> Fraction | None:
    for denominator in range(1, max_denominator + 1):
        candidate = Fraction(round(value * denominator), denominator)
        if candidate and abs(candidate - value) < tolerance:
            return candidate
    return None


def two_ways() -> Fault:
    return Fault(
        "can be read two ways", "write one number: 2 where one share becomes two, 1/3 where three become one"
    )


def ratio_of(cell: Cell, mark: str | None) -> Fraction:
    value = tidy(cell)
    if re.search(r"[0-9株] ?(:|対|→|->|-?for-?|-?to-?) ?[0-9]", value, re.IGNORECASE):
        raise two_ways()
    if re.match(r"[0-9]+[-/][0-9]+[-/]|[0-9]+-[A-Za-z]{3}|[A-Za-z]{3}[- ][0-9]|[0-9]+月", value):
        raise Fault(
            "looks like a fraction that a spreadsheet turned into a date",
            "format the column as text and enter the ratio again",
        )
    if "/" in value:
        above, _, below = value.partition("/")
        if " " in above.strip():
            raise _not_a_number()
        divisor = number_of(below, mark)
        if not divisor:
            raise Fault("divides by zero", "correct the ratio")
        return Fraction(number_of(above, mark)) / Fraction(divisor)
    return _unrounded(number_of(cell, mark))


def _unrounded(number: Decimal) -> Fraction:
    """0.333333 is a third. 0.333 may be one, or may be meant as it stands."""
    exact, decimals = Fraction(number), decimals_of(number)
    last_place = Fraction(1, 10 ** min(decimals, 14))
    if decimals >= 6:
        significant = len(number.as_tuple().digits)
        return (
            simplest_near(exact, last_place, 1000 if decimals > 10 else 30) if significant > 4 else None
        ) or exact
    near = simplest_near(exact, last_place, 3 if decimals < 4 else 12) if decimals >= 2 else None
    if near is not None and -last_place / 2 < near - exact != 0:
        raise Fault(f"can be read two ways, as {near} or as it stands", f"write {near} or {exact}")
    return exact


def _not_a_number() -> Fault:
    return Fault("is not a number", "write it in digits, such as 1234.5")


def _too_long() -> Fault:
    return Fault(f"has more than {MAX_DIGITS} digits", "correct the figure")
