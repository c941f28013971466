"""The .xlsx export: formulas that recompute each base and level, beside the published figures."""

from base64 import b64encode
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from ledger.events import VARIANTS
from ledger.numbers import text
from projections.export.scope import Scope, Written
from projections.export.sheets import Column, Formula, Sheet, Styles, new_workbook, require_room
from projections.progress import reported
from projections.queries.explain import Explanation, explain, total
from projections.queries.lines import DIVIDEND_CAUSES, AdjustmentLine
from projections.queries.reader import Member, Reader
from projections.rules.arithmetic import as_amount, as_factor, as_price, as_shares

_DAY_AND_INDEX = Column("date", "Date", "date", 11), Column("index", "Index", "text", 22)
_ISSUE = *_DAY_AND_INDEX, Column("code", "Code", "text", 8), Column("name", "Name", "text", 26)
_LEVELS = (
    *_DAY_AND_INDEX,
    Column("variant", "Variant", "text", 9),
    Column("level", "Level", "amount", 12),
    Column("published_level", "Published level", "amount", 12),
    Column("check", "Check", "text", 9),
    Column("old_base", "Old base", "amount", 26),
    Column("previous", "M: previous market value", "amount", 26),
    Column("amount", "A: adjustments", "amount", 22),
    Column("gross", "Dividends before tax", "amount", 22),
    Column("tax", "Tax rate", "factor", 10),
    Column("dividends", "D: dividends", "amount", 22),
    Column("base", "New base", "amount", 26),
    Column("value", "Market value", "amount", 26),
    Column("base_value", "Base value", "amount", 11),
    Column("published_base", "Published base, every digit", "text", 40),
    Column("published_value", "Published market value, every digit", "text", 30),
    Column("seal", "Seal's event", "position", 10),
)
_CONSTITUENTS = (
    *_ISSUE,
    Column("price", "Price", "price", 13),
    Column("shares", "Index shares", "amount", 20),
    Column("value", "Market value", "amount", 26),
    Column("source", "Price source", "text", 14),
    Column("listed", "Listed shares", "count", 17),
    Column("ffw", "FFW", "factor", 8),
    Column("cap_ratio", "Cap ratio", "factor", 10),
    Column("liquidity_factor", "Liquidity factor", "factor", 10),
    Column("transition_factor", "Transition factor", "factor", 10),
    Column("included", "Included", "factor", 10),
    Column("value_fraction", "Value fraction", "factor", 10),
)
_TRACE = (
    Column("amount", "Amount", "amount", 26),
    Column("position", "Event", "position", 9),
    Column("id", "Id", "text", 18),
    Column("source_file", "Source file", "text", 20),
    Column("source_row", "Source row", "position", 9),
    Column("rule", "Rule", "text", 34),
    Column("note", "Note", "text", 40),
)
_CAUSE = Column("cause", "Cause", "text", 23)
_ADJUSTMENTS = (
    *(*_ISSUE, _CAUSE, Column("shares", "Change in index shares", "amount", 20)),
    *(Column("price", "Price", "price", 13), *_TRACE),
)
_DIVIDENDS = (
    *(*_ISSUE, _CAUSE, Column("shares", "Index shares", "amount", 20)),
    *(Column("price", "Per share", "price", 13), *_TRACE),
)
_ABOUT = Column("item", "Item", "text", 24), Column("words", "Workpaper", "text", 110)

_AGREES, _DIFFERS = "OK", "DIFFERS"
_DIVIDENDS_OF = {"price": "0", "total": "{gross}", "net": "{gross}*(1-{tax})"}
_NEW_BASE = "{old_base}*({previous}+{amount}-{dividends})/{previous}"
# The inner ROUND drops binary noise, which could tip an exact half the wrong way.
_LEVEL = "ROUND(ROUND({value}/{base}*{base_value},9),2)"
# NUMBERVALUE, unlike VALUE, reads the point in any locale.
_CHECK = (
    "IF(AND(ABS({level}-{published_level})<0.001,"
    'ABS({base}/_xlfn.NUMBERVALUE({published_base},".",",")-1)<1E-12,'
    f'ABS({{value}}/_xlfn.NUMBERVALUE({{published_value}},".",",")-1)<1E-12),"{_AGREES}","{_DIFFERS}")'
)
_METHOD = {
    "Market value": "Σ price × index shares, from the sheet Constituents.",
    "New base": "Old base × (M + A − D) ÷ M. A sums the sheet Adjustments, and D the sheet Dividends.",
    "D": "0 for price, the dividends for total, and the dividends × (1 − tax rate) for net.",
    "Level": "Market value ÷ new base × base value, rounded half up to two decimals.",
    "Old base and M": "Published figures on the first day here. After that, the day before as recomputed.",
    "Check": "The level is the published one, and the base and market value agree to one part in 10^12.",
    "Precision": "A spreadsheet keeps 15 digits and the ledger 34, so published figures are also given as text.",
    "Colours": "Blue figures come from the ledger. Black figures are formulas.",
}


def write_workpaper(reader: Reader, scope: Scope, path: Path) -> Written:
    closes = [
        (seal.date, figures.index, figures.constituents)
        for seal in reader.seals(scope.days[0], scope.days[-1])
        for figures in seal.figures
        if figures.index in scope.indices
    ]
    require_room("Levels", len(closes) * len(VARIANTS))
    require_room("Constituents", sum(count for _, _, count in closes))
    with new_workbook(path) as workbook:
        paper = _Workpaper(workbook, reader)
        for day, index, _ in reported(closes, reader.history.progress, "Exporting", len(closes)):
            paper.add_close(index, day)
        paper.finish(scope)
    return Written(reader.known, paper.counts(), scope.notes)


