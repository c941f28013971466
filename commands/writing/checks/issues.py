"""Checks on the other facts about an issue."""

from commands.writing.checks.context import Context, RefusedError
from ledger import events
from projections.engine.state import fact_index
from projections.queries import advice


def security(context: Context, row: events.SecurityOpened) -> None:
    state = context.state
    for position, other in fact_index.lookup(state, events.SecurityOpened, row.code):
        if other.date == row.date:
            mend = f"run `withdraw {position}` first"
            if advice.is_sealed(state, position, other, state.calendar.on_or_after(other.date)):
                mend = f"run {advice.rectify(state, '--with FILE')} with this file"
            raise RefusedError(
                f"{row.code} already has other opening values for {row.date} (position {position})",
                f"record a change as an action or as a row with a later date; if the first row is wrong, {mend}",
            )


def dividend(context: Context, row: events.DividendAnnounced) -> None:
    context.require_issue(row.code)
    term = row.term if context.state.rules.dividend_terms_add_up else None
    context.require_agreement(row, row.code, row.ex_date, row.announced, row.kind, row.reference, term)


def shareholders(context: Context, row: events.ShareholdersReported) -> None:
    context.require_issue(row.code)


def metrics(context: Context, row: events.MetricsReported) -> None:
    context.require_agreement(row, row.date, row.code)


def financials(context: Context, row: events.FinancialsReported) -> None:
    context.require_agreement(row, row.code, row.fiscal_year_end, row.announced, row.consolidated)
