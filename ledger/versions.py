"""What each released format can hold, so that the release that made a ledger can go on reading it."""

from functools import cache

from ledger import events
from ledger.errors import LedgerError
from ledger.events import FORMAT_VERSION, Part

# Each type of a format, with the last of its fields then. Later formats only add types, and fields at the end.
_FORMAT_1: dict[type[Part], str] = {
    events.LedgerStarted: "calculation",
    events.CalendarExtended: "holidays",
    events.CalendarCorrected: "business_day",
    events.TaxRateSet: "rate",
    events.RulebookRecorded: "parameters",
    events.IndexDefined: "base_market_value_net",
    events.RulebookChanged: "announced",
    events.IndexTerminated: "date",
    events.MemberChanged: "price",
    events.SecurityOpened: "implied",
    events.IssueDescribed: "market",
    events.ActionAnnounced: "when_issued_until",
    events.DividendAnnounced: "replaces",
    events.FactWithdrawn: "position",
    events.FilesRead: "files",
    events.PricesRecorded: "previous_closes",
    events.PricesCorrected: "previous_closes",
    events.FinancialsReported: "dividend_forecast",
    events.MetricsReported: "flags",
    events.ShareholdersReported: "listed_shares",
    events.OverrideDecided: "value_fraction",
    events.ReviewDecided: "thresholds",
    events.DayClosed: "accepted",
    events.File: "sha256",
    events.Holder: "free_float",
    events.Decision: "override_at",
    events.Thresholds: "value",
    events.Figures: "bases",
    events.Acceptance: "findings",
}
_FORMAT_2 = _FORMAT_1 | {
    events.MemberChanged: "weight",
    events.PricesRecorded: "whole_market",
    events.PricesCorrected: "whole_market",
    events.ReviewDecided: "restated_from",
    events.Decision: "list_date",
    events.LedgerUpgraded: "calculation",
    events.HistoryRectified: "left_alone",
    events.BaseAdopted: "market_value",
    events.MembersAdopted: "members",
    events.AdoptedMember: "price",
    events.SignerRecorded: "until",
    events.WriteSigned: "signature",
    events.InterventionApproved: "positions",
}
_FORMAT_3 = _FORMAT_2 | {
    events.IndexDefined: "cap",
    events.MemberChanged: "steps",
    events.SecurityOpened: "sector",
    events.IssueDescribed: "sector",
    events.ActionAnnounced: "record_date",
    events.DividendAnnounced: "record_date",
    events.OverrideDecided: "size",
    events.Decision: "weight",
    events.MembersAdopted: "sectors",
    events.SignerRecorded: "checked",
}
LAST_FIELDS = {1: _FORMAT_1, 2: _FORMAT_2, 3: _FORMAT_3}

# The words that a later format added to an older field, by the field's name, each with that format.
_LATER_WORDS: dict[str, dict[str, int]] = {
    "size": {"small500": 3, "micro": 3},
    "change": {"fade": 3},
    "kind": {"size": 3, "rebalance": 3},
}


class UpgradeNeededError(LedgerError):
    """The write needs a later format than the ledger's."""

    def __init__(self, what: str, needed: int = 2, present: int = 1) -> None:
        super().__init__(
            f"{what} needs format {needed}, and this ledger is in format {present}, so nothing was written. "
            "Run `upgrade LEDGER --reason REASON` first. After that, earlier releases cannot read it"
        )


def require_format(event: events.Event, present: int) -> None:
    """Refuses an event that a ledger in the `present` format cannot hold."""
    if present < FORMAT_VERSION:
        _require_part(event, present, f"a {events.TYPE_NAMES[event.__class__]} event")


def _require_part(part: Part, present: int, event: str) -> None:
    if (needed := _first_format(part.__class__)) > present:
        raise UpgradeNeededError(event, needed, present)
    for name in part.__struct_fields__:
        value = getattr(part, name)
        if value is None:
            continue
        if (needed := _first_format(part.__class__, name)) > present:
            raise UpgradeNeededError(f"`{name}` in {event}", needed, present)
        if name in _LATER_WORDS and (needed := _LATER_WORDS[name].get(value, 1)) > present:
            raise UpgradeNeededError(f"the {name} `{value}` in {event}", needed, present)
        if isinstance(value, tuple) and value and isinstance(value[0], Part):
            for inner in value:
                _require_part(inner, present, event)


@cache
def _first_format(kind: type[Part], field: str | None = None) -> int:
    """The format that brought a type, or one of its fields. A field that is added later defaults to None."""
    names = kind.__struct_fields__
    for version, last in LAST_FIELDS.items():
        if kind in last and (field is None or names.index(field) <= names.index(last[kind])):
            return version
    return FORMAT_VERSION
