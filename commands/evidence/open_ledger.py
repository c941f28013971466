"""What an export and a report need of an open ledger. `IndexLedger` provides it, and is not imported here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from commands.arguments import KnownAt
from projections.cache.history import History
from projections.cache.reader import Reader

Result = TypeVar("Result")


class KnownHistory(NamedTuple):
    """A history up to a position. Its log can be read as it is: only `read` may cost a replay."""

    history: History
    position: int

    def read(self, question: Callable[[Reader], Result]) -> Result:
        return self.history.using_state(lambda state: question(Reader(self.history, state, self.position)))


class OpenLedger(Protocol):
    def _as_known(self, known_at: KnownAt) -> KnownHistory: ...

    def _index_ids(self, given: str | Sequence[str]) -> list[str]: ...
