"""`publish`: one close's files for an index's users, in a folder that appears whole or not at all."""

import os
from collections.abc import Sequence
from datetime import date as Date
from hashlib import sha256
from pathlib import Path

from msgspec import Struct

from commands.arguments import PathLike
from commands.evidence.destination import FolderDestination, make_folder
from commands.evidence.manifest import (
    FILES,
    FORMAT,
    MANIFEST,
    RECEIPT,
    SIGNATURE,
    Manifest,
    manifest_in,
    statement,
)
from ledger.errors import LedgerError
from ledger.files import remove_abandoned_drafts
from ledger.log import Log
from ledger.proofs.notes import to_base64
from ledger.stores.file_kinds import Kind
from projections.audit.verify import origin_of
from projections.cache.reader import Reader
from projections.export.csv_files import csv_of_values
from projections.export.publication import publication
from projections.export.scope import Request
from projections.presentation.results import Shown
from projections.presentation.words import some

_LONGEST_GAP = 10  # business days. Folders that lie further apart are not a daily series.


class Published(Shown, Struct, frozen=True):
    """A day's folder. Give `position` as `known_at` to get the same bytes again.

    `rows` has the count of each table's rows. `written` is False if the folder held these very files already.
    """

    folder: str
    date: Date
    position: int
    indices: tuple[str, ...]
    rows: dict[str, int]
    signed: bool
    written: bool
    notes: list[str]


def publish(
    reader: Reader, parent: PathLike, indices: Sequence[str], day: Date | None, key: PathLike | None
) -> Published:
    if parent == "":
        raise LedgerError("the folder's name is empty. Give . for the current folder")
    if inside := _manifest_of(Path(parent)):
        raise LedgerError(
            f"{parent} is the publication of {inside.date}. Give the folder that holds the days"
        )
    log, found = reader.log, publication(reader, Request(tuple(indices), (day,) if day else ()))
    files = {name: csv_of_values(*sheet).encode(errors="replace") for name, sheet in found.sheets.items()}
    manifest = Manifest(
        FORMAT,
        origin_of(log),
        found.position,
        to_base64(log.tree(found.position).root()),
        found.date,
        found.next_day,
        found.indices,
        {name: sha256(data).hexdigest() for name, data in files.items()},
    )
    files[MANIFEST] = manifest.encoded()
    if key is not None:
        files |= _proofs(log, found.seal_position, manifest, key)

    folder, notes = Path(parent, found.date.isoformat()), list(found.notes)
    if is_new := not all(_holds(folder / name, data) for name, data in files.items()):
        make_folder(folder.parent)
        destination = FolderDestination(folder, FILES, ledger=log.store.path, inputs=[key], kind=Kind.RECEIPT)
        notes += _replacing(folder, manifest, is_signed=key is not None)
        with destination.drafted() as draft:
            for name, data in files.items():
                (draft / name).write_bytes(data)
        notes += _passed_over(reader, folder.parent, found.date)
    else:
        remove_abandoned_drafts(folder.parent)  # A run that was killed at its very end leaves one.
    counts = {name: len(sheet.rows) for name, sheet in found.sheets.items()}
    is_signed = (folder / RECEIPT).exists()
    return Published(
        str(folder), found.date, found.position, tuple(found.indices), counts, is_signed, is_new, notes
    )


def _proofs(log: Log, seal_position: int, manifest: Manifest, key: PathLike) -> dict[str, bytes]:
    from commands.evidence.proofs.checkpoints import Signer
    from commands.evidence.proofs.receipts import newly_signed

    signer = Signer(key)  # Read once, since a key may come through a pipe.
    receipt = newly_signed(log, seal_position, manifest.position, signer)
    return {RECEIPT: receipt.encode(), SIGNATURE: signer.sign_text(statement(manifest.encoded())).encode()}


def _holds(file: Path, data: bytes) -> bool:
    return os.path.isfile(file) and file.stat().st_size == len(data) and file.read_bytes() == data  # noqa: PTH113


def _manifest_of(folder: Path) -> Manifest | None:
    file = folder / MANIFEST
    return manifest_in(file.read_bytes()) if os.path.isfile(file) else None  # noqa: PTH113


def _passed_over(reader: Reader, parent: Path, day: Date) -> list[str]:
    """Names the closes since the last one in `parent`. After a stop, one evening may seal several."""
    missing: list[str] = []
    while len(missing) <= _LONGEST_GAP and reader.seal_position(day := reader.calendar.before(day)):
        if os.path.lexists(parent / day.isoformat()):
            words = f"{parent} has no folder for {some(missing)}. Publish each with --date"
            return [words] if missing else []
        missing.insert(0, day.isoformat())
    return []


def _replacing(folder: Path, new: Manifest, *, is_signed: bool) -> list[str]:
    """Refuses to replace anything but this ledger's own publication, and says which one goes."""
    if not (folder.exists() and any(folder.iterdir())):
        return []
    old = _manifest_of(folder)
    if old is None or old.origin != new.origin:
        what = "is the publication of another ledger" if old else f"has no {MANIFEST} of a publication"
        raise LedgerError(f"{folder} {what}, and is never replaced. Move it away, or choose another folder")
    if (folder / RECEIPT).exists() and not is_signed:
        raise LedgerError(
            f"{folder} is signed, and would lose its receipt. Give --key, or choose another folder"
        )
    lost = [index for index in old.indices if index not in new.indices]
    words = f"this replaces the files that were published at position {old.position:,}"
    return [words + f", which also had {some(lost)}" * bool(lost)] * (old != new)
