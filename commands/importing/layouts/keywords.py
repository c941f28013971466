"""The words that columns of our own files choose from, with their other spellings."""

import re

from msgspec.structs import replace

from commands.importing.cells.text import Cell, key, tidy
from commands.importing.cells.types import LOWER_CASE, CellType, Style, keyword
from commands.importing.parsing import Sheet
from commands.importing.tables import optional
from projections.rules.sectors import GROUPS, SECTORS, sectors_in_group

SIZE = keyword(
    {
        "core30": "topix_core30 コア30",
        "large70": "topix_large70 ラージ70",
        "mid400": "topix_mid400 ミッド400",
        "small": "topix_small スモール",
        "small500": "topix_small500 topix_small_1 small_1 スモール500",
        "micro": "micro_cap topix_small_2 small_2 topix_micro topix_micro_cap マイクロ マイクロキャップ",
    }
)


def _sector_key(name: Cell) -> str:
    return key(re.sub(r"(?i)\band\b", "", tidy(name).removesuffix(".0")))


_SECTORS = {
    _sector_key(spelling): name
    for name, sector in SECTORS.items()
    for spelling in (name, sector.code, sector.code.lstrip("0"), sector.japanese, sector.english)
} | {"証券商品先物": "securities", "pharmaceuticals": "pharmaceutical"}
_GROUPS = {
    _sector_key(f"TOPIX-17 {spelling}"): sectors_in_group(number)
    for number, (name, spellings) in enumerate(GROUPS.items(), 1)
    for spelling in (name, *spellings)
}
_SEPARATORS = "[;|]", "[,、]", r"\s+"


def _sector(cell: Cell, style: Style) -> str:
    """One of the exchange's 33 by its id, or else a name of the user's own."""
    return _SECTORS.get(_sector_key(cell)) or str(LOWER_CASE.parse(cell, style))


def _known_sectors(text: str, separators: tuple[str, ...]) -> list[str] | None:
    """The exchange's sectors that a text lists. Their names have commas and spaces, so the whole is tried first."""
    if (word := _sector_key(text)) in _SECTORS or word in _GROUPS:
        return [_SECTORS[word]] if word in _SECTORS else list(_GROUPS[word])
    if not separators:
        return None
    parts = [_known_sectors(part, separators[1:]) for part in re.split(separators[0], text) if part.strip()]
    return [name for part in parts for name in part or ()] if parts and all(parts) else None


def _sectors(cell: Cell, style: Style) -> tuple[str, ...]:
    parts = [part for part in re.split(_SEPARATORS[0], tidy(cell)) if part.strip()] or [tidy(cell)]
    names = (_known_sectors(part, _SEPARATORS[1:]) or [_sector(part, style)] for part in parts)
    return tuple(sorted({name for each in names for name in each}))


def _sizes(cell: Cell, style: Style) -> tuple[str, ...]:
    """A space parts two sizes, unless it is inside a name such as `TOPIX Small 1`."""
    text = re.sub(r"(?i)(?<=topix)\s+|\s+(?=\d|cap)", "", tidy(cell))
    words = [word for word in re.split(r"[;|,、+\s]+", text) if word] or [text]
    return tuple(sorted({SIZE.parse(word, style) for word in words}))


def note_numbered_smalls(sheet: Sheet) -> None:
    cells = sheet.header.first_cells(optional("size", SIZE))
    sheet.result.has_numbered_smalls = any(key(cell).endswith(("small1", "small2")) for cell in cells)


def exchange_sector(name: str) -> str | None:
    return _SECTORS.get(_sector_key(name))


SECTOR = replace(LOWER_CASE, parse=_sector)
EXCHANGE_SECTOR = replace(LOWER_CASE, parse=lambda cell, style: exchange_sector(tidy(cell)))
SEVERAL_SECTORS: CellType = replace(LOWER_CASE, parse=_sectors)
SEVERAL_SIZES: CellType = replace(SIZE, parse=_sizes)
MARKET = keyword(
    {
        "first": "1st first_section 1st_section 市場第一部 東証一部 東証1部 一部 1部",
        "second": "2nd second_section 2nd_section 市場第二部 東証二部 東証2部 二部 2部",
        "mothers": "マザーズ 東証マザーズ",
        "jasdaq": "ジャスダック",
        "prime": "prime_market プライム 東証プライム プライム市場",
        "standard": "standard_market スタンダード 東証スタンダード スタンダード市場",
        "growth": "growth_market グロース 東証グロース グロース市場",
    }
)
CHANGE = keyword(
    {
        "add": "追加 採用",
        "remove": "除外 削除",
        "update": "変更 更新",
        "fade": "段階的除外",
    }
)
DIVIDEND_KIND = keyword({"estimate": "forecast 予想", "actual": "実績 確定 決定", "deleted": "削除"})
WEIGHTING = keyword(
    {"float": "free_float 浮動株 浮動株時価総額加重", "equal": "equal_weight 均等 等ウエイト"}
)
OVERRIDE = keyword({"exclude": "除外", "include": "採用", "reclassify": "区分変更"})
VARIANT = keyword(
    {"price": "配当なし", "total": "total_return 配当込み", "net": "net_total_return 税引後配当込み"}
)
ACTION_TYPE = keyword(
    {
        "split": "stock_split 株式分割 分割",
        "consolidation": "share_consolidation stock_consolidation reverse_split reverse_stock_split 株式併合 併合",
        "gratis_allotment": "株式無償割当 無償割当",
        "paid_in_allotment": "有償株主割当 株主割当",
        "rights_offering": "ライツオファリング 新株予約権無償割当",
        "spin_off": "スピンオフ",
        "public_offering": "公募増資 公募",
        "third_party_allotment": "第三者割当増資 第三者割当",
        "warrant_exercise": "新株予約権行使 新株予約権の行使",
        "preferred_conversion": "優先株転換 優先株式転換",
        "treasury_cancellation": "自己株式消却 自己株消却",
        "merger": "合併",
        "government_sale": "政府保有株売出",
        "company_split": "会社分割",
        "other_adjustment": "その他の調整",
        "ffw_change": "浮動株比率変更",
        "delisting": "上場廃止",
        "delisting_designation": "整理銘柄指定",
        "succession": "承継",
        "new_listing": "新規上場",
        "section_transfer": "市場変更",
        "withdrawal": "withdraw withdrawn 撤回 中止",
    }
)
HOLDER_CLASS = keyword(
    {
        "major": "大株主",
        "treasury": "自己株式",
        "cross_holding": "政策保有 持合",
        "officer": "役員",
        "other_fixed": "その他固定",
        "securities_finance": "証券金融",
        "depository": "決済機関",
        "nominee": "ノミニー",
        "trust_bank": "信託銀行",
        "custodian": "カストディアン",
        "insurer": "保険会社",
        "securities_firm": "証券会社",
    }
)
