"""Whether one log still begins with all that a copy of it holds."""

from itertools import zip_longest

from ledger.errors import DamagedLedgerError
from ledger.log import Log
from ledger.proofs.tree import subtree_ends

LATEST_COMPARED = 10_000
_PAGE = 500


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
