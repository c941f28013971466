"""The codes and names under which others publish the indices that we know by id."""

import re
from collections.abc import Collection
from functools import lru_cache

from commands.importing.cells.text import Cell, key
from projections.rules.sectors import GROUPS, SECTORS

# An index's id, and its variant.
Series = tuple[str, str]

THE_400 = "jpx-nikkei-400"
OWN_ID = r"[a-z0-9][a-z0-9_.-]*"
NAMES_THE_400 = "(jpx|nikkei|日経)(index|インデックス)?400"  # in a key

_SIZE_CODES = {"28": "topix-core30", "29": "topix-large70", "2B": "topix-mid400"}
_PART_CODES = {"00": "topix", "2C": "topix-500", "2D": "topix-small"}
_STYLE_CODES = {"1": "-value", "2": "-growth"}
_PRICE_INDICES = {
    **{f"00{code}": index for code, index in (_PART_CODES | _SIZE_CODES).items()},
    **{
        f"{series}{style}{code}": index + suffix
        for series, parents in (("8", _PART_CODES), ("A", _SIZE_CODES))
        for code, index in parents.items()
        for style, suffix in _STYLE_CODES.items()
    },
    "8507": THE_400,
    "002A": "topix-100",
    "002E": "topix-1000",
    "002F": "topix-small500",
    "4030": "topix-micro",
    **{f"{code:04X}": f"topix-{name}" for code, name in enumerate(SECTORS, 0x40)},
    **{f"{code:04X}": f"topix-17-{name}" for code, name in enumerate(GROUPS, 0x80)},
}
_TOTAL_SERIES = {"0": "6", "8": "B"}  # the first character of a price index's code, and of its total return's
SERIES_BY_CODE = {
    **{code: (index, "price") for code, index in _PRICE_INDICES.items()},
    **{
        _TOTAL_SERIES[code[0]] + code[1:]: (index, "total")
        for code, index in _PRICE_INDICES.items()
        if code[0] in _TOTAL_SERIES
    },
    "6095": ("topix", "net"),
    "6096": (THE_400, "net"),
}

# These are matched against a key, which has no spaces, punctuation or capitals.
_VARIANT_WORDS = {
    "net": "税引後配当込み?|nettotalreturn|netreturn|nettr|net$|ntr$",
    "total": "配当込み?|トータルリターン|(gross)?totalreturn|total$|tr$",
    "price": "配当なし|配当除く|pricereturn|(?<!stock)price|pr$",
}
_FILLER = "index|指数値?|インデックス|close$|level$|終値$"
_TOPIX = "(?:topix|東証株価|トピックス|tokyostockprice|tpx|topx|998405t?)+"
_GROUPS = {
    "": "",
    "-core30": "core30|コア30",
    "-large70": "large70|ラージ70",
    "-mid400": "mid400|ミッド400",
    "-500": "500",
    "-small": "small|スモール",
}
_STYLES = {"": "", "-value": "value|バリュー", "-growth": "growth|グロース"}
_NAMES = {
    **{
        f"topix{group}{style}": f"{_TOPIX}(?:{group_words})(?:{style_words})"
        for group, group_words in _GROUPS.items()
        for style, style_words in _STYLES.items()
    },
    "topix-100": f"{_TOPIX}100",
    "topix-1000": f"{_TOPIX}1000",
    "topix-small500": f"{_TOPIX}(?:small|スモール)500",
    "topix-micro": f"{_TOPIX}(?:micro(?:cap)?|マイクロ(?:キャップ)?)",
    THE_400: "jpx(nikkei|日経)?400|jpnk400",
    "mothers-core": "(tse|東証)?(mothers|マザーズ)(core|コア)",
}


def _any_of(*names: str) -> str:
    return "|".join(f"{key(name)}|{key(name.replace('&', 'and'))}" for name in names)


_OF_A_SECTOR = f"(?:{_TOPIX}(?:sector|業種別)?|東証業種別(?:株価)?)"
_NAMES |= {
    f"topix-{name}": f"{_OF_A_SECTOR}(?:{_any_of(name, each.japanese, each.english)})"
    for name, each in SECTORS.items()
} | {f"topix-17-{name}": f"{_TOPIX}17(?:{_any_of(name, *names)})" for name, names in GROUPS.items()}
# The exchange calls a sector's index by the sector's name alone.
_BARE_SECTORS = {key(each.japanese): f"topix-{name}" for name, each in SECTORS.items()}
# Bloomberg's tickers and LSEG's RICs, where they are not the name itself.
_TICKERS = {
    "tpxddvd": ("topix", "total"),
    "tpxc30": ("topix-core30", "price"),
    "tpxl70": ("topix-large70", "price"),
    "tpxm400": ("topix-mid400", "price"),
    "tpxsm": ("topix-small", "price"),
    "jpxnk400": (THE_400, "price"),
}
_UNKNOWN_INDICES = (
    "nikkei(stockaverage|225)|日経(平均|225)|n225|nkx|sp500|topix(17|100|smal?l500|ex)|東証reit"
)
_DOWNLOAD_WORDS = (
    "historical|history|data|daily|download|prices|closes?|levels?|official|過去|データ|時系列|日足|終値"
)


@lru_cache(maxsize=4096)
def series_named(name: Cell) -> Series | None:
    """The whole name must fit, since TOPIX Ex-Financials is another index."""
    text = re.sub(_FILLER, "", key(name))
    if text in _TICKERS:
        return _TICKERS[text]
    variant = next((each for each, words in _VARIANT_WORDS.items() if re.search(words, text)), "price")
    text = re.sub(_VARIANT_WORDS[variant], "", text)
    if text in _BARE_SECTORS:
        return _BARE_SECTORS[text], variant
    if not re.search("topix|東証|トピックス|tokyo|to?px|998405|jp[xn]|mothers|マザーズ", text):
        return None
    return next(((index, variant) for index, words in _NAMES.items() if re.fullmatch(words, text)), None)


def series_of_id(name: str, own_ids: Collection[str] = ()) -> Series:
    """For our own `index` column, where `topix-tr` may be an id of the user's, but `topix core30` is a name."""
    return (None if name in own_ids or re.fullmatch(OWN_ID, name) else series_named(name)) or (name, "price")


def published_id(name: str) -> str | None:
    """The id of the index that has this official code or name."""
    index, variant = SERIES_BY_CODE.get(name.upper()) or series_of_id(name)
    return index if variant == "price" and index != name else None


def series_in_file_name(name: str) -> Series | None:
    """From `TOPIX Core30 Historical Data.csv`, `^tpx_d.csv` or `topix_2025.csv`."""
    stem = name.partition(".")[0].lower()
    stem = re.sub(r"(?<!\d)(19|20)\d\d([-_]?\d\d){0,2}(?!\d)|\(\d+\)|_d$", "", stem)
    return series_named(re.sub(_DOWNLOAD_WORDS, "", stem))


def names_an_unknown_index(file_name: str) -> bool:
    """Whether a file is named after one of the well-known indices that are not calculated here."""
    return re.search(_UNKNOWN_INDICES, key(file_name)) is not None


def rules_out_the_400(file_name: str) -> bool:
    """Whether a file is named after another index, so that a 400 in its name or its folder's proves nothing."""
    is_another = names_an_unknown_index(file_name) or re.search(_GROUPS["-mid400"], key(file_name))
    return bool(is_another) and not re.search(NAMES_THE_400, key(file_name))
