"""Published figures, and who stands behind them: who may write, who wrote, and who approved."""

from datetime import date as Date
from decimal import Decimal
from typing import Literal

from ledger.events.base import Event, Part

VARIANTS = ("price", "total", "net")


class Figures(Part, frozen=True, array_like=True):
    """One index at one close. `levels` and `bases` are in the order price, total, net."""

    index: str
    market_value: Decimal
    constituents: int
    levels: tuple[Decimal, Decimal, Decimal]
    bases: tuple[Decimal, Decimal, Decimal]


class Acceptance(Part, frozen=True):
    """The guards that were overridden to close a day, and why."""

    reason: str
    findings: tuple[str, ...]


class DayClosed(Event, frozen=True, tag="day-closed"):
    """The seal. `members` maps each list of members to the digest of its constituents and their shares."""

    date: Date
    calculation: int
    figures: tuple[Figures, ...]
    members: dict[str, bytes]
    accepted: Acceptance | None = None


class HistoryRectified(Event, frozen=True, tag="history-rectified"):
    """The closed days from `date` on are run again, and the open days go on from the result.

    Every fact recorded since the close before `date` counts as if it had been recorded then, but for those
    `left_alone`, which keep their place. The facts at the `left_out` positions count as never recorded.
    `figures` and `members` are as in a seal: the last close, as it then comes out.
    """

    date: Date
    figures: tuple[Figures, ...]
    members: dict[str, bytes]
    left_out: tuple[int, ...] = ()
    left_alone: tuple[int, ...] = ()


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