class _Workpaper:
    def __init__(self, workbook: Any, reader: Reader) -> None:
        styles = Styles(workbook)
        self._reader = reader
        self._levels = Sheet(workbook, styles, "Levels", _LEVELS, 3)
        self._constituents = Sheet(workbook, styles, "Constituents", _CONSTITUENTS, 3)
        self._adjustments = Sheet(workbook, styles, "Adjustments", _ADJUSTMENTS, 3)
        self._dividends = Sheet(workbook, styles, "Dividends", _DIVIDENDS, 3)
        self._about = Sheet(workbook, styles, "About", _ABOUT)
        self._tables = self._levels, self._constituents, self._adjustments, self._dividends
        self._previous_rows: dict[tuple[str, str], int] = {}

    def add_close(self, index: str, day: date) -> None:
        """`members` and `explain` hold their figures to the seal, so those are the formulas' cached values."""
        story = explain(self._reader, index, day)
        members = [_member_cells(day, index, member) for member in self._reader.members(index, day)]
        adjustments = [line for line in story.adjustments if line.cause not in DIVIDEND_CAUSES]
        dividends = [line for line in story.adjustments if line.cause in DIVIDEND_CAUSES]
        sums = {
            "value": _summed(self._constituents, members, "value", story.market_value),
            "amount": _summed(
                self._adjustments,
                list(map(_line_cells, adjustments)),
                "amount",
                story.variants["price"].amount,
            ),
            "gross": _summed(
                self._dividends, list(map(_line_cells, dividends)), "amount", total(dividends, dividends=True)
            ),
        }
        for variant, bridge in story.variants.items():
            cells = {
                "date": day,
                "index": index,
                "variant": variant,
                "level": Formula(_LEVEL, bridge.level),
                "published_level": bridge.level,
                "check": Formula(_CHECK, _AGREES),
                "tax": story.tax_rate,
                "dividends": Formula(_DIVIDENDS_OF[variant], bridge.dividends),
                "base_value": story.base_value,
                "published_base": text(bridge.new_base),
                "published_value": text(story.market_value),
                "seal": story.seal_position,
            }
            row = self._levels.add(cells | sums | self._base_cells(story, variant))
            self._previous_rows[index, variant] = row

    def finish(self, scope: Scope) -> None:
        reader, levels = self._reader, self._levels
        checks = levels.span("check", 2, levels.last_row)
        about = {
            "All checks": Formula(
                f'IF(COUNTIF({checks},"{_AGREES}")=ROWS({checks}),"{_AGREES}","{_DIFFERS}")', _AGREES
            ),
            "Days": f"{scope.days[0]} to {scope.days[-1]}",
            "Indices": ", ".join(scope.indices),
            "Ledger": reader.log.identity.ledger_id,
            "Known at": f"position {reader.known}, {reader.log.entry(reader.known).time:%Y-%m-%d %H:%M:%SZ}",
            "Merkle root there": b64encode(reader.log.tree(reader.known).root()).decode(),
        }
        for item, words in (about | _METHOD).items():
            self._about.add({"item": item, "words": words})
        self._about.highlight("words", _DIFFERS)
        levels.highlight("check", _DIFFERS)
        for sheet in self._tables:
            sheet.add_filter()

    def counts(self) -> dict[str, int]:
        return {sheet.name.lower(): sheet.last_row - 1 for sheet in self._tables}

    def _base_cells(self, story: Explanation, variant: str) -> dict[str, object]:
        bridge = story.variants[variant]
        if bridge.old_base is None or story.previous_market_value is None:
            taken_over = self._reader.index(story.index).definition.base_market_value
            is_given = taken_over or bridge.new_base != story.market_value
            return {"base": bridge.new_base if is_given else Formula("{value}", bridge.new_base)}
        cells: dict[str, object] = {"old_base": bridge.old_base, "previous": story.previous_market_value}
        if row := self._previous_rows.get((story.index, variant)):
            cells = {
                "old_base": Formula(self._levels.cell("base", row), bridge.old_base),
                "previous": Formula(self._levels.cell("value", row), story.previous_market_value),
            }
        return cells | {"base": Formula(_NEW_BASE, bridge.new_base)}


def _summed(sheet: Sheet, rows: list[dict[str, object]], key: str, amount: Decimal) -> Formula | Decimal:
    """Writes the rows, and gives the cell that sums them."""
    numbers = list(map(sheet.add, rows))
    return Formula(f"SUM({sheet.span(key, numbers[0], numbers[-1])})", amount) if numbers else amount


def _member_cells(day: date, index: str, member: Member) -> dict[str, object]:
    issue, terms = member.issue, member.holding.terms
    factors = ("cap_ratio", "liquidity_factor", "transition_factor", "included", "value_fraction")
    return {
        "date": day,
        "index": index,
        "code": issue.code,
        "name": issue.name,
        "price": as_price(member.price),
        "shares": as_shares(member.shares),
        "value": Formula("{price}*{shares}", as_amount(member.price * member.shares)),
        "source": member.price_source,
        "listed": issue.listed_shares,
        "ffw": as_factor(issue.ffw),
        **{name: as_factor(factor) for name in factors if (factor := getattr(terms, name)) is not None},
    }


def _line_cells(line: AdjustmentLine) -> dict[str, object]:
    cells: dict[str, object] = {name: getattr(line, name) for name in line.__struct_fields__}
    return cells | {"amount": Formula("{shares}*{price}", line.amount)}
