"""A ledger held open for many questions: it follows the log, and remembers what was costly."""

import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import TypeVar

from commands.arguments import KnownAt, to_position
from commands.web.background import Memo, Traffic
from commands.web.official import OfficialFiles
from commands.web.watch import AuditWatch
from ledger.errors import CheckFailedError, LedgerError
from ledger.log import Log
from projections.audit.results import Claim
from projections.cache.history import History
from projections.cache.reader import Reader
from projections.engine.state.state import State
from projections.interventions.effects import measured
from projections.oversight.records import Intervention
from projections.queries.catalogue import Catalogue
from projections.queries.corrections import Correction, corrections
from projections.queries.diff import Difference
from projections.queries.gaps import differing
from projections.queries.pending import PendingFact, pending
from projections.queries.restated import RestatedLevel
from projections.reconciliation.results import Reconciliation

Result = TypeVar("Result")


def short_name(log: Log) -> str:
    """Pages and reports leave the machine, so they do not show its folders."""
    return log.store.path.name if log.store.path else log.store.name.partition("?")[0].rpartition("/")[2]


class Explorer:
    def __init__(
        self, log: Log, claims: Sequence[Claim] | CheckFailedError = (), official: OfficialFiles | None = None
    ) -> None:
        self.log, self.official = log, official
        self.traffic = traffic = Traffic()
        # Its own history, which writes no cache however the ledger was opened.
        self.history = History(log, lambda label, done, total: traffic.give_way(), read_only=True)
        self.audit = AuditWatch(log, traffic, claims)
        self.catalogue = Catalogue()
        self.pending: Memo[list[PendingFact]] = Memo(traffic, 16, "Rehearsing the days to come")
        self.corrections: Memo[list[Correction]] = Memo(traffic, 16, "Finding what had come late by then")
        self.restated: Memo[list[RestatedLevel]] = Memo(traffic, 2, "Restating the history")
        self.effects: Memo[list[Intervention]] = Memo(
            traffic, 64, "Measuring the effect of each intervention"
        )
        self.differences: Memo[Difference] = Memo(traffic, 4, "Comparing the two sides")
        self.reconciliations: Memo[Reconciliation] = Memo(traffic, 4, "Comparing with the official values")
        self.what_ifs: Memo[list[RestatedLevel]] = Memo(traffic, 4, "Running the days again")
        self._catching_up = threading.Lock()
        self._root = b""

    def start(self) -> None:
        """Reads the log before the first page is asked for, and sets the audit going."""
        with suppress(LedgerError):  # The audit, and each page, will say what is wrong.
            self._caught_up()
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
        with self.traffic.serving(), self._catching_up:
            size, seen = self.log.size(), self.catalogue.size
            if seen and (size < seen or self.log.tree(seen).root() != self._root):
                self.catalogue = Catalogue()  # Another log has been put in its place.
            if self.catalogue.size < size:
                self._root = b""  # If this fails half-way, the next question starts afresh.
                self.history.using_state(lambda state: self.catalogue.catch_up(Reader(self.history, state)))
                self._root = self.log.tree(self.catalogue.size).root()
            return self.catalogue


class CachedReader(Reader):
    """A reader whose replays are shared. What was known at a position never changes."""

    def __init__(self, explorer: Explorer, state: State, known: int, patience: float | None) -> None:
        super().__init__(explorer.history, state, known)
        self.explorer, self.catalogue, self._patience = explorer, explorer.catalogue, patience

    @property
    def is_latest(self) -> bool:
        return self.known == self.catalogue.size

    def pending(self) -> list[PendingFact]:
        return self.remembered(self.explorer.pending, lambda reader: pending(reader.scratch_state()))

    def corrections(self) -> list[Correction]:
        return self.remembered(self.explorer.corrections, lambda r: corrections(r.log, r.scratch_state()))

    def restated(self) -> list[RestatedLevel]:
        """Only the levels that would differ."""
        return self.remembered(self.explorer.restated, differing)

    def measured(self, rows: Sequence[Intervention]) -> list[Intervention]:
        """The same rows with their effects, for which days may be run again."""
        if not rows:
            return []
        key = tuple(row.position for row in rows)
        return self.remembered(self.explorer.effects, lambda at: measured(at.scratch_state(), rows), key)

    def as_known_at(self, position: int) -> "CachedReader":
        return CachedReader(self.explorer, self.state, position, self._patience)

    def remembered(
        self, memo: Memo[Result], question: Callable[["CachedReader"], Result], key: Hashable = None
    ) -> Result:
        """`key` tells the questions of one memo apart. A question must not use its own memo."""
        return memo.get((self._root(), key), lambda: self.explorer.ask(self.known, question), self._patience)

    def _root(self) -> bytes:
        return self.log.tree(self.known).root()
