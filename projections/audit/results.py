"""What `verify` is given to check, and what it reports."""

from datetime import date as Date
from datetime import datetime
from types import SimpleNamespace

from msgspec import Struct, field

from projections.oversight.records import Intervention, Signer
from projections.presentation.results import Shown, Table
from projections.queries.corrections import Correction


class Claim(Struct, frozen=True):
    """What a signed checkpoint says, once its signature is known to be good."""

    name: str
    origin: str
    size: int
    root: bytes
    signers: tuple[str, ...]
    stamped: datetime | None = None
    authority: str | None = None


class Coverage(Shown, Struct, frozen=True):
    """What one checkpoint covers, and what lies after it."""

    checkpoint: str
    signers: tuple[str, ...]
    events: int
    written: datetime | None
    last_day: Date | None
    events_after: int
    days_after: int
    stamped: datetime | None
    authority: str | None


class SealedLate(Shown, Struct):
    """A run of days that one write sealed more than a week after their dates."""

    first_day: Date
    last_day: Date
    days: int
    sealed: datetime
    actor: str


class Judgement(Shown, Struct, frozen=True):
    """A person's say over a rule. `kind` is `accept`, `override`, `applies` or `withdrawal`."""

    position: int
    recorded: datetime
    kind: str
    date: Date | None
    summary: str
    actor: str
    reason: str | None


class Failure(Shown, Struct, frozen=True):
    message: str
    position: int | None = None
    day: Date | None = None
    index: str | None = None


class SourceFile(Shown, Struct, frozen=True):
    """A file that the event at `position` was the first to name. Files with the same content count as one."""

    name: str
    sha256: str
    position: int


class SourcesCheck(Shown, Struct, frozen=True):
    """How many files the log names, and which of them the folder lacks."""

    files: int
    missing: list[SourceFile]


class Audit(Shown, Struct):
    """What `verify` found. On a failure, the counts say how far the ledger holds.

    `interventions` is the whole list, of which `corrections` and `judgements` are parts. `sources` is None unless
    a folder was given.
    """

    ok: bool = False
    failure: Failure | None = None
    ledger_id: str | None = None
    root: str | None = None
    events: int = 0
    days: int = 0
    figures: int = 0
    reviews: int = 0
    first_day: Date | None = None
    last_day: Date | None = None
    checkpoints: list[Coverage] = field(default_factory=list)
    sealed_late: list[SealedLate] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    judgements: list[Judgement] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    interventions: list[Intervention] = field(default_factory=list)
    signers: list[Signer] = field(default_factory=list)
    signed_writes: int = 0
    sources: SourcesCheck | None = None
    __columns__ = ("ok", "events", "days", "figures", "reviews", "first_day", "last_day", "root", "failure")

    def __table__(self) -> Table:
        row = SimpleNamespace(**{name: getattr(self, name) for name in self.__columns__})
        row.failure = self.failure and self.failure.message
        return Table([row], self.__columns__)
