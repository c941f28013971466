"""What the prices say about a split, a rights issue or a spin-off. Floats will do: none of it enters a figure."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from functools import lru_cache
from math import log, prod

from msgspec import Struct

from commands.writing.guards.context import LOOK_AROUND, GuardContext
from ledger.events import ActionAnnounced
from ledger.numbers import ratio_text
from projections.rules import price_limits, timing
from projections.rules.arithmetic import scaled_price

NEARBY = 45  # days within which two dates may be meant for one event
VENDOR_TOLERANCE = 0.005
_USUAL_RATIOS = (*map(Fraction, (2, 3, 4, 5, 10, 20, 100)), *(Fraction(1, n) for n in (2, 5, 10, 100)))
_RARER_RATIOS = (
    *map(Fraction, ("1.2", "1.25", "1.5", "2.5")),
    *map(Fraction, (6, 7, 8, 15, 25, 50, 200, 500, 1000)),
    *(Fraction(1, n) for n in (3, 4, 20)),
)


_fraction = lru_cache(maxsize=1024)(Fraction)  # Few ratios recur, and parsing one is slow.


def distance(price: float, other: float) -> float:
    return abs(log(max(price, 1) / max(other, 1)))


def ratio_of(action: ActionAnnounced) -> Fraction:
    return _fraction(action.ratio or "1")


def share_factor(actions: Iterable[ActionAnnounced]) -> Fraction:
    """The shares that one share becomes by these splits and rights issues."""
    return prod((ratio_of(action) + (action.type in timing.RIGHTS) for action in actions), start=Fraction(1))


def theoretical(price: float, actions: Iterable[ActionAnnounced]) -> float:
    """Where the actions would take a price, if nothing else moved it."""
    for action in sorted(actions, key=lambda a: (a.date, a.type not in timing.SPLITS, a.type == "spin_off")):
        ratio, payment = float(ratio_of(action)), scaled_price(action.price) if action.price else 0
        if action.type in timing.SPLITS:
            price /= ratio
        elif action.type in timing.RIGHTS:
            price = (price + ratio * payment) / (1 + ratio)
        else:
            price -= payment
    return max(price, 1)


def usual_split(before: float, after: float, tolerance: float = 0.05) -> str | None:
    return _nearest_ratio(before, after, _USUAL_RATIOS, tolerance)


def likely_split(before: float, after: float) -> str | None:
    return usual_split(before, after, 0.1) or _nearest_ratio(before, after, _RARER_RATIOS, 0.05)


def _nearest_ratio(before: float, after: float, ratios: tuple[Fraction, ...], tolerance: float) -> str | None:
    ratio = min(ratios, key=lambda ratio: abs(after * ratio - before))
    return ratio_text(ratio) if abs(after * ratio - before) <= tolerance * before else None


class Evidence(Struct, frozen=True):
    """The trades on either side of an ex-date, and where the second belongs with and without the action.

    Where a vendor gives the exchange's base price, `after` is that, and so is `exact` but for a dividend.
    """

    before: int
    after: int
    with_it: float
    without_it: float
    exact: bool
    sessions: int
    others: list[ActionAnnounced]
    day: date

    @property
    def effect(self) -> float:
        return distance(self.with_it, self.without_it)

    @property
    def shows_it(self) -> bool:
        return 2 * distance(self.after, self.with_it) < distance(self.after, self.without_it)

    def denies_it(self, least_miss: float) -> bool:
        miss = distance(self.after, self.with_it)
        return miss > (0.02 if self.exact else least_miss) and miss > 2 * distance(
            self.after, self.without_it
        )

    @property
    def is_beyond_the_limit(self) -> bool:
        return not price_limits.on(self.day).can_reach(round(self.with_it), self.after, self.sessions)


def evidence_for(
    context: GuardContext, action: ActionAnnounced, ex_day: date | None = None
) -> Evidence | None:
    """What the prices say of the action going ex on `ex_day`, or on its own. None until both sides are recorded."""
    state, price_history, code = context.state, context.price_history, action.code
    ex_day = ex_day or context.ex_day(action)
    after = price_history.trade_from(code, ex_day)
    if not after or not (before := price_history.trade_before(code, ex_day)):
        return None
    others = [
        other for other in context.gone_ex(code, before[0], after[0]) if not context.are_one(action, other)
    ]
    with_it, without_it = theoretical(before[1], [action, *others]), theoretical(before[1], others)
    sessions, day = 0, before[0]
    while day < after[0]:
        sessions, day = sessions + 1, state.calendar.next(day)
    session, exact = price_history.session(after[0]), None
    if ratio := session.split_ratios.get(code) or session.rights_ratios.get(code):
        exact = (
            round(before[1] / Fraction(ratio))
            if all(o.type != "spin_off" for o in (action, *others))
            else None
        )
    if not exact and sessions == 1:
        exact = session.base_price(code, near=round(with_it))
    return Evidence(
        before[1], exact or after[1], with_it, without_it, bool(exact), sessions, others, after[0]
    )


def is_shown_on(context: GuardContext, action: ActionAnnounced, day: date) -> bool:
    """Whether the issue trades on that day, and its move is that of the action."""
    found = (
        evidence_for(context, action, day) if context.price_history.session(day).price(action.code) else None
    )
    if not found or found.is_beyond_the_limit or found.effect < (0.01 if found.exact else 0.04):
        return False
    return distance(found.after, found.with_it) < found.effect / 4


def day_that_shows(context: GuardContext, action: ActionAnnounced) -> date | None:
    """The day nearest to the action's own on which the price moves as it would."""
    calendar = context.state.calendar
    earlier = later = context.ex_day(action)
    for _ in range(2 * LOOK_AROUND + 5):
        earlier, later = calendar.before(earlier), calendar.next(later)
        for day in (later, earlier):
            if is_shown_on(context, action, day):
                return day
    return None
