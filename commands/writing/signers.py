"""The rows of a signers file."""

from commands import arguments
from commands.writing.checks import RefusedError
from commands.writing.write import Write, today
from ledger.entries import Fact
from ledger.errors import LedgerError
from ledger.events import SignerRecorded
from projections.oversight.four_eyes import key_name, public_part
from projections.oversight.register import Register, is_retired
from projections.oversight.signatures import is_verifier_key


def add_signer(write: Write, fact: Fact) -> bool:
    """False if the ledger has that very row, so that an old file never brings a retired key back."""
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
    recorded, new = [known.signer for known in Register(write.state).registry.rows], write.new_signers
    if row in recorded or row in new:
        return False
    for other in (*recorded, *new):
        if public_part(other.verifier_key) == public_part(row.verifier_key) and other.actor != row.actor:
            raise RefusedError(
                f"the key {key_name(row.verifier_key)} belongs to {other.actor} already",
                f"make a key for {row.actor} with `keygen`",
            )
    if any(other.verifier_key == row.verifier_key for other in new):
        raise RefusedError(
            f"another row of this import gives the key {key_name(row.verifier_key)} another `until`",
            "keep one row for each key",
        )
    write.add(fact)
    return True


def signer_notices(write: Write) -> list[str]:
    """What the signers that `write` brings will mean."""
    if not write.new_signers:
        return []
    registry = Register(write.state).registry
    keys = {row.signer.verifier_key: row.signer for row in registry.rows}
    keys |= {row.verifier_key: row for row in write.new_signers}
    in_use = [row for row in keys.values() if not is_retired(row, today())]
    notices = [] if registry.rows else ["from now on every write needs a signer's key, with --key"]
    if len({row.actor for row in in_use}) == 1:
        notices.append(
            "there is only one signer, so no intervention can be approved until a second is recorded"
        )
    elif len(in_use) == 2:
        notices.append(
            "there are only two keys. If one is lost, nobody can approve its replacement, so record a third"
        )
    if in_use and all(row.until for row in in_use):
        last = max(row.until or today() for row in in_use)
        notices.append(
            f"every key has an `until`. Record a new one by {last}, or nobody can write after that"
        )
    return notices
