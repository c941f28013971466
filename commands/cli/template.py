"""The command that prints an example file."""

import click

from commands.cli.output import say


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
        for name, each in TEMPLATES.items():
            click.echo(f"{name:<{width}}  {each.purpose}")
        return
    chosen = template_of(kind)
    click.echo(chosen.text, nl=False)
    say(chosen.advice)
