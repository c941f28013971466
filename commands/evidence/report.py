"""The compliance report: what a verified ledger holds for one period, and the file that it goes to.

`commands.web.report` sets it as HTML, with the explorer's templates.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date as Date
from pathlib import Path

from msgspec import Struct, field
from msgspec.structs import replace

from commands.arguments import PathLike, to_names, to_paths
from commands.evidence.destination import Destination
from ledger import events
from ledger.errors import LedgerError
from ledger.events import TYPE_NAMES, DayClosed, Figures
from ledger.log import Log
from projections.audit.results import Audit, SealedLate
from projections.cache.history import History
from projections.cache.reader import Reader
from projections.interventions.effects import measured
from projections.oversight.records import Intervention
from projections.queries.caveats import implied_counts, without_dividends
from projections.queries.log import LoggedEvent, logged
from projections.queries.restated import Gap, gaps_in
from projections.queries.reviews import ReviewSummary, summed_up
from projections.rules.calendar import day_in_tokyo
from projections.rules.views import display_order

_SURVEYED = (
    *(events.IndexDefined, events.ReviewDecided, events.FactWithdrawn),
    *(events.SecurityOpened, events.MembersAdopted),
)
_OTHER_FORMATS = re.compile(r"\.(pdf|docx?|odt|rtf|xlsx?|ods|csv|json|png|zip)")


class Course(Struct):
    """An index over the period. `adjusted` counts the days that a base moved.

    `start` is the close before `first_day`, so that the change takes that day in. An index that began in the
    period starts from its first close.
    """

    index: str
    first_day: Date
    start: Figures
    last_day: Date
    last: Figures
    adjusted: int = 0


class Findings(Struct, frozen=True):
    """What the report lists. `index_names` holds the name that each definition gave, if it gave one."""

    days: list[Date]
    courses: list[Course]
    interventions: list[Intervention]
    reviews: list[ReviewSummary]
    sealed_late: list[SealedLate]
    index_names: dict[str, str | None]
    without_dividends: set[str]
    gaps: list[Gap] = field(default_factory=list)
    other_causes: list[LoggedEvent] = field(default_factory=list)
    implied: dict[str, int] = field(default_factory=dict)


class _Period(Struct, frozen=True):
    first: Date
    last: Date

    def holds(self, *days: Date | None) -> bool:
        return any(day and self.first <= day <= self.last for day in days)

    def meets(self, first: Date, last: Date) -> bool:
        return first <= self.last and self.first <= last


def report_destination(
    out: PathLike,
    ledger: Path | None,
    checkpoints: Sequence[PathLike],
    verifier_keys: str | Sequence[str],
    certificate: PathLike | None,
) -> Destination:
    """The report's file, whose name must not promise another format."""
    destination = Destination(
        out, ledger=ledger, inputs=[*to_paths(checkpoints), *to_names(verifier_keys), certificate]
    )
    if _OTHER_FORMATS.fullmatch(suffix := Path(out).suffix.lower()):
        printing = ". To get a PDF, open that in a browser and print it" if suffix == ".pdf" else ""
        raise LedgerError(
            f"the report is HTML, so it cannot be written as {out}. "
            f"Name it {Path(out).with_suffix('.html')}{printing}"
        )
    return destination


