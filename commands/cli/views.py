"""Answers as text for a terminal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from commands.cli.layout import paragraphs, percent, section, source
from commands.cli.mending_text import restated_text
from commands.cli.output import heading
from commands.cli.oversight_text import (
    corrections_table,
    events_table,
    interventions_text,
    pending_table,
    waiting_text,
)
from commands.presentation.rows import grid, table
from ledger.numbers import text
from projections.presentation.results import table_of

if TYPE_CHECKING:
    from projections.queries.diff import Difference
    from projections.queries.explain import Explanation, Mover
    from projections.queries.levels import Level
    from projections.queries.lines import AdjustmentLine
    from projections.queries.state import IndexState

_FACTORS = ("cap_ratio", "liquidity_factor", "transition_factor", "included")


def levels_table(levels: Sequence[Level]) -> str:
    if len({level.variant for level in levels}) == 1:
        return table(levels, ("date", "index", "variant", "level", "market_value", "constituents"))
    rows = [
        (price.date, price.index, price.level, total.level, net.level, price.market_value, price.constituents)
        for price, total, net in zip(levels[::3], levels[1::3], levels[2::3], strict=True)
    ]
    return grid(("date", "index", "price", "total", "net", "market value", "constituents"), rows)


def _standing(status: str, seal_position: int | None) -> str:
    if status == "what-if":
        return "WHAT-IF, not published"
    return f"sealed at position {seal_position}" if status == "closed" else "PRO-FORMA, not sealed"


def state_text(state: IndexState) -> str:
    members = state.constituents
    divisor = any(member.coefficient is not None for member in members)
    factors = [name for name in _FACTORS if any(getattr(member, name) != 1 for member in members)]
    before = ("code", "name", "price", "price_source", "listed_shares", "ffw", *factors)
    after = ("index_shares", "coefficient", "size", "value_fraction")
    rows = [[*(getattr(m, name) for name in (*before, *after)), percent(m.weight)] for m in members]
    variants = [(name, variant.level, variant.base_market_value) for name, variant in state.variants.items()]
    return paragraphs(
        heading(
            f"{state.name} at the close of {state.as_of} ({_standing(state.status, state.seal_position)})"
        )
        + f"\nMarket value {state.market_value:,f}; {len(members):,} constituents; rulebook {state.rulebook}",
        grid(("variant", "level", "divisor" if divisor else "base market value"), variants),
        grid([name.replace("_", " ") for name in (*before, *after, "weight %")], rows),
        "Shares are implied by published weights, and include the free-float weight."
        if any(member.implied for member in members)
        else None,
    )


def lines_table(lines: Sequence[AdjustmentLine], *, dated: bool = False) -> str | None:
    rows = [
        (
            *(
                line.date if dated else None,
                line.code,
                line.name,
                line.cause,
                *((line.shares, line.price, line.amount) if line.code else (None, None, None)),
            ),
            line.position,
            line.id,
            source(line.source_file, line.source_row),
            line.rule,
            line.note,
        )
        for line in lines
    ]
    header = (
        "date",
        "code",
        "name",
        "cause",
        "shares",
        "price",
        "amount",
        "position",
        "id",
        "source",
        "rule",
        "note",
    )
    return grid(header, rows) if rows else None


def movers_table(movers: Sequence[Mover]) -> str | None:
    return table(movers, ("code", "name", "basis", "price", "points")) if movers else None


def explanation_text(day: Explanation) -> str:
    title = heading(f"{day.name} on {day.date} ({_standing(day.status, day.seal_position)})")
    totals = [(name, b.old_base, b.new_base, b.old_level, b.level) for name, b in day.variants.items()]
    bridge = grid(("variant", "old base", "new base", "old level", "level"), totals)
    interventions = section(
        "Interventions", interventions_text(day.interventions) if day.interventions else None
    )
    if day.previous_market_value is None:
        return paragraphs(title, lines_table(day.adjustments), bridge, interventions)
    terms = [("M", f"market value on {day.previous_date}", day.previous_market_value)]
    terms.append(("A", "adjustment amounts", day.variants["price"].amount))
    if day.tax_rate is not None:
        terms.append(("D", "dividends and minor adjustments, for total", day.variants["total"].dividends))
        terms.append(("D", f"× (1 − {text(day.tax_rate)}), for net", day.variants["net"].dividends))
    return paragraphs(
        title,
        section("Adjustments before the open", lines_table(day.adjustments) or "None."),
        section("new base = old base × (M + A − D) ÷ M", grid(("", "term", "yen"), terms)),
        bridge,
        "The old figures are the rectified ones. The published old bases were "
        + ", ".join(f"{b.published_old_base:,f} ({name})" for name, b in day.variants.items())
        + "."
        if any(b.published_old_base not in (None, b.old_base) for b in day.variants.values())
        else None,
        section("What moved the price level most", movers_table(day.movers)),
        interventions,
    )


def difference_text(difference: Difference) -> str:
    sides = [
        f"{s.as_of} ({s.status}, as known at position {s.known_at})"
        for s in (difference.before, difference.after)
    ]
    changes = difference.changes
    of_index = [change for change in changes if change.code is None]
    of_members = [change for change in changes if change.code]
    columns = ("code", "name", "change", "field", "before", "after", "positions", "ids")
    return paragraphs(
        heading(f"{difference.index} from {sides[0]} to {sides[1]}"),
        table(of_index, ("field", "before", "after")) if of_index else "No figure of the index differs.",
        section("Constituents", table(of_members, columns) if of_members else None),
        section("Adjustments in between", lines_table(difference.adjustments, dated=True)),
        section("Recorded in between", events_table(difference.learned) if difference.learned else None),
    )


_TEXTS: dict[str, Callable[[Any], str | None]] = {
    "indices": lambda rows: table(
        rows, ("index", "name", "rulebook", "status", "last_day", "level", "constituents")
    ),
    "levels": levels_table,
    "restated": restated_text,
    "state": state_text,
    "explain": explanation_text,
    "diff": difference_text,
    "pending": pending_table,
    "log": events_table,
    "interventions": interventions_text,
    "corrections": corrections_table,
    "waiting": waiting_text,
}


def as_text(question: str, result: object) -> str:
    """A question that has no text of its own shows its table."""
    return _TEXTS[question](result) or "" if question in _TEXTS else table(*table_of(result))
