"""`record`: from what was read to one write."""

from collections.abc import Iterator
from datetime import date

from msgspec import Struct, field

from commands.importing.results import FileReading, Reading
from commands.writing.facts import FactImport, FactOutcome
from commands.writing.outlook import look_ahead
from commands.writing.prices import PriceImport, PriceOutcome
from commands.writing.start import keep_calendar_ahead
from commands.writing.write import Write, today
from ledger.columns import codes_of
from ledger.errors import InputError, Problem
from ledger.numbers import text
from projections.engine.state.state import State
from projections.presentation.message_groups import folded_problems
from projections.presentation.results import Shown
from projections.presentation.words import counted, some
from projections.queries import advice
from projections.queries.summary import summary
from projections.rules.arithmetic import as_price

_NOT_FACTS = {
    "weights": ("these are the weights of an index", "give the file to `adopt --weights`, or to `reconcile`"),
    "official": (
        "these are published index values",
        "give the file to `reconcile`, or to `adopt --official`; if it is one share's history, give --code",
    ),
}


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
    """What `record` did. `added` counts new rows by kind, and `already_known` those that the ledger had.

    `warnings` are about facts that were recorded, but look wrong.
    """

    dry_run: bool
    events: int = 0
    position: int = 0
    added: dict[str, int] = field(default_factory=dict)
    already_known: int = 0
    files: list[FileReport] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def record(write: Write, reading: Reading, *, dry_run: bool) -> Recorded:
    result = Recorded(dry_run, files=[_report(file) for file in reading.files], skipped=list(reading.skipped))
    problems = [*reading.problems, *_files_for_other_commands(reading, result)]
    upkeep = keep_calendar_ahead(write)
    facts = FactImport(write, reading.files).run()
    result.added, result.already_known, result.notices = facts.added, facts.known, facts.notices
    result.warnings = facts.warnings
    prices = PriceImport(write, reading.files).run()
    _note_prices(write.state, result, prices)
    problems += [*_less_what_follows(reading, facts), *prices.problems]
    if len(write.facts) == upkeep:
        write.facts.clear()
    if not problems and write.facts:
        outlook = look_ahead(write)
        problems = outlook.problems
        result.notices += outlook.notices
        result.warnings += outlook.warnings
    if problems:
        raise _refusal(reading, problems)
    if not dry_run:
        write.commit()
        result.notices += write.approval_notices()
    result.events, result.position = len(write.facts), write.position
    return result


def _less_what_follows(reading: Reading, facts: FactOutcome) -> list[Problem]:
    """An issue, index or action is not called unknown where a refused file or row may well have held it."""
    kinds = {file.name: file.kind for file in reading.files}
    refused = {kinds.get(problem.file or "") for problem in reading.problems}  # None is a file of any kind.
    lacking = {problem for problems in facts.lacking.values() for problem in problems}
    refused |= {kinds[problem.file] for problem in facts.problems if problem.file and problem not in lacking}
    following = {p for kind, problems in facts.lacking.items() if refused & {kind, None} for p in problems}
    return [problem for problem in facts.problems if problem not in following]


def _refusal(reading: Reading, problems: list[Problem]) -> InputError:
    """The files that could not be read come first, since other problems may follow from theirs."""
    unread = {problem.file for problem in reading.problems}
    problems.sort(key=lambda p: (p.file not in unread, p.file or "", p.row or float("inf")))
    error = InputError(problems)
    error.args = ("\n".join(map(str, folded_problems(problems))),)
    return error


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


def _note_prices(state: State, result: Recorded, prices: PriceOutcome) -> None:
    result.already_known += prices.known
    if prices.recorded:
        result.added["prices"] = prices.recorded
    for day, codes in prices.corrected.items():
        result.notices.append(
            f"{counted(len(codes), 'price')} for {day} came late ({some(codes)}): that day is closed, so this is "
            "recorded as a correction and changes no sealed figure. `levels --restated` shows its effect, "
            f"and {advice.rectify(state)} takes it up for the days to come"
        )
    for day, codes in prices.superseded.items():
        result.notices.append(
            f"{counted(len(codes), 'price')} for {day} superseded what was on record for {some(codes)}"
        )
    for (day, position), codes in prices.set_back.items():
        result.warnings.append(
            f"{counted(len(codes), 'price')} for {day} went back to what position {position} had replaced "
            f"({some(codes)}). If the file is an old download, record the right prices again from a new file"
        )
    for (day, position), codes in prices.overwritten.items():
        result.warnings.append(
            f"{counted(len(codes), 'price')} for {day} ({some(codes)}): not taken, since this very file was recorded "
            f"before. In force is position {position}. To go back, record it from a file of another name"
        )
    if prices.off_the_tick:
        closes = [
            f"{code} at {text(as_price(close))} on {day}"
            for code, (day, close) in prices.off_the_tick.items()
        ]
        result.warnings.append(
            f"no tick of the exchange allows these closes: {some(closes, 5)}. They may have been adjusted for a "
            "dividend or a split, and `close` may stop at them. Record the prices as traded"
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
