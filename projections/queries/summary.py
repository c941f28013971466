"""An event in one line of plain words: a headline, and then a phrase for each thing that it adds."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache

from ledger import events
from ledger.columns import unpack
from ledger.events import AnyEvent
from ledger.messages import joined, msg, plural
from ledger.numbers import EXACT, plain
from projections.rules.timing import FADE_STEPS

_ACTIONS = {
    "ffw_change": "FFW change",
    "spin_off": "spin-off",
    "third_party_allotment": "third-party allotment",
}
_PHRASES: dict[str, Callable[[str], str]] = {
    "shares": lambda n: msg("{n} shares", n=n),
    "ratio": lambda n: msg("ratio {n}", n=n),
    "price": lambda n: msg("at {n} yen", n=n),
    "amount": lambda n: msg("{n} yen a share", n=n),
    "ffw": lambda n: msg("a free-float weight of {n}", n=n),
    "other_code": lambda code: msg("with {code}", code=code),
    "record_date": lambda date: msg("record date {date}", date=date),
    "listing_date": lambda date: msg("the shares list on {date}", date=date),
    "market": lambda term: msg("on the {term} market", term=term),
    "revises": lambda id: msg("revises {id}", id=id),
    "applies": lambda date: msg("set to apply on {date}", date=date),
    "size": lambda term: msg("in the {term} size class", term=term),
    "instalments": lambda parts: msg("in instalments of {parts}", parts=parts),
    "when_issued_until": lambda date: msg("traded when-issued until {date}", date=date),
    "term": lambda name: msg("for the term {name}", name=name),
    "reference": lambda reference: msg("notice {reference}", reference=reference),
    "replaces": lambda reference: msg("replaces notice {reference}", reference=reference),
    "value_fraction": lambda n: msg("a value fraction of {n}", n=n),
    "cap_ratio": lambda n: msg("a cap ratio of {n}", n=n),
    "liquidity_factor": lambda n: msg("a liquidity factor of {n}", n=n),
    "transition_factor": lambda n: msg("a transition factor of {n}", n=n),
    "weight": lambda n: msg("a target weight of {n}", n=n),
    "listed_on": lambda date: msg("listed on {date}", date=date),
    "start_date": lambda date: msg("calculated from {date}", date=date),
    "base_market_value": lambda n: msg("a base market value of {n}", n=n),
    "base_market_value_total": lambda n: msg("a total return base of {n}", n=n),
    "base_market_value_net": lambda n: msg("a net total return base of {n}", n=n),
    "rebalance": lambda n: msg("reviewed in months {n}", n=n),
    "top": lambda n: msg("the top {n}", n=n),
    "buffer": lambda n: msg("members stay within rank {n}", n=n),
    "cap": lambda n: msg("a cap of {n}", n=n),
    "net_income": lambda n: msg("net income of {n}", n=n),
    "operating_profit": lambda n: msg("operating profit of {n}", n=n),
    "equity_end": lambda n: msg("equity of {n}", n=n),
    "dividend": lambda n: msg("a dividend of {n} yen", n=n),
    "dividend_forecast": lambda n: msg("a forecast dividend of {n} yen", n=n),
    "pbr": lambda n: msg("a PBR of {n}", n=n),
    "trading_value": lambda n: msg("a trading value of {n}", n=n),
    "qualitative_points": lambda n: msg("{n} qualitative points", n=n),
    "flags": lambda text: msg("flagged {text}", text=text),
    "until": lambda date: msg("until {date}", date=date),
}
_STATEMENTS = {
    ("implied", True): msg("the shares are implied by published weights"),
    ("main_body", True): msg("it is the main body of the new company"),
    ("main_body", False): msg("it is not the main body of the new company"),
    ("consolidated", False): msg("not consolidated"),
    ("flags", ()): msg("no longer flagged"),
    ("weighting", "equal"): msg("weighted equally"),
    ("shares", 1): msg("1 share"),
    ("market", "first"): msg("on the first market"),
    ("market", "second"): msg("on the second market"),
}
_STATED = {name for name, _ in _STATEMENTS}


def summary(event: AnyEvent) -> str:
    return joined("; ", [_headline(event), *_phrases(event)])


def _headline(event: AnyEvent) -> str:
    return _of_an_issue(event) or _of_an_index(event) or _of_the_ledger(event)


def _of_an_issue(event: AnyEvent) -> str | None:
    match event:
        case events.ActionAnnounced():
            action = _ACTIONS.get(event.type) or event.type.replace("_", " ")
            return msg(
                "{id}: {term} of {code} dated {date}",
                id=event.id,
                term=action,
                code=event.code,
                date=event.date,
            )
        case events.DividendAnnounced(kind="estimate"):
            return msg(
                "estimated dividend of {code} going ex on {ex_date}", code=event.code, ex_date=event.ex_date
            )
        case events.DividendAnnounced(kind="actual"):
            return msg(
                "actual dividend of {code} going ex on {ex_date}", code=event.code, ex_date=event.ex_date
            )
        case events.DividendAnnounced():
            return msg(
                "takes back the dividend of {code} going ex on {ex_date}",
                code=event.code,
                ex_date=event.ex_date,
            )
        case events.SecurityOpened():
            issue = f"{event.code} {event.name}"
            return plural(
                "{issue} has {n} listed share from {date}",
                "{issue} has {n} listed shares from {date}",
                event.listed_shares,
                issue=issue,
                date=event.date,
            )
        case events.IssueDescribed(sector=str()):
            return msg(
                "{code} is in the sector {sector} from {date}",
                code=event.code,
                sector=event.sector,
                date=event.date,
            )
        case events.IssueDescribed():
            return msg(
                "{code} is named {name} from {date}", code=event.code, name=event.name, date=event.date
            )
        case events.FinancialsReported():
            return msg(
                "results of {code} for the year to {fiscal_year_end}",
                code=event.code,
                fiscal_year_end=event.fiscal_year_end,
            )
        case events.MetricsReported():
            return msg("review figures of {code} at {date}", code=event.code, date=event.date)
        case events.ShareholdersReported():
            return plural(
                "{n} holder of {code} at {date}",
                "{n} holders of {code} at {date}",
                len(event.holders),
                code=event.code,
                date=event.date,
            )
        case events.PricesCorrected():
            count = len(unpack(event.codes))
            return plural(
                "{n} corrected price for {date}", "{n} corrected prices for {date}", count, date=event.date
            )
        case events.DayPrices():
            return plural(
                "{n} price for {date}", "{n} prices for {date}", len(unpack(event.codes)), date=event.date
            )
    return None


def _of_an_index(event: AnyEvent) -> str | None:
    match event:
        case events.DayClosed():
            sealed = plural(
                "{date} sealed for {n} index",
                "{date} sealed for {n} indices",
                len(event.figures),
                date=event.date,
            )
            return (
                msg("{sealed}, accepted: {reason}", sealed=sealed, reason=event.accepted.reason)
                if event.accepted
                else sealed
            )
        case events.IndexDefined(rulebook=""):
            return msg(
                "{index} has a base value of {value} on {base_date}, under the rulebook of {parent}",
                index=event.index,
                value=_written(event.base_value),
                base_date=event.base_date,
                parent=event.parent,
            )
        case events.IndexDefined():
            value = _written(event.base_value)
            return msg(
                "{index} has a base value of {value} on {base_date}, under {rulebook}",
                index=event.index,
                value=value,
                base_date=event.base_date,
                rulebook=event.rulebook,
            )
        case events.RulebookChanged():
            return msg(
                "{index} follows {rulebook} from {date}",
                index=event.index,
                rulebook=event.rulebook,
                date=event.date,
            )
        case events.IndexTerminated():
            return msg("{index} is last calculated on {date}", index=event.index, date=event.date)
        case events.BaseAdopted():
            return msg("{index} takes over the official bases of {date}", index=event.index, date=event.date)
        case events.MembersAdopted():
            return plural(
                "{index} takes over {n} member from the published weights of {date}",
                "{index} takes over {n} members from the published weights of {date}",
                len(event.members),
                index=event.index,
                date=event.date,
            )
        case events.MemberChanged(change="add"):
            return msg("{code} joins {index} on {date}", code=event.code, index=event.index, date=event.date)
        case events.MemberChanged(change="remove"):
            return msg("{code} leaves {index} on {date}", code=event.code, index=event.index, date=event.date)
        case events.MemberChanged(change="fade"):
            return plural(
                "{code} fades out of {index} in {n} step from {date}",
                "{code} fades out of {index} in {n} steps from {date}",
                event.steps or FADE_STEPS,
                code=event.code,
                index=event.index,
                date=event.date,
            )
        case events.MemberChanged():
            return msg(
                "{code} gets new terms in {index} on {date}",
                code=event.code,
                index=event.index,
                date=event.date,
            )
        case events.OverrideDecided():
            return msg(
                "{index}: the review of {year} is to {term} {code}",
                index=event.index,
                year=event.year,
                term=event.override,
                code=event.code,
            )
        case events.ReviewDecided(kind="ffw", index="ffw"):
            return plural(
                "ffw: ffw review of {year}, {n} decision, applies on {date}",
                "ffw: ffw review of {year}, {n} decisions, applies on {date}",
                len(event.decisions),
                year=event.year,
                date=event.applies,
            )
        case events.ReviewDecided():
            return plural(
                "{index}: {term} review of {year}, {n} decision, applies on {date}",
                "{index}: {term} review of {year}, {n} decisions, applies on {date}",
                len(event.decisions),
                index=event.index,
                term=event.kind,
                year=event.year,
                date=event.applies,
            )
    return None


def _of_the_ledger(event: AnyEvent) -> str:
    match event:
        case events.LedgerStarted():
            return msg(
                "the ledger starts, in format {format} with calculation {calculation}",
                format=event.format,
                calculation=event.calculation,
            )
        case events.LedgerUpgraded():
            return msg(
                "the ledger goes on in format {format} with calculation {calculation}",
                format=event.format,
                calculation=event.calculation,
            )
        case events.HistoryRectified():
            words = msg(
                "the days from {date} are run again, and the open days go on from the result", date=event.date
            )
            return (
                joined("; ", [words, msg("leaves out {events}", events=_events(event.left_out))])
                if event.left_out
                else words
            )
        case events.CalendarExtended():
            return plural(
                "{n} holiday from {first} to {last}",
                "{n} holidays from {first} to {last}",
                len(event.holidays),
                first=event.first,
                last=event.last,
            )
        case events.CalendarCorrected():
            return (
                msg("{date} is a business day", date=event.date)
                if event.business_day
                else msg("{date} is a holiday", date=event.date)
            )
        case events.TaxRateSet():
            return msg(
                "dividends are taxed at {rate}% from {date}",
                rate=_written(plain(EXACT.scaleb(event.rate, 2))),
                date=event.date,
            )
        case events.RulebookRecorded():
            return joined(": ", [event.rulebook, event.title])
        case events.FilesRead():
            return plural("{n} price file", "{n} price files", len(event.files))
        case events.FactWithdrawn():
            return msg("withdraws the fact at position {position}", position=event.position)
        case events.SignerRecorded() if event.checked:
            return msg("{actor} may sign writes, which all need approval", actor=event.actor)
        case events.SignerRecorded():
            return msg("{actor} may sign writes", actor=event.actor)
        case events.WriteSigned():
            return msg("this write is signed with the key {name}", name=event.verifier_key.partition("+")[0])
        case events.InterventionApproved():
            return msg("approves {events}", events=_events(event.positions))
    return events.TYPE_NAMES[type(event)].replace("-", " ")


def _phrases(event: AnyEvent) -> list[str]:
    if isinstance(event, events.DayPrices | events.DayClosed | events.ReviewDecided):
        return []
    phrases = []
    for name in _fields_with_words(event.__class__):
        if (value := getattr(event, name)) is None:
            continue
        if name in _STATED and (name, value) in _STATEMENTS:
            phrases.append(_STATEMENTS[name, value])
        elif name in _PHRASES:
            phrases.append(_PHRASES[name](_written(value)))
    if isinstance(event, events.SecurityOpened) and event.sector:
        phrases.append(msg("in the sector {sector}", sector=event.sector))
    return phrases


@cache
def _fields_with_words(kind: type[events.Event]) -> list[str]:
    return [name for name in kind.__struct_fields__ if name in _PHRASES or name in _STATED]


def _written(value: object) -> str:
    if isinstance(value, int | Decimal):
        return f"{Decimal(value):,f}"
    return (
        joined(", ", [_written(v) if isinstance(v, int) else v for v in value])
        if isinstance(value, tuple)
        else str(value)
    )


def _events(positions: Sequence[int], most: int = 8) -> str:
    if len(positions) > most:
        return plural("{n} event", "{n} events", len(positions))
    return plural(
        "event {numbers}", "events {numbers}", len(positions), numbers=", ".join(map(str, positions))
    )
