"""What an export and a report need of an open ledger. `IndexLedger` provides it, and is not imported here."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar

from commands.arguments import KnownAt, PathLike
from ledger.log import Log
from projections.cache.history import History
from projections.cache.reader import Reader

if TYPE_CHECKING:
    from projections.audit.results import Audit

Result = TypeVar("Result")


class OpenLedger(Protocol):
    _log: Log
    _history: History

    def _known(self, known_at: KnownAt) -> int: ...

    def _reading(self, known_at: KnownAt, question: Callable[[Reader], Result]) -> Result: ...

    def verify(
        self,
        checkpoints: Sequence[PathLike],
        verifier_keys: str | Sequence[str],
        *,
        timestamp_certificate: PathLike | None,
        known_at: KnownAt,
    ) -> "Audit": ...
