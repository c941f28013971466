"""The commands that start a ledger, or a file for one."""

import click

from commands.cli.access import writing_options
from commands.cli.options import ledger_argument
from commands.cli.output import echo, keep, say


@click.command()
@click.argument("folder", metavar="[DIR]", default=".")
def demo(folder: str) -> None:
    """Build DIR/demo.db from a synthetic market; tell its story.

    \b
    Example:
      index-ledger demo
    """
    from commands.cli.demo_story import tell
    from commands.service.demo import build_demo

    echo(tell(build_demo(folder)))


@click.command()
@ledger_argument
@writing_options
def init(location: str, actor: str | None, reason: str | None) -> None:
    """Start a ledger, with its calendar, tax rates and rulebooks.

    \b
    Example:
      index-ledger init topix.db
    """
    from commands.service import IndexLedger

    with IndexLedger.init(location, actor=actor, reason=reason) as ledger:
        keep({"ledger": ledger.name, "position": ledger.position})
        say(f"Started {ledger.name}. Next, `record` your files.")


@click.command()
@click.argument("kind", metavar="[KIND]", required=False)
def template(kind: str | None) -> None:
    """Print an example file of one kind, to fill in and record.

    With no KIND, it lists the kinds. The examples describe one synthetic market, and can be recorded together.

    \b
    Example:
      index-ledger template members
    """
    from commands.importing.templates import TEMPLATES, template_of

    if kind is None:
        width = max(map(len, TEMPLATES))
        echo("\n".join(f"{name:<{width}}  {each.purpose}" for name, each in TEMPLATES.items()))
        return
    chosen = template_of(kind)
    click.echo(chosen.text, nl=False)
    say(chosen.advice)
