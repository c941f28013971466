"""The types that a column can have, each with its range, and the style in which a table writes them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from msgspec import Struct

from commands.importing.cells.codes import code_of
from commands.importing.cells.dates import moment_of, order_shown_by
from commands.importing.cells.figures import marks_shown_by, number_of, ratio_of, within_decimals
from commands.importing.cells.text import Cell, key, prose, tidy
from commands.importing.faults import FIRST_YEAR, LAST_YEAR, Fault
from commands.importing.results import ReadOptions
from ledger import limits
from ledger.numbers import ratio_text, to_scaled


class Style:
    """How one table writes its dates and numbers, as the options say or as its cells show."""

    def __init__(self, options: ReadOptions, separator: str | None = None) -> None:
        self.date_order: str | None = options.date_order
        self.date_order_is_given = options.date_order is not None
        self.decimal_mark: str | None = options.decimal_mark
        self.is_in_utc = False  # for a time that names no zone
        self.notes: list[str] = []
        self._separator = separator

    def learn_dates(self, cells: Iterable[Cell]) -> None:
        if self.date_order is None and (order := order_shown_by(cells)):
            self.date_order = order
            first = "day" if order == "dmy" else "month"
            self.notes.append(f"dates are read {first} first, as the days above 12 show")

    def learn_numbers(self, cells: Iterable[Cell]) -> None:
        if self.decimal_mark is not None:
            return
        marks = marks_shown_by(cells)
        # Where commas part the cells, a lone "1,23" is likelier a slip than a decimal comma.
        if marks == {","} and self._separator not in (",", None):
            self.decimal_mark = ","
            self.notes.append("numbers are read with a decimal comma")
        else:
            self.decimal_mark = "." if marks else self.likely_decimal_mark

    @property
    def likely_decimal_mark(self) -> str | None:
        """The mark, unless a cell shows another. Semicolons are the sign of a decimal-comma country."""
        return self.decimal_mark or (None if self._separator == ";" else ".")


_TERMINALS_NO_VALUE = {"#n/a n/a", "#n/a n.a.", "#n/a na", "#n/a history", "#n/a field not applicable", "@na"}
NO_VALUE = frozenset(
    {"", "-", "--", "ー", "n/a", "n.a.", "na", "<na>", "null", "none", "nat", *_TERMINALS_NO_VALUE}
)
_NO_WORD = NO_VALUE | {"nan"}
_EMPTY = frozenset({""})
_PLAIN_IDENTIFIER = re.compile(r"[A-Za-z0-9_.:-]{1,100}")


class CellType(Struct, frozen=True):
    """What a column holds, and how a cell of it is parsed. `blanks` spell an empty cell, in lower case."""

    family: Literal["date", "number", "code", "keyword", "text"]
    parse: Callable[[Cell, Style], Any]
    blanks: frozenset[str] = NO_VALUE

    def accepts(self, cell: Cell, style: Style) -> bool:
        try:
            self.parse(cell, style)
        except Fault:
            return False
        return True


def has_no_value(cell: Cell) -> bool:
    return tidy(cell).lower() in NO_VALUE


def _date(cell: Cell, style: Style) -> Date:
    return moment_of(cell, style.date_order, style.date_order_is_given, style.is_in_utc)[0]


def _number(cell: Cell, style: Style) -> Decimal:
    return number_of(cell, style.decimal_mark)


def _positive(cell: Cell, style: Style) -> Decimal:
    number = _number(cell, style)
    if number <= 0:
        raise Fault("is not above zero", "correct the figure")
    return number


def _not_negative(cell: Cell, style: Style) -> Decimal:
    number = _number(cell, style)
    if number < 0:
        raise Fault("is negative", "correct the figure")
    return number


def _yen(number: Decimal, fix_for_decimals: str) -> Decimal:
    if number > limits.MAX_PRICE:
        raise Fault(f"is above the limit of {limits.MAX_PRICE:,} yen", "give yen per share")
    if (exact := within_decimals(number, limits.PRICE_DECIMALS)) is None:
        raise Fault(
            f"has more than {limits.PRICE_DECIMALS} decimals, so it looks already adjusted",
            fix_for_decimals,
        )
    return exact


def _price(cell: Cell, style: Style) -> Decimal:
    return _yen(
        _positive(cell, style), f"give the unadjusted price, to {limits.PRICE_DECIMALS} decimals at most"
    )


def _dividend(cell: Cell, style: Style) -> Decimal:
    return _yen(_not_negative(cell, style), "give the amount per share as it was announced")


def scaled_close(cell: Cell, style: Style) -> int:
    """In 1/10,000 yen. The first branch is the common case, without the cost of a Decimal."""
    if isinstance(cell, str) and cell.isascii():
        whole, point, part = cell.partition(".")
        is_short = 0 < len(whole) < 10 and len(part) <= limits.PRICE_DECIMALS
        if is_short and (not point or style.decimal_mark == ".") and (whole + part).isdigit():
            scaled = int(whole + part.ljust(limits.PRICE_DECIMALS, "0"))
            if scaled:
                return scaled
    number = _number(cell, style)
    if number <= 0:
        raise Fault("is not above zero", "give the price, or leave the cell empty for a day without a trade")
    return to_scaled(_yen(number, "export the unadjusted closes, as they were traded"), limits.PRICE_DECIMALS)


def _signed_count(cell: Cell, style: Style) -> int:
    if isinstance(cell, str) and len(cell) < 14 and cell.isascii() and cell.isdigit():
        return int(cell)
    # A count has no decimals, so in doubt the comma of 1,234 parts thousands.
    mark = style.decimal_mark or ("." if isinstance(cell, str) and "." not in cell else None)
    number = number_of(cell, mark)
    count = int(number)
    if count != number:
        raise Fault("is not a whole number", "give the count in single units")
    if abs(count) > limits.MAX_LISTED_SHARES:
        raise Fault(f"is above the limit of {limits.MAX_LISTED_SHARES:,}", "correct the figure")
    return count


def _count_from(least: int) -> Callable[[Cell, Style], int]:
    def parse(cell: Cell, style: Style) -> int:
        count = _signed_count(cell, style)
        if count < least:
            raise Fault("is not above zero" if least else "is negative", "correct the figure")
        return count

    return parse


def _share_of_whole(cell: Cell, style: Style) -> Decimal:
    return number_of(cell, style.decimal_mark, percent=True)


def _factor(cell: Cell, style: Style) -> Decimal:
    number = within_decimals(_share_of_whole(cell, style), limits.FACTOR_DECIMALS)
    if number is None:
        raise Fault(f"has more than {limits.FACTOR_DECIMALS} decimals", "round it")
    if not 0 <= number <= 1:
        raise Fault(
            "is not between 0 and 1", "write a fraction such as 0.85, or a percentage with its sign: 85%"
        )
    return number


def _months(cell: Cell, style: Style) -> tuple[int, ...]:
    words = [
        word.removesuffix("月") for word in re.split(r"[\s;,、|]+", tidy(cell).removesuffix(".0")) if word
    ]
    if not words or not all(re.fullmatch("0?[1-9]|1[0-2]", word) for word in words):
        raise Fault("is not a list of months", "give numbers from 1 to 12, such as 3 6 9 12")
    months = sorted(map(int, words))
    if len(set(months)) < len(months):
        raise Fault("has a month twice", "give each month once")
    return tuple(months)


def _ratio(cell: Cell, style: Style) -> str:
    ratio = ratio_of(cell, style.decimal_mark)
    if not Fraction(1, limits.MAX_RATIO) <= ratio <= limits.MAX_RATIO:
        raise Fault(f"is not between 1/{limits.MAX_RATIO:,} and {limits.MAX_RATIO:,}", "correct the ratio")
    return ratio_text(ratio)


def _instalments(cell: Cell, style: Style) -> tuple[str, ...]:
    parts = tuple(_ratio(part, style) for part in tidy(prose(cell)).split(";") if part.strip())
    if (total := sum(map(Fraction, parts))) != 1:
        raise Fault(f"adds up to {total}, not 1", "give parts of the whole, such as 1/3;1/3;1/3")
    return parts


def _year(cell: Cell, style: Style) -> int:
    year = _signed_count(tidy(cell).removesuffix("年"), style)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise Fault("is not a year", "write it with four digits")
    return year


def _identifier(cell: Cell, style: Style) -> str:
    if isinstance(cell, str) and _PLAIN_IDENTIFIER.fullmatch(cell):
        return cell
    return _no_comment(tidy(prose(cell)))


def _no_comment(value: str) -> str:
    if value.startswith("#"):
        raise Fault("starts with #, so the row may be meant as a comment", "remove the row, or the #")
    return value


def _lower_case(cell: Cell, style: Style) -> str:
    return _identifier(cell, style).lower()


def _flags(cell: Cell, style: Style) -> tuple[str, ...]:
    words = {re.sub(r"[ -]+", "_", word.strip()) for word in re.split("[;,|、]", _lower_case(cell, style))}
    return tuple(sorted(words - {"", "none", "なし"}))


def keyword(meanings: Mapping[Any, str], what: str = "") -> CellType:
    """`meanings` gives each value its other spellings, with spaces between them."""
    by_key = {key(word): value for value, words in meanings.items() for word in (str(value), *words.split())}
    choices = what or ", ".join(str(value).lower() for value in meanings)

    def parse(cell: Cell, style: Style) -> Any:
        value = tidy(cell)
        word = value if value in by_key else key(value.removesuffix(".0"))
        if word not in by_key or value.startswith("-") or "?" in value:
            raise Fault("is not known", f"write one of {choices}")
        return by_key[word]

    return CellType("keyword", parse, _NO_WORD)


DATE = CellType("date", _date, _NO_WORD)
CODE = CellType("code", lambda cell, style: code_of(cell), _NO_WORD)
TEXT = CellType("text", lambda cell, style: prose(cell), _EMPTY)
PERSON = CellType("text", lambda cell, style: _no_comment(unicodedata.normalize("NFC", prose(cell))), _EMPTY)
IDENTIFIER = CellType("text", _identifier, _NO_WORD)
LOWER_CASE = CellType("text", _lower_case, _NO_WORD)
FLAGS = CellType("text", _flags, _NO_WORD - {"none"})
INSTALMENTS = CellType("text", _instalments)
MONTHS = CellType("text", _months)
NUMBER = CellType("number", _number)
POSITIVE = CellType("number", _positive)
NOT_NEGATIVE = CellType("number", _not_negative)
PRICE = CellType("number", _price)
CLOSE = CellType("number", scaled_close)
DIVIDEND = CellType("number", _dividend)
SIGNED_COUNT = CellType("number", _signed_count)
COUNT = CellType("number", _count_from(0))
POSITIVE_COUNT = CellType("number", _count_from(1))
SHARE_OF_WHOLE = CellType("number", _share_of_whole)
FACTOR = CellType("number", _factor)
RATIO = CellType("number", _ratio)
YEAR = CellType("number", _year)
BOOLEAN = keyword({True: "yes y t 1 はい 真 連結 営業日", False: "no n f 0 いいえ 偽 単体 非連結 休業日"})
