"""Finds a table's header, the layout that it names, and the columns that it ignores."""

import re
from functools import cache

from commands.importing.cells.codes import tokyo_code
from commands.importing.cells.dates import is_numbered_date, is_written_date
from commands.importing.cells.figures import foreign_currency, not_yen
from commands.importing.cells.text import key, tidy
from commands.importing.cells.types import Style
from commands.importing.containers.files import DATA_SUFFIXES, suffix_of
from commands.importing.faults import MAX_ROWS_ABOVE_HEADER, Fault, Unrecognised, shown
from commands.importing.layouts.base import Layout, Match
from commands.importing.layouts.catalogue import LAYOUTS
from commands.importing.layouts.exchange_lists import CONSTITUENTS
from commands.importing.layouts.prices import HISTORY, TERMINAL_PRICES
from commands.importing.layouts.titles import (
    ADJUSTED_CLOSE,
    ANY_CLOSE,
    ANY_CODE,
    ANY_DATE,
    in_our_words,
    role_of,
)
from commands.importing.layouts.weights import WEIGHTS
from commands.importing.parsing import some_of
from commands.importing.results import ReadOptions
from commands.importing.tables import Field, Header, Row, Table, keys_of

_COMMON_FIELDS = {"date", "code", "name", "announced", "market", "size", "sector", "id", "reason"}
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


@cache
def _vocabulary() -> frozenset[str]:
    vendors = (key for key in keys_of(f"{ANY_DATE} {ANY_CODE} {ANY_CLOSE}") if len(key) > 2)
    return frozenset(key for layout in LAYOUTS for field in layout.fields for key in field.keys).union(
        vendors
    )


def header_score(row: Row) -> int:
    return sum(key(cell) in _vocabulary() for cell in row if isinstance(cell, str) and not cell[:1].isdigit())


def recognise(table: Table, options: ReadOptions) -> Match:
    near: list[Match] = []
    for at, row in table.possible_headers():
        if not header_score(row):
            continue
        keys = [key(cell) for cell in row]
        ours = in_our_words(keys, table.head[at + 1 : at + 10])
        for each in [ours, keys] if ours != keys else [keys]:
            matches = [_match(layout, Header(table, at, each, options)) for layout in LAYOUTS]
            best = _best(matches)
            # A vendor's titles count only where the table is one of closes.
            if best is not None and (each is keys or best.layout.kind in ("prices", "official")):
                _check_columns(best)
                best.idle = _idle_columns(best)
                return best
            near += [match for match in matches if match.missing]
    raise _refusal(table, near)


def _match(layout: Layout, header: Header) -> Match:
    positions, missing = {}, []
    for field in layout.fields:
        if (position := header.position_of(field)) is not None:
            positions[field.name] = position
        elif field.required:
            missing.append(field)
    return Match(layout, header, positions, [field for field in missing if field.unless not in positions])


def _applies(match: Match) -> bool:
    return match.layout.applies is None or match.layout.applies(match.header)


def _best(matches: list[Match]) -> Match | None:
    whole = [match for match in matches if not match.missing and _applies(match)]
    if not whole:
        return None
    if whole[0].layout.published:
        return whole[0]
    best = max(whole, key=lambda match: len(match.positions))
    # A members file with `change` misspelt still has a date, a code and a price, but it is no price file.
    for match in matches:
        is_nearly = not match.layout.published and len(match.missing) == 1
        if is_nearly and len(match.positions) > len(best.positions) and _is_more_than(match, best):
            return None
    best.also_fits = next((match.layout.title for match in whole if _is_more_than(match, best)), None)
    return best


def _is_more_than(nearly: Match, whole: Match) -> bool:
    """Names and markets are common extra columns, so they are no sign of another kind."""
    others = {name for name, at in nearly.positions.items() if at not in whole.positions.values()}
    return bool(others - {"name", "market", "listed_shares", "size"})


