"""Corporate actions: which figures each type needs, and which it must not have."""

import re
from fractions import Fraction
from functools import cache
from operator import attrgetter

from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.figures import two_ways
from commands.importing.cells.text import Cell, tidy
from commands.importing.faults import Fault, shown
from commands.importing.layouts.base import RECORD_DATE, event_layout, require_reason_for_applies
from commands.importing.layouts.keywords import ACTION_TYPE, MARKET, SIZE, note_numbered_smalls
from commands.importing.parsing import Sheet
from commands.importing.tables import Field, optional
from ledger.events import ActionAnnounced

# For each type: the details that it needs, those it may have, and those that are mere background to it.
_DETAILS_BY_TYPE = {
    "split": ("ratio", "", ""),
    "gratis_allotment": ("ratio", "", ""),
    "paid_in_allotment": ("ratio price", "", ""),
    "rights_offering": ("ratio price", "", ""),
    "spin_off": ("price", "other_code ratio", ""),
    "public_offering": ("shares", "", "price"),
    "third_party_allotment": ("shares", "", "price other_code"),
    "warrant_exercise": ("shares", "", "price"),
    "preferred_conversion": ("shares", "", "price other_code"),
    "treasury_cancellation": ("shares", "", ""),
    "merger": ("shares", "other_code main_body", "ratio"),
    "government_sale": ("shares", "", "price"),
    "company_split": ("shares", "", "other_code"),
    "other_adjustment": ("shares", "", ""),
    "ffw_change": ("ffw", "", ""),
    "delisting": ("", "", "other_code"),
    "delisting_designation": ("", "", ""),
    "succession": ("other_code listing_date price ratio", "main_body", ""),
    "new_listing": ("", "market size instalments when_issued_until", ""),
    "section_transfer": ("market", "", ""),
    "withdrawal": ("", "", ""),
}
_COUNT = r"([0-9]+(?:\.[0-9]+)?) ?株?"
_BETWEEN = ":|対|→|->|-?for-?|-?(?:in)?to-?|を|につき|に対して?|分の"
_TWO_COUNTS = f"(?i){_COUNT} ?(?:{_BETWEEN}) ?{_COUNT}(?:の割合|に|に併合)?"


def _ratio(cell: Cell, style: types.Style) -> object:
    """Two counts of shares, as in `10:1`, stay as they are written until the type is known."""
    return tidy(cell) if re.fullmatch(_TWO_COUNTS, tidy(cell)) else types.RATIO.parse(cell, style)


_DETAIL_FIELDS = (
    optional("shares", types.SIGNED_COUNT),
    optional("ratio", replace(types.RATIO, parse=_ratio), "比率 分割比率 併合比率"),
    optional("price", types.PRICE, "払込価格"),
    optional("ffw", types.FACTOR),
    optional("other_code", types.CODE, "相手コード 相手銘柄コード"),
    optional("listing_date", types.DATE, "上場日"),
    optional("market", MARKET),
    optional("main_body", types.BOOLEAN, "主体"),
    optional("size", SIZE),
    optional("instalments", types.INSTALMENTS, "installments 分割組入"),
    optional("when_issued_until", types.DATE, "発行日取引最終日"),
)
_DETAILS = tuple(field.name for field in _DETAIL_FIELDS)
_details_of = attrgetter(*_DETAILS)


@cache
def _background(kind: str, detail_types: tuple[type, ...]) -> tuple[str, ...]:
    """The details to drop. Raises where one is missing, or would mislead if it were ignored."""
    given = [name for name, each in zip(_DETAILS, detail_types, strict=True) if each is not type(None)]
    needed, allowed, background = (names.split() for names in _DETAILS_BY_TYPE[kind])
    if missing := [name for name in needed if name not in given]:
        raise Fault(f"type {kind} needs {' and '.join(missing)}", "fill it in")
    unused = tuple(name for name in given if name not in needed + allowed)
    if misleading := [name for name in unused if name not in (*background, "market")]:
        raise Fault(
            f"type {kind} does not use {' or '.join(misleading)}, so the figure would have no effect",
            "empty the cell, or record it as an action of its own",
        )
    return unused


