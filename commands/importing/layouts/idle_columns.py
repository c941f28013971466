"""Columns that are not read, though a user could expect them to change a figure."""

import re
from functools import cache

from commands.importing.cells.text import tidy
from commands.importing.layouts.base import Match
from commands.importing.layouts.catalogue import LAYOUTS
from commands.importing.layouts.exchange_lists import CONSTITUENTS
from commands.importing.layouts.weights import WEIGHTS

_FIGURE = r"[-+]?[0-9][0-9,./]*%?"
# These three are searched for in a column's key.
_COUNTS = (
    "weight|shares|factor|ratio|split|dividend|currency|float|approv|承認|"
    "ウ[エェ][イー]ト|比率|係数|株数|株式数|分割|配当|通貨"
)
_BACKGROUND = (
    "^([0-9]+|no|n|row|id|index|level0|番号|market|市場(区分)?|size|規模(区分)?|isin|sedol|(累積)?採用回数)$"
    "|name|sector|industry|memo|note|comment|名|業種|備考|メモ"
)
_BARS = "^[ohl]$|open|high|low|vol|turnover|tradingvalue|change|prev|vwap|始値|高値|安値|出来高|売買|前日"


def idle_columns(match: Match) -> list[str]:
    """Only in the kinds that people make by hand: a vendor's file is full of columns that nobody chose."""
    if match.layout.published and match.layout not in (CONSTITUENTS, WEIGHTS):
        return []
    has_bars = match.layout.kind in ("prices", "official")
    idle = []
    for at in match.unused():
        key = match.header.keys[at]
        if re.search(_BACKGROUND, key) or (has_bars and re.search(_BARS, key)):
            continue
        has_figures = any(re.fullmatch(_FIGURE, tidy(row[at])) for row in match.header.rows_below())
        if has_figures or re.search(_COUNTS, key) or key in _keys_that_count_elsewhere():
            idle.append(match.title_at(at))
    return idle


@cache
def _keys_that_count_elsewhere() -> frozenset[str]:
    fields = (field for layout in LAYOUTS if not layout.published for field in layout.fields)
    return frozenset(key for field in fields if field.type.family != "text" for key in field.keys)
