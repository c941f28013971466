"""Which events are asked for. `log` tests each event by its facets, and the explorer's catalogue files it by them."""

from collections.abc import Iterable, Sequence
from datetime import date as Date
from typing import get_args

from msgspec import Struct

from ledger import events
from ledger.entries import Entry
from ledger.errors import LedgerError
from ledger.events import TYPE_NAMES
from ledger.messages import msg
from projections.queries.mentions import Rectified, index_keys_in, index_keys_of
from projections.rules.views import Views

# Something that an event can be found by, such as ("code", "1001").
Facet = tuple[str, str]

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


class EventFilter(Struct, frozen=True, kw_only=True):
    """What an event must meet. With `daily_prices`, a `code` also finds each price event that has a row for it."""

    code: str | None = None
    index: str | None = None
    types: Sequence[str] = ()
    first_date: Date | None = None
    last_date: Date | None = None
    first_position: int = 1
    last_position: int | None = None
    actor: str | None = None
    id: str | None = None
    daily_prices: bool = True
    list_id: str | None = None
    """The list that `index` reads, which only the ledger knows of a sub-index."""

    def clauses(self) -> list[set[Facet]]:
        """Sets of facets. An event is wanted if it has a facet of each set."""
        single = {"code": self.code, "actor": self.actor, "id": self.id}
        clauses: list[set[Facet]] = [{(name, value)} for name, value in single.items() if value]
        if self.index:
            clauses.append({*index_keys_of(self.index, self.list_id or Views({})[self.index].list_id)})
        if self.types:
            clauses.append({("type", name) for word in self.types for name in _types_meant(word)})
        return clauses

    def stored_types(self) -> list[str]:
        """The types of event that have to be read, or none if all have."""
        meant = {name for word in self.types for name in _types_meant(word)}
        return sorted({name if name in TYPE_NAMES.values() else "action-announced" for name in meant})

    def covers(self, day: Date | None) -> bool:
        """Whether an event about this day lies in the period."""
        if not (self.first_date or self.last_date):
            return True
        return day is not None and (self.first_date or day) <= day <= (self.last_date or day)


def facets(entry: Entry, repriced: Iterable[str] = (), rectified: Rectified | None = None) -> set[Facet]:
    """All that an event can be found by. `repriced` are the issues for which a price event is to be found."""
    event = entry.event
    found: set[Facet] = {("type", entry.type), ("actor", entry.actor), *index_keys_in(event)}
    found.update(("code", code) for code in (*event.issues, *repriced))
    if rectified:
        found.update(rectified.index_keys, (("code", code) for code in rectified.codes))
    if isinstance(event, events.HistoryRectified):
        found.update(("leaves_out", str(position)) for position in event.left_out)
    if isinstance(event, events.ActionAnnounced):
        found |= {("type", event.type), ("id", event.id)}
        if event.revises:
            found.add(("revises", event.revises))
    return found


def _types_meant(word: str) -> list[str]:
    name = word.lower().replace("_", "-")
    kinds = _TYPES_BY_KIND.get(name) or _TYPES_BY_KIND.get(name + "s")
    kinds = kinds or [t for t in TYPE_NAMES.values() if name.replace("-", "") == t.replace("-", "")]
    if kinds:
        return kinds
    if (action_type := name.replace("-", "_")) in get_args(events.ActionType):
        return [action_type]
    raise LedgerError(
        msg(
            "there is no event type {word!r}. Give an action's type, or one of: {listed}",
            word=word,
            listed=", ".join(TYPE_NAMES.values()),
        )
    )
