"""Who may write, who wrote, and who approved."""

from datetime import date as Date
from typing import Literal

from ledger.events.base import Event


class SignerRecorded(Event, frozen=True, tag="signer-recorded"):
    """A key that may sign through `until`. If it is `checked`, all its writes of facts wait for approval."""

    actor: str
    verifier_key: str
    until: Date | None = None
    checked: Literal["all"] | None = None


class WriteSigned(Event, frozen=True, tag="write-signed"):
    """The last event of a signed write."""

    verifier_key: str
    signature: bytes


class InterventionApproved(Event, frozen=True, tag="intervention-approved"):
    """A second signer's consent to the interventions at those positions."""

    positions: tuple[int, ...]
