"""What the state keeps about interventions and signers. Hindsight never changes it."""

from datetime import date

from msgspec import Struct

from ledger.events import SignerRecorded
from projections.engine.state.state import State
from projections.oversight.records import Kind

_PAGE = 10_000


class InterventionEntry(Struct, omit_defaults=True):
    """The event at `position` is an intervention.

    `earlier` holds the positions of what it replaces, and `was` an issue's listed shares and FFW until then.
    An adoption or a rectification stands for its whole write, whose other marks are its `parts`.
    A `withdrawable` one is wholly undone by a withdrawal before the next seal.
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
    withdrawable: bool = False
    needs_approval: bool = False
    settled_at: int | None = None


class SignerRow(Struct):
    position: int
    signer: SignerRecorded
    in_force: bool


class SignerRegistry(Struct):
    """The signers, and what they have still to approve.

    `waiting` gives the actor of each position. `breach` is the first write that broke the rules.
    """

    rows: list[SignerRow] = []
    waiting: dict[int, str] = {}
    signed_writes: int = 0
    breach: tuple[int, str] | None = None

    def signers(self) -> dict[str, SignerRecorded]:
        """The row in force for each verifier key, retired ones included."""
        return {row.signer.verifier_key: row.signer for row in self.rows if row.in_force}

    def actors(self, day: date) -> set[str]:
        """Those who have a key that may sign on that day."""
        return {signer.actor for signer in self.signers().values() if not is_retired(signer, day)}


def is_retired(signer: SignerRecorded, day: date) -> bool:
    return signer.until is not None and signer.until < day


class Register:
    def __init__(self, state: State) -> None:
        self._marks = state.paged_map("interventions", dict[int, InterventionEntry], published=True)
        self._registries = state.paged_map("signers", dict[str, SignerRegistry], published=True)

    @property
    def registry(self) -> SignerRegistry:
        page: dict[str, SignerRegistry] = self._registries["all"]
        if not page:
            page["signers"] = SignerRegistry()
        return page["signers"]

    def add(self, mark: InterventionEntry) -> None:
        self._marks[str(mark.position // _PAGE)][mark.position] = mark

    def mark_at(self, position: int) -> InterventionEntry | None:
        page: dict[int, InterventionEntry] = self._marks[str(position // _PAGE)]
        return page.get(position)

    def marks(self) -> dict[int, InterventionEntry]:
        return {at: mark for key in self._marks.all_keys() for at, mark in self._marks.peek(key).items()}

    def encoded(self) -> dict[str, bytes]:
        return {**self._marks.encoded(), **self._registries.encoded()}
