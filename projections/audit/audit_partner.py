"""A second process that recomputes the earlier days of a long ledger while `verify` does the later ones.

It folds the log from the start with nothing trusted, and prints a digest of the bytes that it read. `verify`
counts its work only if it read the very same bytes; otherwise it does everything alone.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from ledger.entries import Entry, runs_of_one_kind
from ledger.events import ActionAnnounced, DividendAnnounced
from ledger.integrity import Shared
from ledger.log import Log
from ledger.proofs.tree import Tree
from projections.cache.snapshot_plan import last_closed_day, state_for_one_pass
from projections.engine.loop.fold import fold, fold_notices

LONG_LEDGER = 40_000  # events; below this, starting a process costs more than it saves
_PARTNERS_SHARE = 0.6  # of the days: `verify` still has to step through them, though without their figures
_WINDOW = 200
_ANNOUNCED = DividendAnnounced, ActionAnnounced


class Partner:
    """The second process, which checks the log up to position `through`."""

    def __init__(self, process: "subprocess.Popen[bytes]", through: int) -> None:
        self.through = through
        self._process = process

    def verdict(self) -> bytes | None:
        """Waits for the digest. None if it found a fault, or could not run."""
        printed, _ = self._process.communicate()
        return printed if self._process.returncode == 0 else None


@contextmanager
def partner_for(log: Log, size: int) -> Iterator[Partner | None]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    through = _split(log, size) if log.store.path and size >= LONG_LEDGER and cores > 1 else 0
    process = _started(log, through) if through else None
    if process is None:
        yield None
        return
    with process:
        try:
            yield Partner(process, through)
        finally:
            process.kill()


def _split(log: Log, size: int) -> int:
    """A position that has about the partner's share of the seals before it, if they are evenly spread from the first.

    A history that was loaded at once has them all at its end. Any position would be correct.
    """
    low, high = 1, size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle)
            if log.store.read(middle, min(middle + _WINDOW, size), ["day-closed"])
            else (middle, high)
        )
    return low + int((size - low) * _PARTNERS_SHARE)


def _started(log: Log, through: int) -> "subprocess.Popen[bytes] | None":
    # -P and the path make it run this very code, and nothing that lies in the working folder.
    paths = os.pathsep.join(filter(None, (str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH"))))
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(log.store.path), str(through)],
            env={**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


def _known_by(day: date, notices: list[Any]) -> list[Entry]:
    """The entries less the many that were announced after `day`, and so cannot reach its figures."""
    return [entry for entry in notices if entry.event.announced <= day]


def _work(location: str, through: int) -> None:
    gc.disable()
    log, shared = Log.open(location), Shared(through, hashed_elsewhere=False)
    state, last_day = state_for_one_pass(log, through), last_closed_day(log, through)
    state.keeps_review_closes = False
    for run in runs_of_one_kind(log.audited_pages(through, Tree(), shared)):
        if not isinstance(run[0].event, _ANNOUNCED):
            fold(state, run)
        elif known := _known_by(last_day, run):
            (fold if state.core.last_closed else fold_notices)(state, known)
    os.write(sys.stdout.fileno(), shared.bytes_read.digest())
    os._exit(0)  # Freeing the state would only keep `verify` waiting.


if __name__ == "__main__":
    _work(sys.argv[1], int(sys.argv[2]))
