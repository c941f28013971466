"""Each intervention's effect on each index, at the close of the first day on which it counts."""

from collections.abc import Sequence
from fractions import Fraction

from msgspec.structs import replace

from ledger.events import DayClosed
from ledger.numbers import rounded
from projections.engine.loop.day import lead_in, rehearse
from projections.engine.state.state import State
from projections.oversight.changes import price_changes
from projections.oversight.price_effects import price_effects
from projections.oversight.recognising import prices_before
from projections.oversight.records import Intervention, LevelEffect
from projections.oversight.register import Mark

NOT_ASKED_FOR = "not measured"
_MOST_IN_WORDS = 3
_PRICES = ("replaced price", "price correction")
_MOVE_NO_LEVEL = {
    "accept": "none: the day was sealed as it was calculated",
    "upgrade": "none: no sealed figure moves",
    "signers": "none",
    "calendar correction": "none: no sealed figure moves",
}


def measured(state: State, rows: Sequence[Intervention]) -> list[Intervention]:
    """The same rows with their effects. `state` is left as it was."""
    done = {row.position: row for row in rows}
    of_open_days = []
    for row in rows:
        if row.kind in _MOVE_NO_LEVEL:
            done[row.position] = replace(row, effects=[], effect=_MOVE_NO_LEVEL[row.kind])
        elif row.kind in _PRICES and row.date:
            seal = state.fetch(at) if (at := state.day_file(row.date).seal) else None
            if isinstance(seal, DayClosed):
                done[row.position] = _of_price(state, row, seal)
            elif not state.is_closed(row.date):
                of_open_days.append(row)
    if of_open_days and (first := state.next_open_day()):
        state = state.fork()
        lead_in(state, first)
        last = max(row.date or first for row in of_open_days)
        for day in rehearse(state, last, first=first, depth="figures"):
            for row in of_open_days:
                if row.date == day.seal.date:
                    done[row.position] = _of_price(state, row, day.seal)
    return list(done.values())


def _of_price(state: State, row: Intervention, seal: DayClosed) -> Intervention:
    mark = Mark(row.position, row.kind, earlier=prices_before(state, row.position, seal.date))
    is_replaced = row.kind == "replaced price"
    effects = price_effects(state, seal, price_changes(state.fetch, mark), in_the_seal=is_replaced)
    if effects is None:
        return row
    standing = "if restated" if not is_replaced else None if state.is_closed(seal.date) else "pro-forma"
    return replace(row, effects=effects, effect=in_words(effects, standing))


def lengthened(row: Intervention, most: int) -> str:
    """Its `effect`, with up to `most` indices named."""
    if not row.effects:
        return row.effect
    return in_words(row.effects, most=most) + row.effect.removeprefix(in_words(row.effects))


def in_words(effects: Sequence[LevelEffect], standing: str | None = None, most: int = _MOST_IN_WORDS) -> str:
    if not effects:
        return "none"
    phrases = [
        f"{e.index} {rounded(Fraction(e.bp), 2):+f} bp"
        if e.bp or not e.total_bp
        else f"{e.index} total return {rounded(Fraction(e.total_bp), 2):+f} bp"
        for e in effects[:most]
    ]
    if len(effects) > most:
        phrases.append(f"and {len(effects) - most:,} more")
    return "; ".join([*phrases, f"at the close of {effects[0].date}", *filter(None, [standing])])
