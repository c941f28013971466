"""What a review may read: the close of its base date, metrics up to then, and what was announced in time."""

from collections.abc import Iterable
from datetime import date as Date
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from msgspec import Struct, field
from msgspec.structs import asdict, replace

from ledger.errors import LedgerError
from ledger.events import (
    ActionAnnounced,
    Decision,
    FinancialsReported,
    MemberChanged,
    MetricsReported,
    ReviewDecided,
    RulebookChanged,
    RulebookRecorded,
    SecurityOpened,
    Size,
    Thresholds,
)
from ledger.prices import price_row
from projections.engine.adjustments.relisting import own_statements, relisting_of
from projections.engine.scenario import Scenario
from projections.engine.state import agenda, fact_index
from projections.engine.state.fact_index import line_of
from projections.engine.state.records import Issue, MarketClose, Relisting, Step, Task
from projections.engine.state.state import State
from projections.presentation.results import Shown
from projections.reviews.schedule import Schedule
from projections.rules.arithmetic import index_shares
from projections.rules.calendar import DAY, first_of_month
from projections.rules.review_kinds import BASE_MONTHS, KINDS
from projections.rules.timing import DEPARTURES, SPLITS

LONGEST_YEAR = timedelta(days=550)  # A company that moves its year end may report on eighteen months.


class MissingData(Shown, Struct, frozen=True):
    code: str
    column: str
    treatment: str


class Outcome(Struct):
    """What one pass of a rule gives."""

    decisions: dict[str, Decision] = field(default_factory=dict)
    missing: list[MissingData] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    thresholds: dict[str, Thresholds] | None = None
    refusal: str | None = None
    """Why the rule cannot be met, which overrides may yet put right."""


