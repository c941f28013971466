"""Arguments and options that several commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from commands.cli import out_file

if TYPE_CHECKING:
    from commands.importing.results import ReadOptions

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


ledger_argument = click.argument("location", metavar="LEDGER")
format_option = together(
    click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json"]),
        default="table",
        show_default=True,
        callback=out_file.form_to_use,
        help="The form of the answer.",
    ),
    # The command never sees this one: `show` writes to the file in place of the screen.
    click.option(
        "--out",
        metavar="FILE",
        is_eager=True,
        expose_value=False,
        callback=out_file.choose,
        help="Write the answer to a .csv, .xlsx, .json or .txt file, which is replaced if it exists.",
    ),
)
known_at_option = click.option(
    "--known-at",
    metavar="WHEN",
    help="Answer as known at a log position, or a time (UTC unless it has a zone).",
)
reading_options = together(format_option, known_at_option)
accept_option = click.option(
    "--accept", metavar="REASON", help="Seal despite the guards. The reason is recorded."
)
period_options = together(
    click.option("--from", "start", metavar="DATE", help="The first day."),
    click.option("--to", "end", metavar="DATE", help="The last day."),
)
certificate_option = click.option(
    "--timestamp-cert",
    "timestamp_certificate",
    metavar="FILE",
    help="The timestamp authority's certificate, or its CA's, in PEM.",
)
checkpoint_options = together(
    click.option(
        "--checkpoint",
        "checkpoints",
        metavar="PATH",
        multiple=True,
        help="A checkpoint, or a folder of them. May be repeated.",
    ),
    click.option(
        "--verifier-key",
        "verifier_keys",
        metavar="KEY",
        multiple=True,
        help="A signer's key. May be repeated.",
    ),
    certificate_option,
)
file_options = together(
    click.option("--encoding", help="The text encoding, where it cannot be told."),
    click.option("--sheet", help="Read only this sheet of a workbook."),
    click.option("--date-order", type=click.Choice(["mdy", "dmy"]), help="How to read 01/02/2025."),
    click.option("--decimal-mark", type=click.Choice([".", ","]), help="How to read 1,234 or 1.234."),
)


def read_options(given: dict[str, Any]) -> "ReadOptions":
    from commands.arguments import to_code, to_date, to_index
    from commands.importing.results import ReadOptions

    parsers: dict[str, Callable[[str], object]] = {"code": to_code, "date": to_date, "index": to_index}
    values: dict[str, Any] = {
        name: parsers.get(name, str)(value) for name, value in given.items() if value is not None
    }
    return ReadOptions(**values)
