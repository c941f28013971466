"""What a guard has to say, and the rows of an actions file that it may offer."""

from collections.abc import Iterable, Sequence
from datetime import date
from datetime import date as Date
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from commands.writing.guards.evidence import NEARBY
from ledger.events import ActionAnnounced, DividendAnnounced
from projections.presentation.results import Shown
from projections.rules.calendar import Calendar


class SuggestedAction(Shown, Struct, frozen=True):
    """A row of an actions file. `reason` says what it rests on, and `announced` is a placeholder.

    With the `type` "dividend", it is a row of a dividends file, and has the fields from `ex_date` on.
    """

    id: str
    code: str
    type: str
    announced: date
    date: date
    ratio: str
    reason: str
    price: Decimal | None = None
    other_code: str | None = None
    revises: str | None = None
    ex_date: Date | None = None
    kind: str | None = None
    amount: Decimal | None = None
    term: str | None = None
    reference: str | None = None
    replaces: str | None = None


class Alarm(Struct, frozen=True):
    """A guard's finding: what it saw, and what to do about it.

    `code` is the issue that it is about, if it is about one, and `positions` are the facts in doubt.
    `lacks_prices` is for a day with no price at all. One with only some of them needs a person, like any other stop.
    """

    cause: str
    fix: str = ""
    stops: bool = True
    suggestions: tuple[SuggestedAction, ...] = ()
    code: str | None = None
    positions: tuple[int, ...] = ()
    lacks_prices: bool = False

    @property
    def message(self) -> str:
        """Both in one, as an accepted seal holds them. New words need a pattern in `sealed.po`."""
        return f"{self.cause}. {self.fix}" if self.fix else self.cause

    def adding(self, sentence: str) -> "Alarm":
        return replace(self, fix=f"{self.fix}. {sentence}" if self.fix else sentence)


class Suggestions:
    """The rows that a run of days offers. Until one is recorded, later days may show the same thing again."""

    def __init__(self) -> None:
        self.rows: list[SuggestedAction] = []
        self._offered_on: dict[object, date] = {}
        self._revised: set[str | None] = set()

    def take(self, day: date, alarms: Iterable[Alarm]) -> None:
        """Takes the alarms' rows, but for those whose first sign was on an earlier day."""
        for rows in (alarm.suggestions for alarm in alarms if alarm.suggestions):
            subject = rows[0].id if rows[0].ex_date else (rows[0].code, rows[-1].type == "delisting")
            revised = {row.revises for row in rows} - {None}
            if (day - self._offered_on.get(subject, date.min)).days > NEARBY and not revised & self._revised:
                self._offered_on[subject] = day
                self._revised |= revised
                self.rows += rows


def as_csv(rows: Sequence[SuggestedAction]) -> str:
    """An actions or a dividends file. The columns after `reason` are left out where no row fills them."""
    from projections.export.csv_files import csv_text

    names = SuggestedAction.__struct_fields__
    if rows and rows[0].ex_date:
        names = ("code", "ex_date", "announced", "kind", "amount", "term", "reason", "reference", "replaces")
    always = names.index("reason") + 1
    filled = (name for name in names[always:] if any(getattr(row, name) for row in rows))
    return csv_text(rows, [*names[:always], *filled])


def new_row(
    calendar: Calendar,
    kind: str,
    code: str,
    day: date,
    why: str,
    ratio: str = "",
    price: Decimal | None = None,
) -> SuggestedAction:
    name, reason = f"{kind.replace('_', '-')}-{code}-{day:%Y%m%d}", f"inferred from prices: {why}"
    return SuggestedAction(name, code, kind, calendar.before(day), day, ratio, reason, price)


def dividend_row(notice: DividendAnnounced, why: str) -> SuggestedAction:
    """A row that states the notice. It keeps the vendor's references, so as to rank after the row that it mends."""
    name = f"dividend-{notice.code}-{notice.ex_date:%Y%m%d}-{notice.kind}-{notice.term or 'whole'}"
    row = SuggestedAction(name, notice.code, "dividend", notice.announced, notice.ex_date, "", why)
    copied = "ex_date", "kind", "amount", "term", "reference", "replaces"
    return replace(row, **{field: getattr(notice, field) for field in copied})


def of_one_file(rows: Sequence[SuggestedAction], first: Sequence[SuggestedAction]) -> list[SuggestedAction]:
    """A file holds actions or dividends. These are the rows of the kind that is needed `first`."""
    needed = first or rows
    dividends = all(row.ex_date for row in needed)
    return [row for row in rows if bool(row.ex_date) == dividends]


def revision_row(action: ActionAnnounced, day: date, why: str, ratio: str | None = None) -> SuggestedAction:
    """A row that revises the action. It keeps its `announced`, so as to take its place before either applies."""
    return SuggestedAction(
        f"{action.id}-revised-{day:%Y%m%d}",
        action.code,
        action.type,
        action.announced,
        day,
        ratio or action.ratio or "",
        f"revision inferred from prices: {why}",
        action.price,
        action.other_code,
        action.id,
    )


def withdrawal_row(action: ActionAnnounced, why: str) -> SuggestedAction:
    name = f"{action.id}-withdrawn"
    return SuggestedAction(
        name, action.code, "withdrawal", action.announced, action.date, "", why, revises=action.id
    )


def moved_rows(
    calendar: Calendar, action: ActionAnnounced, day: date, why: str, ratio: str | None = None
) -> tuple[SuggestedAction, ...]:
    """The rows that make an action apply on `day`. No revision can be announced before what it revises."""
    row = revision_row(action, day, why, ratio)
    if action.announced < day:
        return (row,)
    taken_back = withdrawal_row(action, f"{row.id} takes its place, with an `announced` before its date")
    return taken_back, replace(row, announced=calendar.before(day), revises=None)
