"""The official values that `serve --official` compares with. They are read again when their files change."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from commands.arguments import PathLike
from ledger.errors import InputError, LedgerError
from projections.reconciliation.official import OfficialValue


class OfficialFiles:
    def __init__(self, paths: Sequence[PathLike], tolerance_bp: Decimal) -> None:
        self._paths, self.tolerance_bp = paths, tolerance_bp
        self._lock = threading.Lock()
        self._read_at: object = None
        self._values: list[OfficialValue] = []

    def edition(self) -> tuple[object, ...]:
        """It changes whenever a file is added, removed or written."""
        found = []
        for given in map(Path, self._paths):
            for path in (given, *sorted(given.rglob("*"))):
                with suppress(OSError):
                    status = path.stat()
                    found += [] if path.is_dir() else [(path, status.st_mtime_ns, status.st_size)]
        return tuple(found)

    def values(self) -> list[OfficialValue]:
        with self._lock:
            if (edition := self.edition()) != self._read_at:
                self._values, self._read_at = self._read(), edition
            return self._values

    def _read(self) -> list[OfficialValue]:
        from commands.importing import ReadOptions, read
        from commands.importing.official_values import official_values

        reading = read(list(self._paths), ReadOptions(), None)
        if reading.problems:
            raise InputError(reading.problems)
        if values := [value for value, _ in official_values(reading)]:
            return values
        raise LedgerError(
            "the files given with --official hold no official index values. "
            "`record --dry-run` says what each of them holds"
        )
