"""A ledger held open for many questions: it follows the log, and remembers what was costly."""

import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from commands.arguments import KnownAt, PathLike, to_position
from commands.importing.results import ReadOptions
from commands.service import QUESTIONS
from commands.service.explorer_questions import QuestionsOf
from commands.web import memory
from commands.web.audit_watch import AuditWatch
from commands.web.parameters import Query
from commands.web.slow_work import SlowWork
from ledger.errors import CheckFailedError, LedgerError
from ledger.log import Log
from ledger.messages import msg
from projections.audit.results import Claim
from projections.cache.history import History
from projections.cache.reader import Reader
from projections.interventions.effects import measured
from projections.oversight.records import Intervention
from projections.queries.catalogue import Catalogue
from projections.queries.restated import RestatedLevel

Result = TypeVar("Result")
_SUPPOSING = msg("Running the days again")
_MEASURING = msg("Measuring the effect of each intervention")


def short_name(log: Log) -> str:
    """Pages and reports leave the machine, so they do not show its folders."""
    return log.store.path.name if log.store.path else log.store.name.partition("?")[0].rpartition("/")[2]


class OfficialFiles:
    """The files that `serve --official` compares with, and whether they have changed."""

    def __init__(
        self, paths: Sequence[PathLike], tolerance_bp: Decimal, options: ReadOptions | None = None
    ) -> None:
        self._paths, self.tolerance_bp, self._options = paths, tolerance_bp, options

    def arguments(self) -> dict[str, Any]:
        """What `CachedReader.answer` needs to reconcile with them."""
        return {"inputs": self._paths, "options": self._options, "edition": self._edition()}

    def require_readable(self) -> None:
        from commands.service.official_files import comparands

        with comparands(self._paths, self._options) as found:
            if not found.values and not found.sources.weights:
                raise LedgerError(
                    msg(
                        "the files given with --official hold no official index values. `record --dry-run` says "
                        "what each of them holds"
                    )
                )

    def _edition(self) -> tuple[object, ...]:
        """It changes whenever a file is added, removed or written."""
        found = []
        for given in map(Path, self._paths):
            for path in (given, *sorted(given.rglob("*"))):
                with suppress(OSError):
                    status = path.stat()
                    found += [] if path.is_dir() else [(path, status.st_mtime_ns, status.st_size)]
        return tuple(found)


class Explorer:
    """What all requests share: the log, its catalogue and its audit, and the queue of slow work."""

    def __init__(
        self, log: Log, claims: Sequence[Claim] | CheckFailedError = (), official: OfficialFiles | None = None
    ) -> None:
        self.log, self.official = log, official
        self.slow = SlowWork()
        # Its own history, which writes no cache however the ledger was opened.
        self.history = History(log, self.slow.progress, read_only=True, on_fetch=self.slow.progress)
        self.audit = AuditWatch(log, self.slow, claims)
        self.catalogue = Catalogue()
        self._catching_up = threading.Lock()
        self._root = b""

    def start(self) -> None:
        """Reads the log before the first page is asked for, and sets the audit going."""
        with suppress(LedgerError):  # The audit, and each page, will say what is wrong.
            self._caught_up()
        memory.settle()
        self.audit.status()

    def stop(self) -> None:
        self.audit.stop()
        self.history.close()

    def ask(
        self, known_at: KnownAt, question: Callable[["CachedReader"], Result], patience: float | None = None
    ) -> Result:
        """Raises StillWorkingError if a replay that the question needs takes over `patience` seconds."""
        with self.log.steady():
            position = to_position(self.log, known_at)
            catalogue = self._caught_up()
            known = position or catalogue.size
            return self.history.using_state(
                lambda state: question(CachedReader(self, state, known, patience))
            )

    def _caught_up(self) -> Catalogue:
        # Pages wait for this lock, so its holder must not give way to them.
        with self.slow.serving(None), self._catching_up:
            size, seen = self.log.size(), self.catalogue.size
            if seen and (size < seen or self.log.tree(seen).root() != self._root):
                self.catalogue = Catalogue()  # Another log has been put in its place.
            if self.catalogue.size < size:
                self._root = b""  # If this fails half-way, the next question starts afresh.
                while not self.history.using_state(
                    lambda state: self.catalogue.catch_up(Reader(self.history, state))
                ):
                    memory.release()
                self._root = self.log.tree(self.catalogue.size).root()
            return self.catalogue


class CachedReader(Reader):
    """A reader whose replays are shared. What was known at a position never changes."""

    def __init__(self, explorer: Explorer, state: Any, known: int, patience: float | None) -> None:
        super().__init__(explorer.history, state, known)
        self.explorer, self.catalogue, self._patience = explorer, explorer.catalogue, patience
        self.service = QuestionsOf(self)

    @property
    def is_latest(self) -> bool:
        return self.known == self.catalogue.size

    @property
    def notices(self) -> list[str]:
        """What the command line would have said beside the answers so far, each once."""
        return list(dict.fromkeys(self.service.notices))

    def resolved(self, query: Query) -> Query:
        """With the id of an index that is given by its official name or code, as any command takes it."""
        return query.changed(index=self.service.index_id(query.index)) if query.index else query

    def answer(self, name: str, edition: Hashable = None, **arguments: Any) -> Any:
        """The service's answer to a question. A slow one is worked out in the background, and remembered.

        `edition` stands for any files that the question reads.
        """
        question = QUESTIONS[name]
        doing = _SUPPOSING if arguments.get("without") or arguments.get("with_") else question.slow
        if doing is None:
            return question.ask(self.service, arguments)
        key = name, edition, repr(sorted(item for item in arguments.items() if item[1] not in (None, (), [])))
        return self._remembered(doing, key, lambda at: question.ask(at.service, arguments))

    def restated(self) -> list[RestatedLevel]:
        """Only the levels that would differ."""
        rows: list[RestatedLevel] = self.answer("restated", only_differing=True)
        return rows

    def measured(self, rows: Sequence[Intervention]) -> list[Intervention]:
        """One page of interventions with their effects, for which days may be run again."""
        if not rows:
            return []
        key = tuple(row.position for row in rows)
        return self._remembered(_MEASURING, key, lambda at: measured(at.known_state(), rows))

    def _remembered(self, doing: str, key: Hashable, work: Callable[["CachedReader"], Result]) -> Result:
        explorer, known = self.explorer, self.known  # A queued job must not hold this reader's state.
        found, notices = explorer.slow.get(
            (self.log.tree(known).root(), key),
            lambda: explorer.ask(known, lambda at: (work(at), at.notices)),
            doing,
            self._patience,
        )
        self.service.notices += notices
        return found
