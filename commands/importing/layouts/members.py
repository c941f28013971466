"""The members of an index, with their factors or their target weights."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.figures import ratio_of
from commands.importing.cells.text import Cell, tidy
from commands.importing.cells.types import CellType, Style
from commands.importing.faults import Fault
from commands.importing.layouts import keywords
from commands.importing.layouts.base import event_layout
from commands.importing.layouts.weights import WEIGHT_TOLERANCE
from commands.importing.parsing import Sheet
from commands.importing.tables import Field, optional
from ledger.events import MemberChanged
from ledger.limits import FACTOR_DECIMALS
from ledger.numbers import plain, rounded
from projections.rules.timing import FADE_STEPS

_MOST_STEPS = 40
_DETAILS = ("size", "value_fraction", "cap_ratio", "liquidity_factor", "transition_factor", "weight")


def _as_weight(value: Fraction) -> Decimal:
    return plain(rounded(value, FACTOR_DECIMALS))


def _target_weight(cell: Cell, style: Style) -> Decimal:
    if "/" in tidy(cell):
        weight = _as_weight(ratio_of(cell, style.decimal_mark))
    else:
        weight = _as_weight(Fraction(types.SHARE_OF_WHOLE.parse(cell, style)))
    if weight < 0:
        raise Fault("is negative", "correct the figure")
    return weight


def _check(member: MemberChanged, reason: str | None, sheet: Sheet) -> MemberChanged:
    if member.price is not None and member.change != "add":
        raise Fault(
            f"price is used only by add, so it would have no effect on {member.change}", "empty the cell"
        )
    if member.change == "fade":
        return _as_fade(member)
    if member.steps is not None:
        raise Fault(
            f"steps is used only by fade, so it would have no effect on {member.change}", "empty the cell"
        )
    if member.change == "remove":
        return replace(member, **dict.fromkeys(_DETAILS))
    if member.change == "update" and all(getattr(member, name) is None for name in _DETAILS):
        raise Fault("the update changes nothing", f"fill in one of {', '.join(_DETAILS)}")
    if member.weight == 0:
        raise Fault("weight is zero", "to take the issue out of the index, make the row a remove")
    if member.weight is not None and member.cap_ratio is not None:
        raise Fault("weight and cap_ratio both say how much of the issue is held", "empty one of them")
    return member


def _as_fade(member: MemberChanged) -> MemberChanged:
    for name in _DETAILS:
        if getattr(member, name) is not None:
            raise Fault(
                f"a fade sets its own factors, and takes no {name}", "empty the cell, or give it in an update"
            )
    steps = FADE_STEPS if member.steps is None else member.steps
    if not 1 <= steps <= _MOST_STEPS:
        raise Fault(f"a fade has 1 to {_MOST_STEPS} quarterly steps, not {steps}", "correct the figure")
    return replace(member, steps=steps)


def _finish(sheet: Sheet) -> None:
    keywords.note_numbered_smalls(sheet)
    _read_percentages(sheet)


def _read_percentages(sheet: Sheet) -> None:
    """Only the sum of a day's weights tells 0.5 as a half from 0.5 as half a percent."""
    if "weight" not in sheet.parsers or sheet.problems.count:
        return
    facts = sheet.result.facts
    by_day: dict[str, dict[int, MemberChanged]] = defaultdict(dict)
    for at, fact in enumerate(facts):
        if isinstance(fact.event, MemberChanged) and fact.event.weight:
            by_day[f"{fact.event.index} on {fact.event.date}"][at] = fact.event
    for subject, members in by_day.items():
        total = sum((Fraction(member.weight or 0) for member in members.values()), Fraction())
        if abs(total / 100 - 1) <= WEIGHT_TOLERANCE:
            sheet.note("weights that add up to 100 are read as percentages")
            for at, member in members.items():
                weight = _as_weight(Fraction(member.weight or 0) / 100)
                facts[at] = replace(facts[at], event=replace(member, weight=weight))
        elif total > 1 + WEIGHT_TOLERANCE or any((each.weight or 0) > 1 for each in members.values()):
            source = facts[min(members)].source
            sheet.problems.add(
                source.row if source else None,
                f"the weights of {subject} add up to {plain(rounded(total, 6)):f}, which is neither 1 nor 100",
                "write each as a part of the whole index, such as 0.25, 25% or 1/4",
            )


MEMBERS = event_layout(
    "members",
    MemberChanged,
    (
        Field("date", types.DATE),
        Field("index", types.LOWER_CASE),
        Field("code", types.CODE),
        Field("change", keywords.CHANGE, "変更 異動 異動区分"),
        optional("announced", types.DATE),
        optional("size", keywords.SIZE),
        optional("value_fraction", types.FACTOR),
        optional("cap_ratio", types.FACTOR, "キャップ調整係数 キャップ調整比率"),
        optional("liquidity_factor", types.FACTOR, "調整係数 流動性係数"),
        optional("transition_factor", types.FACTOR, "移行係数"),
        optional("price", types.PRICE),
        optional("weight", CellType("number", _target_weight)),
        optional("steps", types.COUNT, "段階数"),
    ),
    _check,
    finish=_finish,
)
