"""Copies of a ledger: `mirror` takes a source's new events once they verify, and `restore` reads an exported log."""

import os
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import date as Date
from itertools import zip_longest
from pathlib import Path
from typing import BinaryIO

from msgspec import Struct

from commands.arguments import PathLike
from commands.evidence.text_lines import lines_of
from ledger.errors import (
    CheckFailedError,
    DamagedLedgerError,
    LedgerError,
    NotALedgerError,
    WriteConflictError,
)
from ledger.log import Log
from ledger.proofs.tree import subtree_ends
from ledger.staged import StagedStore
from ledger.stores import create_store, is_url, require_room_for_store
from projections.audit.results import Audit
from projections.audit.verify import audit_onward
from projections.cache.history import History
from projections.cache.journal import Journal
from projections.cache.progress import Progress, reported
from projections.cache.snapshot_plan import last_closed_day
from projections.engine.state.state import State
from projections.export.log_lines import MAX_LINE_LENGTH, read_log
from projections.presentation.results import Shown

_ATTEMPTS = 10
_PAGE = 500
LATEST_COMPARED = 10_000


class Mirrored(Shown, Struct, frozen=True):
    """What `mirror` did.

    `events`, `last_day` and `root` are those of the copy now. `root` is in base64, as in a checkpoint.
    """

    source: str
    copy: str
    events: int
    new_events: int
    new_days: int
    new_reviews: int
    last_day: Date | None
    root: str


def mirror(
    source: PathLike, copy: PathLike, *, compare_all: bool = False, progress: Progress | None = None
) -> Mirrored:
    """Makes or extends a copy, in one write. The source is only read.

    It raises CheckFailedError, and leaves the copy as it was, if the source no longer has what the copy holds,
    or if a new event does not verify. With `compare_all` it reads all the old events again, not only the latest.
    """
    attempts_left = _ATTEMPTS
    while True:
        try:
            return _mirrored(os.fspath(source), os.fspath(copy), compare_all, progress)
        except WriteConflictError:  # Another run extended the copy first.
            if not (attempts_left := attempts_left - 1):
                raise


def _mirrored(source_at: str, copy_at: str, compare_all: bool, progress: Progress | None) -> Mirrored:
    copy = _existing(copy_at)
    if copy is None:
        require_room_for_store(copy_at)
        with closing(_source(source_at, None)) as source, source.steady():
            return _first_copy(source, copy_at, progress)
    with closing(copy), closing(_source(source_at, copy)) as source, source.steady(), copy.steady():
        return _extended(source, copy, compare_all, progress)


def _first_copy(source: Log, location: str, progress: Progress | None) -> Mirrored:
    with closing(StagedStore(None, source.store.name)) as staged:
        size = _stage(source, staged, progress)
        with closing(History(Log(staged), read_only=True)) as history:
            state = history.replayed(0)
            audit = _audited(source, history.log, state, size, progress)
        rows = reported(staged.waiting(), progress, "Storing events", size)
        with closing(Log(create_store(location, rows))) as copy, closing(History(copy)) as history:
            history.save(state, state.each_page(), size)
            return _result(source, copy, state, 0, audit)


def _extended(source: Log, copy: Log, compare_all: bool, progress: Progress | None) -> Mirrored:
    def extend(state: State) -> Mirrored:
        held = state.core.position
        try:
            size = _stage(source, staged, progress)
            if size == held:
                return _result(source, copy, state, held, Audit())
            history.require_last_seal(state)
            audit = _audited(source, history.log, state, size, progress)
            copy.append_rows(list(staged.waiting()))
            history.save(state, state.each_page(), size)
            return _result(source, copy, state, held, audit)
        finally:
            staged.forget_waiting()  # If the cache fails and is rebuilt, that must be from the kept events alone.

    with closing(StagedStore(copy.store, copy.store.name)) as staged:
        require_to_extend(source, copy, staged.size(), compare_all=compare_all)
        with closing(History(Log(staged), progress)) as history:
            try:
                return history.using_state(extend)
            except DamagedLedgerError as error:
                if (error.position or 0) > staged.size():
                    raise
                raise error.explained(f"The damage is in the copy, {copy.store.name}") from error


def _stage(source: Log, staged: StagedStore, progress: Progress | None) -> int:
    """Reads the new rows once, so that what is verified is what is kept. Gives the position of the last."""
    size = source.size()
    for first in reported(
        pages := range(staged.size() + 1, size + 1, _PAGE), progress, "Fetching", len(pages)
    ):
        wanted = range(first, min(first + _PAGE, size + 1))
        rows = source.store.read(first, wanted[-1])
        if (found := [position for position, _, _ in rows]) != list(wanted):
            gap = next(
                (at for at, there in zip(wanted, found, strict=False) if at != there), first + len(found)
            )
            raise _refused(DamagedLedgerError("the event is missing, or is there twice", gap), source)
        staged.append(rows)
    return staged.size()


def _audited(source: Log, log: Log, state: State, size: int, progress: Progress | None) -> Audit:
    held = state.core.position
    try:
        if size - held > _PAGE:
            with suppress(DamagedLedgerError):  # The audit names the first fault, which may lie earlier.
                state.expect_closes_through(last_closed_day(log, size))
        return audit_onward(log, state, size, on_day=Journal(state).note, progress=progress)
    except DamagedLedgerError as error:
        if error.position and error.position <= held:
            raise
        raise _refused(error, source) from error


