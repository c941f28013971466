"""Who is writing: whoever says so, until the ledger has signers, and from then on the holder of a key."""

import os
from collections.abc import Callable
from datetime import date

from msgspec import Struct

from commands.arguments import PathLike, to_actor
from ledger.errors import LedgerError
from projections.oversight.signers import SignerRegistry, is_retired, retired

KEY_VARIABLE = "INDEX_LEDGER_KEY"


class Signing(Struct, frozen=True):
    """The actor of a write, and its keys. They are None for a write that is not signed."""

    actor: str
    private_key: str | None = None
    verifier_key: str | None = None

    def __repr__(self) -> str:
        return f"Signing({self.actor!r})"  # Never the private key, not even in a traceback.


class Author(Struct, frozen=True):
    """The name and the key that the caller gave."""

    actor: str | None
    key: PathLike | None
    notify: Callable[[str], None]

    def signing(self, registry: SignerRegistry, day: date, *, dry_run: bool) -> Signing:
        if not registry.rows:
            if self.key and not dry_run:
                self.notify("this ledger has no signers yet, so the key is not used")
            return Signing(to_actor(self.actor))
        path = self.key or os.environ.get(KEY_VARIABLE)
        if not path:
            if dry_run:
                return Signing("")
            raise LedgerError(
                "this ledger has signers, so every write needs a signer's private key. "
                f"Give its file with --key, or name the file in {KEY_VARIABLE}"
            )
        from commands.evidence.proofs import private_key
        from ledger.proofs.notes import verifier_key_of

        key = private_key(path)
        signer = registry.signer_of(verifier_key_of(key), 0)
        if is_retired(signer, day) and signer.verifier_key not in registry.caretakers(day):
            raise retired(signer, 0)
        if self.actor is not None and to_actor(self.actor) != signer.actor:
            self.notify(
                f"the key belongs to {signer.actor}, so the actor is {signer.actor} and not {self.actor}"
            )
        return Signing(signer.actor, key, signer.verifier_key)
