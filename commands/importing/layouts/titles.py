"""The titles that vendors and terminals give to the date, the code and the close."""

import re
from collections.abc import Sequence
from functools import lru_cache

from commands.importing.cells.codes import tokyo_code
from commands.importing.cells.text import Cell, key
from commands.importing.faults import MAX_COLUMNS
from commands.importing.layouts.index_names import series_named
from commands.importing.tables import Row, keys_of

DATES = "date 日付 年月日 trade_date trading_date 取引日"
CODES = "code コード 銘柄コード 証券コード issue_code stock_code security_code securities_code local_code ticker symbol"
CLOSES = "close 終値 close_price closing_price 株価 price"
ADJUSTED_CLOSE = (
    "adj_close adjusted_close AdjustmentClose AdjC 調整後終値 終値調整値 修正終値 調整済終値 "
    "IQ_CLOSEPRICE_ADJ adjusted_price adj_price"
)
# Bloomberg's, LSEG's, FactSet's, Capital IQ's and Datastream's, the likeliest to be the official close first.
TERMINAL_CLOSES = (
    "PX_OFFICIAL_CLOSE official_close official_closing_price OFF_CLOSE unadjusted_close unadjusted_price UP UP#S "
    "UP#T PX_LAST last_price TR.PriceClose price_close TR.ClosePrice TRDPRC_1 P_PRICE FG_PRICE IQ_CLOSEPRICE "
    "universal_close_price day_close_price IQ_LASTSALEPRICE last_sale_price P P#S P#T last 現在値"
)
_OTHER_DATES = (
    "dates TR.PriceClose.date TR.ClosePrice.date price_date pricing_date IQ_PRICEDATE P_DATE calc_date "
    "exchange_date business_date 約定日 日付け datetime timestamp 日時 date_utc datetime_utc timestamp_utc time_utc "
    "date_jst datetime_jst timestamp_jst as_of_date as_of time"
)
_OTHER_CODES = (
    "instrument RIC security securities requestId identifier bbg_ticker bloomberg_ticker ticker_region "
    "ticker_exchange exchange_ticker IQ_COMPANY_TICKER quick_code QUICKコード 銘柄 id"
)
ANY_DATE = f"{DATES} {_OTHER_DATES}"
ANY_CODE = f"{CODES} {_OTHER_CODES}"
ANY_CLOSE = f"{CLOSES} close_jpy price_jpy {TERMINAL_CLOSES}"


def in_our_words(keys: list[str], below: Sequence[Row]) -> list[str]:
    """A header's keys, with `date`, `code` and `close` in place of a vendor's titles where ours are absent."""
    keys = list(keys)
    for ours, theirs in ((CLOSES, ANY_CLOSE), (DATES, ANY_DATE), (CODES, ANY_CODE)):
        if any(each in keys for each in keys_of(ours)):
            continue
        found = [each for each in keys_of(theirs) if each in keys]
        if ours is CODES:  # `Security` may as well head the company's name.
            found = [each for each in found if _holds_codes(keys.index(each), below)]
        if found:
            keys = [keys_of(ours)[0] if each == found[0] else each for each in keys]
    return keys


def _holds_codes(at: int, rows: Sequence[Row]) -> bool:
    return any(tokyo_code(row[at]) or is_index_ticker(row[at]) for row in rows if at < len(row))


def is_index_ticker(cell: Cell) -> bool:
    """As `TPX Index` and `.TOPX` are."""
    return bool(re.fullmatch(r"(?i)\w+ index|\.\w+", str(cell).strip()) and series_named(cell))


def is_among(title: Cell, titles: str) -> bool:
    """pandas numbers a title that comes again: `Date.1`."""
    return isinstance(title, str) and _key_of(title) in keys_of(titles)


@lru_cache(maxsize=MAX_COLUMNS)
def _key_of(title: str) -> str:
    return key(re.sub(r"\.[0-9]+$", "", title))
