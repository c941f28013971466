"""Writes the sheets of a workpaper, one close at a time."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from ledger.events import VARIANTS
from ledger.numbers import text
from projections.export.first_dividends import first_dividend_days
from projections.export.scope import Scope, Written
from projections.export.sheets import Column, Formula, Sheet, Styles, new_workbook, require_room
from projections.export.workpaper import about, columns
from projections.export.workpaper.constituents import ConstituentRows, as_term
from projections.export.workpaper.sample import Sample
from projections.progress import reported
from projections.queries.explain import Explanation, explain, total
from projections.queries.lines import DIVIDEND_CAUSES, AdjustmentLine
from projections.queries.reader import Reader
from projections.translation import Translator, translator

_KEY_COLUMNS = 3
_VARIANT_TERMS = {"price": "price_return", "total": "total_return", "net": "net_total_return"}
_DIVIDENDS_OF = {"price": "0", "total": "{gross}", "net": "{gross}*(1-{tax})"}
_NEW_BASE = "{old_base}*({previous}+{amount}-{dividends})/{previous}"
# The inner ROUND drops binary noise, which could tip an exact half the wrong way.
_LEVEL = "ROUND(ROUND({value}/{base}*{base_value},9),2)"
# NUMBERVALUE, unlike VALUE, reads the point in any locale.
_AGREES = (
    "AND(ABS({level}-{published_level})<0.001,"
    'ABS({base}/_xlfn.NUMBERVALUE({published_base},".",",")-1)<1E-12,'
    'ABS({value}/_xlfn.NUMBERVALUE({published_value},".",",")-1)<1E-12)'
)


def write_workpaper(reader: Reader, scope: Scope, path: Path, sample: Sample | None, lang: str) -> Written:
    wanted = set(scope.indices)
    seals = map(reader.seal, sample.days) if sample else reader.seals(scope.days[0], scope.days[-1])
    closes = [
        (seal.date, figures.index, figures.constituents)
        for seal in seals
        if seal
        for figures in seal.figures
        if figures.index in wanted
    ]
    require_room("Levels", len(closes) * len(VARIANTS))
    require_room("Constituents", sum(count for _, _, count in closes))
    with new_workbook(path) as workbook:
        paper = _Workpaper(workbook, translator(lang, "projections.export"), reader, scope, sample)
        for day, index, _ in reported(closes, reader.history.progress, "Exporting", len(closes)):
            paper.add_close(index, day)
        counts = paper.finish()
    return Written(reader.known, counts, scope.notes)


class _Workpaper:
    def __init__(
        self, workbook: Any, t: Translator, reader: Reader, scope: Scope, sample: Sample | None
    ) -> None:
        styles = Styles(workbook)

        def sheet(name: str, layout: tuple[Column, ...], key_columns: int = _KEY_COLUMNS) -> Sheet:
            titled = [column._replace(title=t(column.title)) for column in layout]
            return Sheet(workbook, styles, name, titled, key_columns)

        self._t, self._reader, self._scope, self._sample = t, reader, scope, sample
        self._tables = {
            "levels": sheet(t("Levels"), columns.LEVELS),
            "constituents": sheet(t("Constituents"), columns.CONSTITUENTS),
            "adjustments": sheet(t("Adjustments"), columns.ADJUSTMENTS),
            "dividends": sheet(t("Dividends"), columns.DIVIDENDS),
        }
        if sample:
            self._tables["sample"] = sheet(t("Sample"), columns.ADJUSTMENTS)
        self._about = sheet(t("About"), columns.ABOUT, 0)
        self._levels = self._tables["levels"]
        self._members = ConstituentRows(reader, t)
        self._first_dividends = first_dividend_days(reader, scope.indices, scope.days[-1])
        self._has_implied_shares = False
        self._rows: dict[tuple[str, str, date | None], int] = {}

    def add_close(self, index: str, day: date) -> None:
        """`members` and `explain` hold their figures to the seal, so those are the formulas' cached values."""
        story, t = explain(self._reader, index, day), self._t
        members = self._members.of_close(index, day)
        self._has_implied_shares |= any(member["implied"] for member in members)
        adjustments = [self._line(line) for line in story.adjustments if line.cause not in DIVIDEND_CAUSES]
        dividends = [self._line(line) for line in story.adjustments if line.cause in DIVIDEND_CAUSES]
        sums = {
            "value": self._summed("constituents", members, "value", story.market_value),
            "amount": self._summed("adjustments", adjustments, "amount", story.variants["price"].amount),
            "gross": self._summed("dividends", dividends, "amount", total(story.adjustments, dividends=True)),
        }
        has_dividends = self._first_dividends.get(index, date.max) <= day
        for variant, bridge in story.variants.items():
            cells = {
                "date": day,
                "index": index,
                "variant": variant if t.language == "en" else t.term(_VARIANT_TERMS[variant]),
                "level": Formula(_LEVEL, bridge.level),
                "published_level": bridge.level,
                "check": self._verdict(_AGREES),
                "tax": story.tax_rate,
                "dividends": Formula(_DIVIDENDS_OF[variant], bridge.dividends),
                "base_value": story.base_value,
                "published_base": text(bridge.new_base),
                "published_value": text(story.market_value),
                "seal": story.seal_position,
                "note": None if variant == "price" or has_dividends else t("No dividend on record so far"),
            }
            self._rows[index, variant, day] = self._levels.add(
                cells | sums | self._base_cells(story, variant)
            )

    def finish(self) -> dict[str, int]:
        """Returns the count of each sheet's rows."""
        t, levels, scope = self._t, self._levels, self._scope
        for line in self._sample.adjustments if self._sample else ():
            self._tables["sample"].add(self._line(line))
        checks = levels.span("check", 2, levels.last_row)
        rows = {
            t("All checks"): self._verdict(f'COUNTIF({checks},"{t("OK")}")=ROWS({checks})'),
            **about.coverage(t, self._reader, scope, self._sample),
            **about.caveats(
                t,
                has_implied_shares=self._has_implied_shares,
                without_dividends=[index for index in scope.indices if index not in self._first_dividends],
            ),
            **about.method(t),
        }
        for item, words in rows.items():
            self._about.add({"item": item, "words": words})
        self._about.highlight("words", t("DIFFERS"))
        levels.highlight("check", t("DIFFERS"))
        ledger_id = self._reader.log.identity.ledger_id
        heading = t(
            "Ledger {ledger}, as known at position {position}", ledger=ledger_id, position=self._reader.known
        )
        for sheet in self._tables.values():
            sheet.add_filter()
        for sheet in (*self._tables.values(), self._about):
            sheet.finish(heading)
        return {name: sheet.last_row - 1 for name, sheet in self._tables.items()}

    def _verdict(self, condition: str) -> Formula:
        agrees, differs = self._t("OK"), self._t("DIFFERS")
        return Formula(f'IF({condition},"{agrees}","{differs}")', agrees)

    def _base_cells(self, story: Explanation, variant: str) -> dict[str, object]:
        bridge = story.variants[variant]
        if bridge.old_base is None or story.previous_market_value is None:
            taken_over = self._reader.index(story.index).definition.base_market_value
            is_given = taken_over or bridge.new_base != story.market_value
            return {"base": bridge.new_base if is_given else Formula("{value}", bridge.new_base)}
        cells: dict[str, object] = {"old_base": bridge.old_base, "previous": story.previous_market_value}
        if row := self._rows.pop((story.index, variant, story.previous_date), None):
            cells = {
                "old_base": Formula(self._levels.cell("base", row), bridge.old_base),
                "previous": Formula(self._levels.cell("value", row), story.previous_market_value),
            }
        return cells | {"base": Formula(_NEW_BASE, bridge.new_base)}

    def _summed(
        self, name: str, rows: list[dict[str, object]], key: str, amount: Decimal
    ) -> Formula | Decimal:
        """Writes the rows, and gives the cell that sums them."""
        sheet = self._tables[name]
        numbers = list(map(sheet.add, rows))
        return Formula(f"SUM({sheet.span(key, numbers[0], numbers[-1])})", amount) if numbers else amount

    def _line(self, line: AdjustmentLine) -> dict[str, object]:
        t = self._t
        cells: dict[str, object] = {name: getattr(line, name) for name in line.__struct_fields__}
        return cells | {
            "cause": as_term(t, line.cause),
            "amount": Formula("{shares}*{price}", line.amount),
            "rule": t.generated(line.rule),
            "note": t.generated(line.note) or None,
        }
