"""The sample market's story, on one screen."""

from textwrap import indent

from commands.cli.views.audit import recomputed
from commands.cli.views.layout import heading, paragraphs, percent
from commands.service import IndexLedger
from commands.service.demo import EXPLAINED_DAY, LAST_DAY, MISTAKE, SPOILED_DAY
from ledger.errors import CheckFailedError
from projections.presentation.command_lines import command_line
from projections.presentation.tables import grid

_SHOWN = ("topix", "topix-value", "jpx-nikkei-400", "mothers-core")


def tell(ledger: IndexLedger) -> str:
    with ledger:
        parts = [part(ledger) for part in (_levels, _state, _adjustment, _review, _mending, _audit)]
    story = "\n".join(
        f"{heading(f'{n}. {title}')}\n{indent(body, '   ')}" for n, (title, body) in enumerate(parts, 1)
    )
    return paragraphs(story, f"Explore it: {command_line('index-ledger', 'serve', ledger.name)}")


def _levels(ledger: IndexLedger) -> tuple[str, str]:
    rows = ledger.levels(*_SHOWN, start=LAST_DAY)
    levels = [(index, *(row.level for row in rows if row.index == index)) for index in _SHOWN]
    title = f"Levels on {LAST_DAY}, for {len(_SHOWN)} of the {len(ledger.indices())} indices of a synthetic market"
    return title, grid(("index", "price", "total", "net"), levels)


def _state(ledger: IndexLedger) -> tuple[str, str]:
    state = ledger.state("topix-core30", EXPLAINED_DAY)
    rows = [(c.code, c.name, c.price, c.index_shares, percent(c.weight, 2)) for c in state.constituents]
    title = f"State of {state.name} as of {state.as_of}: {state.variants['price'].level:,f}"
    return title, grid(("code", "name", "price", "index shares", "weight %"), rows)


def _adjustment(ledger: IndexLedger) -> tuple[str, str]:
    day = ledger.explain("topix", EXPLAINED_DAY)
    line, bridge = day.adjustments[0], day.variants["price"]
    return f"An adjustment explained: why TOPIX's base moved on {day.date}", (
        f"{line.cause} of {line.code} {line.name}: {line.shares:+,f} shares × {line.price:,f} = {line.amount:+,f}\n"
        f"event {line.position} ({line.id}), {line.source_file} row {line.source_row}, rule {line.rule}\n"
        f"old base {bridge.old_base:,f}\nnew base {bridge.new_base:,f}"
    )


def _review(ledger: IndexLedger) -> tuple[str, str]:
    review = ledger.review("jpx-nikkei-400", LAST_DAY.year)
    gone = next(decision for decision in review.decisions if decision.decision == "remove")
    words = f"{gone.decision} {gone.code} {review.names[gone.code]}: {gone.reason}"
    return f"A review decision: JPX-Nikkei 400, applied on {review.applies}", words


def _mending(ledger: IndexLedger) -> tuple[str, str]:
    [mistake] = [event.position for event in ledger.log(types="actions") if event.id == MISTAKE]
    [mending] = [event.position for event in ledger.log(types="history-rectified")]
    shown = ledger.restated("topix", start=SPOILED_DAY, known_at=mending - 1, without=MISTAKE)[0]
    spoiled, mended = (r.level for r in ledger.levels("topix", start=SPOILED_DAY) if r.variant == "price")
    return "A mistake is put right, and no sealed figure moves", (
        f"sealed     Event {mistake} gave 1003 an allotment that it never made. "
        f"TOPIX closed at {shown.level:,f}.\n"
        f"shown      A what-if without it gives {shown.restated_level:,f} for {SPOILED_DAY}, "
        f"a gap of {shown.gap_bp:.0f} basis points.\n"
        f"rectified  Event {mending} leaves it out. That day stays at {spoiled:,f}; "
        f"the next, {mended:,f}, is free of it."
    )


def _audit(ledger: IndexLedger) -> tuple[str, str]:
    audit = ledger.verify()
    if audit.failure:
        raise CheckFailedError(audit.failure.message)
    return (
        "The audit passed, with the mistake and its mending in plain sight",
        f"Verified {recomputed(audit)}.",
    )
