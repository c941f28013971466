"""An ETF's daily basket (its portfolio composition file), read as the weights of the index that it follows."""

import re
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from commands.importing.cells import types
from commands.importing.cells.codes import EXCHANGE_CODE, code_of
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.columns import Field, Header, optional
from commands.importing.faults import Fault, shown
from commands.importing.layouts.base import Layout
from commands.importing.parsing import Sheet, some_of
from commands.importing.results import Weight
from commands.importing.tables import Row
from ledger.numbers import plain, rounded

_TOKYO = frozenset({"", "tse", "xtks", "tyo", "jpx", "t", "jp", "jt", "tokyo", "東証"})
_WEIGHT_DECIMALS = 16


def _above(header: Header, title: str) -> Cell | None:
    """What the fund says of itself above the holdings: a row of titles, and a row of values."""
    rows = header.table.head[: header.at]
    for titles, values in pairwise(rows):
        for found, value in zip(titles, values, strict=False):
            if key(found) == key(title) and tidy(value):
                return value
    return None


def _fund_date(sheet: Sheet) -> Date:
    cell = _above(sheet.header, "Fund Date")
    if cell is None:
        if sheet.options.date is None:
            raise Fault(
                "the basket has no Fund Date above its holdings", "use the whole file, as it is published"
            )
        return sheet.options.date
    sheet.style.learn_dates([cell])
    try:
        day: Date = types.DATE.parse(cell, sheet.style)
    except Fault as fault:
        raise Fault(f"Fund Date {shown(cell)} {fault.cause}", fault.fix) from None
    return day


def _is_share(sheet: Sheet, row: Row) -> bool:
    """A Japanese company's ISIN on an exchange is a share, even if the rest of its row is damaged."""
    exchange = key(sheet.cell(row, "exchange"))
    if exchange not in ("", "ose", "xose", "otc") and sheet.cell(row, "isin").upper().startswith("JP3"):
        return True
    if exchange not in _TOKYO or key(sheet.cell(row, "currency")) not in ("", "jpy"):
        return False
    try:
        return re.fullmatch(f"{EXCHANGE_CODE}[1-9]?", code_of(sheet.cell(row, "code"))) is not None
    except Fault:
        return False


def _build(sheet: Sheet) -> None:
    day = _fund_date(sheet)
    others: list[str] = []

    def wants(row: Row) -> bool:
        is_share = _is_share(sheet, row)
        if not is_share and re.search("[0-9]", sheet.cell(row, "shares")):
            others.append(shown(sheet.cell(row, "name") or sheet.cell(row, "code")))
        return is_share

    sheet.wants = wants
    held: dict[str, tuple[int, str, Decimal, Decimal]] = {}
    for row, code, name, shares, price in sheet.records("code", "name", "shares", "price"):
        if code in held:
            sheet.problems.add(row, f"{code} is in row {held[code][0]} already", "keep one")
        elif shares and not price:
            sheet.problems.add(row, f"{code} has no price, so its weight is not known", "fill it in")
        elif shares:
            held[code] = (row, name or code, shares, price)
    if not held and not sheet.problems.count:
        raise Fault(
            "the basket holds no shares that are listed in Tokyo", "use that of a fund of Japanese shares"
        )
    values = {code: Fraction(shares) * Fraction(price) for code, (_, _, shares, price) in held.items()}
    total = sum(values.values())
    for code, (row, name, shares, price) in held.items():
        weight = plain(rounded(values[code] / total, _WEIGHT_DECIMALS))
        sheet.result.weights.append(Weight(day, code, name, weight, None, row, None, shares, price))
    sheet.result.rows = len(held)
    sheet.note("a fund holds whole trading units, so its weights are close to its index's, not equal to them")
    if others:
        sheet.note(
            f"futures, cash and whatever else is no share listed in Tokyo are left out: {some_of(others)}"
        )


BASKET = Layout(
    "weights",
    "ETF basket",
    (
        Field("code", types.CODE),
        optional("name", types.TEXT),
        Field("shares", types.NOT_NEGATIVE, "Shares_Amount"),
        Field("price", types.NOT_NEGATIVE, "Stock_Price", may_be_blank=True),
        optional("isin", types.TEXT),
        optional("exchange", types.TEXT),
        optional("currency", types.TEXT),
    ),
    _build,
    applies=lambda header: (
        header.has("Shares_Amount Stock_Price") and header.has("ISIN Exchange") and not header.has("date")
    ),
    published=True,
)
