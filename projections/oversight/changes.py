"""The old and the new values of an intervention."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import cast

from msgspec import Struct

from ledger import events
from ledger.columns import codes_of
from ledger.events import AnyEvent
from ledger.messages import joined, msg, verbatim
from ledger.numbers import plain, text
from ledger.prices import PriceRow, latest_prices, price_rows
from projections.oversight.entries import InterventionEntry
from projections.oversight.records import FieldChange
from projections.presentation.words import first_phrases
from projections.rules.arithmetic import as_factor, as_price

Fetch = Callable[[int], AnyEvent]
# These fields hold digits that are no quantity, or a person's own words.
AS_WRITTEN = frozenset(
    [
        "code",
        "other_code",
        "id",
        "revises",
        "reference",
        "replaces",
        "year",
        "term",
        "name",
        "actor",
        "key",
        "holders",
    ]
)
NO_TRADE = "no trade"
_MOST_IN_WORDS = 4
# These say which fact it is, and the summary has them.
_NAMING = {
    "id",
    "code",
    "index",
    "name",
    "revises",
    "replaces",
    "reference",
    "implied",
    "decisions",
    "thresholds",
}
_FIGURES = (
    "shares",
    "ratio",
    "price",
    "ffw",
    "amount",
    "rate",
    "listed_shares",
    "pbr",
    "base_value",
    "change",
)


class PriceChange(Struct, frozen=True):
    """An issue's price before and after. `old` is None where the day had no row for the issue."""

    code: str
    old: PriceRow | None
    new: PriceRow


def price_changes(fetch: Callable[[int], events.Event], entry: InterventionEntry) -> list[PriceChange]:
    """The prices that an entry changes. A first price counts only for a closed day, or from a checked key."""
    event, *earlier = (
        cast(events.DayPrices, fetch(position)) for position in (entry.position, *entry.earlier)
    )
    is_all_news = entry.kind == "price correction" or entry.by_a_checked_key or not earlier
    return changed_prices(event, earlier, with_first_prices=is_all_news)


def changed_prices(
    event: events.DayPrices, earlier: Sequence[events.DayPrices], *, with_first_prices: bool = False
) -> list[PriceChange]:
    """The rows of a price event that differ from those of the `earlier` events of its day."""
    codes, closes, quotes = latest_prices([event])
    old_codes, old_closes, old_quotes = latest_prices(earlier) if earlier else (codes * 0, closes, quotes)
    places = old_codes.searchsorted(codes).clip(max=len(old_codes) - 1)
    listed = old_codes[places] == codes
    differs = listed & ((old_closes[places] != closes) | (old_quotes[places] != quotes))
    chosen = (differs | ~listed if with_first_prices else differs).nonzero()[0]
    return [
        PriceChange(
            code,
            PriceRow(old_closes.item(places[at]), old_quotes.item(places[at])) if listed[at] else None,
            PriceRow(closes.item(at), quotes.item(at)),
        )
        for code, at in zip(codes_of(codes[chosen]), chosen.tolist(), strict=True)
    ]


def changes_of(fetch: Fetch, entry: InterventionEntry, event: AnyEvent) -> Iterator[FieldChange]:
    if entry.replaces_weights:
        yield from _of_weights(fetch, entry)
        return
    if not isinstance(event, events.HistoryRectified):
        for part in entry.parts:
            yield from changes_of(fetch, part, fetch(part.position))
    if isinstance(event, events.DayPrices):
        for change in price_changes(fetch, entry):
            yield from of_price(change)
    elif isinstance(event, events.SecurityOpened):
        yield from _of_security(event, entry)
    elif isinstance(event, events.MembersAdopted):
        for member in event.members:
            yield FieldChange(member.code, "implied shares", None, _value(member.index_shares))
    elif isinstance(event, events.DayClosed):
        yield FieldChange(str(event.date), "day", "stopped", "sealed")
    elif isinstance(event, events.LedgerUpgraded):
        before = cast(events.LedgerUpgraded, fetch(entry.earlier[0]))
        yield FieldChange("ledger", "format", str(before.format), str(event.format))
        yield FieldChange("ledger", "calculation", str(before.calculation), str(event.calculation))
    elif isinstance(event, events.SignerRecorded):
        yield FieldChange(event.actor, "key", None, event.verifier_key)
        if event.until:
            yield FieldChange(event.actor, "until", None, str(event.until))
        was = cast(events.SignerRecorded, fetch(entry.earlier[0])).checked if entry.earlier else None
        if event.checked or was:
            yield FieldChange(event.actor, "checked", was, event.checked)
    elif isinstance(event, events.HistoryRectified):
        yield from _of_rectification(fetch, entry, event)
    elif isinstance(event, events.OverrideDecided) and entry.earlier:
        from projections.reviews.proposal import outcome_words

        for decision in cast(events.ReviewDecided, fetch(entry.earlier[0])).decisions:
            if decision.override_at == entry.position:
                old, new = (
                    words.replace("_", " ") for words in (decision.by_rule or "", outcome_words(decision))
                )
                yield FieldChange(decision.code, "decision", old or None, new)
    elif entry.kind == "withdrawal":
        for position in entry.earlier:
            yield from _between(fetch(position), None)
    else:
        changes = list(_between(fetch(entry.earlier[-1]), event)) if entry.earlier else []
        yield from changes or _between(None, event)  # A fact that is brought back differs in nothing.


