"""Layouts in which each row is one event."""

from collections.abc import Callable
from typing import Any

from commands.reading.cells.types import TEXT
from commands.reading.columns import Field, Header, optional
from commands.reading.faults import Fault
from commands.reading.layouts.base import Layout
from commands.reading.parsing import Sheet
from commands.reading.results import Kind
from ledger.entries import Fact, Source
from ledger.events import Event

REASON = optional("reason", TEXT)

# Gives the event to record, or raises a `Fault`. The second argument is the row's reason.
Check = Callable[[Any, str | None, Sheet], Any]


def event_layout(
    kind: Kind,
    event: type[Event],
    fields: tuple[Field, ...],
    check: Check | None = None,
    columns_for: dict[str, str] | None = None,
    applies: Callable[[Header], bool] | None = None,
) -> Layout:
    """Each of the event's fields comes from the column of its name, or the one that `columns_for` gives."""
    names = [(columns_for or {}).get(name, name) for name in event.__struct_fields__]
    known = {field.name for field in fields}
    while names[-1] not in known:
        names.pop()

    def build(sheet: Sheet) -> None:
        facts, file, sha256 = sheet.result.facts, sheet.table.name, sheet.result.sha256
        for batch in sheet.batches():
            events: Any = map(event, *(sheet.column(batch, name) for name in names))
            for row, each, reason in zip(batch.numbers, events, sheet.column(batch, "reason"), strict=True):
                try:
                    facts.append(
                        Fact(check(each, reason, sheet) if check else each, Source(file, sha256, row), reason)
                    )
                except Fault as fault:
                    sheet.refuse(row, fault)
                    sheet.result.rows -= 1

    return Layout(kind, kind, fields if "reason" in known else (*fields, REASON), build, applies)


def require_reason_for_applies(reason: str | None) -> None:
    if not reason:
        raise Fault("applies sets the day by decision, so it needs a reason", "say why in a reason column")
