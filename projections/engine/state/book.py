"""The market as it stands, in small registers. Each is read through views, and changed only by its methods."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction

from msgspec import Struct, field
from msgspec.structs import replace

from ledger.events import IssueDescribed, Thresholds
from projections.engine.paging.paged_map import decoded, encoded
from projections.engine.state.prices import SavedPrices
from projections.engine.state.records import Absorption, Issue, Listing, Relisting, Target, Task


class IssueRegister(Struct):
    """Every issue that has been opened. Handlers store one through `PreOpen`, which explains the change."""

    _issues: dict[str, Issue] = {}
    _descriptions: dict[str, IssueDescribed] = {}
    _listed_again: dict[str, Relisting] = {}

    def store(self, issue: Issue) -> None:
        self._issues[issue.code] = issue

    def keep_description(self, row: IssueDescribed) -> None:
        """Keeps the name and market of an issue that is still to be opened."""
        self._descriptions[row.code] = row

    def take_description(self, code: str) -> IssueDescribed | None:
        return self._descriptions.pop(code, None)

    def note_relisting(self, code: str, relisting: Relisting) -> None:
        self._listed_again[code] = relisting


class ExRightsRegister(Struct):
    """Each issue's splits, and its last ex-rights date of any kind."""

    _splits: dict[str, tuple[tuple[date, str], ...]] = {}
    _last: dict[str, date] = {}

    def note(self, code: str, ex_day: date) -> None:
        self._last[code] = max(ex_day, self._last.get(code, ex_day))

    def note_split(self, code: str, ex_day: date, ratio: Fraction) -> None:
        self._splits[code] = (*self._splits.get(code, ()), (ex_day, str(ratio)))


class FreeFloatRegister(Struct):
    """The date that each issue's FFW speaks of, once an action or a review has set it."""

    _dates: dict[str, date] = {}

    def note(self, code: str, day: date) -> None:
        self._dates[code] = day

    def newer_than(self, code: str, day: date) -> date | None:
        dated = self._dates.get(code, day)
        return dated if dated > day else None


class SuccessionRegister(Struct):
    """Which company has taken, or is about to take, whose place."""

    _frozen: dict[str, str] = {}
    _successors: dict[str, str] = {}
    _heirs: dict[str, str] = {}
    _brought: dict[str, dict[str, int]] = {}
    _origins: dict[str, str] = {}

    @property
    def heirs(self) -> Mapping[str, str]:
        """For each predecessor, the company that succeeded it."""
        return self._heirs

    @property
    def brought(self) -> Mapping[str, Mapping[str, int]]:
        """For each successor, the TOPIX shares that each predecessor brought."""
        return self._brought

    @property
    def origins(self) -> Mapping[str, str]:
        """For each company that joined by a spin-off or a merger, the constituent that brought it in."""
        return self._origins

    def freeze(self, code: str, action_id: str) -> None:
        self._frozen[code] = action_id

    def unfreeze(self, code: str) -> None:
        self._frozen.pop(code, None)

    def note(self, predecessor: str, successor: str, *, main_body: bool) -> None:
        self._heirs[predecessor] = successor
        if main_body:
            self._successors[predecessor] = successor

    def note_shares_brought(self, successor: str, by_predecessor: dict[str, int]) -> None:
        self._brought[successor] = by_predecessor

    def note_origin(self, code: str, constituent: str) -> None:
        self._origins[code] = constituent

    def forget_successor_of(self, code: str) -> None:
        self._successors.pop(code, None)
        self._heirs.pop(code, None)

    def forget_forebears_of(self, code: str) -> None:
        self._brought.pop(code, None)
        self._origins.pop(code, None)
        for register in (self._successors, self._heirs):
            for forebear in [forebear for forebear, heir in register.items() if heir == code]:
                del register[forebear]


class MergerRegister(Struct):
    """Mergers that wait for their day, and what they need to know of the issues that they absorb."""

    _waiting: list[Task] = []
    _delisted: dict[str, date] = {}
    _absorbed: dict[str, Absorption] = {}

    def wait(self, tasks: Sequence[Task]) -> None:
        self._waiting += tasks

    def take_waiting(self) -> list[Task]:
        waiting, self._waiting = self._waiting, []
        return waiting

    def note_delisting(self, code: str, day: date) -> None:
        self._delisted.setdefault(code, day)

    def delisted_on(self, code: str) -> date | None:
        """The day on which it left the exchange's indices."""
        return self._delisted.get(code)

    def note_absorption(self, code: str, absorption: Absorption) -> None:
        self._absorbed[code] = absorption

    def take_absorption(self, code: str) -> Absorption | None:
        return self._absorbed.pop(code, None)

    def forget_delisting(self, code: str) -> None:
        self._delisted.pop(code, None)