def of_price(change: PriceChange) -> Iterator[FieldChange]:
    old, new = change.old, change.new
    if old is None or old.close != new.close:
        yield FieldChange(change.code, "close", _price(old.close) if old else None, _price(new.close))
    if (old.quote if old else 0) != new.quote:
        yield FieldChange(
            change.code,
            "quote",
            _price(old.quote) if old and old.quote else None,
            _price(new.quote) if new.quote else None,
        )


def in_words(changes: Sequence[FieldChange], side: str, most: int = _MOST_IN_WORDS) -> str | None:
    """The `old` or the `new` side of the changes, as one phrase."""
    several = len({change.subject for change in changes}) > 1
    given = [change for change in changes if getattr(change, side) is not None]
    phrases = (_phrase(change, getattr(change, side), with_subject=several) for change in given)
    return first_phrases(phrases, len(given), most) or None


def _phrase(change: FieldChange, value: str, *, with_subject: bool) -> str:
    """The subject, the field and its value. A value may be a term, or a review's sealed decision."""
    subject = verbatim(change.subject) if with_subject else None
    field = None if change.field in ("close", "day") else msg("{term}", term=change.field)
    return joined(
        " ", [subject, field, verbatim(value) if change.field.replace(" ", "_") in AS_WRITTEN else value]
    )


def _price(scaled: int) -> str:
    return text(as_price(scaled)) if scaled else NO_TRADE


def _of_security(row: events.SecurityOpened, entry: InterventionEntry) -> Iterator[FieldChange]:
    shares, ffw = (str(entry.was[0]), text(as_factor(entry.was[1]))) if entry.was else (None, None)
    if shares != str(row.listed_shares):
        yield FieldChange(
            row.code, "implied shares" if row.implied else "listed shares", shares, str(row.listed_shares)
        )
    if ffw != _value(row.ffw) and (entry.was or not row.implied):
        yield FieldChange(row.code, "ffw", ffw, _value(row.ffw))


def _of_weights(fetch: Fetch, entry: InterventionEntry) -> Iterator[FieldChange]:
    """Each issue's row in the new set, against its row in the old one."""
    given = list(map(fetch, entry.positions))
    gone = (fetch(event.position) for event in given if isinstance(event, events.FactWithdrawn))
    old, new = {row.issue or "": row for row in gone}, {row.issue: row for row in given if row.issue}
    for code in sorted({*old, *new}):
        changes = _between(old.get(code), new.get(code))
        yield from (change for change in changes if change.field not in ("change", "date"))


def _of_rectification(
    fetch: Fetch, entry: InterventionEntry, event: events.HistoryRectified
) -> Iterator[FieldChange]:
    """The changes of a rectification, with each new fact set against the one that was left out for it."""
    left_out = [fetch(position) for position in event.left_out]
    replaceable = {(fact.subject, fact.notice): number for number, fact in enumerate(left_out)}
    parts, replaced = {part.position: part for part in entry.parts}, set()
    for position in sorted({*range(entry.write_start, entry.position), *parts}):
        fact = fetch(position)
        if (number := replaceable.get((fact.subject, fact.notice))) is not None and not isinstance(
            fact, events.DayPrices
        ):
            replaced.add(number)
            yield from _between(left_out[number], fact)
        elif position in parts:
            yield from changes_of(fetch, parts[position], fact)
        elif not isinstance(fact, events.FilesRead | events.CalendarExtended | events.DayPrices):
            yield from _between(None, fact)
    for number, fact in enumerate(left_out):
        if isinstance(fact, events.DayPrices):
            given = (new for new in map(fetch, parts) if isinstance(new, events.DayPrices))
            again = price_rows(new for new in given if new.date == fact.date)
            for code, row in price_rows([fact]).items():
                if code not in again:
                    yield FieldChange(code, "close", _price(row.close), None)
        elif number not in replaced:
            yield from _between(fact, None)


def _between(old: AnyEvent | None, new: AnyEvent | None) -> Iterator[FieldChange]:
    """The fields that differ, with the figures first."""
    fact = new or old
    assert fact is not None
    subject = fact.issue or fact.index_id or "ledger"
    for name in sorted(fact.__struct_fields__, key=lambda name: (name not in _FIGURES, name == "announced")):
        before, after = _value(getattr(old, name, None)), _value(getattr(new, name, None))
        if name not in _NAMING and before != after:
            yield FieldChange(subject, name.replace("_", " "), before, after)


def _value(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, Decimal):
        return text(plain(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, events.Holder):
        return f"{value.name} {value.shares}"
    if isinstance(value, tuple):
        return ", ".join(str(_value(item)) for item in value) or "none"
    return value.isoformat() if isinstance(value, date) else str(value)
