"""The `review` command."""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any

import click

from commands.cli.access import opened, writing_options
from commands.cli.options import ledger_argument, reading_options
from commands.cli.output import heading, paragraphs, say, say_all, show

if TYPE_CHECKING:
    from commands import Proposal


@click.command()
@ledger_argument
@click.argument("index")
@click.option(
    "--kind", help="Which review, where an index has several: style or size for topix.  [default: style]"
)
@click.option("--year", type=int, help="The year of the periodic review.")
@click.option("--month", type=int, help="For ffw: 1, 4, 7 or 10.  [default: 10]")
@click.option("--extraordinary", metavar="DATE", help="Revise caps, or free-float weights, from this day.")
@click.option(
    "--code", "codes", multiple=True, help="An issue for an extraordinary ffw review. May be repeated."
)
@click.option("--record", is_flag=True, help="Make the proposal a decision.")
@reading_options
@writing_options
def review(location: str, index: str, form: str, actor: str | None, **given: Any) -> None:
    """Propose a review, with a reason for each issue.

    INDEX is an index, or `ffw` for free-float weights.

    \b
    Example:
      index-ledger review demo.db jpx-nikkei-400 --year 2021
      index-ledger review demo.db topix --kind size --year 2021
    """
    with opened(location, actor) as ledger:
        proposal = ledger.review(index, **given)
    say_all("Missing", _missing(proposal))
    say_all("Warning", proposal.warnings)
    show(form, proposal, lambda: _proposal_text(proposal))
    if proposal.recorded_at:
        say(
            f"On record at position {proposal.recorded_at}: announced {proposal.announced}, due on {proposal.applies}."
        )
    else:
        say(f"A proposal only. With --record: announced {proposal.announced}, applies {proposal.applies}.")


def _missing(proposal: "Proposal") -> list[str]:
    from projections.presentation.words import some

    codes = defaultdict(list)
    for gap in proposal.missing:
        codes[gap.column, gap.treatment].append(gap.code)
    return [f"{column} for {some(these, 50)}: {treatment}" for (column, treatment), these in codes.items()]


def _proposal_text(proposal: "Proposal") -> str:
    from commands.cli.views import percent
    from projections.presentation.tables import grid
    from projections.queries.decisions import shown_fields

    counts = Counter(decision.decision for decision in proposal.decisions)
    facts = [
        f"{counts[verdict]:,} {verdict}" for verdict in ("add", "keep", "remove", "out") if counts[verdict]
    ]
    if sizes := Counter(decision.size for decision in proposal.decisions if decision.size):
        facts = [f"{count:,} {size}" for size, count in sizes.items()]
    if proposal.turnover is not None:
        facts.append(f"one-way turnover {percent(proposal.turnover, 2)}%")
    for group, limits in (proposal.thresholds or {}).items():
        facts.append(f"{group}: Growth from PBR {limits.growth or '-'}, Value up to {limits.value or '-'}")
    fields = shown_fields(proposal.decisions)
    rows = [
        (d.code, proposal.names.get(d.code), d.decision, *(getattr(d, name) for name in fields), d.reason)
        for d in proposal.decisions
    ]
    return paragraphs(
        heading(f"{proposal.index}: {proposal.kind} review of {proposal.year}")
        + f"\nBase date {proposal.base_date}; announced {proposal.announced}; applies {proposal.applies}; "
        + f"computed at position {proposal.computed_at}\n{'; '.join(facts)}",
        grid(("code", "name", "decision", *(name.replace("_", " ") for name in fields), "reason"), rows),
    )
