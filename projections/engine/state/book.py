"""The market as it stands."""

from datetime import date

from msgspec import Struct, field

from ledger.events import IssueDescribed, Thresholds
from projections.engine.state.prices import SavedPrices
from projections.engine.state.records import Issue, Listing, Task


class Book(Struct):
    """The market as it stands: its size follows the number of issues."""

    issues: dict[str, Issue] = {}
    prices: SavedPrices = field(default_factory=SavedPrices)
    splits: dict[str, list[tuple[date, str]]] = {}
    descriptions: dict[str, IssueDescribed] = {}
    frozen: dict[str, str] = {}
    delisted_from_index: dict[str, date] = {}
    successors: dict[str, str] = {}
    """For each main body, the company that succeeded it."""
    heirs: dict[str, str] = {}
    """The same for every predecessor."""
    brought: dict[str, dict[str, int]] = {}
    """For each successor, the TOPIX shares that each predecessor brought."""
    went_ex: dict[str, date] = {}
    """Each issue's last ex-rights date."""
    ffw_dates: dict[str, date] = {}
    mergers: list[Task] = []
    new_listings: dict[str, Listing] = {}
    thresholds: dict[str, Thresholds] = {}
