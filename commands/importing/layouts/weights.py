"""The layouts of weights: JPX's and Nikkei's files, our own `date,code,weight`, and an ETF's basket."""

import re
from datetime import date as Date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.codes import EXCHANGE_CODE, code_of
from commands.importing.cells.figures import decimals_of
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.faults import Fault, shown
from commands.importing.layouts.base import Layout
from commands.importing.layouts.index_names import NAMES_THE_400, THE_400, series_named, series_of_id
from commands.importing.layouts.keywords import SECTOR, SIZE
from commands.importing.layouts.qualifiers import is_tokyo, is_yen
from commands.importing.parsing import Sheet, some_of
from commands.importing.results import Weight
from commands.importing.tables import Field, Header, Row, optional
from ledger.numbers import EXACT, exact_sum, plain, rounded
from projections.rules.views import broad_size

WEIGHT_TOLERANCE = Fraction(1, 200)  # of the whole; rounding 2,200 weights moves their sum far less
_ROUNDED_DECIMALS = 4  # a spreadsheet shows 0.0066% as 0.01%, and saves it so
_FEWEST_ISSUES = 500
_BASKET_DECIMALS = 16
_TITLE_WITH_INDEX = "(.+)に占める(?:個別銘柄の)?ウ[エェ][イー]ト(?:pct)?|componentweight(.*?)(?:pct)?"

_WEIGHT = Field(
    "weight",
    types.SHARE_OF_WHOLE,
    "TOPIXに占める個別銘柄のウエイト Component_Weight_(TOPIX)",
    pattern=f"{_TITLE_WITH_INDEX}|(?:ウ[エェ][イー]ト|構成比率?|組入比率)pct",
)


def _name_in_title(header: Header) -> str:
    at = header.position_of(_WEIGHT)
    found = None if at is None else re.fullmatch(_TITLE_WITH_INDEX, header.keys[at])
    return found[1] or found[2] if found else ""


def _index_of(header: Header) -> str | None:
    """The index that the column of weights names, or else the 400 if the file's name does."""
    if name := _name_in_title(header):
        series = series_named(name)
        return series[0] if series else None
    return THE_400 if re.search(NAMES_THE_400, key(header.table.file_name)) else None


def _are_weights(header: Header) -> bool:
    has_column = header.position_of(_WEIGHT) is not None
    return has_column and not header.has("close 終値 change 変更 異動 異動区分 ffw")


def lists_the_400(header: Header) -> bool:
    """To `record`, which is told a day, the 400's weights are a list of its constituents."""
    is_wanted_as_list = header.options.expected is None and (
        header.options.date is not None or not header.has("date 日付 Date_of_Data データ日付")
    )
    return is_wanted_as_list and _are_weights(header) and _index_of(header) == THE_400


def _applies(header: Header) -> bool:
    """To `record`, weights beside an index's id are a members file that lacks `change`."""
    is_for_members = header.options.expected is None and header.has("index") and not _name_in_title(header)
    return _are_weights(header) and not is_for_members and not lists_the_400(header)


def _build_weights(sheet: Sheet) -> None:
    named = _index_of(sheet.header)
    if _name_in_title(sheet.header) and not (named or sheet.options.index):
        title = sheet.header.title_at(sheet.parsers["weight"].position)
        raise Fault(
            f"the column {shown(title)} holds the weights of an index that has no id of its own here",
            "give the file to `adopt`, with the id that you want for it as --index",
            sheet.result.header_row,
        )
    by_day: dict[tuple[Date, str | None], dict[str, Weight]] = {}
    names = ("date", "index", "code", "name", "weight", "size", "sector")
    for row, day, index, code, name, weight, size, sector in sheet.records(*names):
        index = series_of_id(index, sheet.options.own_ids)[0] if index else named
        weights = by_day.setdefault((day, index), {})
        if weight < 0:
            sheet.problems.add(row, "the weight is negative", "correct it, or download the file again")
        elif code in weights:
            sheet.problems.add(row, f"{code} has a weight in row {weights[code].row} already", "keep one")
        else:
            weights[code] = Weight(
                day, code, name or code, weight, broad_size(size), row, index, fine_size=size, sector=sector
            )
    for (day, index), weights in by_day.items():
        subject = f"{index} on {day}" if "index" in sheet.parsers else str(day)
        sheet.result.weights += _as_fractions(sheet, list(weights.values()), subject)


def _as_fractions(sheet: Sheet, weights: list[Weight], subject: str) -> list[Weight]:
    total = exact_sum(each.weight for each in weights)
    if total > 2:  # no fractions, even if the file is cut short
        sheet.note("the weights add up to 100, and are read as percentages")
        weights = [replace(each, weight=plain(EXACT.scaleb(each.weight, -2))) for each in weights]
        total = EXACT.scaleb(total, -2)
    if _are_rounded([each.weight for each in weights]):
        cause = f"the weights of {subject} are rounded to 0.01% or more, which loses those of small issues"
        sheet.problems.add(None, cause, "use the file as JPX publishes it, not saved again by a spreadsheet")
    elif abs(Fraction(total) - 1) > WEIGHT_TOLERANCE and not sheet.problems.count:
        percent = plain(EXACT.scaleb(total, 2))
        cause = f"the weights of {subject} add up to {percent:f}%, so some are missing or wrong"
        sheet.problems.add(None, cause, "give every constituent; if it is a download, it may be cut short")
    return weights


def _are_rounded(weights: list[Decimal]) -> bool:
    return (
        len(weights) >= _FEWEST_ISSUES
        and 0 in weights
        and max(map(decimals_of, weights)) <= _ROUNDED_DECIMALS
    )


WEIGHTS = Layout(
    "weights",
    "JPX weights",
    (
        Field("date", types.DATE, "Date_of_Data データ日付"),
        Field("code", types.CODE),
        optional("name", types.TEXT),
        _WEIGHT,
        optional("size", SIZE, "ニューインデックス区分 New_Index_Series_Code"),
        optional("sector", SECTOR, "業種"),
        optional("index", types.LOWER_CASE),
    ),
    _build_weights,
    applies=_applies,
    published=True,
)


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
        raise fault.about(f"Fund Date {shown(cell)}") from None
    return day


def _is_share(sheet: Sheet, row: Row) -> bool:
    """A Japanese company's ISIN on an exchange is a share, even if the rest of its row is damaged."""
    exchange = key(sheet.cell(row, "exchange"))
    if exchange not in ("", "ose", "xose", "otc") and sheet.cell(row, "isin").upper().startswith("JP3"):
        return True
    if (exchange and not is_tokyo(exchange)) or not is_yen(sheet.cell(row, "currency")):
        return False
    try:
        return re.fullmatch(f"{EXCHANGE_CODE}[1-9]?", code_of(sheet.cell(row, "code"))) is not None
    except Fault:
        return False


def _build_basket(sheet: Sheet) -> None:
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
        weight = plain(rounded(values[code] / total, _BASKET_DECIMALS))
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
    _build_basket,
    applies=lambda header: (
        header.has("Shares_Amount Stock_Price") and header.has("ISIN Exchange") and not header.has("date")
    ),
    published=True,
)
