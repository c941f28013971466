"""An event in one line of plain words: a headline, and then a phrase for each thing that it adds.

Each headline and phrase has its Japanese in `projections/translation/locale/ja/generated.po`.
"""

from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import asdict

from ledger import events
from ledger.columns import unpack
from ledger.events import AnyEvent
from ledger.numbers import EXACT, plain
from projections.presentation.words import counted

_ACTIONS = {
    "ffw_change": "FFW change",
    "spin_off": "spin-off",
    "third_party_allotment": "third-party allotment",
}
_PHRASES = {
    "shares": "{} shares",
    "ratio": "ratio {}",
    "price": "at {} yen",
    "amount": "{} yen a share",
    "ffw": "a free-float weight of {}",
    "other_code": "with {}",
    "record_date": "record date {}",
    "listing_date": "the shares list on {}",
    "market": "on the {} market",
    "revises": "revises {}",
    "applies": "set to apply on {}",
    "size": "in the {} size class",
    "instalments": "in instalments of {}",
    "when_issued_until": "traded when-issued until {}",
    "term": "for the term {}",
    "reference": "notice {}",
    "replaces": "replaces notice {}",
    "value_fraction": "a value fraction of {}",
    "cap_ratio": "a cap ratio of {}",
    "liquidity_factor": "a liquidity factor of {}",
    "transition_factor": "a transition factor of {}",
    "weight": "a target weight of {}",
    "listed_on": "listed on {}",
    "start_date": "calculated from {}",
    "base_market_value": "a base market value of {}",
    "base_market_value_total": "a total return base of {}",
    "base_market_value_net": "a net total return base of {}",
    "net_income": "net income of {}",
    "operating_profit": "operating profit of {}",
    "equity_end": "equity of {}",
    "dividend": "a dividend of {} yen",
    "dividend_forecast": "a forecast dividend of {} yen",
    "pbr": "a PBR of {}",
    "trading_value": "a trading value of {}",
    "qualitative_points": "{} qualitative points",
    "flags": "flagged {}",
    "until": "until {}",
}
_STATEMENTS = {
    ("implied", True): "the shares are implied by published weights",
    ("main_body", True): "it is the main body of the new company",
    ("main_body", False): "it is not the main body of the new company",
    ("consolidated", False): "not consolidated",
    ("flags", ()): "no longer flagged",
    ("shares", 1): "1 share",
}


def summary(event: AnyEvent) -> str:
    return "; ".join([_headline(event), *_phrases(event)])


def _headline(event: AnyEvent) -> str:
    return _of_an_issue(event) or _of_an_index(event) or _of_the_ledger(event)


def _of_an_issue(event: AnyEvent) -> str | None:
    match event:
        case events.ActionAnnounced():
            action = _ACTIONS.get(event.type) or event.type.replace("_", " ")
            return f"{event.id}: {action} of {event.code} dated {event.date}"
        case events.DividendAnnounced(kind="estimate"):
            return f"estimated dividend of {event.code} going ex on {event.ex_date}"
        case events.DividendAnnounced(kind="actual"):
            return f"actual dividend of {event.code} going ex on {event.ex_date}"
        case events.DividendAnnounced():
            return f"takes back the dividend of {event.code} going ex on {event.ex_date}"
        case events.SecurityOpened():
            shares = counted(event.listed_shares, "listed share")
            return f"{event.code} {event.name} has {shares} from {event.date}"
        case events.IssueDescribed():
            return f"{event.code} is named {event.name} from {event.date}"
        case events.FinancialsReported():
            return f"results of {event.code} for the year to {event.fiscal_year_end}"
        case events.MetricsReported():
            return f"review figures of {event.code} at {event.date}"
        case events.ShareholdersReported():
            return f"{counted(len(event.holders), 'holder')} of {event.code} at {event.date}"
        case events.DayPrices():
            what = "corrected price" if isinstance(event, events.PricesCorrected) else "price"
            return f"{counted(len(unpack(event.codes)), what)} for {event.date}"
    return None