def _check_columns(match: Match) -> None:
    keys = match.header.keys
    for position in match.positions.values():
        # LSEG dates each field, and the qualifiers see to it that the dates agree.
        is_checked = keys[position] == "date" and match.layout is TERMINAL_PRICES
        if keys.count(keys[position]) > 1 and not is_checked:
            cause = f"the column {shown(match.title_at(position))} is there twice"
            raise Fault(cause, "remove or rename one of them", match.header.row)
    if match.layout.kind == "prices" and match.header.has("Time") and match.header.has("Vo TransactionId"):
        raise Unrecognised("these are trades or bars within the day, not closes", "download the daily prices")
    if match.layout.published:
        return
    for field in match.layout.fields:
        if field.name not in match.positions and (title := _misspelling(match, field)):
            raise Fault(
                f"the column {shown(title)} looks like {field.name}, and would be ignored",
                f"name it {field.name}, with its figures in plain units, or give it a quite different name",
                match.header.row,
            )


def _misspelling(match: Match, field: Field) -> str | None:
    for position in match.unused():
        title, found = match.title_at(position), match.header.keys[position]
        without_unit = key(re.sub(r"[(\[].*|%$", "", tidy(title)))
        slips = 2 if len(field.keys[0]) > 8 else 1
        if without_unit in field.keys or (
            found not in _vocabulary() and _within(found, field.keys[0], slips)
        ):
            return title
    return None


def _within(typed: str, meant: str, slips: int) -> bool:
    """Whether that many letters added, dropped, changed or swapped turn one into the other."""
    if typed == meant:
        return True
    if not slips or abs(len(typed) - len(meant)) > slips:
        return False
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    repairs = [(typed[1:], meant), (typed, meant[1:]), (typed[1:], meant[1:])]
    if typed[:2] == meant[1::-1]:
        repairs.append((typed[2:], meant[2:]))
    return any(_within(left, right, slips - 1) for left, right in repairs)


def _closeness(match: Match) -> tuple[int, int, bool]:
    misspelt = sum(_misspelling(match, field) is not None for field in match.missing)
    return len(match.positions) + misspelt, misspelt - len(match.missing), not match.layout.published


def _is_candidate(match: Match) -> bool:
    if match.layout.published:
        is_telling = len(match.positions) > 2 or (match.layout is HISTORY and bool(match.positions))
        return is_telling and len(match.missing) == 1 and _applies(match)
    # A date alone is no sign of a calendar or of tax rates.
    if match.positions.keys() == {"date"} and not any(_misspelling(match, each) for each in match.missing):
        return match.layout.kind == "prices" or key(match.layout.kind) in key(match.header.table.name)
    # Metrics need only a date and a code, which would make them the nearest kind to anything.
    return bool(match.positions) and (match.layout.kind != "metrics" or _applies(match))


def _is_named_after(stem: str, layout: Layout) -> bool:
    return not layout.published and stem.rstrip("0123456789") == key(layout.kind)


