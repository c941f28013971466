"""The log itself, filtered and described."""

from collections.abc import Iterator, Sequence
from datetime import date as Date
from datetime import datetime
from decimal import Decimal
from typing import Any, get_args

from msgspec import Struct

from ledger import events
from ledger.columns import code_key, unpack
from ledger.entries import Entry
from ledger.errors import LedgerError
from ledger.events import TYPE_NAMES, AnyEvent
from ledger.log import Log
from ledger.messages import msg
from ledger.prices import price_rows, source_rows
from projections.presentation.results import Shown
from projections.queries.describe import fields, summary
from projections.queries.mentions import index_keys_in, index_keys_of
from projections.rules.arithmetic import as_price

# The words of the input files are accepted for the events that they become.
_TYPES_BY_KIND = {
    "securities": ["security-opened"],
    "indices": ["index-defined"],
    "members": ["member-changed"],
    "prices": ["prices-recorded", "prices-corrected"],
    "actions": ["action-announced"],
    "dividends": ["dividend-announced"],
    "financials": ["financials-reported"],
    "metrics": ["metrics-reported"],
    "shareholders": ["shareholders-reported"],
    "overrides": ["override-decided"],
    "rulebook-changes": ["rulebook-changed"],
    "terminations": ["index-terminated"],
    "calendar": ["calendar-corrected", "calendar-extended"],
    "tax-rates": ["tax-rate-set"],
    "issues": ["issue-described"],
    "constituents": ["member-changed"],
    "weights": ["members-adopted"],
    "official": ["base-adopted"],
    "reviews": ["review-decided"],
    "signers": ["signer-recorded"],
    "approvals": ["intervention-approved"],
    "signatures": ["write-signed"],
    "rectifications": ["history-rectified"],
}


class LoggedEvent(Shown, Struct, frozen=True):
    """`date` is the day that the event is about; `time` is when it was recorded."""

    position: int
    time: datetime
    type: str
    date: Date | None
    code: str | None
    index: str | None
    id: str | None
    summary: str
    actor: str
    reason: str | None
    source_file: str | None
    source_sha256: str | None
    source_row: int | None
    fields: dict[str, Any]


class RecordedPrice(Struct, frozen=True):
    code: str
    close: Decimal | None
    quote: Decimal | None
    source_file: str | None
    source_row: int


class EventFilter(Struct, frozen=True, kw_only=True):
    code: str | None = None
    index: str | None = None
    types: Sequence[str] = ()
    first_date: Date | None = None
    last_date: Date | None = None
    first_position: int = 1
    last_position: int | None = None
    actor: str | None = None


def logged(entry: Entry) -> LoggedEvent:
    event, source = entry.event, entry.source
    return LoggedEvent(
        entry.position,
        entry.time,
        entry.type,
        event.day,
        event.issue,
        event.index_id,
        event.action_id,
        summary(event),
        entry.actor,
        entry.reason,
        source.file if source else None,
        source.sha256.hex() if source else None,
        source.row if source else None,
        fields(event),
    )


def matching(log: Log, known: int, wanted: EventFilter) -> Iterator[Entry]:
    stored_types, action_types = _types(wanted.types)
    last = known if wanted.last_position is None else min(known, wanted.last_position)
    for entry in log.entries(max(wanted.first_position, 1), last, stored_types):
        event = entry.event
        if wanted.actor and entry.actor != wanted.actor:
            continue
        if action_types and isinstance(event, events.ActionAnnounced) and event.type not in action_types:
            continue
        if wanted.first_date or wanted.last_date:
            day = event.day
            if day is None or not (wanted.first_date or day) <= day <= (wanted.last_date or day):
                continue
        if wanted.code and not _names(event, wanted.code):
            continue
        if not wanted.index or not index_keys_of(wanted.index).isdisjoint(index_keys_in(event)):
            yield entry


def recorded_prices(log: Log, position: int) -> list[RecordedPrice]:
    entry = log.entry(position)
    event = entry.event
    if not isinstance(event, events.DayPrices):
        raise LedgerError(msg("the event at position {position} holds no prices", position=position))
    rows = price_rows([event])
    return [
        RecordedPrice(
            code, as_price(row.close) or None, as_price(row.quote) or None, file.name if file else None, line
        )
        for (code, row), file, line in zip(
            rows.items(), price_files(log, entry), source_rows(event).tolist(), strict=True
        )
    ]


def price_files(log: Log, entry: Entry) -> list[events.File | None]:
    """The file that each row of a price event came from."""
    event = entry.event
    assert isinstance(event, events.DayPrices)
    if event.files_at and event.file_numbers:
        listed = log.entry(event.files_at).event
        assert isinstance(listed, events.FilesRead)
        return [listed.files[number] for number in unpack(event.file_numbers).tolist()]
    file = events.File(entry.source.file, entry.source.sha256) if entry.source else None
    return [file] * len(unpack(event.codes))


def _names(event: AnyEvent, code: str) -> bool:
    if isinstance(event, events.DayPrices):
        return code_key(code) in unpack(event.codes)
    return code in event.issues


def _types(words: Sequence[str]) -> tuple[list[str], set[str]]:
    stored: list[str] = []
    actions, every_action = set(), False
    for word in words:
        name = word.lower().replace("_", "-")
        kinds = _TYPES_BY_KIND.get(name) or _TYPES_BY_KIND.get(name + "s")
        kinds = kinds or [t for t in TYPE_NAMES.values() if name.replace("-", "") == t.replace("-", "")]
        if kinds:
            stored += kinds
            every_action |= "action-announced" in kinds
        elif name.replace("-", "_") in get_args(events.ActionType):
            stored.append("action-announced")
            actions.add(name.replace("-", "_"))
        else:
            raise LedgerError(
                msg(
                    "there is no event type {word!r}. Give an action's type, or one of: {listed}",
                    word=word,
                    listed=", ".join(TYPE_NAMES.values()),
                )
            )
    return stored, set() if every_action else actions