def _of_an_index(event: AnyEvent) -> str | None:
    match event:
        case events.DayClosed():
            sealed = f"{event.date} sealed for {counted(len(event.figures), 'index', 'indices')}"
            return f"{sealed}, accepted: {event.accepted.reason}" if event.accepted else sealed
        case events.IndexDefined():
            value = _written(event.base_value)
            return f"{event.index} has a base value of {value} on {event.base_date}, under {event.rulebook}"
        case events.RulebookChanged():
            return f"{event.index} follows {event.rulebook} from {event.date}"
        case events.IndexTerminated():
            return f"{event.index} is last calculated on {event.date}"
        case events.BaseAdopted():
            return f"{event.index} takes over the official bases of {event.date}"
        case events.MembersAdopted():
            members = counted(len(event.members), "member")
            return f"{event.index} takes over {members} from the published weights of {event.date}"
        case events.MemberChanged(change="add"):
            return f"{event.code} joins {event.index} on {event.date}"
        case events.MemberChanged(change="remove"):
            return f"{event.code} leaves {event.index} on {event.date}"
        case events.MemberChanged():
            return f"{event.code} gets new terms in {event.index} on {event.date}"
        case events.OverrideDecided():
            return f"{event.index}: the review of {event.year} is to {event.override} {event.code}"
        case events.ReviewDecided():
            count = counted(len(event.decisions), "decision")
            return f"{event.index}: {event.kind} review of {event.year}, {count}, applies on {event.applies}"
    return None


def _of_the_ledger(event: AnyEvent) -> str:
    match event:
        case events.LedgerStarted():
            return f"the ledger starts, in format {event.format} with calculation {event.calculation}"
        case events.LedgerUpgraded():
            return f"the ledger goes on in format {event.format} with calculation {event.calculation}"
        case events.HistoryRectified():
            words = f"the days from {event.date} are run again, and the open days go on from the result"
            return f"{words}; leaves out {_events(event.left_out)}" if event.left_out else words
        case events.CalendarExtended():
            return f"{counted(len(event.holidays), 'holiday')} from {event.first} to {event.last}"
        case events.CalendarCorrected():
            return f"{event.date} is a business day" if event.business_day else f"{event.date} is a holiday"
        case events.TaxRateSet():
            return f"dividends are taxed at {_written(plain(EXACT.scaleb(event.rate, 2)))}% from {event.date}"
        case events.RulebookRecorded():
            return f"{event.rulebook}: {event.title}"
        case events.FilesRead():
            return counted(len(event.files), "price file")
        case events.FactWithdrawn():
            return f"withdraws the fact at position {event.position}"
        case events.SignerRecorded():
            return f"{event.actor} may sign writes"
        case events.WriteSigned():
            return f"this write is signed with the key {event.verifier_key.partition('+')[0]}"
        case events.InterventionApproved():
            return f"approves {_events(event.positions)}"
    return events.TYPE_NAMES[type(event)].replace("-", " ")


def _phrases(event: AnyEvent) -> list[str]:
    if isinstance(event, events.DayPrices | events.DayClosed | events.ReviewDecided):
        return []
    phrases = []
    for name, value in asdict(event).items():
        if isinstance(value, int | tuple) and (name, value) in _STATEMENTS:
            phrases.append(_STATEMENTS[name, value])
        elif value is not None and name in _PHRASES:
            phrases.append(_PHRASES[name].format(_written(value)))
    return phrases


def _written(value: object) -> str:
    if isinstance(value, int | Decimal):
        return f"{Decimal(value):,f}"
    return ", ".join(value) if isinstance(value, tuple) else str(value)


def _events(positions: Sequence[int], most: int = 8) -> str:
    if len(positions) > most:
        return counted(len(positions), "event")
    return f"{'event' if len(positions) == 1 else 'events'} {', '.join(map(str, positions))}"
