"""What a ledger in format 1 can hold, so that the release that made it can go on reading it."""

from functools import cache

from ledger import events
from ledger.errors import LedgerError

# Each type of format 1, with the last of its fields then. Later formats only add fields at the end.
LAST_FIELD_IN_FORMAT_1: dict[type[events.Event], str] = {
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
}


class UpgradeNeededError(LedgerError):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} needs format 2, and this ledger is in format 1, so nothing was written. "
            "Run `upgrade LEDGER --reason REASON` first. After that, earlier releases cannot read it"
        )


@cache
def _later_fields(kind: type[events.Event]) -> tuple[str, ...] | None:
    last, names = LAST_FIELD_IN_FORMAT_1.get(kind), kind.__struct_fields__
    return None if last is None else names[names.index(last) + 1 :]


def require_format_1(event: events.Event) -> None:
    later = _later_fields(event.__class__)
    if later is None:
        raise UpgradeNeededError(f"a {events.TYPE_NAMES[event.__class__]} event")
    for name in later:
        if getattr(event, name) is not None:
            raise UpgradeNeededError(f"`{name}` in a {events.TYPE_NAMES[event.__class__]} event")