def _refused(error: DamagedLedgerError, source: Log) -> DamagedLedgerError:
    return error.explained(f"So {source.store.name} does not verify, and none of its new events were kept")


def _result(source: Log, copy: Log, state: State, held: int, audit: Audit) -> Mirrored:
    size = state.core.position
    return Mirrored(
        source.store.name,
        copy.store.name,
        size,
        size - held,
        audit.days,
        audit.reviews,
        state.core.last_closed,
        b64encode(copy.tree(size).root()).decode(),
    )


def _existing(location: str) -> Log | None:
    try:
        if is_url(location):
            with suppress(NotALedgerError):
                return Log.open(location)
        elif os.path.lexists(location):
            return Log.open(location)
    except DamagedLedgerError as error:
        raise error.explained("The damage is in the copy") from error
    return None


def _source(location: str, copy: Log | None) -> Log:
    try:
        source = Log.open(location)
    except NotALedgerError as error:
        if copy is None:
            raise
        raise CheckFailedError(
            f"position 1: the source no longer holds the ledger that {copy.store.name} is a copy of. "
            f"The copy was left as it was. The source says: {error}"
        ) from error
    except DamagedLedgerError as error:
        raise error.explained("The damage is in the source, and nothing was kept") from error
    if copy and source.store.path and copy.store.path and source.store.path.samefile(copy.store.path):
        source.close()
        raise LedgerError(f"{copy.store.name} is the source itself. Give the copy another path")
    return source


def require_to_extend(source: Log, copy: Log, size: int, *, compare_all: bool) -> None:
    """Raises DamagedLedgerError at the first of the copy's `size` positions where the source differs.

    A few stored peaks show any rewrite whose hashes agree with each other. A changed row under an unchanged
    peak shows only by reading it, which is done for the latest rows, or with `compare_all` for all.
    """
    ends = subtree_ends(size)
    first = 1 if compare_all else max(size - LATEST_COMPARED + 1, 1)
    if source.store.peaks(ends) == copy.store.peaks(ends) and not _first_difference(
        source, copy, first, size
    ):
        return
    position = _first_difference(source, copy, 1, size) or size
    try:
        ours = copy.entry(position)
    except DamagedLedgerError as error:
        raise error.explained(f"The damage is in the copy, {copy.store.name}") from error
    if position == 1 and source.identity.ledger_id != copy.identity.ledger_id:
        what = "it is another ledger altogether"
    elif position > source.size():
        what = (
            f"it has only {source.size():,} of the copy's {size:,} events, "
            "so it was cut back or rolled back to an earlier backup"
        )
    else:
        what = (
            f"it no longer has the {ours.type} event that {ours.actor} wrote at "
            f"{ours.time:%Y-%m-%d %H:%M:%S} UTC, so it was rewritten or damaged"
        )
    raise DamagedLedgerError(
        f"{source.store.name} first differs from the copy here: {what}. The copy was left as it was. "
        "Check the order of the two names. If it is right, keep the copy, and ask the source's holder",
        position,
    )


def _first_difference(source: Log, copy: Log, first: int, last: int) -> int | None:
    for start in range(first, last + 1, _PAGE):
        end = min(start + _PAGE - 1, last)
        theirs, ours = source.store.read(start, end), copy.store.read(start, end)
        if theirs != ours:
            return next(at for at, (a, b) in enumerate(zip_longest(theirs, ours), start) if a != b)
    return None


class Restored(Shown, Struct, frozen=True):
    """The ledger that `restore` built. `root` is in base64, as in a checkpoint."""

    ledger: str
    events: int
    root: str


def restore(location: PathLike, file: PathLike, *, progress: Progress | None = None) -> Restored:
    name = os.fspath(file)
    if is_url(name):
        raise LedgerError("give the new ledger first, and then the .jsonl file")
    try:
        stream = Path(file).open("rb")  # noqa: SIM115 - only a failure to open it is explained here
    except OSError as error:
        raise LedgerError(f"{name} cannot be read: {error.strerror}") from error
    blank: list[int] = []
    with stream:
        try:
            log = Log.restore(os.fspath(location), read_log(_filled_lines(stream, blank), progress))
        except DamagedLedgerError as error:
            line = error.position or 1
            for number in blank:  # But for these, a line's number is its event's position.
                line += number <= line
            cause = str(error).removeprefix(f"position {error.position}: ")
            raise LedgerError(
                f"{name}, line {line}: {cause}. Nothing was restored. Use an intact export"
            ) from error
    with closing(log):
        size = log.size()
        return Restored(log.store.name, size, b64encode(log.tree(size).root()).decode())


def _filled_lines(stream: BinaryIO, blank: list[int]) -> Iterator[bytes]:
    """The lines that are not blank. It notes the numbers of the others in `blank`."""
    for number, line in enumerate(lines_of(stream, MAX_LINE_LENGTH), 1):
        if not line.isspace():
            yield line
        else:
            blank.append(number)
