"""What the state keeps about interventions. Hindsight never changes it."""

from collections.abc import Iterator
from datetime import date

from msgspec import Struct, field

from ledger import events
from projections.engine.state.state import State
from projections.oversight.records import Kind
from projections.oversight.signers import SignerRegistry

_PAGE = 10_000


class InterventionEntry(Struct, omit_defaults=True):
    """The event at `position` is an intervention.

    `earlier` holds the positions of what it replaces, and `was` an issue's listed shares and FFW until then.
    An adoption or a rectification stands for its whole write, whose other entries are its `parts`. So does the
    first withdrawal of a replaced set of weights, for the others and the new set. A checked write stands
    for those of its facts that have no entry of their own, and `position` is the last of them.
    `settled_at` is the position of its approval, or of the withdrawal that ended its wait.
    """

    position: int
    kind: Kind
    day: date | None = None
    takes_effect: date | None = None
    earlier: tuple[int, ...] = ()
    was: tuple[int, int] | None = None
    write_start: int = 0
    parts: tuple["InterventionEntry", ...] = ()
    by_a_checked_key: bool = False
    needs_approval: bool = False
    settled_at: int | None = None

    @property
    def replaces_weights(self) -> bool:
        return self.kind == "revision" and bool(self.parts)

    def waits_at(self, known: int) -> bool:
        return self.needs_approval and (self.settled_at is None or self.settled_at > known)

    @property
    def positions(self) -> list[int]:
        """Its own, and those of its parts."""
        return [self.position, *(part.position for part in self.parts)]


class WriteSummary(Struct):
    """What the rules for approvals need to know of one write, from `start` to its last fact at `last`.

    It `loads_history` while no day is closed and no earlier write had a dividend. `unexplained` holds its
    interventions that have no reason, and `bookkeeping` its events that are no facts. `withdrawals` gives the position
    and type of what each takes back, and `undoable` those of their targets that leave no trace.
    """

    start: int
    format: int
    first_open: date | None
    is_before_the_first_seal: bool
    loads_history: bool
    last: int = 0
    entries: list[InterventionEntry] = field(default_factory=list)
    format2_entries: list[InterventionEntry] = field(default_factory=list)
    unexplained: set[int] = field(default_factory=set)
    bookkeeping: set[int] = field(default_factory=set)
    signers: dict[int, events.SignerRecorded] = field(default_factory=dict)
    approvals: dict[int, events.InterventionApproved] = field(default_factory=dict)
    withdrawals: dict[int, tuple[int, type[events.Event]]] = field(default_factory=dict)
    undoable: set[int] = field(default_factory=set)
    last_seal: int = 0
    last_review: int = 0
    rectification: int = 0
    adopts_a_running_index: bool = False


class InterventionIndex:
    """The entries by position, with the signers."""

    def __init__(self, state: State) -> None:
        self._entries = state.paged_map("interventions", dict[int, InterventionEntry], published=True)
        self._registries = state.paged_map("signers", dict[str, SignerRegistry], published=True)

    @property
    def registry(self) -> SignerRegistry:
        page: dict[str, SignerRegistry] = self._registries["all"]
        if not page:
            page["signers"] = SignerRegistry()
        return page["signers"]

    def add(self, entry: InterventionEntry) -> None:
        self._entries[str(entry.position // _PAGE)][entry.position] = entry

    def at(self, position: int) -> InterventionEntry | None:
        """An entry, which is only to be read."""
        page: dict[int, InterventionEntry] = self._entries.peek(str(position // _PAGE))
        return page.get(position)

    def __iter__(self) -> Iterator[InterventionEntry]:
        return (entry for key in self._entries.all_keys() for entry in self._entries.peek(key).values())

    def waiting(self, known: int, *, is_current: bool) -> list[InterventionEntry]:
        """What waited at a position, in the log's order. The registry knows only what waits now."""
        found = filter(None, map(self.at, self.registry.waiting)) if is_current else self
        waiting = (entry for entry in found if entry.position <= known and entry.waits_at(known))
        return sorted(waiting, key=lambda entry: entry.position)

    def wait(self, entry: InterventionEntry, actor: str) -> None:
        entry.needs_approval, self.registry.waiting[entry.position] = True, actor

    def settle(self, waiting: int, position: int) -> None:
        """Ends a wait, by the approval or withdrawal at `position`."""
        del self.registry.waiting[waiting]
        self.registry.checked_facts.pop(waiting, None)
        self._entries[str(waiting // _PAGE)][waiting].settled_at = position

    def encoded(self) -> dict[str, bytes]:
        return {**self._entries.encoded(), **self._registries.encoded()}