class NewListingRegister(Struct):
    """The issues that have come to TOPIX's market, and have yet to join it."""

    _listings: dict[str, Listing] = {}

    def watch(self, code: str, listing: Listing) -> None:
        self._listings[code] = listing

    def count_day(self, code: str, *, reached_limit: bool) -> None:
        listing = self._listings[code]
        listing.days_left -= 1
        listing.reached_limit |= reached_limit

    def take(self, code: str) -> Listing | None:
        return self._listings.pop(code, None)


class StyleRegister(Struct):
    """The PBR thresholds of the last style review."""

    _thresholds: dict[str, Thresholds] = {}

    def set_thresholds(self, thresholds: dict[str, Thresholds]) -> None:
        self._thresholds = thresholds


class TargetRegister(Struct):
    """For each list, the target weights that have not been turned into factors yet, and the last set that was."""

    _targets: dict[str, dict[str, Target]] = {}
    _set_dates: dict[str, date] = {}

    def note(self, list_id: str, code: str, target: Target) -> None:
        self._targets.setdefault(list_id, {})[code] = target

    def take(self, list_id: str) -> dict[str, Target]:
        return self._targets.pop(list_id, {})

    def note_set_met(self, list_id: str, dated: date) -> None:
        self._set_dates[list_id] = max(dated, self.date_of_last_set(list_id))

    def date_of_last_set(self, list_id: str) -> date:
        """The date of the latest weights that added up to 1 and were met."""
        return self._set_dates.get(list_id, date.min)


class Book(Struct):
    """The registers of the market as it stands. Its size follows the number of issues."""

    prices: SavedPrices = field(default_factory=SavedPrices)
    securities: IssueRegister = field(default_factory=IssueRegister)
    ex_rights: ExRightsRegister = field(default_factory=ExRightsRegister)
    free_float: FreeFloatRegister = field(default_factory=FreeFloatRegister)
    successions: SuccessionRegister = field(default_factory=SuccessionRegister)
    absorptions: MergerRegister = field(default_factory=MergerRegister)
    newcomers: NewListingRegister = field(default_factory=NewListingRegister)
    styles: StyleRegister = field(default_factory=StyleRegister)
    targets: TargetRegister = field(default_factory=TargetRegister)

    def copy(self) -> "Book":
        """A copy of the book. Issues and splits are never changed in place, so the copy shares them."""
        securities, prices = replace(self.securities, _issues={}), self.prices
        bare = replace(self, securities=securities, prices=SavedPrices(), ex_rights=ExRightsRegister())
        copy: Book = decoded(encoded(bare), Book)
        copy.securities._issues = dict(self.issues)
        copy.prices = SavedPrices(prices.codes[:], prices.last[:], prices.traded[:])
        copy.ex_rights = ExRightsRegister(dict(self.ex_rights._splits), dict(self.went_ex))
        return copy

    @property
    def issues(self) -> Mapping[str, Issue]:
        return self.securities._issues

    @property
    def listed_again(self) -> Mapping[str, Relisting]:
        return self.securities._listed_again

    @property
    def splits(self) -> Mapping[str, Sequence[tuple[date, str]]]:
        return self.ex_rights._splits

    @property
    def went_ex(self) -> Mapping[str, date]:
        """Each issue's last ex-rights date."""
        return self.ex_rights._last

    @property
    def frozen(self) -> Mapping[str, str]:
        """For each predecessor whose price is frozen, the id of its succession."""
        return self.successions._frozen

    @property
    def successors(self) -> Mapping[str, str]:
        """For each main body, the company that succeeded it."""
        return self.successions._successors

    @property
    def mergers(self) -> Sequence[Task]:
        """The mergers that wait for the delisting of the issue that they absorb."""
        return self.absorptions._waiting

    @property
    def new_listings(self) -> Mapping[str, Listing]:
        return self.newcomers._listings

    @property
    def thresholds(self) -> Mapping[str, Thresholds]:
        return self.styles._thresholds
