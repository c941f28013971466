"""Applies a recorded review."""

from collections.abc import Iterator

from msgspec.structs import replace

from ledger.events import Decision, ReviewDecided
from ledger.numbers import half_up
from projections.engine.adjustments.membership import join, with_row
from projections.engine.adjustments.share_actions import note_ffw_date
from projections.engine.state import filing
from projections.engine.state.book import Book
from projections.engine.state.opening import CannotApplyError, Opening
from projections.engine.state.records import Issue, Task, Terms
from projections.rules.arithmetic import as_factor, scaled_factor
from projections.rules.lineage import line_of


def apply_review(opening: Opening, task: Task, review: ReviewDecided) -> None:
    book = opening.state.book
    if review.thresholds:
        book.thresholds = review.thresholds
    decided = {decision.code: decision for decision in review.decisions if decision.decision != "out"}
    inherit = {"selection": _of_main_bodies, "style": _blended}.get(review.kind)
    inherited = (
        [d for d in inherit(book, decided) if review.index in book.issues[d.code].holdings] if inherit else []
    )
    for decision in (*decided.values(), *inherited):
        try:
            _apply(opening, task.position, review, decision)
        except CannotApplyError as error:
            opening.findings.append(error.finding(task.position))


def _of_main_bodies(book: Book, decided: dict[str, Decision]) -> Iterator[Decision]:
    """For a successor that has joined since the base date, and has no decision of its own."""
    for main_body in book.successors:
        later = line_of(main_body, book.successors)[1:]
        if main_body in decided and later and decided.keys().isdisjoint(later):
            yield replace(decided[main_body], code=later[-1])


def _blended(book: Book, decided: dict[str, Decision]) -> Iterator[Decision]:
    """Likewise, its predecessors' value fractions, by the shares that each brought."""
    fractions = {
        code: scaled_factor(d.value_fraction) for code, d in decided.items() if d.value_fraction is not None
    }
    for successor, brought in book.brought.items():
        parts = [(shares, fractions[code]) for code, shares in brought.items() if code in fractions]
        if successor not in decided and (total := sum(shares for shares, _ in parts)):
            fractions[successor] = half_up(sum(shares * fraction for shares, fraction in parts), total)
            yield Decision(
                successor, "keep", "succession", "", value_fraction=as_factor(fractions[successor])
            )


def _apply(opening: Opening, position: int, review: ReviewDecided, decision: Decision) -> None:
    issue, members = opening.issue(decision.code), review.index
    if decision.ffw is not None:
        note_ffw_date(opening, position, issue.code, min(review.applies, opening.day))
        opening.adjust(replace(issue, ffw=scaled_factor(decision.ffw)), "ffw_change", position)
    elif members in issue.holdings:
        terms = None if decision.decision == "remove" else with_row(issue.holdings[members].terms, decision)
        opening.adjust(
            issue, "cap_revision" if review.kind == "cap" else "review", position, {members: terms}
        )
    elif decision.decision == "add" and _is_leaving(opening, issue):
        opening.warn(position, f"{issue.code} does not join {members}: it is delisted, or designated to be")
    elif decision.decision == "add":
        join(opening, issue, members, with_row(Terms(), decision), "review", position)


def _is_leaving(opening: Opening, issue: Issue) -> bool:
    stated = filing.statements(opening.state, issue.code, before=opening.day)
    designated = any(a.type == "delisting_designation" and a.date <= opening.day for a in stated)
    return bool(designated or issue.delisted or issue.code in opening.state.book.frozen)
