"""The arguments and options that several commands share, and the ledger that they open."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import click

from commands.cli import output
from commands.service import PARAMETERS, IndexLedger, Parameter

if TYPE_CHECKING:
    from commands.importing.results import ReadOptions

Command = TypeVar("Command", bound=Callable[..., Any])
Option = TypeVar("Option", bound=click.Option)
_WRITER = "index_ledger.writer"


class _WriterOption(click.Option):
    """Says who writes. It goes straight to `opened`, so that no command can forget to pass it on."""


class _ReadOption(click.Option):
    """Says what a file does not. A command is given all of these as one argument, `options`.

    Where the files are optional, `needs` names them. Without them it is refused: `--code` could pass for a filter.
    A command that was released accepting it alone `only_warns`.
    """

    def __init__(
        self, *declared: Any, needs: str | None = None, only_warns: bool = False, **more: Any
    ) -> None:
        super().__init__(*declared, **more)
        self.needs, self.only_warns = needs, only_warns


read_option = partial(click.option, cls=_ReadOption)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _option_for(parameter: Parameter) -> Callable[[Command], Command]:
    """The option or operand that gives one of the service's arguments. Left out, it is None or empty."""
    name, flag = parameter.name, parameter.flag
    if parameter.place == "operand":
        return click.argument(name, metavar=parameter.placeholder)
    if parameter.place == "operands":
        shown = parameter.placeholder if parameter.is_required else f"[{parameter.placeholder}]"
        return click.argument(name, metavar=f"{shown}...", nargs=-1, required=parameter.is_required)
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


def options_for(parameters: Iterable[Parameter]) -> Callable[[Command], Command]:
    """The operands and options that give these arguments of a question."""
    by_name = {each.name: each for each in parameters}
    has_own_files = any(each.place == "operands" and each.is_required for each in by_name.values())
    return together(
        *(_option_for(each) for each in by_name.values() if each.flag),
        *[file_options(needs=None if has_own_files else "with_")] * ("options" in by_name),
    )


def file_options(*, needs: str | None = None, only_warns: bool = False) -> Callable[[Command], Command]:
    """Whatever an error about a file may advise. Every command that reads files takes them all."""
    option = partial(read_option, needs=needs, only_warns=only_warns)
    return together(
        option("--encoding", help="The text encoding, where it cannot be told."),
        option("--sheet", help="Read only this sheet of a workbook."),
        option("--date-order", type=click.Choice(["mdy", "dmy"]), help="How to read 01/02/2025."),
        option("--decimal-mark", type=click.Choice([".", ","]), help="How to read 1,234 or 1.234."),
        option("--code", help="The issue, for a price history that names none."),
        option("--file-date", metavar="DATE", help="The day, for a file that gives none."),
    )


ledger_argument = click.argument("location", metavar="LEDGER")
format_option = together(
    click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json"]),
        default="table",
        show_default=True,
        callback=output.form_to_use,
        help="The form of the answer.",
    ),
    # The command never sees this one: `show` writes to the file in place of the screen.
    click.option(
        "--out",
        metavar="FILE",
        is_eager=True,
        expose_value=False,
        callback=output.choose_out_file,
        help="Write the answer to a .csv, .xlsx, .json or .txt file, which is replaced if it exists.",
    ),
    click.option(
        "--lang",
        type=click.Choice(["en", "ja"], case_sensitive=False),
        expose_value=False,
        callback=output.choose_language,
        help="The language of the answer's headings and words. JSON is always in English.",
    ),
)
known_at_option = _option_for(PARAMETERS["known_at"])
reading_options = together(format_option, known_at_option)
accept_option = click.option(
    "--accept", metavar="REASON", help="Seal despite the guards. The reason is recorded."
)
period_options = options_for([PARAMETERS["start"], PARAMETERS["end"]])
what_if_options = options_for([PARAMETERS["with_"], PARAMETERS["without"]])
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
archive_option = click.option(
    "--archive", metavar="DIR", help="Keep a copy of each file in this folder, for `verify --sources`."
)
writing_options = together(
    click.option(
        "--actor",
        cls=_WriterOption,
        help="Who is writing. With signers, the key decides.  [default: the login name]",
    ),
    click.option(
        "--key",
        cls=_WriterOption,
        metavar="FILE",
        help="Your private key, if the ledger has signers.  [default: $INDEX_LEDGER_KEY]",
    ),
    click.option("--reason", help="Why. It is kept with each event that has no reason of its own."),
)


def gathered(given: dict[str, Any]) -> dict[str, Any]:
    """The running command's arguments, less the writer's, and with those about files made into `options`."""
    context, given = click.get_current_context(), dict(given)

    def taken(kind: type[Option]) -> dict[Option, Any]:
        return {each: given.pop(each.name or "") for each in context.command.params if isinstance(each, kind)}

    context.meta[_WRITER] = {option.name: value for option, value in taken(_WriterOption).items()}
    if about_files := {option: value for option, value in taken(_ReadOption).items() if value is not None}:
        for option in about_files:
            if option.needs and not given[option.needs]:
                slip = f"{option.opts[0]} says how to read a file, and no file is given"
                if not option.only_warns:
                    raise click.UsageError(slip)
                click.echo(f"Warning: {slip}, so it has no effect.", err=True)
        given["options"] = _read_options({option.name: value for option, value in about_files.items()})
    return given


def _read_options(given: dict[Any, str]) -> "ReadOptions":
    from commands.arguments import to_code, to_date, to_index
    from commands.importing.results import ReadOptions

    parsers: dict[str, Callable[[str], Any]] = {"code": to_code, "date": to_date, "index": to_index}
    given = {name.removeprefix("file_"): value for name, value in given.items()}
    return ReadOptions(**{name: parsers.get(name, str)(value) for name, value in given.items()})


def writer() -> dict[str, Any]:
    """The `actor` and the `key` of the running command, if it writes."""
    given: dict[str, Any] = click.get_current_context().meta[_WRITER]
    return given


@contextmanager
def opened(location: str, *, read_only: bool = False) -> Iterator[IndexLedger]:
    """The ledger, which shows its progress and says each of its notices once."""
    said = set()

    def notify(notice: str) -> None:
        if notice not in said:
            said.add(notice)
            output.note("Note", notice)

    with (
        output.progress_bars() as progress,
        IndexLedger(location, progress=progress, read_only=read_only, notify=notify, **writer()) as ledger,
    ):
        yield ledger
