"""Receipts: one day's seal, tied to a signed checkpoint."""

import os
from collections.abc import Sequence
from datetime import date as Date
from datetime import datetime
from pathlib import Path

from msgspec import Struct

from commands.arguments import PathLike
from commands.evidence.proofs.checkpoints import Signer, checkpoint_files
from commands.evidence.proofs.keys import note_in, verifier_keys_in
from ledger.entries import decode
from ledger.errors import CheckFailedError, DamagedLedgerError, LedgerError
from ledger.events import DayClosed
from ledger.log import Log
from ledger.proofs import checkpoints, notes
from ledger.proofs.checkpoints import Checkpoint, Receipt
from ledger.proofs.tree import check_inclusion, inclusion_path, leaf_hash
from projections.audit.verify import origin_of
from projections.cache.reader import Reader
from projections.presentation.results import Shown
from projections.queries.levels import Level, levels_of


class ProvedDay(Shown, Struct, frozen=True):
    """What a receipt proves: that these figures are event `position` of the log that `signers` signed.

    For a published folder, `levels` are those of its indices, and `notes` say what is not proved.
    """

    date: Date
    position: int
    sealed: datetime
    actor: str
    origin: str
    log_size: int
    signers: list[str]
    levels: list[Level]
    notes: list[str] = []
    __rows__ = ("levels",)


def check_proof(receipt: PathLike, verifier_keys: str | Sequence[str]) -> ProvedDay:
    """Checks a receipt, or a day's published folder, with no ledger. Raises CheckFailedError if it does not hold."""
    keys, folder = verifier_keys_in(verifier_keys), None
    if os.path.isdir(receipt):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        from commands.evidence.proofs import publications

        folder = Path(receipt)
        receipt = publications.receipt_in(folder)
    entry_bytes, checkpoint, signers = checkpoints.check_receipt(note_in(receipt, keys), keys)
    entry = decode(entry_bytes)
    seal = entry.event
    if not isinstance(seal, DayClosed):
        raise CheckFailedError(f"the receipt proves an event of type {entry.type}, not a day's figures")
    levels = [level for figures in seal.figures for level in levels_of(seal.date, figures)]
    limits: list[str] = []
    if folder:
        indices, limits = publications.check_folder(folder, seal, checkpoint, keys)
        levels = [level for level in levels if level.index in indices]
    return ProvedDay(
        seal.date,
        entry.position,
        entry.time,
        entry.actor,
        checkpoint.origin,
        checkpoint.size,
        signers,
        levels,
        limits,
    )


def prove(
    reader: Reader,
    index: str,
    day: Date | None,
    key: PathLike | None,
    checkpoint: PathLike | None,
    verifier_keys: str | Sequence[str],
) -> str:
    """A receipt for a closed day, under a checkpoint that `key` signs or under one that exists."""
    if key is not None and checkpoint is None:
        if verifier_keys:
            raise LedgerError("a verifier key checks nothing without a --checkpoint")
        return newly_signed(reader.log, _seal_position(reader, index, day), reader.known, Signer(key))
    if checkpoint is not None and key is None:
        return _under_checkpoint(reader.log, _seal_position(reader, index, day), checkpoint, verifier_keys)
    raise LedgerError("a receipt needs either --key, to sign a new checkpoint, or an existing --checkpoint")


def _seal_position(reader: Reader, index: str, day: Date | None) -> int:
    """The position of the day's seal. By default that is the last, or for an index that has ended its own last."""
    reader.index(index)
    if day is None:
        day = reader.latest_day(index)
        day = reader.last_close(index, day)[0] if reader.is_closed(day) else day
    position = reader.seal_position(day)
    if not position or not reader.figures(index, day):
        raise LedgerError(f"{index} has no sealed figures for {day}, so there is nothing to prove")
    return position


def newly_signed(log: Log, position: int, size: int, signer: Signer) -> str:
    checkpoint = Checkpoint(origin_of(log), size, log.tree(size).root())
    path = _path(log, position, checkpoint)
    return Receipt(log.encoded(position), position - 1, path, signer.sign(log, checkpoint)).text()


def _under_checkpoint(log: Log, position: int, given: PathLike, verifier_keys: str | Sequence[str]) -> str:
    """A receipt under the earliest of the given checkpoints that covers the position."""
    keys, kept = verifier_keys_in(verifier_keys), []
    for name, file in checkpoint_files(given):
        note = note_in(file, keys)
        try:
            text = notes.open_note(note, keys).text if keys else notes.text_of(note)
            _require_to_be_of(log, checkpoint := checkpoints.checkpoint_in(text))
        except CheckFailedError as error:
            raise CheckFailedError(f"{name}: {error}") from error
        kept.append((checkpoint, note))
    for checkpoint, note in sorted(kept, key=lambda pair: pair[0].size):
        if checkpoint.size >= position:
            return Receipt(log.encoded(position), position - 1, _path(log, position, checkpoint), note).text()
    raise LedgerError(
        f"that day was sealed at position {position:,}, and {given} covers only the first "
        f"{max(checkpoint.size for checkpoint, _ in kept):,} events. Give a later checkpoint, or use --key instead"
    )


def _require_to_be_of(log: Log, checkpoint: Checkpoint) -> None:
    if checkpoint.origin != origin_of(log):
        raise CheckFailedError(f"it is a checkpoint of another ledger, {checkpoint.origin}")
    if checkpoint.size > log.size():
        raise CheckFailedError(
            f"it covers {checkpoint.size:,} events, but the ledger has only {log.size():,}"
        )
    if checkpoint.root != log.tree(checkpoint.size).root():
        raise CheckFailedError(f"the first {checkpoint.size:,} events are not those that it signed")


def _path(log: Log, position: int, checkpoint: Checkpoint) -> list[bytes]:
    path = inclusion_path(position - 1, checkpoint.size, lambda at: leaf_hash(log.encoded(at)), log.peak)
    try:
        check_inclusion(
            position - 1, checkpoint.size, leaf_hash(log.encoded(position)), path, checkpoint.root
        )
    except CheckFailedError as error:
        raise DamagedLedgerError("the stored hashes do not hold together. Run `verify`", position) from error
    return path
