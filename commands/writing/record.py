"""`record`: from what was read to one write."""

from collections.abc import Iterator
from datetime import date

from msgspec import Struct, field

from commands.reading.results import FileReading, Reading
from commands.writing.facts import FactImport
from commands.writing.prices import PriceImport, PriceOutcome
from commands.writing.rehearsal import rehearsed
from commands.writing.start import keep_calendar_ahead
from commands.writing.write import Write, today
from ledger import events
from ledger.columns import codes_of
from ledger.errors import InputError, Problem
from ledger.numbers import text
from projections.queries.describe import summary
from projections.results import Shown
from projections.rules.arithmetic import as_price
from projections.words import counted, some

_NOT_FACTS = {
    "weights": ("these are TOPIX weights, which start an index", "give the file to `adopt --weights`"),
    "official": (
        "these are published index values",
        "give the file to `reconcile`, or to `adopt --official`",
    ),
}
_NEVER_QUEUED = (events.DayPrices, events.FilesRead, events.FinancialsReported, events.MetricsReported)


class FileReport(Shown, Struct, frozen=True):
    """How one table was understood. `columns` maps each header that was used to its meaning."""

    file: str
    kind: str
    layout: str
    container: str
    header_row: int | None
    rows: int
    columns: dict[str, str]
    ignored_columns: list[str]
    first_row: str | None
    notes: list[str]


class Recorded(Shown, Struct):
    """`added` counts new rows by kind, and `already_known` those that the ledger had."""

    dry_run: bool
    events: int = 0
    position: int = 0
    added: dict[str, int] = field(default_factory=dict)
    already_known: int = 0
    files: list[FileReport] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def record(write: Write, reading: Reading, *, dry_run: bool) -> Recorded:
    result = Recorded(dry_run, files=[_report(file) for file in reading.files], skipped=list(reading.skipped))
    problems = [*reading.problems, *_files_for_other_commands(reading, result)]
    upkeep = keep_calendar_ahead(write)
    facts = FactImport(write, reading.files).run()
    result.added, result.already_known, result.notices = facts.added, facts.known, facts.notices
    prices = PriceImport(write, reading.files).run()
    _note_prices(result, prices)
    problems += [*facts.problems, *prices.problems]
    if len(write.facts) == upkeep:
        write.facts.clear()
    if not problems and write.facts:
        write.keep_state()
        if not all(isinstance(fact.event, _NEVER_QUEUED) for fact in write.facts):
            problems, notices = rehearsed(write)
            result.notices += notices
    if problems:
        raise InputError(sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0)))
    if not dry_run:
        write.commit()
    result.events, result.position = len(write.facts), write.after + len(write.facts)
    return result


def _files_for_other_commands(reading: Reading, result: Recorded) -> Iterator[Problem]:
    for file in reading.files:
        if file.kind in _NOT_FACTS:
            problem = Problem(file.name, None, *_NOT_FACTS[file.kind])
            if file.named_directly and not result.dry_run:
                yield problem
            else:
                result.skipped.append(str(problem))
    has_facts = any(file.named_directly or file.kind not in _NOT_FACTS for file in reading.files)
    if not (has_facts or reading.problems or result.dry_run):
        skipped = "".join(f"\n  skipped {line}" for line in result.skipped[:10])
        yield Problem(None, None, f"found no file of facts to record{skipped}")


def _note_prices(result: Recorded, prices: PriceOutcome) -> None:
    result.already_known += prices.known
    if prices.recorded:
        result.added["prices"] = prices.recorded
    for day, codes in prices.corrected.items():
        result.notices.append(
            f"{counted(len(codes), 'price')} for {day} came late ({some(codes)}): that day is closed, so this is "
            "recorded as a correction and changes no sealed figure. `levels --restated` shows its effect"
        )
    for day, codes in prices.superseded.items():
        result.notices.append(
            f"{counted(len(codes), 'price')} for {day} superseded the earlier ({some(codes)})"
        )
    if prices.last_day and prices.last_day > today():
        result.notices.append(f"the prices run to {prices.last_day}, a day still to come")


def _report(file: FileReading) -> FileReport:
    return FileReport(
        file.name,
        file.kind,
        file.layout,
        file.container,
        file.header_row,
        file.rows,
        file.columns,
        file.ignored_columns,
        _first_row(file),
        file.notes,
    )


def _first_row(file: FileReading) -> str | None:
    if file.facts:
        return summary(file.facts[0].event)
    if file.prices and len(file.prices.days):
        day, code = date.fromordinal(int(file.prices.days[0])), codes_of(file.prices.codes[:1])[0]
        close = text(as_price(int(file.prices.closes[0])))
        return f"{code} on {day}: {'no trade' if close == '0' else f'close {close}'}"
    if file.weights:
        return f"{file.weights[0].code} on {file.weights[0].date}: weight {text(file.weights[0].weight)}"
    value = next(iter(file.official), None)
    return f"{value.index} ({value.variant}) on {value.date}: {text(value.level)}" if value else None