def findings(history: History, audit: Audit, first: Date | None, last: Date | None) -> Findings:
    """The matters that concern a day of the period or were recorded on one, and the causes of its gaps.

    They come from the verified log, whatever has been appended since, so that no cache can leave a matter out.
    A reader costs a replay where there is no cache, so it is asked only for what the log cannot tell.
    """
    log, period = history.log, _Period(first or Date.min, last or Date.max)
    names, reviews, has_implied = _surveyed(log, audit.events)
    seals = list(_seals(log, audit.events, period))
    courses = _courses(seals, period)
    closes = [(course.last_day, course.last) for course in courses]
    found = Findings(
        [seal.date for seal in seals if period.holds(seal.date)],
        courses,
        [row for row in audit.interventions if _concerns(log, period, row, reviews)],
        [row for row in reviews if period.holds(row.announced, row.applies, day_in_tokyo(row.recorded))],
        [run for run in audit.sealed_late if period.meets(run.first_day, run.last_day)],
        names,
        without_dividends(None, closes),
    )
    may_differ = courses and (audit.corrections or audit.interventions)

    def completed(reader: Reader) -> Findings:
        found.without_dividends.update(without_dividends(reader, closes))
        implied: dict[str, int] = {}
        for day in {course.last_day for course in courses} if has_implied else ():
            implied |= implied_counts(reader, day, [each.index for each in courses if each.last_day == day])
        widest = gaps_in(reader, found.days[0], found.days[-1]) if may_differ else []
        cited = {position for gap in widest for position in gap.widest.causes}
        wanted = cited | {row.position for row in found.interventions}
        listed = [row for row in audit.interventions if row.position in wanted]
        others = [logged(log.entry(at)) for at in sorted(cited - {row.position for row in listed})]
        # Over a long history the audit leaves the costlier effects out.
        unmeasured = [row for row in listed if row.effects is None]
        effects = (
            {row.position: row for row in measured(reader.known_state(), unmeasured)} if unmeasured else {}
        )
        rows = [effects.get(row.position, row) for row in listed]
        return replace(found, interventions=rows, gaps=widest, other_causes=others, implied=implied)

    needs_reader = (
        found.interventions
        or may_differ
        or (courses and (has_implied or _has_given_bases(log, audit.events)))
    )
    if not needs_reader:
        return found
    return history.using_state(lambda state: completed(Reader(history, state, audit.events)))


def _has_given_bases(log: Log, known: int) -> bool:
    """Whether a total base may differ from its price base with no dividend behind that."""
    return any(
        not isinstance(entry.event, events.IndexDefined) or entry.event.base_market_value_total
        for entry in log.entries(1, known, ["base-adopted", "index-defined"])
    )


def _surveyed(log: Log, known: int) -> tuple[dict[str, str | None], list[ReviewSummary], bool]:
    """The names of the indices, the reviews that stand, and whether any shares are implied, in one pass."""
    names, reviews, has_implied = {}, {}, False
    for entry in log.entries(1, known, [TYPE_NAMES[kind] for kind in _SURVEYED]):
        match event := entry.event:
            case events.IndexDefined():
                names[event.index] = event.name
            case events.ReviewDecided():
                reviews[entry.position] = summed_up(entry, event)
            case events.FactWithdrawn():
                reviews.pop(event.position, None)
            case events.SecurityOpened(implied=True) | events.MembersAdopted():
                has_implied = True
    return names, list(reviews.values()), has_implied


def _seals(log: Log, known: int, period: _Period) -> Iterator[DayClosed]:
    """The seals of the period, and the one before it. They are in date order, so bisection finds the first."""

    def seals_from(position: int) -> Iterator[DayClosed]:
        entries = log.entries(position, known, [TYPE_NAMES[DayClosed]])
        return (entry.event for entry in entries if isinstance(entry.event, DayClosed))

    def next_day(position: int) -> Date:
        return next((seal.date for seal in seals_from(position)), Date.max)

    # The first position whose next seal lies in the period comes just after the seal before the period.
    before = bisect_left(range(1, known + 1), period.first, key=next_day)
    for seal in seals_from(max(before, 1)):
        if seal.date > period.last:
            return
        yield seal


def _concerns(log: Log, period: _Period, row: Intervention, reviews: list[ReviewSummary]) -> bool:
    """Whether an intervention concerns the period: by any day from the one that it bears on to its taking effect."""
    days = [day for day in (row.date, row.took_effect) if day]
    if period.holds(day_in_tokyo(row.recorded)) or (days and period.meets(min(days), max(days))):
        return True
    if row.kind == "override" and isinstance(event := log.entry(row.position).event, events.OverrideDecided):
        overridden = event.index, event.year
        return any(period.holds(r.announced, r.applies) for r in reviews if (r.index, r.year) == overridden)
    return False


def _courses(seals: list[DayClosed], period: _Period) -> list[Course]:
    courses: dict[str, Course] = {}
    previous: dict[str, Figures] = {}
    for seal in seals:
        for figures in seal.figures:
            if period.holds(seal.date):
                index = figures.index
                start = previous.get(index, figures)
                course = courses.setdefault(index, Course(index, seal.date, start, seal.date, figures))
                course.last_day, course.last = seal.date, figures
                course.adjusted += start.bases != figures.bases
            previous[figures.index] = figures
    return [courses[index] for index in sorted(courses, key=display_order)]
