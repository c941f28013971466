"""An intervention as it is shown: the same record for every command, page and export."""

from datetime import date as Date
from datetime import datetime
from decimal import Decimal
from typing import Literal, get_args

from msgspec import Struct

from projections.presentation.results import Shown

NO_REASON = "no reason given"

Kind = Literal[
    "replaced price",
    "price correction",
    "revision",
    "withdrawal",
    "late fact",
    "calendar correction",
    "restated security",
    "override",
    "applies",
    "accept",
    "adoption",
    "rectification",
    "upgrade",
    "signers",
    "joining price",
    "change of calendar",
    "change of tax rate",
    "change of rulebook",
    "termination",
    "extraordinary review",
    "checked write",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
Approval = Literal["waiting", "approved", "withdrawn"]


class FieldChange(Shown, Struct, frozen=True):
    """One value before and after. `subject` is an issue, an index, a signer or the ledger."""

    subject: str
    field: str
    old: str | None
    new: str | None


class Signer(Shown, Struct, frozen=True):
    """A key, as the row at `position` last gave it. `until` is the last day on which it may sign.

    `checked` is `all` where each of its writes of facts waits for approval.
    """

    actor: str
    verifier_key: str
    until: Date | None
    position: int
    checked: str | None = None


class LevelEffect(Shown, Struct, frozen=True):
    """How far an index's close lies from where it would be without the intervention.

    `points` and `bp` are those of the price level.
    """

    index: str
    date: Date
    points: Decimal
    bp: Decimal
    total_bp: Decimal
    net_bp: Decimal


class Intervention(Shown, Struct, frozen=True):
    """One entry of the list of interventions.

    `date` is the first day that it bears on, and `took_effect` the day on which it counts, or will.
    `old`, `new` and `effect` put `changes` and `effects` into words. `effects` leaves out the indices that did
    not move, and is None where nothing was measured. `approval` is None where none is needed.
    """

    position: int
    recorded: datetime
    kind: Kind
    date: Date | None
    took_effect: Date | None
    codes: tuple[str, ...]
    index: str | None
    id: str | None
    summary: str
    old: str | None
    new: str | None
    effect: str
    actor: str
    reason: str
    approval: Approval | None
    approved_by: str | None
    changes: list[FieldChange]
    effects: list[LevelEffect] | None
