"""A ledger as it would be with more rows, so that they can be checked before they are kept."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from ledger.errors import StorageError
from ledger.integrity import binary
from ledger.proofs.tree import HASH_SIZE
from ledger.stores.base import Row, Store

_PAGE = 500


class StagedStore(Store):
    """The rows of `kept` as they are now, followed by those that are appended here.

    These wait in a nameless temporary file, which no one else can change and which goes with the process.
    It takes the name and the path of `kept`, so that it shares its cache. It serves one thread.
    """

    def __init__(self, kept: Store | None, name: str) -> None:
        self.name, self.path = name, kept.path if kept else None
        self._kept = kept
        self._after = self._size = kept.size() if kept else 0
        self._waiting = sqlite3.connect("")
        self._waiting.execute("CREATE TABLE rows (position INTEGER PRIMARY KEY, topic, state)")

    def size(self) -> int:
        return self._size

    def revision(self) -> object:
        return self._kept.revision() if self._kept else None

    def read(self, first: int, last: int, types: Sequence[str] = ()) -> list[Row]:
        kept = (
            self._kept.read(first, min(last, self._after), types)
            if self._kept and first <= self._after
            else []
        )
        of_types = f"AND topic IN ({','.join('?' * len(types))})" if types else ""
        return kept + self._select(f"BETWEEN ? AND ? {of_types}", first, min(last, self._size), *types)

    def read_at(self, positions: Sequence[int]) -> list[Row]:
        earlier = [position for position in positions if position <= self._after]
        rows = self._kept.read_at(earlier) if self._kept and earlier else []
        for position in sorted(position for position in positions if self._after < position <= self._size):
            rows += self._select("= ?", position)
        return rows

    def peaks(self, positions: Sequence[int]) -> dict[int, bytes]:
        return {
            position: binary(state, position)[-HASH_SIZE:] for position, _, state in self.read_at(positions)
        }

    def append(self, rows: Sequence[Row]) -> None:
        with self._errors_explained(), self._waiting:
            self._waiting.executemany("INSERT INTO rows VALUES (?, ?, ?)", rows)
        self._size += len(rows)

    def stray_rows(self) -> int:
        return self._kept.stray_rows() if self._kept else 0

    def is_append_only(self) -> bool:
        return self._kept is None or self._kept.is_append_only()

    def waiting(self) -> Iterable[Row]:
        for first in range(self._after + 1, self._size + 1, _PAGE):
            yield from self.read(first, first + _PAGE - 1)

    def forget_waiting(self) -> None:
        with self._errors_explained(), self._waiting:
            self._waiting.execute("DELETE FROM rows")
        self._size = self._after

    def close(self) -> None:
        self._waiting.close()

    def _select(self, condition: str, *parameters: object) -> list[Row]:
        with self._errors_explained():
            sql = f"SELECT * FROM rows WHERE position {condition} ORDER BY position"
            return self._waiting.execute(sql, parameters).fetchall()

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StorageError(
                f"the new events could not be written to the temporary folder: {error}. "
                "Make room there, or name another in TMPDIR, then run the command again"
            ) from error
