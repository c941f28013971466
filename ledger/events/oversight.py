"""Who may write, who wrote, and who approved."""

from datetime import date as Date

from ledger.events.base import Event


class SignerRecorded(Event, frozen=True, tag="signer-recorded"):
    actor: str
    verifier_key: str
    until: Date | None = None


class WriteSigned(Event, frozen=True, tag="write-signed"):
    verifier_key: str
    signature: bytes


class InterventionApproved(Event, frozen=True, tag="intervention-approved"):
    positions: tuple[int, ...]
