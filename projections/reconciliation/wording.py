"""Makes a suspect from a fit: its figures, a sentence, a what-if."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import log

import numpy as np

from ledger.limits import PRICE_SCALE
from ledger.messages import joined, msg
from ledger.numbers import ratio_text
from projections.engine.state.records import Adjustment
from projections.reconciliation.evidence import Finding, Fit
from projections.reconciliation.results import FaultKind, Suspect, figure
from projections.reconciliation.step_faults import SPLIT_RATIOS
from projections.reconciliation.track import Track
from projections.reconciliation.what_if import (
    NOTICE,
    WhatIf,
    action_row,
    joining,
    leaving,
    repriced,
    resized,
    row_of,
)
from projections.rules.arithmetic import BP


@dataclass
class _Account:
    date: date
    size: Decimal
    ours: Decimal
    likely: Decimal
    description: str
    what_if: WhatIf


def suspect_of(track: Track, finding: Finding) -> Suspect:
    fit = finding.fit
    case = _Case(track, fit)
    account = _ACCOUNTS[fit.kind](case)
    gaps, mended = np.cumsum(fit.trace / track.theirs), track.mended_on(fit.trace)
    return Suspect(
        fit.code,
        case.issue.name if case.issue else "",
        fit.kind,
        account.date,
        account.size,
        figure(finding.explains, 3),
        figure(finding.confidence, 3),
        track.index,
        track.variant,
        figure(gaps[np.abs(gaps).argmax()] * BP, 2),
        account.ours,
        account.likely,
        joined(
            ". ",
            [
                account.description,
                msg("This has been put right from {mended}", mended=mended) if mended else None,
            ],
        ),
        account.what_if,
        mended,
    )


def _yen(value: float) -> Decimal:
    return max(figure(value, 1 if value >= 100 else 2), Decimal("0.01"))


class _Case:
    """One fit, with a method that gives the account of each kind of fault."""

    def __init__(self, track: Track, fit: Fit) -> None:
        self.track, self.fit, self.code, self.period = track, fit, fit.code, fit.period
        self.day = track.dates[fit.period]
        self.issue = track.panel.issues_on(self.day).get(fit.code)
        self.place = track.place_of(fit.code)

    def wrong_shares(self) -> _Account:
        ours = float(self.track.shares[self.period, self.place])
        likely = ours * (1 - self.fit.amount)
        since, size = self._since(), ours / likely - 1
        if size > 0:
            words = msg(
                "its index shares are about {size:.1%} too many from {since}: {ours:,.0f}, where {likely:,.0f} "
                "would fit",
                size=size,
                since=since,
                ours=ours,
                likely=likely,
            )
        else:
            words = msg(
                "its index shares are about {size:.1%} too few from {since}: {ours:,.0f}, where {likely:,.0f} "
                "would fit",
                size=-size,
                since=since,
                ours=ours,
                likely=likely,
            )
        assert self.issue is not None
        what_if = self._undoing(ours / likely) or resized(
            self.issue, self.track.view, self._what_if_day(), likely / ours
        )
        return _Account(since, figure(size, 4), figure(ours, 0), figure(likely, 0), words, what_if)

    def extra_member(self) -> _Account:
        track, since = self.track, self._since()
        ours, weight = track.shares[self.period, self.place], track.weight[self.period, self.place]
        words = msg(
            "the official index seems to lack it from {since}, and we hold it at a weight of {weight:.3%}",
            since=since,
            weight=weight,
        )
        entries = [line.position for line in self._lines() if line.before is None]
        what_if = WhatIf(without=entries) if entries else leaving(self.code, track.view, self._what_if_day())
        return _Account(since, figure(weight, 6), figure(ours, 0), Decimal(0), words, what_if)

    def missing_member(self) -> _Account:
        track, weight, since = self.track, self.fit.amount, self._since()
        column = track.panel.columns[self.code]
        basis = track.panel.basis[track.closes.rows[self.period] + 1, column]
        likely = figure(weight * track.value[self.period] / (basis or 1), 0)
        words = msg(
            "the official index seems to hold it from {since}, at a weight of about {weight:.3%}",
            since=since,
            weight=weight,
        )
        if left := self._departure():
            what_if = WhatIf(without=[left])
        else:
            what_if = joining(self.code, self.issue, track.view, self._what_if_day(), int(likely))
        return _Account(since, figure(weight, 6), Decimal(0), likely, words, what_if)

    def wrong_price(self) -> _Account:
        ours, likely = float(self.track.price[self.period, self.place]), _yen(self.fit.amount)
        words = msg(
            "its price on {day} is {ours:,}, where about {likely:,} would fit",
            day=self.day,
            ours=figure(ours, 4),
            likely=likely,
        )
        what_if = repriced(self.code, self.day, likely)
        return _Account(
            self.day, figure(ours / float(likely) - 1, 4), figure(ours, 4), likely, words, what_if
        )

    def split(self) -> _Account:
        lines = [line for line in self._lines() if not line.price and line.before and line.after]
        ratios = [
            line.after.shares / (line.before.shares or 1) for line in lines if line.before and line.after
        ]
        recorded = float(np.prod(ratios))
        likely = _usual_ratio(recorded * self.fit.amount)
        # The last split on record gives way to whatever the others leave to be done.
        needed = _usual_ratio(self.fit.amount * (ratios[-1] if ratios else 1))
        rows = (
            {}
            if needed == 1
            else {"actions": action_row(self.code, self.day, "split", ratio=ratio_text(needed))}
        )
        if not lines:
            words = msg(
                "a split by {likely} on {day} would fit, and none is recorded",
                likely=ratio_text(likely),
                day=self.day,
            )
        elif likely == 1:
            words = msg(
                "a split by {recorded} applied on {day}, but the official index shows none",
                recorded=figure(recorded, 4),
                day=self.day,
            )
        else:
            words = msg(
                "splits by {recorded} applied on {day}, where {likely} would fit",
                recorded=figure(recorded, 4),
                day=self.day,
                likely=ratio_text(likely),
            )
        what_if, size = WhatIf(rows, [line.position for line in lines[-1:]]), figure(float(likely), 4)
        return _Account(self.day, size, figure(recorded, 4), size, words, what_if)

    def other_action(self) -> _Account:
        ours, likely = float(self.track.basis[self.period, self.place]), self.fit.amount
        size = figure(ours - likely, 1 if ours >= 100 else 2)
        if self.fit.kind == "missed_spin_off":
            words = msg(
                "a spin-off worth about {size:,} yen a share on {day} would fit, and none is recorded",
                size=size,
                day=self.day,
            )
            cells: dict[str, object] = {"price": _yen(ours - likely)}
            if self.fit.new_company:
                code, ratio = self.fit.new_company
                company = msg(
                    "That is the first close of {code}, at {ratio} for each share",
                    code=code,
                    ratio=figure(ratio, 1),
                )
                words = joined(". ", [words, company])
                cells |= {"other_code": code, "ratio": figure(ratio, 1)}
            what_if = WhatIf({"actions": action_row(self.code, self.day, "spin_off", **cells)})
        else:
            words = msg(
                "its action of {day} starts the day from {ours:,} yen, where about {likely:,} would fit",
                day=self.day,
                ours=figure(ours, 4),
                likely=_yen(likely),
            )
            what_if = WhatIf(without=sorted({line.position for line in self._lines()}))
        return _Account(self.day, size, figure(ours, 4), _yen(likely), words, what_if)

    def dividend(self) -> _Account:
        payouts = self.track.panel.lines_on(self.day)[1]
        paid = [each for each in payouts if each.code == self.code and self.track.index in each.indices]
        ours, likely = (
            figure(sum(each.per_share for each in paid) / PRICE_SCALE, 4),
            figure(self.fit.amount, 1),
        )
        row = row_of(
            code=self.code, ex_date=self.day, announced=self.day - NOTICE, kind="estimate", amount=likely
        )
        what_if = WhatIf({"dividends": row} if likely else {}, sorted({each.position for each in paid}))
        if paid:
            words = msg(
                "its dividend on {day} is {ours:,} yen, where about {likely:,} would fit",
                day=self.day,
                ours=ours,
                likely=likely,
            )
        else:
            words = msg(
                "a dividend of about {likely:,} yen on {day} would fit, and none is recorded",
                likely=likely,
                day=self.day,
            )
        return _Account(self.day, likely, ours, likely, words, what_if)

    def _since(self) -> date:
        """The day on which it began. One seen from the first period is older, unless we changed something then."""
        if self.period or self._lines():
            return self.day
        return self.track.panel.days[int(self.track.closes.rows[0])]

    def _what_if_day(self) -> date:
        """The day to put it right: the first, if the level was off by this fault then, or else the fit's own."""
        closes, fit = self.track.closes, self.fit
        made = -fit.amount if fit.kind == "missing_member" else fit.amount * self.track.weight[0, self.place]
        return (
            self._since() if abs(closes.ours[0] / closes.theirs[0] - 1 - made) < abs(made) / 3 else self.day
        )

    def _lines(self) -> list[Adjustment]:
        lines = self.track.panel.lines_on(self.day)[0]
        return [line for line in lines if line.code == self.code and line.list_id == self.track.view.list_id]

    def _undoing(self, excess: float) -> WhatIf | None:
        """Leaves out an event of that day which changed the shares by about as much as they are wrong."""
        for line in self._lines():
            if line.before and line.after and line.before.shares and line.after.shares:
                change = log(line.after.shares / line.before.shares)
                if line.cause not in ("adoption", "review") and abs(change / log(excess) - 1) < 0.25:
                    return WhatIf(without=[line.position])
        return None

    def _departure(self) -> int | None:
        """The event by which it left our index, if it did so in these days."""
        track = self.track
        if track.places_of([self.code]).any():
            held = track.previous_shares[:, self.place] > 0
            for line in track.panel.lines_on(track.dates[int(np.flatnonzero(held).max(initial=0))])[0]:
                is_leaving = track.view.holds(line.before) and not track.view.holds(line.after)
                is_its_own = line.code == self.code and line.list_id == track.view.list_id
                if is_its_own and is_leaving and line.cause not in ("adoption", "review"):
                    return line.position
        return None


def _usual_ratio(ratio: float) -> Fraction:
    usual = np.append(SPLIT_RATIOS, 1)
    nearest = usual[np.abs(np.log(usual / ratio)).argmin()]
    if abs(log(nearest / ratio)) < 0.04:
        return Fraction(nearest).limit_denominator(1000)
    return Fraction(f"{ratio:.3g}")


_ACCOUNTS: dict[FaultKind, Callable[[_Case], _Account]] = {
    "wrong_shares": _Case.wrong_shares,
    "extra_member": _Case.extra_member,
    "missing_member": _Case.missing_member,
    "wrong_price": _Case.wrong_price,
    "missed_split": _Case.split,
    "wrong_split": _Case.split,
    "missed_spin_off": _Case.other_action,
    "wrong_action": _Case.other_action,
    "missed_dividend": _Case.dividend,
    "wrong_dividend": _Case.dividend,
}
