"""Constituents, adjustments and interventions as the cells of rows, in the workpaper's language."""

from datetime import date
from decimal import Decimal
from functools import lru_cache

from msgspec.structs import asdict

from ledger.messages import parts_of
from projections.cache.reader import Member, Reader
from projections.export.sheets import Estimate, Formula
from projections.interventions.effects import lengthened
from projections.oversight.records import NO_REASON, Intervention
from projections.queries.lines import AdjustmentLine
from projections.queries.log import RecordedPrice, recorded_prices
from projections.queries.state import FACTORS
from projections.rules.arithmetic import ONE, SHARE_DECIMALS, as_amount, as_factor, as_price, as_shares
from projections.rules.views import GROWTH, VALUE, View
from projections.translation import Translator

_BY_FREE_FLOAT = f"ROUND({'*'.join(f'{{{key}}}' for key in ('listed', 'ffw', *FACTORS))},{SHARE_DECIMALS})"
# Beyond about a year without a trade, the search would cost more than it tells.
_MOST_DAYS_BACK = 250
_DAYS_KEPT = 32
_Source = tuple[int, RecordedPrice]
# The TOPIX family and a few more. The .sqlite export has them all.
_MOST_EFFECTS = 21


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
            "shares": Formula(
                _shares_formula(self._reader.state.view_of(index, day), member), as_shares(member.shares)
            ),
            "value": Formula("{price}*{shares}", as_amount(member.price * member.shares)),
            "source": as_term(t, member.price_source),
            "listed": Estimate(issue.listed_shares) if issue.implied else issue.listed_shares,
            "ffw": as_factor(issue.ffw),
            **{name: as_factor(getattr(factors, name)) for name in FACTORS},
            "value_fraction": None if factors.value_fraction is None else as_factor(factors.value_fraction),
            "units": None if factors.units is None else as_shares(factors.units),
            "implied": t("implied") if issue.is_implied_in(member.holding) else None,
        }
        if (divisor := issue.cap_divisor(factors)) != ONE:
            quotient = f"{as_factor(factors.cap_ratio):f}/{as_factor(divisor):f}"
            cells["cap_ratio"] = Formula(quotient, as_factor(issue.cap_ratio(factors)))
        if source := self._source(day, member):
            position, row = source
            cells |= {
                "position": position,
                "source_file": row.source_file,
                "source_row": row.source_row or None,
            }
        return cells

    def _source(self, day: date, member: Member) -> _Source | None:
        """Where a price came from: the day's own row or, if it was carried, the last trade that it goes back to."""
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


def _shares_formula(view: View, member: Member) -> str:
    """`index_shares_of` as a formula, with the same roundings."""
    whole = _BY_FREE_FLOAT if member.holding.factors.units is None else "{units}"
    value_part = f"ROUND({whole}*{{value_fraction}},{SHARE_DECIMALS})"
    return {VALUE: value_part, GROWTH: f"{whole}-{value_part}"}.get(view.part, whole)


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
        "codes": ", ".join(row.codes) or None,
        **{name: t.generated(getattr(row, name)) or None for name in ("summary", "old", "new")},
        # Each on a line of its own, so that no sign is parted from its figure.
        "effect": "\n".join(map(t.generated, parts_of(lengthened(row, _MOST_EFFECTS), "; "))),
        "recorded": t.moment(row.recorded),
        "reason": t("no reason given") if row.reason == NO_REASON else row.reason,
        "approval": row.approval and approvals[row.approval],
    }


def as_term(t: Translator, identifier: str) -> str:
    """An identifier as the language's term.

    In English an identifier stays as it is in the program's other output, so that it can be searched for.
    """
    return identifier if t.language == "en" else t.term(identifier)
