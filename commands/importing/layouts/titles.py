"""What a column's title means in a table of closes, in our words or in a vendor's or a terminal's."""

import re
from collections.abc import Sequence
from functools import lru_cache

from commands.importing.cells.codes import tokyo_code
from commands.importing.cells.text import Cell, key
from commands.importing.faults import MAX_COLUMNS
from commands.importing.layouts.index_names import series_named
from commands.importing.tables import CODES, Row, keys_of

DATES = "date 日付 年月日 trade_date trading_date 取引日"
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
LEVEL_TITLES = (
    "終値 C 指数値 level index_level index_value close_price closing_price price value last px_last "
    "Close/Last Close_Close_price_adjusted_for_splits"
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

_UNRELATED = ""  # the role of another day's close, another price, or the date of another thing
# These are matched against a title's key, and the first that fits gives the column's role.
_ROLES = {
    _UNRELATED: r".*(prev|prior|前日|high|low(?!er)|高値|安値|open(?!ed)|始値|bid|ask|気配|div|配当|split|settle|受渡|"
    r"listing(?!exch|curr)|listed|ipo|上場日|廃止|record(?!ed)|割当|権利|fiscal|決算|earning|announce|report|"
    r"financial|expir|matur|next|incep|found|設立|start|first|rebal|delist|month|week|quarter|year).*|ex(date|rt)",
    "volume": r"(px|tr|iq|p|fg|cf|traded?|trading|total|day|daily|share|accumulated)?(vol(ume)?|qty|quantity)"
    r"(traded|(in)?(shares|thousands|millions)|day|daily|k|m[mn]?|000s?)?|vo|v|uvo|acvol(uns|1)|sharestraded|"
    r"tradedshares|(出来高|売買高|取引高|(売買|約定|取引)(株数|数量))([千万]?株|単元)?",
    "turnover": r"turnover(value)?|(trading|traded)value|valuetraded|(number|num|no)?(of)?trades|売買代金.*|約定回数",
    "zone": r"timezone|tz|タイムゾーン",
    "currency": r".*(currency|crncy|ccy|通貨)(code|iso|コード)?|curr?",
    "unit": r"(price)?units?|単位",
    "exchange": r"(primary|listing|stock|cf|tr|eqyprim)?(exchange|exch|exchng)(name|code|id)?|mic|venue|取引所名?",
    "market": r"market(name)?|市場名?",
    "adjusted_on": r"adj(ustment)?date",
    "adjusted": r"(is)?adjusted|adj(ustment)?(flag|type)?|調整(済み?|区分|有無)?",
    "final": r"(is)?(final|official|closed)|確定",
    "provisional": r"(is)?(provisional|preliminary|estimated?|intraday|indicative)|速報",
    "traded": r"(is|has)?traded",
    "stale": r"(is)?(stale|filled|carried|halted|suspended)",
    "session": r"(trading|market)?session|marketstate|(price|close|quote)(type|status|basis|flag)|立会(区分)?|場",
    "status": r"(trade|trading|market|data)?status|state|type|flag|状態|ステータス|区分",
    "frequency": r"per|period(icity)?|freq(uency)?|frq|interval|timeframe|足種?",
    "last_trade": r"last(trade|sale)d?(date|time|datetime|timestamp|at|dt)|最終(約定|取引|売買)(日|時刻|日時)|"
    r"(約定|終値)時刻",
    "saved": r".*(updat|retriev|fetch|download|creat|load|ingest|extract|export|modif|insert|snapshot|recorded|"
    r"asof|更新|取得|作成).*|run(date|time)",
    "time": r".*(time|timestamp|時刻|時間|日時)(jst|utc|gmt)?|ts|(epoch|unix).*|hhmm(ss)?",
    "date": r".*(dates?|dt|日付|年月日|取引日|約定日)([0-9]+|[xy])?",
}


@lru_cache(maxsize=MAX_COLUMNS)
def role_of(title: Cell) -> str:
    """How a column bears on a close, or "" where its title shows no such thing."""
    word = key(title)
    return next((role for role, titles in _ROLES.items() if re.fullmatch(titles, word)), "")


def is_unrelated(title: Cell) -> bool:
    """Whether the title rules out a role, and does not merely fail to show one."""
    return re.fullmatch(_ROLES[_UNRELATED], key(title)) is not None


def is_in_utc(title: str) -> bool:
    return key(title).endswith(("utc", "gmt"))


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
    """Whether it is a terminal's ticker of an index that we know, as `TPX Index` and `.TOPX` are."""
    return bool(re.fullmatch(r"(?i)\w+ index|\.\w+", str(cell).strip()) and series_named(cell))


def is_among(title: Cell, titles: str) -> bool:
    """Whether the title is one of these. pandas numbers a title that comes again: `Date.1`."""
    return isinstance(title, str) and _key_of(title) in keys_of(titles)


@lru_cache(maxsize=MAX_COLUMNS)
def _key_of(title: str) -> str:
    return key(re.sub(r"\.[0-9]+$", "", title))