class Inputs:
    """All that a review reads, loaded as it is asked for."""

    def __init__(self, state: State, schedule: Schedule) -> None:
        self.state = state
        self.schedule = schedule
        self.rules = state.rules

    @cached_property
    def rulebook(self) -> RulebookRecorded:
        """The edition that will be in force when the review applies. Our ruling."""
        state, applies = self.state, self.schedule.applies
        index = next(iter(state.indices_of(self.schedule.index)))
        changes = [
            (row.date, at, row.rulebook) for at, row in fact_index.lookup(state, RulebookChanged, index)
        ]
        due = [change for change in changes if change[0] <= applies]
        return state.core.rulebooks[max(due)[2]] if due else state.rulebook(index, applies)

    @cached_property
    def close(self) -> MarketClose:
        close = self._close()
        if self.rules.reviews_read_corrections:
            return _with_late_splits(self.state, close, self.schedule.announced)
        return close

    def _close(self) -> MarketClose:
        state, day = self.state, self.schedule.base_date
        is_base_date = day.month in BASE_MONTHS or KINDS[self.schedule.kind].is_own_rule
        if is_base_date and (kept := state.review_close(day)):
            return kept
        if day == state.core.last_closed:
            return state.market_close(day)
        first = state.core.first_day or state.next_open_day()
        if first is None or day >= first:
            raise LedgerError(
                f"the review reads the close of {day}, which is still open. Close that day first"
            )
        # A first selection comes before any index has started, and so before any seal.
        if state.core.last_closed is None and state.day_record(day).prices:
            return Scenario(state).run_through(day).market_close(day)
        raise LedgerError(
            f"the review reads the close of {day}, but the ledger has no prices for that day. "
            f"It is that of {self.schedule.index} for {self.schedule.applies}, and the ledger begins on {first}: "
            "record the earlier prices before the first close, or begin with a later review"
        )

    @cached_property
    def members(self) -> dict[str, Issue]:
        return {code: i for code, i in sorted(self.close.issues.items()) if i.is_member(self.schedule.index)}

    def require_members(self, column: str) -> None:
        """Refuses a review that gives each member its `column`, if there were none."""
        if not self.members:
            raise LedgerError(
                f"{self.schedule.index} had no members on {self.schedule.base_date}, which the review reads. "
                f"Give this year's {column} in members rows"
            )

    def free_float_value(self, code: str) -> int:
        issue = self.close.issues[code]
        return index_shares(issue.listed_shares, (issue.ffw,)) * self.close.prices[code]

    @cached_property
    def _metrics(self) -> dict[str, list[MetricsReported]]:
        base, by_code = self.schedule.base_date, dict[str, list[MetricsReported]]()
        rows = self._of_years(MetricsReported, base.year - 1, base.year)
        for _, row in sorted(rows, key=lambda row: (row[1].date, row[0]), reverse=True):
            if not self.is_an_earlier_companys(row.code, row.date):
                by_code.setdefault(row.code, []).append(row)
        return by_code

    def _metrics_of(
        self, code: str, since: Date = Date.min, until: Date | None = None
    ) -> list[MetricsReported]:
        """An issue's metrics, latest first, and up to the base date unless `until` says otherwise."""
        until = until or self.schedule.base_date
        return [row for row in self._metrics.get(code, ()) if since <= row.date <= until]

    def metric(self, code: str, column: str) -> Decimal | None:
        """The latest figure of the base date's year or the year before. Our ruling."""
        return next(
            (value for row in self._metrics_of(code) if (value := getattr(row, column)) is not None), None
        )

    def qualitative_points(self, code: str) -> Decimal | None:
        """An issue's points, which count up to July's tenth business day (JPX III.4(2))."""
        rows = self._this_year(code)
        if self.rules.qualitative_points_count_into_july:
            calendar, year = self.state.calendar, self.schedule.year
            last_years, this_years = (calendar.nth_of_month(y, 7, 10) for y in (year - 1, year))
            rows = self._metrics_of(code, last_years + DAY, this_years)
        return next((row.qualitative_points for row in rows if row.qualitative_points is not None), None)

    def flags(self, code: str) -> tuple[str, ...]:
        return next((row.flags for row in self._this_year(code) if row.flags is not None), ())

    def lapsed_flags(self, code: str) -> list[MissingData]:
        """Reports flags that have lapsed, since nobody cleared them and they may still hold."""
        row = next((row for row in self._metrics_of(code) if row.flags is not None), None)
        if row is None or not row.flags or self.flags(code):
            return []
        return [MissingData(code, "flags", f"not flagged: {';'.join(row.flags)} of {row.date} has lapsed")]

    def _this_year(self, code: str) -> Iterable[MetricsReported]:
        """The metrics of the last twelve months. Our ruling: last year's flags do not decide this year's review."""
        base = self.schedule.base_date
        return self._metrics_of(code, first_of_month(base.year - 1, base.month + 1))

    def _relisting(self, code: str) -> Relisting | None:
        """A code's relisting, if the company that had it on the base date was not its first."""
        relisting = relisting_of(self.state, code)
        return relisting if relisting and relisting.listed <= self.schedule.base_date else None

    def is_an_earlier_companys(self, code: str, published: Date) -> bool:
        """Whether a report is of an earlier company with the code.

        A company reports before it is listed, so this goes by the day on which the earlier one left.
        """
        relisting = self._relisting(code) if code in self.state.book.listed_again else None
        return relisting is not None and published <= relisting.left

    @cached_property
    def _financials(self) -> dict[str, dict[Date, FinancialsReported]]:
        year, by_code = self.schedule.year, dict[str, dict[Date, FinancialsReported]]()
        rows = self._of_years(FinancialsReported, year - 4, year)
        for _, row in sorted(rows, key=lambda row: (row[1].consolidated, row[1].announced, row[0])):
            if row.announced < self.schedule.announced and not self.is_an_earlier_companys(
                row.code, row.announced
            ):
                reports = by_code.setdefault(row.code, {})
                reports[row.fiscal_year_end] = _filled_from(reports.get(row.fiscal_year_end), row)
        return by_code

    def financials(self, code: str) -> list[FinancialsReported]:
        """A report for each fiscal year, oldest first: the latest consolidated one, else the latest (JPX III.4(1) ①).

        The years before a successor's own first report are its main body's.
        """
        reports: dict[Date, FinancialsReported] = {}
        for company in self.lineage(code):
            earliest = min(reports, default=Date.max)
            reports |= {end: row for end, row in self._financials.get(company, {}).items() if end < earliest}
        return [reports[end] for end in sorted(reports)]

    @cached_property
    def _main_bodies(self) -> dict[str, str]:
        return {successor: main for main, successor in self.close.successors.items()}

    def lineage(self, code: str) -> list[str]:
        """The issue, the main body that it succeeded, that one's main body, and so on."""
        return line_of(code, self._main_bodies)

    def listed_on(self, code: str) -> Date | None:
        """For a technical listing, the date on which its main body was listed."""
        dates = [self.close.issues[code].listed_on, *map(self.close.first_listed.get, self.lineage(code)[1:])]
        return min(filter(None, dates)) if dates[-1] else None

    def main_body_delisted_on(self, code: str) -> Date | None:
        """For a technical listing, the day on which the company that it succeeded was delisted."""
        stated = (action for main in self.lineage(code)[1:2] for action in self.actions(main))
        return max((action.date for action in stated if action.type == "succession"), default=None)

    def actions(self, code: str) -> list[ActionAnnounced]:
        """An issue's splits and changes of listing, as stated before the review's announcement."""
        statements = own_statements if self._relisting(code) else fact_index.statements
        return statements(self.state, code, self.schedule.announced)

    def departures(self, code: str) -> list[tuple[Date, ActionAnnounced]]:
        """The delistings, designations and successions that are coming to a listed issue, earliest first."""
        found = [
            (self._day_of_action(Step.DELIST, action), action)
            for action in self.actions(code)
            if action.type in DEPARTURES
        ]
        coming = [(day, action) for day, action in found if day > self.schedule.base_date]
        return sorted(coming, key=lambda departure: (departure[0], departure[1].id))

    def delisting(self, code: str) -> tuple[Date, ActionAnnounced] | None:
        """What takes an issue out by the day that the review applies. A delisting beside a succession does not."""
        departures = self.departures(code)
        frozen_from = min((a.date for _, a in departures if a.type == "succession"), default=Date.max)
        for day, action in departures:
            if day <= self.schedule.applies and (
                action.type == "delisting_designation"
                or (action.type == "delisting" and action.date < frozen_from)
            ):
                return day, action
        return None

    def succession(self, code: str) -> tuple[Date, ActionAnnounced] | None:
        """The succession that hands an issue's place on by the day that the review applies."""
        due = ((day, action) for day, action in self.departures(code) if day <= self.schedule.applies)
        return next(((day, action) for day, action in due if action.type == "succession"), None)

    def listings_to_come(self, listed_by: Date) -> dict[str, ActionAnnounced]:
        """The issues that come to TOPIX's market by a day, and join after the base date but before the review."""
        base, applies = self.schedule.base_date, self.schedule.applies
        return {
            code: action
            for code in sorted(self.close.issues.keys() - self.members)
            for action in self.actions(code)
            if action.type == "new_listing"
            and action.date <= listed_by
            and base < self._day_of_action(Step.JOIN_TOPIX, action) <= applies
        }

    @cached_property
    def _rows_to_come(self) -> list[tuple[Date, MemberChanged]]:
        """The members rows that apply after the base date and by the day that the review does, in order."""
        schedule = self.schedule
        rows = [
            (self._day_of(Task(Step.UPDATE_MEMBER, at, row, None)), row.date, row.change != "remove", at, row)
            for at, row in self._of_years(MemberChanged, schedule.year - 1, schedule.year)
            if row.index == schedule.index
        ]
        return [(day, row) for day, *_, row in sorted(rows) if schedule.base_date < day <= schedule.applies]

    def rows_in_time(self) -> list[tuple[Date, MemberChanged]]:
        """The members rows to come that were announced no later than the review, with their days."""
        announced = self.schedule.announced
        return [(day, row) for day, row in self._rows_to_come if (row.announced or Date.min) <= announced]

    def constituents_by(self, day: Date) -> set[str]:
        """The base date's constituents, as changed up to `day` by the members rows that were announced in time."""
        codes = set(self.members)
        for applies, row in self.rows_in_time():
            if row.change in ("add", "remove") and applies <= day:
                (codes.add if row.change == "add" else codes.discard)(row.code)
        return codes

    def sizes_to_come(self) -> dict[str, Size]:
        """The sizes that rows and the size review give by the day that it applies, when an update has the last word."""
        rows = [(day, row.change, row.code, row.size) for day, row in self._rows_to_come if row.size]
        last = {
            code: size
            for day, change, code, size in rows
            if (day, change) == (self.schedule.applies, "update")
        }
        return {code: size for *_, code, size in rows} | self.reviewed_sizes | last

    @cached_property
    def reviewed_sizes(self) -> dict[str, Size]:
        """The result of this year's size review, if it is on record."""
        reviews = fact_index.lookup(self.state, ReviewDecided, self.schedule.index, self.schedule.year)
        return {d.code: d.size for _, review in reviews for d in review.decisions if d.size}

    def _day_of(self, task: Task) -> Date:
        """The day on which a task counts for the review.

        Unless that close is restated, a fact that was recorded late is not in it, whatever its own date.
        """
        day = agenda.day_if_in_time(self.state.calendar, task)
        if self.rules.reviews_read_corrections:
            return day
        return self.state.first_open_when_recorded(task.position, day)

    def _day_of_action(self, step: int, action: ActionAnnounced) -> Date:
        return self._day_of(Task(step, self.state.position_of(action), action, None))

    def recorded_too_late(self) -> list[MissingData]:
        """The issues that were listed by the base date, but came into the ledger after its close."""
        if self.rules.reviews_read_corrections:
            return []
        base = self.schedule.base_date
        late = {
            row.code
            for position, row in fact_index.everything(self.state, SecurityOpened)
            if row.code not in self.close.issues
            and row.date <= base < self.state.first_open_when_recorded(position, base)
        }
        treatment = "not weighed: its securities row was recorded after the base date had closed"
        return [MissingData(code, "listed_shares", treatment) for code in sorted(late)]

    def _of_years(
        self, kind: type[fact_index.Kind], first: int, last: int
    ) -> list[tuple[int, fact_index.Kind]]:
        return [
            row for year in range(first, last + 1) for row in fact_index.everything(self.state, kind, year)
        ]


