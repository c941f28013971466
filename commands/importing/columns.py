"""The columns that a layout asks for, and the header that they are looked for in."""

import re
from functools import cache
from typing import Any

from msgspec import Struct

from commands.importing.cells.text import key, tidy, written
from commands.importing.cells.types import CellType
from commands.importing.results import ReadOptions
from commands.importing.tables import Row, Table

# The other headers that a column goes by wherever it appears, the likeliest first.
_COMMON_HEADERS = {
    "code": "コード 銘柄コード 証券コード issue_code stock_code security_code securities_code "
    "local_code ticker symbol",
    "date": "日付 年月日",
    "name": "銘柄名 名称 会社名 社名 issue_name company_name company issue",
    "index": "指数 指数名 指数ID index_id",
    "announced": "発表日 公表日 開示日 announcement_date announced_on announced_date",
    "reason": "理由 事由",
    "market": "市場 市場区分",
    "size": "規模 規模区分",
    "shares": "株数 株式数",
    "listed_shares": "上場株式数 発行済株式数",
    "ffw": "浮動株比率 free_float_weight",
    "price": "価格",
    "applies": "適用日",
    "record_date": "基準日 権利確定日 割当基準日 配当基準日",
    "weight": "ウエイト ウェイト ウエート ウェート 構成比 構成比率 組入比率 target_weight weight_pct weights",
    "rulebook": "算出要領 ルールブック",
    "value_fraction": "バリュー比率",
}


class Field(Struct, frozen=True):
    """A column. `required` is about the header, and `may_be_blank` about the cells.

    It goes by its name, by the headers in `also`, and failing those by any whose key matches `pattern`.
    A required column may be absent where the one that `unless` names is there.
    """

    name: str
    type: CellType
    also: str = ""
    required: bool = True
    may_be_blank: bool = False
    default: Any = None
    pattern: str = ""
    unless: str = ""

    @property
    def keys(self) -> tuple[str, ...]:
        return keys_of(f"{self.name} {self.also} {_COMMON_HEADERS.get(self.name, '')}")


def optional(name: str, type: CellType, also: str = "", default: Any = None) -> Field:
    return Field(name, type, also, required=False, may_be_blank=True, default=default)


_key_of = cache(key)


@cache
def keys_of(headers: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(_key_of, headers.split())))


class Header(Struct):
    """A row that may be the header, with what else could tell two layouts apart."""

    table: Table
    at: int
    keys: list[str]
    options: ReadOptions

    def has(self, headers: str) -> bool:
        """Whether any of these is here."""
        return any(key in self.keys for key in keys_of(headers))

    def position_of(self, field: Field) -> int | None:
        found = next((key for key in field.keys if key in self.keys), None)
        if found is None and field.pattern:
            found = next((key for key in self.keys if re.fullmatch(field.pattern, key)), None)
        return None if found is None else self.keys.index(found)

    def title_at(self, position: int) -> str:
        return written(self.table.head[self.at][position]).strip()

    def first_cells(self, field: Field) -> list[str]:
        """What the first rows have in that column, without the blanks."""
        at = self.position_of(field)
        return [] if at is None else [cell for row in self.rows_below() if (cell := tidy(row[at]))]

    def rows_below(self) -> list[Row]:
        return [row for row in self.table.head[self.at + 1 :] if len(row) >= len(self.keys)]
