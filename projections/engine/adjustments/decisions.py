"""Applies a recorded review."""

from collections.abc import Iterator

from msgspec.structs import replace

from ledger.events import Decision, ReviewDecided
from ledger.messages import msg
from ledger.numbers import half_up
from projections.engine.adjustments.membership import join, with_row
from projections.engine.adjustments.relisting import own_statements
from projections.engine.adjustments.share_actions import note_ffw_date
from projections.engine.adjustments.weights import equal_factors
from projections.engine.state import fact_index
from projections.engine.state.book import Book
from projections.engine.state.fact_index import line_of
from projections.engine.state.pre_open import CannotApplyError, PreOpen
from projections.engine.state.records import Issue, Task, WeightFactors
from projections.rules.arithmetic import as_factor, scaled_factor
from projections.rules.review_kinds import FFW, KINDS


def apply_review(pre_open: PreOpen, task: Task, review: ReviewDecided) -> None:
    """Applies a review's decisions at the basis (Style 2020 III.1(1); JPX IV.1(1); Mothers III.1).

    Our ruling: a company that has taken a member's place since the base date inherits a decision.
    """
    book = pre_open.state.book
    if pre_open.rules.older_review_never_replaces_a_newer:
        _require_the_latest(pre_open, review)
    if review.thresholds:
        book.styles.set_thresholds(review.thresholds)
    decided = {decision.code: decision for decision in review.decisions if decision.decision != "out"}
    inherit = {"main body": _of_main_bodies, "blend": _blended, None: None}[KINDS[review.kind].heirs]
    heirs = (*inherit(book, decided), *_of_origins(book, decided)) if inherit else ()
    inherited = [decision for decision in heirs if book.issues[decision.code].is_member(review.index)]
    decisions, equal = [*decided.values(), *inherited], {}
    if any(decision.weight for decision in decisions):
        undecided = pre_open.members_of(review.index).keys() - {decision.code for decision in decisions}
        decisions += (Decision(code, "keep", "members row", "") for code in sorted(undecided))
        equal = equal_factors(pre_open, review.index, _members_after(pre_open, review.index, decisions))
    for decision in decisions:
        with pre_open.part_of_task(task.position):
            _apply(pre_open, task.position, review, decision, equal.get(decision.code))


def _members_after(pre_open: PreOpen, list_id: str, decisions: list[Decision]) -> Iterator[Issue]:
    for decision in decisions:
        if decision.decision != "remove" and (issue := pre_open.issues.get(decision.code)):
            joins = decision.decision == "add" and not _is_leaving(pre_open, issue)
            yield from [issue] if joins or issue.is_member(list_id) else ()


def _require_the_latest(pre_open: PreOpen, review: ReviewDecided) -> None:
    """Lets a review lapse if a later one has applied. Our ruling. FFWs are dated issue by issue instead."""
    if review.index == FFW or not KINDS[review.kind].months:
        return
    for year in range(review.year, pre_open.day.year + 1):
        for position, later in fact_index.lookup(pre_open.state, ReviewDecided, review.index, year):
            is_later = (year, later.applies.month) > (review.year, review.applies.month)
            if is_later and later.kind == review.kind and later.applies <= pre_open.day:
                cause = msg(
                    "the {year} review of {index} (position {position}) has replaced that of {earlier_year}",
                    year=year,
                    index=review.index,
                    position=position,
                    earlier_year=review.year,
                )
                raise CannotApplyError(cause, "", "lapsed")


def _of_origins(book: Book, decided: dict[str, Decision]) -> Iterator[Decision]:
    """For each company that a spin-off or merger has brought in since the base date, that constituent's decision."""
    for code, origin in book.successions.origins.items():
        if origin in decided and code not in decided:
            yield replace(decided[origin], code=code)


def _of_main_bodies(book: Book, decided: dict[str, Decision]) -> Iterator[Decision]:
    """For each successor that has joined since the base date and is not decided, its main body's decision."""
    for main_body in book.successors:
        later = line_of(main_body, book.successors)[1:]
        if main_body in decided and later and decided.keys().isdisjoint(later):
            yield replace(decided[main_body], code=later[-1])


def _blended(book: Book, decided: dict[str, Decision]) -> Iterator[Decision]:
    """For each such successor, its predecessors' value fractions, averaged by the shares that each brought."""
    fractions = {
        code: scaled_factor(d.value_fraction) for code, d in decided.items() if d.value_fraction is not None
    }
    for successor, brought in book.successions.brought.items():
        parts = [(shares, fractions[code]) for code, shares in brought.items() if code in fractions]
        if successor not in decided and (total := sum(shares for shares, _ in parts)):
            fractions[successor] = half_up(sum(shares * fraction for shares, fraction in parts), total)
            yield Decision(
                successor, "keep", "succession", "", value_fraction=as_factor(fractions[successor])
            )


def _apply(
    pre_open: PreOpen, position: int, review: ReviewDecided, decision: Decision, equal: WeightFactors | None
) -> None:
    issue, list_id = pre_open.issue(decision.code), review.index
    if decision.ffw is not None:
        listed = decision.list_date
        if listed and (newer := pre_open.state.book.free_float.newer_than(issue.code, listed)):
            cause = msg(
                "{code} keeps its FFW of {newer}, which is newer than the list of {listed}",
                code=issue.code,
                newer=newer,
                listed=listed,
            )
            raise CannotApplyError(cause, "", "lapsed")
        note_ffw_date(pre_open, position, issue.code, listed or min(review.applies, pre_open.day))
        pre_open.adjust(replace(issue, ffw=scaled_factor(decision.ffw)), "ffw_change", position)
    elif issue.is_member(list_id):
        factors = (
            None
            if decision.decision == "remove"
            else equal or with_row(issue.holdings[list_id].factors, decision)
        )
        pre_open.adjust(issue, KINDS[review.kind].cause, position, {list_id: factors})
    elif decision.decision == "add" and _is_leaving(pre_open, issue):
        pre_open.warn(position, f"{issue.code} does not join {list_id}: it is delisted, or designated to be")
    elif decision.decision == "add":
        join(
            pre_open,
            issue,
            list_id,
            equal or with_row(WeightFactors(), decision),
            KINDS[review.kind].cause,
            position,
        )


def _is_leaving(pre_open: PreOpen, issue: Issue) -> bool:
    stated = own_statements(pre_open.state, issue.code, before=pre_open.day)
    designated = any(a.type == "delisting_designation" and a.date <= pre_open.day for a in stated)
    return bool(designated or issue.delisted or issue.code in pre_open.state.book.frozen)
