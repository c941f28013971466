"""The texts of an index's figures: levels, a close, its adjustments, and what changed."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import TYPE_CHECKING

from commands.cli.views.layout import heading, paragraphs, percent, section, source
from commands.cli.views.records import events_table, interventions_text
from ledger.numbers import rounded, text
from projections.presentation.tables import grid, table, width
from projections.presentation.words import counted

if TYPE_CHECKING:
    from projections.interventions.steps import LevelStep
    from projections.presentation.results import Rows
    from projections.queries.attribution import Attribution, Contribution
    from projections.queries.diff import Difference
    from projections.queries.explain import Explanation
    from projections.queries.gains import Mover
    from projections.queries.levels import Level
    from projections.queries.lines import AdjustmentLine
    from projections.queries.restated import RestatedLevel
    from projections.queries.state import IndexState

_MOST_CONTRIBUTIONS = 20
_MOST_IN_A_DAY = 6
_LONGEST_NAME = 44


def levels_table(levels: Sequence[Level]) -> str:
    if len({level.variant for level in levels}) == 1:
        return table(levels, ("date", "index", "variant", "level", "market_value", "constituents"))
    rows = [
        (price.date, price.index, price.level, total.level, net.level, price.market_value, price.constituents)
        for price, total, net in zip(levels[::3], levels[1::3], levels[2::3], strict=True)
    ]
    return grid(("date", "index", "price", "total", "net", "market value", "constituents"), rows)


def restated_text(levels: Rows[RestatedLevel]) -> str:
    causes = levels.legend
    rows = [(r.date, r.index, r.variant, r.level, r.restated_level, r.gap_bp, r.causes) for r in levels]
    return paragraphs(
        grid(("date", "index", "variant", "published", "restated", "gap bp", "causes"), rows),
        section("Causes", grid(("position", "what"), sorted(causes.items())) if causes else None),
    )


def _standing(status: str, seal_position: int | None) -> str:
    if status == "what-if":
        return "WHAT-IF, not published"
    return f"sealed at position {seal_position}" if status == "closed" else "PRO-FORMA, not sealed"


def state_text(state: IndexState) -> str:
    from projections.queries.state import factors_in_use

    members = state.constituents
    divisor = any(member.coefficient is not None for member in members)
    before = ("code", "name", "price", "price_source", "listed_shares", "ffw", *factors_in_use(members))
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
        section(
            "What moved the price level most",
            movers_table(day.movers, ("remainder", day.remainder), ("adopted bases", day.adoption_step)),
        ),
        interventions,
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


def movers_table(movers: Sequence[Mover], *others: tuple[str, Decimal | None]) -> str | None:
    """`others` are further points, each with its label."""
    rows: list[Sequence[object]] = [(m.code, m.name, m.basis, m.price, m.points) for m in movers]
    rows += [("", label, None, None, points) for label, points in others if points is not None]
    return grid(("code", "name", "basis", "price", "points"), rows) if rows else None


def attribution_text(rows: Attribution) -> str:
    period = rows.period
    standing = "" if period.status == "closed" else f" ({_standing(period.status, None)})"
    title = heading(f"{period.name}, {period.variant}, by {period.by}{standing}")
    if period.start == period.end:
        why = "The change counts from the close of --from, so for one day's move give the day before it."
        return paragraphs(title, f"The period has only the close of {period.end}, so nothing moved. {why}")
    change = period.end_level - period.start_level
    levels = (
        f"{period.start_level:,f} on {period.start} → {period.end_level:,f} on {period.end}: {change:+,f}"
    )
    if period.daily:
        days = groupby(rows, lambda row: row.date)
        lines = [(day, *line) for day, of_day in days for line in _contributions([*of_day], _MOST_IN_A_DAY)]
    else:
        most = _MOST_CONTRIBUTIONS if period.by == "issue" else len(rows)
        lines = [(None, *line) for line in _contributions(rows, most)]
    header = "date", "code", "name" if period.by == "issue" else period.by, "weight %", "points"
    return paragraphs(
        f"{title}\n{levels}",
        grid(header, [*lines, (None, None, "total", None, rounded(Fraction(rows.total), 4))]),
        "The total is the change before the two levels are rounded."
        + " --format csv gives every row." * (len(lines) < len(rows)),
    )


def _contributions(rows: Sequence[Contribution], most: int) -> list[tuple[object, ...]]:
    """The code, name, weight and points of the largest, of the rest, and of each step."""
    from projections.queries.attribution import summary_of

    largest, others, rest, steps = summary_of(rows, most)
    lines = [
        (r.code, _cut(r.label or "(none)"), None if r.weight is None else percent(r.weight), r.points)
        for r in largest
    ]
    lines += [(None, counted(others, "other"), None, rest)] * bool(others)
    lines += [(None, f"{step.label}, from {step.date}", None, step.points) for step in steps]
    return [(*line[:3], rounded(Fraction(line[3]), 4)) for line in lines]


def _cut(name: str) -> str:
    while width(name) > _LONGEST_NAME:
        name = f"{name[:-2]}…"
    return name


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


def steps_table(steps: Sequence[LevelStep]) -> str | None:
    """A row for each index that moves, from its three variants."""
    rows, still = [], 0
    for price, total, net in zip(steps[::3], steps[1::3], steps[2::3], strict=True):
        if all(step.before == step.after for step in (price, total, net)):
            still += 1
            continue
        note = (
            "" if price.bp is not None else "runs from now on" if price.after else "is no longer calculated"
        )
        rows.append(
            (
                price.index,
                price.before,
                price.after,
                price.points,
                price.bp,
                total.points,
                total.bp,
                net.points,
                net.bp,
                note,
            )
        )
    header = (
        "index",
        "as it stood",
        "rectified",
        "points",
        "bp",
        "total points",
        "total bp",
        "net points",
        "net bp",
        "note",
    )
    others = (
        f"{counted(still, 'other index', 'other indices')}: 0 points, 0 bp."
        if rows
        else "0 points, 0 bp: no level moves."
    )
    return "\n".join([*([grid(header, rows)] if rows else []), *([others] if still else [])])
