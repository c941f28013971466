"""The suspects that another source shows directly, set among those that the levels point to."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from ledger.limits import PRICE_SCALE
from ledger.messages import joined, msg
from ledger.prices import price_row
from projections.cache.reader import Reader
from projections.reconciliation.results import MOST_SUSPECTS, FaultKind, IssueDifference, Suspect, figure
from projections.reconciliation.sources import PublishedWeight, WeightList
from projections.reconciliation.what_if import (
    joining,
    leaving,
    repriced,
    resized,
)
from projections.rules.arithmetic import BP, as_shares


def with_witnessed(
    reader: Reader,
    inferred: list[Suspect],
    differences: Sequence[IssueDifference],
    weights: Sequence[WeightList],
) -> list[Suspect]:
    """The suspects that the levels point to, with those that another source shows directly.

    First come the issues that both point to or that are beyond the tolerance, and last the small differences.
    """
    largest: dict[str, IssueDifference] = {}
    for difference in differences:
        largest.setdefault(difference.code, difference)
    by_code = {suspect.code: suspect for suspect in reversed(inferred)}
    whole = sum(abs(float(difference.gap_bp)) for difference in largest.values()) or 1
    # Only a ledger with sub-indices has a use for a weight file's sectors, and a format that holds them.
    listed = {row.code: row for each in weights for row in each.rows} if reader.state.views.cuts else {}
    clear: list[Suspect] = []
    small: list[Suspect] = []
    for difference in list(largest.values())[:MOST_SUSPECTS]:
        suspect = _suspect(
            reader, difference, abs(float(difference.gap_bp)) / whole, listed.get(difference.code)
        )
        if (same := by_code.get(difference.code)) and same.variant == "price":
            clear.append(_confirmed(same, suspect))
        else:
            (small if difference.within_tolerance else clear).append(suspect)
    named = {suspect.code for suspect in clear}
    return [*clear, *(suspect for suspect in inferred if suspect.code not in named), *small][:MOST_SUSPECTS]


def _confirmed(inferred: Suspect, witnessed: Suspect) -> Suspect:
    """One suspect from two. The source has the exact figure, and the levels know when and why it began."""
    if witnessed.kind == "wrong_price" or (inferred.kind, inferred.date) == (witnessed.kind, witnessed.date):
        return replace(witnessed, explains=inferred.explains, gap_bp=inferred.gap_bp)
    return replace(
        inferred,
        confidence=Decimal(1),
        description=joined("; ", [inferred.description, witnessed.description]),
    )


def _suspect(reader: Reader, found: IssueDifference, share: float, listed: PublishedWeight | None) -> Suspect:
    view, day, code = reader.state.view_of(found.index), found.date, found.code
    issue = reader.journal.issues(day).get(code)
    ours, likely = found.ours, found.theirs
    if found.figure == "weight":
        ours, likely = _as_index_shares(reader, found)
    kind: FaultKind
    size = figure(abs(float(found.gap_bp)) / BP, 6)
    if found.ours and found.theirs:
        size = figure(float(found.ours / found.theirs) - 1, 4)
    if found.figure == "price":
        kind, what_if = "wrong_price", repriced(code, day, likely)
        words = msg(
            "its price on {day} is {ours:,}, and {likely:,} in {source}",
            day=day,
            ours=ours,
            likely=likely,
            source=found.source,
        )
    elif not found.theirs:
        kind, what_if = "extra_member", leaving(code, view, day)
        words = msg(
            "{source} does not have it on {day}, and we hold it at a weight of {size:.3%}",
            source=found.source,
            day=day,
            size=size,
        )
    elif not found.ours or issue is None:
        kind, what_if = "missing_member", joining(code, issue, view, day, int(likely), listed)
        words = msg(
            "{source} has it in {index} on {day}, at a weight of {size:.3%}, and we do not",
            source=found.source,
            index=found.index,
            day=day,
            size=size,
        )
    else:
        kind, what_if = "wrong_shares", resized(issue, view, day, float(found.theirs / found.ours))
        if size > 0:
            words = msg(
                "on {day} it has {size:.1%} more index shares than {source} gives it: {ours:,.0f} against "
                "{likely:,.0f}",
                day=day,
                size=size,
                source=found.source,
                ours=ours,
                likely=likely,
            )
        else:
            words = msg(
                "on {day} it has {size:.1%} fewer index shares than {source} gives it: {ours:,.0f} against "
                "{likely:,.0f}",
                day=day,
                size=-size,
                source=found.source,
                ours=ours,
                likely=likely,
            )
    figures = (
        size,
        figure(share, 3),
        Decimal(1),
        found.index,
        "price",
        figure(float(found.gap_bp), 2),
        ours,
        likely,
    )
    return Suspect(code, found.name, kind, day, *figures, words, what_if)


def _as_index_shares(reader: Reader, found: IssueDifference) -> tuple[Decimal, Decimal]:
    view, issue = reader.state.view_of(found.index), reader.journal.issues(found.date).get(found.code)
    if found.ours and issue:
        ours = as_shares(view.shares(issue.holdings[view.list_id].index_shares))
        return figure(float(ours), 0), figure(float(ours * found.theirs / found.ours), 0)
    figures = reader.figures(found.index, found.date)
    row = price_row(reader.state.price_events(found.date), found.code)
    if not (figures and row and row.used):
        return Decimal(0), Decimal(0)
    return Decimal(0), figure(float(found.theirs * figures.market_value) * PRICE_SCALE / row.used, 0)