def _check(action: ActionAnnounced, reason: str | None, sheet: Sheet) -> ActionAnnounced:
    if action.ratio and (counts := re.fullmatch(_TWO_COUNTS, action.ratio)):
        action = replace(action, ratio=_ratio_of_counts(action, counts, sheet))
    if str(action.type) == "consolidation":
        action = _as_split(action)
    for name in _background(action.type, tuple(map(type, _details_of(action)))):
        sheet.note(f"{name} plays no part in type {action.type}, and is left out")
        action = replace(action, **{name: None})
    if action.type == "withdrawal":
        if action.revises is None:
            raise Fault("a withdrawal needs revises", "give the id of the action that is withdrawn")
        action = replace(action, date=action.date or action.announced)
    elif not action.date:
        raise Fault("date is blank", "fill it in")
    if action.revises == action.id:
        raise Fault("the action revises itself", "give the revision an id of its own")
    if action.applies is not None:
        require_reason_for_applies(reason)
    if action.shares is not None and action.shares <= 0:
        _check_shares(action, action.shares)
    if action.ratio is not None and action.type in ("split", "gratis_allotment"):
        _check_split_ratio(action, Fraction(action.ratio))
    if action.type == "spin_off":
        action = _checked_spin_off(action, sheet)
    if action.other_code == action.code:
        raise Fault("other_code is the issue's own code", "give the code of the other company")
    if action.listing_date is not None and action.listing_date < action.date:
        raise Fault("listing_date is before date", "correct one of them")
    if action.when_issued_until is not None and action.when_issued_until < action.date:
        raise Fault("when_issued_until is before date", "correct one of them")
    return action


def _ratio_of_counts(action: ActionAnnounced, counts: re.Match[str], sheet: Sheet) -> str:
    """Only a consolidation tells which of the two counts comes after: the smaller."""
    try:
        if str(action.type) != "consolidation":
            raise two_ways()
        return str(types.RATIO.parse("/".join(sorted(counts.groups(), key=Fraction)), sheet.style))
    except Fault as fault:
        raise fault.about(f"ratio {shown(counts[0])}") from None


def _as_split(action: ActionAnnounced) -> ActionAnnounced:
    """A ratio of 10 may be ten shares into one, or a split under the wrong name."""
    if action.ratio is None:
        raise Fault(
            "a consolidation is a split with a ratio below 1, and needs ratio",
            "write 1/10 where ten shares become one; if companies combine, the type is merger",
        )
    if (ratio := Fraction(action.ratio)) >= 1:
        raise Fault(
            f"a consolidation leaves fewer shares, so its ratio must be below 1, not {action.ratio}",
            f"write {1 / ratio} if {action.ratio} shares become one, or type split if one becomes {action.ratio}",
        )
    return replace(action, type="split")


def _checked_spin_off(action: ActionAnnounced, sheet: Sheet) -> ActionAnnounced:
    if action.ratio is not None and action.other_code is None:
        raise Fault(
            "a spin_off with ratio needs other_code", "give the code of the new company, or empty ratio"
        )
    if action.ratio is None and action.other_code is not None:
        sheet.note(
            "a spin_off without ratio adds no company to the indices, so other_code is left out. "
            "To add it, give the new shares per share held as ratio"
        )
        return replace(action, other_code=None)
    return action


def _check_shares(action: ActionAnnounced, shares: int) -> None:
    if shares < 0 and action.type != "other_adjustment":
        raise Fault(
            f"shares is negative, but type {action.type} has its own direction",
            "give a positive count, or use other_adjustment",
        )
    if shares == 0 and action.revises is None:
        raise Fault("shares is zero", "give the count, or remove the row")


def _check_split_ratio(action: ActionAnnounced, ratio: Fraction) -> None:
    if (ratio == 1 and action.revises is None) or (ratio < 1 and action.type == "gratis_allotment"):
        raise Fault(
            f"a ratio of {action.ratio} adds no shares",
            "give the shares after per share before: 2 for one new share on each, 1.1 for one on ten",
        )


ACTIONS = event_layout(
    "actions",
    ActionAnnounced,
    (
        Field("id", types.IDENTIFIER, "action_id 識別子 番号"),
        Field("code", types.CODE),
        Field("type", ACTION_TYPE, "action_type action 種類 種別"),
        Field("announced", types.DATE),
        Field("date", types.DATE, may_be_blank=True, unless="record_date"),
        *_DETAIL_FIELDS,
        optional("revises", types.IDENTIFIER, "訂正対象"),
        optional("applies", types.DATE),
        RECORD_DATE,
    ),
    _check,
    finish=note_numbered_smalls,
)
