"""What a provider publishes: its weights and closes as read from files, and its indices' definitions and bases."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from commands.importing.official_values import official_values, weight_lists
from commands.importing.results import Reading
from commands.writing.write import today
from ledger.entries import Source
from ledger.errors import InputError, LedgerError, Problem
from ledger.events import VARIANTS, IndexDefined
from ledger.numbers import plain, rounded
from projections.engine.state.state import State
from projections.presentation.words import some
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.sources import WeightList
from projections.rules.arithmetic import adjusted_base, as_amount
from projections.rules.views import KNOWN_CUTS, TOPIX, TOPIX_FAMILY, Views, with_cut

_WEIGHTS_TOLERANCE = Fraction(1, 200)
Bases = tuple[Decimal, Decimal | None, Decimal | None]


def _first_of_topix(index: str) -> tuple[date, int]:
    if index == TOPIX:
        return date(1968, 1, 4), 100
    if not index.endswith(("-value", "-growth")):
        return date(1998, 4, 1), 1000
    is_new = index.split("-")[1] in ("core30", "large70", "mid400")  # Style 2023 I
    return (date(2023, 8, 18), 10_000) if is_new else (date(2008, 11, 25), 1000)


PUBLISHED = {
    **{index: _first_of_topix(index) for index in TOPIX_FAMILY},
    "jpx-nikkei-400": (date(2013, 8, 30), 10_000),
    "mothers-core": (date(2011, 10, 7), 1000),
}
"""Each index's base date and base value."""

_SECTORS_OF_1992 = (
    "chemicals pharmaceutical wholesale-trade retail-trade banks securities insurance other-financing"
)
_FURTHER = {
    **{index: (date(2002, 12, 30) if "-17-" in index else date(1968, 1, 4), 100) for index in KNOWN_CUTS},
    **{f"topix-{sector}": (date(1992, 1, 6), 1000) for sector in _SECTORS_OF_1992.split()},
    "topix-100": (date(1998, 4, 1), 1000),
    "topix-1000": (date(2003, 9, 12), 1000),
    "topix-small500": (date.max, 1000),  # Its base date is not known, so the adopted day stands in.
    "topix-micro": (date(2023, 8, 18), 10_000),
}

# Each list's editions, the latest first, with the day from which each applies.
_EDITIONS = {
    TOPIX: ((date(2022, 4, 4), "topix-2023"), (date.min, "topix-2020")),
    "jpx-nikkei-400": ((date(2020, 4, 1), "jpx-nikkei-400-2020"), (date.min, "jpx-nikkei-400-2016")),
    "mothers-core": ((date.min, "mothers-core-2020"),),
}


def definition_of(close: OfficialValue, rulebook: str | None, views: Views) -> IndexDefined:
    """An index's definition, without its bases. One that we do not know is based on the day that it is taken over."""
    editions = _EDITIONS.get(views[close.index].list_id, _EDITIONS[TOPIX])
    rulebook = rulebook or next(name for since, name in editions if since <= close.date)
    cut = views.cuts.get(close.index)
    known = _FURTHER if cut else PUBLISHED
    base_date, base_value = known.get(close.index, (close.date, close.level))
    row = IndexDefined(
        close.index, rulebook, min(base_date, close.date), Decimal(base_value), None, close.date
    )
    return with_cut(row, cut) if cut else row


def bases_for(closes: Mapping[str, OfficialValue], market_value: int, base_value: Decimal) -> Bases:
    """The base of each variant. One without an official close gets none."""
    price, total, net = (
        _base(closes[variant], as_amount(market_value), base_value) if variant in closes else None
        for variant in VARIANTS
    )
    assert price is not None
    return price, total, net


def _base(close: OfficialValue, ours: Decimal, base_value: Decimal) -> Decimal:
    if close.market_value and close.base_market_value:
        # Together these give the close to more than its two decimals.
        unrounded = Fraction(close.market_value) * Fraction(base_value) / Fraction(close.base_market_value)
        if abs(unrounded - Fraction(close.level)) < Fraction(1, 200):
            return plain(adjusted_base(ours, close.base_market_value, close.market_value))
    return plain(adjusted_base(ours, base_value, close.level))


class Close(Struct, frozen=True):
    """One index's official values of one day, by variant. It always has the price index."""

    variants: dict[str, OfficialValue]
    source: Source

    @property
    def price(self) -> OfficialValue:
        return self.variants["price"]


def closes_by_day(reading: Reading) -> dict[date, dict[str, Close]]:
    values, days = official_values(reading), dict[date, dict[str, Close]]()
    for value, source in values:
        if value.variant == "price":
            days.setdefault(value.date, {})[value.index] = Close({}, source)
    for value, _ in values:
        if close := days.get(value.date, {}).get(value.index):
            close.variants[value.variant] = value
    return days


def chosen_weights(state: State, reading: Reading, index: str | None, day: date | None) -> WeightList:
    """`index` and `day` choose among several lists. A basket is dated by the close that its prices are of."""
    lists = weight_lists(reading, None)
    if not lists:
        held = "".join(f" {file.name} holds {file.kind}." for file in reading.files[:1])
        raise LedgerError(
            f"--weights has no weights in it.{held} Give one of JPX's weight files, an ETF's basket, "
            "or a table with the columns date, code and weight"
        )
    if index:
        lists = _of_index(lists, index, state.view_of(index).list_id)
    dated = [(each.date, each.at_its_close(state)) for each in lists if len(lists) == 1 or day]
    chosen = [each for stated, each in dated if day in (None, stated, each.date)]
    if len(chosen) != 1:
        found = some([f"{each.index or each.source} on {each.date}" for each in lists], 4)
        need = f"--weights needs one list of weights{f' for {day}' if day else ''}"
        raise LedgerError(f"{need}, but has: {found}. Give one file, or choose with --index and --date")
    _require_whole(chosen[0])
    if not state.calendar.is_business_day(chosen[0].date) or chosen[0].date > today():
        cause = f"its date, {chosen[0].date}, is a holiday or still to come"
        raise InputError([Problem(chosen[0].source, None, cause, "give the day of the close that it is of")])
    return chosen[0]


def _of_index(lists: Sequence[WeightList], index: str, list_id: str) -> list[WeightList]:
    own = [each for each in lists if each.index in (None, index, list_id)]
    if not own and (index in PUBLISHED or len(lists) > 1):
        cause = f"it has the weights of {some(sorted({each.index or '' for each in lists}))}, not of {index}"
        raise InputError([Problem(lists[0].source, None, cause, "check --index, and the file")])
    return own or list(lists)


def _require_whole(weights: WeightList) -> None:
    total = sum((Fraction(row.weight) for row in weights.rows), Fraction())
    if abs(total - 1) > _WEIGHTS_TOLERANCE:
        cause = f"its weights add up to {rounded(total * 100, 2)}%"
        raise InputError([Problem(weights.source, None, cause, "give the whole file, as it was published")])