def _shows_its_kind(match: Match) -> bool:
    """Most tables about shares have a date, a code and a name, so those point to no kind in particular."""
    telling = match.positions.keys() - _COMMON_FIELDS
    return bool(telling) and len(match.positions) >= max(2, len(match.missing) - 1, len(match.unused()) // 2)


def _unknown(match: Match | None, kind: type[Fault]) -> Fault:
    fix = "`index-ledger template` lists the kinds of file, and prints an example of each"
    if match is None:
        return kind(f"no header with known columns was found in the first {MAX_ROWS_ABOVE_HEADER} rows", fix)
    titles = some_of([shown(match.title_at(at)) for at, each in enumerate(match.header.keys) if each])
    return kind(
        f"its columns ({titles}) are not those of any kind of file that is read", fix, match.header.row
    )


def _titles_that_fit(match: Match, field: Field) -> list[str]:
    """The few unknown columns whose first cells are what the missing one would hold."""
    style, rows = Style(ReadOptions(date_order="mdy"), ","), match.header.rows_below()[:5]

    def fits(cell: str) -> bool:
        if field.type.family == "date":
            return is_written_date(cell) or is_numbered_date(cell)
        if field.type.family == "code":
            return tokyo_code(cell) is not None
        return field.type.accepts(cell, style)

    titles = []
    for at in match.unused():
        title, cells = match.title_at(at), [tidy(row[at]) for row in rows]
        cells = [cell for cell in cells if cell.lower() not in field.type.blanks]
        is_other = field.type.family != "date" and (role_of(title) or re.search(_BARS, key(title)))
        if cells and not is_other and all(map(fits, cells)):
            titles.append(title)
    return titles if len(titles) <= 2 else []


def _unfit_close(match: Match) -> Fault | None:
    """Why a column that is a close of some sort cannot be the missing one."""
    if match.header.has(ADJUSTED_CLOSE):
        cause = "the only close here is an adjusted one, so splits and dividends would be counted twice"
        return Fault(cause, "export the unadjusted close")
    for title in map(match.title_at, match.unused()):
        if foreign_currency(title) and re.search("close|price|last|終値|株価", key(title)):
            return not_yen().about(f"the column {shown(title)}")
    return None


def _refusal(table: Table, near: list[Match]) -> Fault:
    """Says which kind of file the table comes nearest to, and what it lacks."""
    near = [match for match in near if _is_candidate(match)]
    stem = key(table.file_name.partition(".")[0])
    is_named_as_ours = suffix_of(table.name) in DATA_SUFFIXES and any(
        _is_named_after(stem, layout) for layout in LAYOUTS
    )
    if not near:
        return _unknown(None, Fault if is_named_as_ours else Unrecognised)
    match = max(
        near, key=lambda each: (is_named_as_ours and _is_named_after(stem, each.layout), _closeness(each))
    )
    if [field.name for field in match.missing] == ["close"] and (fault := _unfit_close(match)):
        return fault.at(match.header.row)
    guesses = {field.name: _misspelling(match, field) for field in match.missing}
    unexplained = [name for name, title in guesses.items() if title is None]
    required = [field.name for field in match.layout.fields if field.required]
    present = len(required) - len(unexplained)
    is_nearly = not unexplained or (len(unexplained) == 1 and present >= 2) or present >= 4
    renames = [f"rename {shown(title)} to {name}" for name, title in guesses.items() if title]
    kind = Fault if is_nearly or is_named_as_ours else Unrecognised
    if len(match.missing) == 1 and unexplained and (titles := _titles_that_fit(match, match.missing[0])):
        name, choice = unexplained[0], " or ".join(map(shown, titles))
        return kind(
            f"the header is nearest to {match.layout.title}, but lacks {name}: the column {choice} is not recognised",
            f"if {choice} holds the {name}, rename it to {name}",
            match.header.row,
        )
    if unexplained and not _is_named_after(stem, match.layout) and not _shows_its_kind(match):
        return _unknown(match, kind)
    return kind(
        f"the header is nearest to {match.layout.title}, but lacks {', '.join(guesses)}",
        ", ".join(renames) if not unexplained else f"give it the columns {','.join(required)}",
        match.header.row,
    )


def _idle_columns(match: Match) -> list[str]:
    """The ignored columns that look as if they counted. A vendor's file is full of such, which nobody chose."""
    if match.layout.published and match.layout not in (CONSTITUENTS, WEIGHTS):
        return []
    has_bars = match.layout.kind in ("prices", "official")
    idle = []
    for at in match.unused():
        key = match.header.keys[at]
        if re.search(_BACKGROUND, key) or (has_bars and (re.search(_BARS, key) or role_of(key))):
            continue
        has_figures = any(re.fullmatch(_FIGURE, tidy(row[at])) for row in match.header.rows_below())
        if has_figures or re.search(_COUNTS, key) or key in _keys_that_count_elsewhere():
            idle.append(match.title_at(at))
    return idle


@cache
def _keys_that_count_elsewhere() -> frozenset[str]:
    fields = (field for layout in LAYOUTS if not layout.published for field in layout.fields)
    return frozenset(key for field in fields if field.type.family != "text" for key in field.keys)
