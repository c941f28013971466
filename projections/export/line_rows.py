"""The rows of `adjustments` and `dividends`: what `explain` shows, for every index at once."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from ledger.entries import Entry
from projections.cache.reader import Reader
from projections.engine.state.records import Payout
from projections.export.digits import amount_text, price_text, shares_text
from projections.export.stretches import Row
from projections.queries.lines import note_on, rectification_lines, scaled_lines
from projections.rules.citations import citation
from projections.rules.views import TOPIX


class LineRows:
    """`entries` are those already read, by position. A line is traced once, however many indices it touched."""

    def __init__(self, reader: Reader, entries: dict[int, Entry]) -> None:
        self._reader, self._entries = reader, entries
        self._rule = lru_cache(maxsize=1 << 12)(self._cited)

    def of_day(self, indices: Sequence[str], day: date) -> tuple[list[Row], list[Row]]:
        """The adjustments and the dividends."""
        adjustments: list[Row] = []
        dividends: list[Row] = []
        lines, when = self._reader.journal.lines(day), day.isoformat()
        for index in indices if self._reader.rectified_at(day) else ():
            adjustments += [
                (
                    when,
                    index,
                    step.code,
                    step.name,
                    step.cause,
                    "0",
                    "0",
                    "0",
                    None,
                    step.position,
                    step.rule,
                    step.note,
                )
                for step in rectification_lines(self._reader, index, day)
            ]
        if not (lines.adjustments or lines.payouts):
            return adjustments, dividends
        issues = self._reader.journal.issues(day, TOPIX)  # Only for their names.
        notes: dict[int, str | None] = {}
        for index in indices:
            for line, shares, price in scaled_lines(self._reader, index, day):
                entry = self._entries[line.position]
                if id(line) not in notes:
                    notes[id(line)] = note_on(self._reader.state, day, line, entry)
                start = (when, index, line.code, issues[line.code].name, line.cause)
                figures = (shares_text(shares), price_text(price), amount_text(shares * price))
                if isinstance(line, Payout):
                    rule = self._rule(index, line.ex_date, line.cause)
                    dividends.append((*start, *figures, line.position, rule, notes[id(line)]))
                else:
                    rule, action = self._rule(index, day, line.cause), entry.event.action_id
                    adjustments.append((*start, *figures, action, line.position, rule, notes[id(line)]))
        return adjustments, dividends

    def _cited(self, index: str, day: date, cause: str) -> str:
        return citation(self._reader.rulebook(index, day), cause)
