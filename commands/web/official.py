"""The files that `serve --official` compares with, and whether they have changed."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from commands.arguments import PathLike
from commands.importing.results import ReadOptions
from ledger.errors import LedgerError
from ledger.messages import msg


class OfficialFiles:
    def __init__(
        self, paths: Sequence[PathLike], tolerance_bp: Decimal, options: ReadOptions | None = None
    ) -> None:
        self._paths, self.tolerance_bp, self._options = paths, tolerance_bp, options

    def arguments(self) -> dict[str, Any]:
        """What `CachedReader.answer` needs to reconcile with them."""
        return {"inputs": self._paths, "options": self._options, "edition": self._edition()}

    def require_readable(self) -> None:
        from commands.service.comparison import comparands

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
