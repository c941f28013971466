"""`restore`: a new ledger from an exported log, all or nothing."""

import os
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from msgspec import Struct

from commands.arguments import PathLike
from commands.evidence.text_lines import lines_of
from ledger.errors import DamagedLedgerError, LedgerError
from ledger.log import Log
from ledger.stores import is_url
from projections.cache.progress import Progress
from projections.export.log_lines import MAX_LINE_LENGTH, read_log
from projections.presentation.results import Shown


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
