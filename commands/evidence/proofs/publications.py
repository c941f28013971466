"""Checking a published folder against its receipt, with no ledger at hand."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, cast

from commands.evidence.manifest import (
    FILES,
    MANIFEST,
    RECEIPT,
    SIGNATURE,
    TABLES,
    Manifest,
    manifest_in,
    statement,
)
from commands.evidence.proofs.keys import note_in
from ledger.errors import CheckFailedError, LedgerError
from ledger.events import VARIANTS, DayClosed, Figures, Size
from ledger.limits import FACTOR_DECIMALS, PRICE_DECIMALS
from ledger.numbers import EXACT, plain, text, to_scaled
from ledger.proofs import notes
from ledger.proofs.checkpoints import Checkpoint
from ledger.proofs.notes import to_base64
from projections.engine.state.member_table import digest_of
from projections.engine.state.pre_open import as_held
from projections.presentation.tables import cell
from projections.presentation.words import some
from projections.queries.levels import Level, levels_of
from projections.rules.arithmetic import SHARE_DECIMALS, as_amount, level
from projections.rules.views import IndexShares

_LIMITS = (
    "It does not prove that the prices and facts were true, or that the bases follow from the days before: "
    "`verify` checks the bases, from the ledger.",
    "The seal fixes the sum of price × index shares, but no single price. Each price, the other columns of "
    "closing.csv, and opening.csv, adjustments.csv, upcoming.csv and notices.csv rest on the signature alone. "
    "So do each issue's sector, and the sizes, sectors and style that the manifest gives a sub-index.",
    "It does not prove that no later correction or publication exists, or that others were shown the same log.",
)


class _Row(NamedTuple):
    price: int
    held: IndexShares


def receipt_in(folder: Path) -> Path:
    if (folder / RECEIPT).exists():
        return folder / RECEIPT
    if any((folder / name).exists() for name in FILES):
        raise CheckFailedError(f"{folder} has no {RECEIPT}, so it proves nothing. `publish --key` writes one")
    raise LedgerError(
        f"{folder} holds no publication. Give the folder of one day, which is named after its date"
    )


def check_folder(
    folder: Path, seal: DayClosed, checkpoint: Checkpoint, keys: Sequence[str]
) -> tuple[set[str], list[str]]:
    """Holds the files to the manifest and the seal. Returns the indices in them, and what is left unproved."""
    manifest = _signed_manifest(folder, keys)
    signed = checkpoint.origin, checkpoint.size, to_base64(checkpoint.root), seal.date
    if (manifest.origin, manifest.position, manifest.root, manifest.date) != signed:
        raise CheckFailedError(f"{RECEIPT} belongs to another publication than {MANIFEST}")
    files = {name: _bytes_of(folder / name) for name in TABLES}
    if changed := [name for name in TABLES if sha256(files[name]).hexdigest() != manifest.files.get(name)]:
        raise CheckFailedError(
            f"{', '.join(changed)} changed after signing: the hash is not that in {MANIFEST}"
        )

    figures = [each for each in seal.figures if each.index in manifest.indices]
    if len(figures) != len(manifest.indices) or not figures:
        raise CheckFailedError(f"{MANIFEST} does not name indices that the seal has")
    try:
        members = _members(files["closing.csv"], manifest)
        _require_sealed_levels(_rows_in(files["levels.csv"]), seal, figures)
        for each in figures:
            _require_sealed_sum(each, members[each.index], manifest.indices[each.index].base_value)
    except (LookupError, ValueError, TypeError, ArithmeticError, csv.Error) as error:
        raise CheckFailedError(f"levels.csv or closing.csv is not as `publish` writes it: {error}") from error
    limits = [*_LIMITS]
    if loose := [index for index in members if not _is_of_sealed_list(index, members, manifest, seal)]:
        limits.append(
            f"The seal's digest of members was not checked for {some(loose)}, because the folder lacks the index "
            "that holds the whole list. Those index shares are held only to the sum and the signature."
        )
    if others := sorted(file.name for file in folder.iterdir() if file.name not in FILES):
        limits.append(f"Nothing vouches for {some(others)}, which is no part of the publication.")
    return set(members), limits


def _bytes_of(file: Path) -> bytes:
    if not file.is_file():
        raise CheckFailedError(f"{file} is missing")
    try:
        return file.read_bytes()
    except OSError as error:
        raise LedgerError(f"{file} cannot be read: {error.strerror}") from error


def _signed_manifest(folder: Path, keys: Sequence[str]) -> Manifest:
    data, _ = _bytes_of(folder / MANIFEST), _bytes_of(folder / SIGNATURE)
    try:
        said = notes.open_note(note_in(folder / SIGNATURE, keys), keys).text
    except CheckFailedError as error:
        raise CheckFailedError(f"{SIGNATURE}: {error}") from error
    if said != statement(data):
        raise CheckFailedError(f"{MANIFEST} is not the one that was signed")
    if (manifest := manifest_in(data)) is None:
        raise CheckFailedError(
            f"{MANIFEST} cannot be read. If a later release wrote it, upgrade index-ledger"
        )
    return manifest


def _rows_in(data: bytes) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))


def _scaled(figure: str, decimals: int) -> int:
    if not re.fullmatch(rf"[0-9]{{1,17}}(\.[0-9]{{1,{decimals}}})?", figure):
        raise ValueError(f"{figure!r} is not a figure of at most {decimals} decimals")
    return to_scaled(Decimal(figure), decimals)


def _members(closing: bytes, manifest: Manifest) -> dict[str, dict[str, _Row]]:
    """By index and code."""
    members: dict[str, dict[str, _Row]] = {index: {} for index in manifest.indices}
    prices: dict[str, int] = {}
    for number, row in enumerate(_rows_in(closing), 2):
        index, code, price = row["index"], row["code"], _scaled(row["price"], PRICE_DECIMALS)
        if row["date"] != manifest.date.isoformat() or index not in members or code in members[index]:
            raise CheckFailedError(
                f"closing.csv, row {number}: it is repeated, or is of another day or index"
            )
        if prices.setdefault(code, price) != price:
            raise CheckFailedError(f"closing.csv, row {number}: {code} has another price in an earlier row")
        size = cast(Size | None, row["fine_size"] or None)
        fraction = _scaled(row["value_fraction"] or "0", FACTOR_DECIMALS)
        members[index][code] = _Row(
            price,
            as_held(_scaled(row["index_shares"], SHARE_DECIMALS), size, fraction, row["sector"] or None),
        )
    return members


def _require_sealed_levels(rows: list[dict[str, str]], seal: DayClosed, figures: list[Figures]) -> None:
    sealed = [
        {name: cell(getattr(each, name)) for name in Level.__struct_fields__}
        for of_index in figures
        for each in levels_of(seal.date, of_index)
    ]
    if rows != sealed:
        raise CheckFailedError("levels.csv does not hold the figures of the seal")


def _require_sealed_sum(figures: Figures, rows: dict[str, _Row], base_value: Decimal) -> None:
    value = as_amount(sum(row.price * row.held.shares for row in rows.values()))
    if (len(rows), value) != (figures.constituents, figures.market_value):
        raise CheckFailedError(
            f"closing.csv gives {figures.index} {len(rows):,} constituents worth {text(value)}, but the seal has "
            f"{figures.constituents:,} worth {text(plain(figures.market_value))}"
        )
    for variant, base, sealed in zip(VARIANTS, figures.bases, figures.levels, strict=True):
        if (worked_out := level(EXACT.multiply(value, base_value), base)) != sealed:
            raise CheckFailedError(
                f"the files give {figures.index} a {variant} level of {worked_out}, but the seal has {sealed}"
            )


def _is_of_sealed_list(
    index: str, members: dict[str, dict[str, _Row]], manifest: Manifest, seal: DayClosed
) -> bool:
    """Holds an index's rows to the seal's digest. Returns False if the folder lacks the whole list for that."""
    list_id = index if index in seal.members else manifest.indices[index].members
    if list_id not in members or list_id not in seal.members:
        return False
    whole = {code: row.held for code, row in members[list_id].items()}
    shares = {code: row.held.shares for code, row in members[index].items()}
    if index == list_id:
        holds = digest_of(whole.items()) == seal.members[list_id]
    else:
        view = manifest.indices[index].view
        holds = shares == {code: view.shares(held) for code, held in whole.items() if view.holds(held)}
    if not holds:
        raise CheckFailedError(
            f"closing.csv does not give {index} the members and index shares that were sealed"
        )
    return True
