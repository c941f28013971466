"""Signed proofs for others to keep."""

from collections.abc import Sequence

from commands.arguments import DateLike, KnownAt, PathLike, to_date, to_index
from commands.service.base import Connection
from ledger.errors import LedgerError
from projections.cache.reader import Reader


class Proving(Connection):
    def checkpoint(self, key: PathLike, *, known_at: KnownAt = None) -> str:
        """A signed note of the log's size and root. Keep it where the ledger's holder cannot change it.

        It raises CheckFailedError if the log conflicts with the last one that this key signed for this ledger.
        """
        from commands.evidence.proofs.signing import sign_checkpoint

        with self._log.steady():
            return sign_checkpoint(self._log, self._known(known_at), key)

    def prove(
        self,
        index: str,
        date: DateLike,
        key: PathLike | None = None,
        *,
        known_at: KnownAt = None,
        checkpoint: PathLike | None = None,
        verifier_keys: str | Sequence[str] = (),
    ) -> str:
        """A receipt for one closed day, which `check_proof` checks with no ledger at hand.

        Give a `key` to sign a new checkpoint for it, or the file or folder of an existing `checkpoint`.
        """
        from commands.evidence.proofs import receipts

        if (key is None) == (checkpoint is None):
            raise LedgerError(
                "a receipt needs either --key, to sign a new checkpoint, or an existing --checkpoint"
            )
        if verifier_keys and checkpoint is None:
            raise LedgerError("a verifier key checks nothing without a --checkpoint")

        def receipt(reader: Reader) -> str:
            reader.index(to_index(index))
            position = reader.seal_position(day := to_date(date))
            if not position or not reader.figures(to_index(index), day):
                raise LedgerError(f"{index} has no sealed figures for {day}, so there is nothing to prove")
            if checkpoint is not None:
                return receipts.under_checkpoint(self._log, position, checkpoint, verifier_keys)
            assert key is not None
            return receipts.newly_signed(self._log, position, reader.known, key)

        return self._reading(known_at, receipt)
