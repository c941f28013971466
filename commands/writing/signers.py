"""The rows of a signers file."""

from msgspec.structs import replace

from commands import arguments
from commands.writing.checks import RefusedError
from commands.writing.repeats import grounds_needed, grounds_of
from commands.writing.write import Write, today
from ledger.entries import Fact
from ledger.errors import LedgerError
from ledger.events import SignerRecorded
from projections.oversight.entries import InterventionIndex
from projections.oversight.signatures import is_verifier_key
from projections.oversight.signers import SignerRow, is_retired, key_name, no_key_left, public_part


def add_signer(write: Write, fact: Fact, warnings: list[str]) -> bool:
    """Adds a row to the write, and says whether it was new. An old file never brings a retired key back."""
    row = fact.event
    assert isinstance(row, SignerRecorded)
    try:
        arguments.to_actor(row.actor)
    except LedgerError as error:
        raise RefusedError(str(error), "write the signer's name in plain letters") from None
    if not is_verifier_key(row.verifier_key):
        raise RefusedError(
            f"the verifier key of {row.actor} is malformed", "give the NAME+ID+KEY that `keygen` printed"
        )
    recorded, new = InterventionIndex(write.state).registry.rows, write.new_signers
    own = [known for known in recorded if known.signer.verifier_key == row.verifier_key]
    if row in new or not _counts(write, fact, own, warnings):
        return False
    for other in (*(known.signer for known in recorded), *new):
        if public_part(other.verifier_key) == public_part(row.verifier_key) and other.actor != row.actor:
            raise RefusedError(
                f"the key {key_name(row.verifier_key)} belongs to {other.actor} already",
                f"make a key for {row.actor} with `keygen`",
            )
    if any(other.verifier_key == row.verifier_key for other in new):
        raise RefusedError(
            f"another row of this import gives the key {key_name(row.verifier_key)} another `until` or `checked`",
            "keep one row for each key",
        )
    write.add(fact)
    return True


def _counts(write: Write, fact: Fact, of_its_key: list[SignerRow], warnings: list[str]) -> bool:
    """Whether a row is new or counts again.

    `--reason` may stand for the row's own, so an old file is known under any name. It does not bring a retired key
    back, since it may be meant for the file's other rows.
    """
    copies = [write.fact_at(known.position) for known in of_its_key if known.signer == fact.event]
    if not copies:
        return True
    last, sha256 = of_its_key[-1], fact.source and fact.source.sha256
    if last.signer == fact.event or any(copy.source and copy.source.sha256 == sha256 for copy in copies):
        return False
    reason = fact.reason or (None if is_retired(last.signer, today()) else write.reason)
    if grounds_of([replace(fact, reason=reason)], copies) >= grounds_needed("signers"):
        return True
    cause = f"position {last.position} has changed this row for {last.signer.actor}, and stays as it is"
    warnings.append(
        str(fact.problem(cause, "to go back to this row, give it a new reason in a `reason` column"))
    )
    return False


def signer_notices(write: Write) -> list[str]:
    """What the signers that `write` brings will mean. It refuses rows that would leave no key in use."""
    if not write.new_signers:
        return []
    registry = InterventionIndex(write.state).registry
    keys = {row.signer.verifier_key: row.signer for row in registry.rows}
    keys |= {row.verifier_key: row for row in write.new_signers}
    in_use = [row for row in keys.values() if not is_retired(row, today())]
    if not in_use:
        raise no_key_left(write.after + 1)
    notices = [] if registry.rows else ["from now on every write needs a signer's key, with --key"]
    if len({row.actor for row in in_use}) == 1:
        notices.append(
            "there is only one signer, so no intervention can be approved until a second is recorded"
        )
    elif len(in_use) == 2:
        notices.append(
            "there are only two keys. If one is lost, nobody can approve its replacement, so record a third"
        )
    notices += [
        f"every write of facts with the key {key_name(row.verifier_key)} will wait for another signer's approval"
        for row in write.new_signers
        if row.checked
    ]
    before = registry.in_force()
    notices += [
        f"once this is approved, the key {key_name(row.verifier_key)} is no longer checked"
        for row in write.new_signers
        if row in in_use
        and not row.checked
        and row.verifier_key in before
        and before[row.verifier_key].signer.checked
    ]
    if all(row.until for row in in_use):
        last = max(row.until or today() for row in in_use)
        notices.append(
            f"every key has an `until`. Record a new one by {last}, or no day can be sealed until the keys "
            "are renewed"
        )
    return notices
