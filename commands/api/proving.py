"""Signed proofs for others to keep."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.api.base import Connection
from commands.arguments import DateLike, KnownAt, PathLike, to_date, to_index
from ledger.errors import LedgerError
from projections.queries.reader import Reader

if TYPE_CHECKING:
    pass


class Proving(Connection):
    def checkpoint(self, key: PathLike, *, known_at: KnownAt = None) -> str:
        """A signed note of the log's size and root. Keep it where the ledger's holder cannot change it."""
        from commands.proving import sign_checkpoint

        return sign_checkpoint(self._log, self._known(known_at), key)

    def prove(self, index: str, date: DateLike, key: PathLike, *, known_at: KnownAt = None) -> str:
        """A receipt for one closed day, which `check_proof` checks with no ledger at hand."""
        from commands.proving import receipt_for

        def receipt(reader: Reader) -> str:
            reader.index(to_index(index))
            position = reader.seal_position(day := to_date(date))
            if not position or not reader.figures(to_index(index), day):
                raise LedgerError(f"{index} has no sealed figures for {day}, so there is nothing to prove")
            return receipt_for(self._log, position, reader.known, key)

        return self._reading(known_at, receipt)
