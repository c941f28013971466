"""Writes the sheets of a workpaper, one close at a time."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from ledger.events import VARIANTS
from ledger.numbers import EXACT, text
from projections.cache.progress import reported
from projections.cache.reader import Reader
from projections.export.scope import Scope, Written, interventions_within
from projections.export.sheets import Book, Column, Formula, Sheet, new_workbook, require_room
from projections.export.workpaper import about, columns
from projections.export.workpaper.rows import ConstituentRows, intervention_cells, line_cells
from projections.export.workpaper.sample import Sample
from projections.queries.explain import Explanation, explain, total
from projections.queries.lines import DIVIDEND_CAUSES, new_base
from projections.translation import Translator, translator
from projections.translation.answers import VARIANT_TERMS

_KEY_COLUMNS = 3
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
    seals = map(reader.seal, sample.days if sample else scope.days)
    closes = [
        (seal.date, figures.index, figures.constituents)
        for seal in seals
        if seal
        for figures in seal.figures
        if figures.index in wanted
    ]
    require_room("Levels", len(closes) * len(VARIANTS))
    require_room("Constituents", sum(count for _, _, count in closes))
    t = translator(lang, "projections.export")
    with new_workbook(path, t) as book:
        paper = _Workpaper(book, t, reader, scope, sample)
        for day, index, _ in reported(closes, reader.history.progress, "Exporting", len(closes)):
            paper.add_close(index, day)
        counts = paper.finish()
    return Written(reader.known, counts, scope.notes)


class _Workpaper:
    def __init__(
        self, book: Book, t: Translator, reader: Reader, scope: Scope, sample: Sample | None
    ) -> None:
        def sheet(name: str, layout: tuple[Column, ...], key_columns: int = _KEY_COLUMNS) -> Sheet:
            titled = [column._replace(title=t(column.title)) for column in layout]
            return Sheet(book, name, titled, key_columns)

        self._t, self._reader, self._scope, self._sample = t, reader, scope, sample
        self._tables = {
            "levels": sheet(t("Levels"), columns.LEVELS),
            "constituents": sheet(t("Constituents"), columns.CONSTITUENTS),
            "adjustments": sheet(t("Adjustments"), columns.ADJUSTMENTS),
            "dividends": sheet(t("Dividends"), columns.DIVIDENDS),
        }
        if any(map(reader.rectified_at, sample.days if sample else scope.days)):
            self._tables["rectifications"] = sheet(t("Rectifications"), columns.RECTIFICATIONS)
        self._tables["interventions"] = sheet(t("Interventions"), columns.INTERVENTIONS, 1)
        if sample:
            self._tables["sample"] = sheet(t("Sample"), columns.ADJUSTMENTS)
        self._about = sheet(t("About"), columns.ABOUT, 0)
        self._levels = self._tables["levels"]
        self._members = ConstituentRows(reader, t)
        self._with_dividends: set[str] = set()
        self._has_implied_shares = False
        self._rows: dict[tuple[str, str, date | None], int] = {}

    def add_close(self, index: str, day: date) -> None:
        """Writes one index's close.

        `members` and `explain` hold their figures to the seal, so those are the formulas' cached values.
        """
        story, t = explain(self._reader, index, day, bridge_only=True), self._t
        members = self._members.of_close(index, day)
        self._has_implied_shares |= any(member["implied"] for member in members)
        adjustments = [line_cells(t, line) for line in story.adjustments if line.cause not in DIVIDEND_CAUSES]
        dividends = [line_cells(t, line) for line in story.adjustments if line.cause in DIVIDEND_CAUSES]
        sums = {
            "value": self._summed("constituents", members, "value", story.market_value),
            "amount": self._summed("adjustments", adjustments, "amount", story.variants["price"].amount),
            "gross": self._summed("dividends", dividends, "amount", total(story.adjustments, dividends=True)),
        }
        has_dividends = not story.no_dividend
        if has_dividends:
            self._with_dividends.add(index)
        for variant, bridge in story.variants.items():
            cells = self._key_cells(story, variant) | {
                "level": Formula(_LEVEL, bridge.level),
                "published_level": bridge.level,
                "check": self._verdict(_AGREES),
                "tax": story.tax_rate,
                "dividends": Formula(_DIVIDENDS_OF[variant], bridge.dividends),
                "published_base": text(bridge.new_base),
                "published_value": text(story.market_value),
                "seal": story.seal_position,
                "note": None if variant == "price" or has_dividends else t("No dividend on record so far"),
            }
            self._rows[index, variant, day] = self._levels.add(
                cells | sums | self._base_cells(story, variant)
            )

    def finish(self) -> dict[str, int]:
        """Writes the remaining sheets, and returns the count of each sheet's rows."""
        t, levels, scope = self._t, self._levels, self._scope
        for line in self._sample.adjustments if self._sample else ():
            self._tables["sample"].add(line_cells(t, line))
        for intervention in interventions_within(self._reader, scope):
            self._tables["interventions"].add(intervention_cells(t, intervention))
        checks = levels.span("check", 2, levels.last_row)
        rows = {
            t("All checks"): self._verdict(f'COUNTIF({checks},"{t("OK")}")=ROWS({checks})'),
            **about.coverage(t, self._reader, scope, self._sample),
            **about.caveats(
                t,
                has_implied_shares=self._has_implied_shares,
                without_dividends=[index for index in scope.indices if index not in self._with_dividends],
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
        """The old base, M and the new base."""
        bridge, previous_value = story.variants[variant], story.previous_market_value
        if bridge.old_base is None or previous_value is None:
            taken_over = self._reader.index_on(story.index, story.date).definition.base_market_value
            is_given = taken_over or bridge.new_base != story.market_value
            return {"base": bridge.new_base if is_given else Formula("{value}", bridge.new_base)}
        old_base: object = bridge.old_base
        previous: object = previous_value
        day_before = self._rows.pop((story.index, variant, story.previous_date), None)
        sheet, row = self._levels, day_before
        if self._reader.rectified_at(story.date):
            sheet, row = self._tables["rectifications"], self._add_rectification(story, variant, day_before)
        if row:
            at = sheet.cell if sheet is self._levels else sheet.reference
            old_base, previous = (
                Formula(at("base", row), bridge.old_base),
                Formula(at("value", row), previous_value),
            )
        cells = {"old_base": old_base, "previous": previous}
        if new_base(bridge.old_base, previous_value, bridge.amount, bridge.dividends) != bridge.new_base:
            # `explain` lets this pass only for a base that was adopted.
            return cells | {
                "base": bridge.new_base,
                "note": self._t("The new base was adopted from official values"),
            }
        return cells | {"base": Formula(_NEW_BASE, bridge.new_base)}

    def _add_rectification(self, story: Explanation, variant: str, day_before: int | None) -> int:
        bridge, number = story.variants[variant], VARIANTS.index(variant)
        assert story.previous_date and bridge.old_level is not None
        cells = self._key_cells(story, variant) | {
            "position": self._reader.rectified_at(story.date),
            "level": Formula(_LEVEL, bridge.old_level),
            "base": bridge.old_base,
            "value": story.previous_market_value,
        }
        if sealed := self._reader.figures(story.index, story.previous_date):
            for key, figure in (
                ("level", sealed.levels[number]),
                ("base", sealed.bases[number]),
                ("value", sealed.market_value),
            ):
                cells[f"published_{key}"] = (
                    Formula(self._levels.reference(key, day_before), figure) if day_before else figure
                )
            cells["points"] = Formula(
                "{level}-{published_level}", EXACT.subtract(bridge.old_level, sealed.levels[number])
            )
        return self._tables["rectifications"].add(cells)

    def _key_cells(self, story: Explanation, variant: str) -> dict[str, object]:
        name = variant if self._t.language == "en" else self._t.term(VARIANT_TERMS[variant])
        return {"date": story.date, "index": story.index, "variant": name, "base_value": story.base_value}

    def _summed(
        self, name: str, rows: list[dict[str, object]], key: str, amount: Decimal
    ) -> Formula | Decimal:
        """Writes the rows, and gives the cell that sums them."""
        sheet = self._tables[name]
        numbers = list(map(sheet.add, rows))
        return Formula(f"SUM({sheet.span(key, numbers[0], numbers[-1])})", amount) if numbers else amount
