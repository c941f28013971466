"""How a layout is described, and the layouts in which each row is one event."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date as Date
from itertools import repeat
from typing import Any

from msgspec import NODEFAULT, Struct
from msgspec.structs import fields as fields_of
from msgspec.structs import replace

from commands.importing.cells.types import DATE, TEXT
from commands.importing.faults import Fault, shown
from commands.importing.parsing import Sheet, some_of
from commands.importing.results import FileReading, Kind
from commands.importing.tables import Field, Header, optional
from ledger.entries import Fact, Source
from ledger.events import Event


class Layout(Struct, frozen=True):
    """One form of table: its columns, and the function that turns its rows into a result.

    `applies` is a further condition on the header. `published` marks somebody else's format.
    """

    kind: Kind
    title: str
    fields: tuple[Field, ...]
    build: Callable[[Sheet], None]
    applies: Callable[[Header], bool] | None = None
    published: bool = False
    whole_market: bool = False


class Match(Struct):
    """How well a header fits a layout.

    `positions` gives the column of each field that is there. `idle` holds the titles of the other columns that
    look as if they counted.
    """

    layout: Layout
    header: Header
    positions: dict[str, int]
    missing: list[Field]
    also_fits: str | None = None
    idle: Sequence[str] = ()

    def title_at(self, position: int) -> str:
        return self.header.title_at(position)

    def unused(self) -> list[int]:
        return [at for at, key in enumerate(self.header.keys) if key and at not in self.positions.values()]

    def blank_result(self) -> FileReading:
        table = self.header.table
        result = FileReading(
            name=table.name,
            sha256=b"",
            kind=self.layout.kind,
            layout=self.layout.title,
            container=table.container,
            header_row=self.header.row,
            columns={
                self.title_at(at): name for name, at in sorted(self.positions.items(), key=lambda x: x[1])
            },
            ignored_columns=[self.title_at(at) for at in self.unused()],
            rows=0,
            whole_market=self.layout.whole_market,
        )
        if self.also_fits:
            result.notes.append(
                f"it also has the columns of {self.also_fits}, which need a file of their own"
            )
        if self.idle:
            these = (
                "the column {} is ignored: it has"
                if len(self.idle) == 1
                else "the columns {} are ignored: they have"
            )
            titles = some_of(list(map(shown, self.idle)))
            result.notes.append(f"{these.format(titles)} no effect in a file of {self.layout.kind}")
        return result


REASON = optional("reason", TEXT)
RECORD_DATE = optional("record_date", DATE)

_HAVE_AN_EX_DATE = (
    "split",
    "consolidation",
    "gratis_allotment",
    "paid_in_allotment",
    "rights_offering",
    "spin_off",
)
_MOST_DAYS_TO_RECORD_DATE = 16  # the ten days of May 2019 were the longest closure

# Gives the event to record, or raises a `Fault`. The second argument is the row's reason.
Check = Callable[[Any, str | None, Sheet], Any]


def event_layout(
    kind: Kind,
    event: type[Event],
    fields: tuple[Field, ...],
    check: Check | None = None,
    columns_for: dict[str, str] | None = None,
    applies: Callable[[Header], bool] | None = None,
    finish: Callable[[Sheet], None] | None = None,
) -> Layout:
    """Each of the event's fields comes from the column of its name, or the one that `columns_for` gives.

    `finish` is given the sheet once all its rows are facts.
    """
    names = [(columns_for or {}).get(name, name) for name in event.__struct_fields__]
    known = {field.name for field in fields} - {RECORD_DATE.name}  # `record` keeps it, if it is used.
    while names[-1] not in known:
        names.pop()
    defaults = {each.name: each.default for each in fields_of(event) if each.name not in known}
    fixed = {name: repeat(value) for name, value in defaults.items() if value not in (None, NODEFAULT)}
    ex_date = next((field.name for field in fields if field.unless == RECORD_DATE.name), "")

    def build(sheet: Sheet) -> None:
        facts, file, sha256 = sheet.result.facts, sheet.table.name, sheet.result.sha256
        dated_by_record: Counter[int] = Counter()
        for batch in sheet.column_batches():
            events: Any = map(event, *(fixed.get(name) or sheet.column(batch, name) for name in names))
            others = sheet.column(batch, "reason"), sheet.column(batch, "record_date")
            for row, each, reason, record_date in zip(batch.numbers, events, *others, strict=True):
                try:
                    if record_date:
                        dated_by_record[row] += getattr(each, ex_date) is None
                        each = _with_record_date(sheet, row, each, ex_date, record_date)
                    facts.append(
                        Fact(check(each, reason, sheet) if check else each, Source(file, sha256, row), reason)
                    )
                except Fault as fault:
                    sheet.refuse(row, fault)
                    sheet.result.rows -= 1
        if sheet.result.record_dated:
            _check_shared_rows(sheet, dated_by_record)
        if finish:
            finish(sheet)

    return Layout(kind, kind, fields if "reason" in known else (*fields, REASON), build, applies)


def _with_record_date(sheet: Sheet, row: int, event: Any, name: str, record_date: Date) -> Any:
    """It stands in for a blank ex-date until `record`, which has the calendar, works that out."""
    given: Date | None = getattr(event, name)
    if (action_type := getattr(event, "type", None)) not in (None, *_HAVE_AN_EX_DATE):
        if given is None and action_type != "withdrawal":
            raise Fault(f"type {action_type} has no ex-date, so record_date cannot date it", "fill in date")
        sheet.note(f"record_date plays no part in type {action_type}, and is left out")
    elif given is None:
        sheet.result.record_dated.add(row)
        return replace(event, **{name: record_date})
    elif not 0 < (record_date - given).days <= _MOST_DAYS_TO_RECORD_DATE:
        raise Fault(
            f"{name} {given} cannot be the ex-date for record_date {record_date}, which it must precede by a few days",
            f"correct one of them, or empty {name} to have it worked out from record_date",
        )
    return event


def _check_shared_rows(sheet: Sheet, dated_by_record: Counter[int]) -> None:
    """The records of one line of JSON share its number, which is all that marks a record date."""
    facts = Counter(fact.source.row for fact in sheet.result.facts if fact.source)
    for row in sorted(sheet.result.record_dated):
        if facts[row] > dated_by_record[row]:
            cause = "this line has records with an ex-date and records with only a record date"
            sheet.problems.add(row, cause, "put each record on a line of its own")


def require_reason_for_applies(reason: str | None) -> None:
    if not reason:
        raise Fault("applies sets the day by decision, so it needs a reason", "say why in a reason column")
