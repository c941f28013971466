"""The rows of the sheet Constituents: index shares as a formula, and each price with the row that it came from."""

from datetime import date
from decimal import Decimal
from functools import lru_cache

from projections.cache.reader import Member, Reader
from projections.export.sheets import Estimate, Formula
from projections.export.workpaper.rows import as_term
from projections.queries.events import RecordedPrice, recorded_prices
from projections.rules.arithmetic import SHARE_DECIMALS, as_amount, as_factor, as_price, as_shares
from projections.rules.views import GROWTH, VALUE, view_of
from projections.translation import Translator

_FACTORS = ("cap_ratio", "liquidity_factor", "transition_factor", "included")
_BY_FREE_FLOAT = f"ROUND({'*'.join(f'{{{key}}}' for key in ('listed', 'ffw', *_FACTORS))},{SHARE_DECIMALS})"
# Beyond about a year without a trade, the search would cost more than it tells.
_MOST_DAYS_BACK = 250
_DAYS_KEPT = 32
_Source = tuple[int, RecordedPrice]


class ConstituentRows:
    def __init__(self, reader: Reader, t: Translator) -> None:
        self._reader, self._t = reader, t
        self._prices_of = lru_cache(_DAYS_KEPT)(lambda day: self._rows_at(reader.price_positions(day)))
        self._corrections_of = lru_cache(_DAYS_KEPT)(
            lambda day: self._rows_at(reader.state.day_record(day).corrections)
        )

    def of_close(self, index: str, day: date) -> list[dict[str, object]]:
        return [self._cells(index, day, member) for member in self._reader.members(index, day)]

    def _cells(self, index: str, day: date, member: Member) -> dict[str, object]:
        issue, factors, t = member.issue, member.holding.factors, self._t
        cells: dict[str, object] = {
            "date": day,
            "index": index,
            "code": issue.code,
            "name": issue.name,
            "price": as_price(member.price),
            "shares": Formula(_shares_formula(index, member), as_shares(member.shares)),
            "value": Formula("{price}*{shares}", as_amount(member.price * member.shares)),
            "source": as_term(t, member.price_source),
            "listed": Estimate(issue.listed_shares) if issue.implied else issue.listed_shares,
            "ffw": as_factor(issue.ffw),
            **{name: as_factor(getattr(factors, name)) for name in _FACTORS},
            "value_fraction": None if factors.value_fraction is None else as_factor(factors.value_fraction),
            "units": None if factors.units is None else as_shares(factors.units),
            "implied": t("implied") if issue.is_implied_in(member.holding) else None,
        }
        if source := self._source(day, member):
            position, row = source
            cells |= {
                "position": position,
                "source_file": row.source_file,
                "source_row": row.source_row or None,
            }
        return cells

    def _source(self, day: date, member: Member) -> _Source | None:
        """The day's own row or, for a price that was carried, the last trade that it goes back to."""
        reader, code, wanted = self._reader, member.issue.code, as_price(member.price)
        for _ in range(_MOST_DAYS_BACK):
            found = self._prices_of(day).get(code)
            if _price_in(found) == wanted:
                return found
            if _price_in(corrected := self._corrections_of(day).get(code)) == wanted:
                return corrected  # A rectification has made it count.
            # A split changes the price that is carried. A frozen issue may trade, but those prices do not count.
            if _price_in(found) and member.price_source != "frozen":
                return found
            day = reader.calendar.before(day)
            if not (reader.seal_position(day) or reader.price_positions(day)):
                break
        return None

    def _rows_at(self, positions: list[int]) -> dict[str, _Source]:
        reader = self._reader
        return {
            row.code: (at, row)
            for at in positions
            if at <= reader.known
            for row in recorded_prices(reader.log, at)
        }


def _price_in(source: _Source | None) -> Decimal | None:
    return (source[1].quote or source[1].close) if source else None


def _shares_formula(index: str, member: Member) -> str:
    """`index_shares_of` as a formula, with the same roundings."""
    whole = _BY_FREE_FLOAT if member.holding.factors.units is None else "{units}"
    value_part = f"ROUND({whole}*{{value_fraction}},{SHARE_DECIMALS})"
    return {VALUE: value_part, GROWTH: f"{whole}-{value_part}"}.get(view_of(index).part, whole)
