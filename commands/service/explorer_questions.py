"""The service as the explorer uses it: on a reader that it keeps warm, and with what its what-if pages need."""

from collections.abc import Callable

from commands import arguments
from commands.arguments import KnownAt, Targets
from commands.service.connection import Result
from commands.service.questions import Questions
from ledger.events import AnyEvent
from projections.cache.reader import Reader


class QuestionsOf(Questions):
    """The same questions, put to a reader that the caller holds.

    `notices` gathers what the program would say beside the answers.
    """

    def __init__(self, reader: Reader) -> None:
        self._log, self._history, self._reader = reader.log, reader.history, reader
        self.notices: list[str] = []
        self._notify = self.notices.append

    def _position(self, known_at: KnownAt) -> int:
        return super()._position(known_at) or self._reader.known

    def _reading(self, known_at: KnownAt, question: Callable[[Reader], Result]) -> Result:
        return question(self._reader) if known_at is None else super()._reading(known_at, question)

    def index_id(self, given: str) -> str:
        return self._index_id(given)

    def left_out(self, without: Targets) -> list[int]:
        """The positions that a what-if `without` these lacks: an action goes with its revisions."""
        from commands.writing.targets import to_leave_out

        return to_leave_out(self._reader.known_state(), arguments.to_targets(without))


def can_be_left_out(event: AnyEvent) -> bool:
    """Whether `without` may name an event of this type."""
    from commands.writing import targets

    return targets.can_be_left_out(event)