def _filled_from(other: FinancialsReported | None, row: FinancialsReported) -> FinancialsReported:
    """Joins two rows of one announcement into one report, so that their order decides nothing."""
    if other is None or (other.announced, other.consolidated) != (row.announced, row.consolidated):
        return row
    return replace(other, **{name: value for name, value in asdict(row).items() if value is not None})


def _with_late_splits(state: State, close: MarketClose, announced_before: Date) -> MarketClose:
    """Adds to the shares each split that was announced only after it went ex, and so is in the price alone.

    Our ruling.
    """
    issues = dict(close.issues)
    for code in close.issues:
        for action in own_statements(state, code, announced_before):
            if _is_only_in_the_price(state, action, close.day):
                shares = int(issues[code].listed_shares * Fraction(action.ratio or 1))
                issues[code] = replace(issues[code], listed_shares=shares)
    return replace(close, issues=issues)


def _is_only_in_the_price(state: State, action: ActionAnnounced, base_date: Date) -> bool:
    if action.type not in SPLITS or action.revises or action.date > base_date:
        return False
    if agenda.day_if_in_time(state.calendar, Task(Step.SPLIT, 0, action, None)) <= base_date:
        return False
    days = (day for day, _ in state.day_records(action.date, base_date, newest_first=True))
    rows = (price_row(state.price_events(day), action.code) for day in days)
    return any(row and row.used for row in rows)
