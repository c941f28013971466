"""An adjustment or an intervention as the cells of a row, in the workpaper's language."""

from msgspec.structs import asdict

from projections.export.sheets import Formula
from projections.interventions.effects import lengthened
from projections.oversight.records import NO_REASON, Intervention
from projections.queries.lines import AdjustmentLine
from projections.translation import Translator

# The TOPIX family and a few more. The .sqlite export has them all.
_MOST_EFFECTS = 21


def line_cells(t: Translator, line: AdjustmentLine) -> dict[str, object]:
    return asdict(line) | {
        "cause": as_term(t, line.cause),
        "amount": Formula("{shares}*{price}", line.amount),
        "rule": t.generated(line.rule),
        "note": t.generated(line.note) or None,
    }


def intervention_cells(t: Translator, row: Intervention) -> dict[str, object]:
    approvals = {
        "waiting": t("waiting"),
        "approved": t("approved by {signer}", signer=row.approved_by),
        "withdrawn": t("withdrawn"),
    }
    return asdict(row) | {
        "kind": as_term(t, row.kind),
        **{name: t.generated(getattr(row, name)) or None for name in ("summary", "old", "new")},
        # Each on a line of its own, so that no sign is parted from its figure.
        "effect": "\n".join(map(t.generated, lengthened(row, _MOST_EFFECTS).split("; "))),
        "recorded": t.moment(row.recorded),
        "reason": t("no reason given") if row.reason == NO_REASON else row.reason,
        "approval": row.approval and approvals[row.approval],
    }


def as_term(t: Translator, identifier: str) -> str:
    """In English an identifier stays as it is in the program's other output, so that it can be searched for."""
    return identifier if t.language == "en" else t.term(identifier)
