"""Arguments and options that several commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from commands.cli import out_file
from commands.service import PARAMETERS, Parameter

if TYPE_CHECKING:
    from commands.importing.results import ReadOptions

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def option_for(parameter: Parameter) -> Callable[[Command], Command]:
    """The option or operand that gives one of the service's arguments. Left out, it is None or empty."""
    name, flag = parameter.name, parameter.flag
    if parameter.place == "operand":
        return click.argument(name, metavar=parameter.placeholder)
    if parameter.place == "operands":
        return click.argument(name, metavar=f"[{parameter.placeholder}]...", nargs=-1)
    assert flag is not None
    if parameter.placeholder is None:
        flags = f"{flag}/--no-{flag[2:]}" if parameter.default else flag
        return click.option(flags, name, is_flag=True, default=None, help=parameter.help)
    return click.option(
        flag,
        name,
        metavar=None if parameter.choices else parameter.placeholder,
        type=click.Choice(parameter.choices) if parameter.choices else str,
        multiple=parameter.repeats,
        help=parameter.help + " May be repeated." * parameter.repeats,
    )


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
    click.option(
        "--lang",
        type=click.Choice(["en", "ja"], case_sensitive=False),
        expose_value=False,
        callback=out_file.choose_language,
        help="The language of the answer's headings and words. JSON is always in English.",
    ),
)
known_at_option = option_for(PARAMETERS["known_at"])
reading_options = together(format_option, known_at_option)
accept_option = click.option(
    "--accept", metavar="REASON", help="Seal despite the guards. The reason is recorded."
)
period_options = together(option_for(PARAMETERS["start"]), option_for(PARAMETERS["end"]))
what_if_options = together(option_for(PARAMETERS["with_"]), option_for(PARAMETERS["without"]))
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
# Whatever an error about a file may advise. Every command that reads files takes them all.
file_options = together(
    click.option("--encoding", help="The text encoding, where it cannot be told."),
    click.option("--sheet", help="Read only this sheet of a workbook."),
    click.option("--date-order", type=click.Choice(["mdy", "dmy"]), help="How to read 01/02/2025."),
    click.option("--decimal-mark", type=click.Choice([".", ","]), help="How to read 1,234 or 1.234."),
    click.option("--code", help="The issue, for a price history that names none."),
    click.option("--file-date", metavar="DATE", help="The day, for a file that gives none."),
)


def read_options(given: dict[str, Any]) -> "ReadOptions":
    from commands.arguments import to_code, to_date, to_index
    from commands.importing.results import ReadOptions

    parsers: dict[str, Callable[[str], object]] = {"code": to_code, "date": to_date, "index": to_index}
    given = {
        "date" if name == "file_date" else name: value for name, value in given.items() if value is not None
    }
    values: dict[str, Any] = {name: parsers.get(name, str)(value) for name, value in given.items()}
    return ReadOptions(**values)


def what_if_read_options(given: dict[str, Any], files: object) -> "ReadOptions | None":
    """With no file they are refused, since `--code` could be taken for a filter."""
    if files:
        return read_options(given)
    if name := next((name for name, value in given.items() if value is not None), None):
        raise click.UsageError(f"--{name.replace('_', '-')} says how to read a file, and no file is given")
    return None
