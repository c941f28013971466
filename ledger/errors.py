"""Every error that a user can cause or meet. Each message names the cause and, where there is one, the fix."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal

from msgspec import Struct

from ledger.messages import joined, msg, verbatim


class LedgerError(Exception):
    """Bad input or usage. Nothing was written. The program exits with 2."""


class Problem(Struct, frozen=True):
    """One fault in an input. `row` counts from 1, as an editor or a spreadsheet shows it."""

    file: str | None
    row: int | None
    cause: str
    fix: str = ""

    def __str__(self) -> str:
        place = joined(", ", [verbatim(self.file), msg("row {row}", row=self.row) if self.row else None])
        return with_fix(joined(": ", [place, self.cause]), self.fix)


def with_fix(text: str, fix: str) -> str:
    if fix and text.endswith(("?", ".")):
        return msg("{text} Fix: {fix}", text=text, fix=fix)
    return msg("{text}. Fix: {fix}", text=text, fix=fix) if fix else text


class InputError(LedgerError):
    """Files or facts were refused. `problems` holds every fault that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(joined("\n", map(str, self.problems)))


class NotALedgerError(LedgerError):
    """The file or the database is there, but no ledger is in it."""


class StorageError(LedgerError):
    """The database could not be reached, read or written."""


class WriteConflictError(StorageError):
    """Another writer appended first. Nothing of this write was stored."""


class LedgerReplacedError(StorageError):
    """Another history took the ledger's place in the middle of a command. Nothing was written."""


class CheckFailedError(LedgerError):
    """A proof, a signature or a recomputation does not hold. The program exits with 1."""


StopReason = Literal["guard", "prices", "approval", "review"]


class StoppedError(CheckFailedError):
    """A write stopped for a person, before `day` if it was about one.

    `findings` say what is in doubt, and `positions` are the events in question. `result` is what was done before it.
    """

    def __init__(
        self,
        message: str,
        reason: StopReason,
        day: date | None = None,
        findings: Sequence[str] = (),
        positions: Sequence[int] = (),
        result: object = None,
    ) -> None:
        self.reason, self.day, self.result = reason, day, result
        self.findings, self.positions = list(findings), list(positions)
        super().__init__(message)


class DamagedLedgerError(CheckFailedError):
    """The stored log is not what was written."""

    def __init__(self, message: str, position: int | None = None) -> None:
        self.position, self._cause = position, message
        if position is not None:
            message = msg("position {position}: {text}", position=position, text=message)
        super().__init__(message)

    def explained(self, sentence: str) -> "DamagedLedgerError":
        """The same fault, with one more sentence about it."""
        return DamagedLedgerError(joined(". ", [self._cause, sentence]), self.position)
