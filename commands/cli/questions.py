"""The command of each question, made from its declaration in the service."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import click

from commands.cli.options import format_option, ledger_argument, opened, options_for, together
from commands.cli.output import note, say_all, show
from commands.service import QUESTIONS, IndexLedger, Parameter, Question


@cache
def command_for(name: str) -> click.Command:
    """Questions may share a command. Each but the first has a switch, as in `levels --restated`."""
    first, *others = questions = [each for each in QUESTIONS.values() if each.command_name == name]
    switches = {each.name: each.command.split()[1] for each in others}
    parameters: dict[str, Parameter] = {}
    for each in questions:
        parameters |= {p.name: p for p in each.parameters if p.name not in parameters}

    def run(location: str, form: str, **values: Any) -> None:
        switched = [each for each in others if values.pop(each.name)]
        arguments = given_only(values)
        question = _that_takes(switched or questions, arguments, parameters)
        with opened(location) as ledger:
            answer(ledger, question, arguments, form)

    decorators = [
        click.command(name, help=_help(first), short_help=_sentence(first)),
        ledger_argument,
        *(click.option(switches[each.name], each.name, is_flag=True, help=each.details) for each in others),
        options_for(parameters.values()),
        format_option,
    ]
    command: Any = together(*decorators)(run)
    assert isinstance(command, click.Command)
    return command


def given_only(values: Mapping[str, Any]) -> dict[str, Any]:
    """Without what the user left out, so that the question's own defaults hold."""
    return {name: value for name, value in values.items() if value not in (None, ())}


def answer(ledger: IndexLedger, question: Question, arguments: Mapping[str, Any], form: str) -> None:
    """Asks, and shows the answer with its notes."""
    from commands.cli.views import as_text

    result = question.ask(ledger, arguments)
    say_all("Note", getattr(result, "notes", ()))
    if form != "table":  # The table has its own list of them.
        for position, words in getattr(result, "legend", {}).items():
            if words.startswith("supposed"):
                note("Note", f"position {position} is {words}")
    is_nothing = result == [] and not hasattr(result, "period")
    show(
        form, result, lambda: _nothing(question, arguments) if is_nothing else as_text(question.name, result)
    )


def _nothing(question: Question, arguments: Mapping[str, Any]) -> str:
    """That a filter matches nothing does not mean that nothing is on record."""
    words = []
    for each in question.parameters:
        if each.flag and (given := arguments.get(each.name)) is not None:
            for value in given if isinstance(given, tuple) else [given]:
                flag = each.flag.replace("--", "--no-") if value is False else each.flag
                words += [flag] * (each.place == "option") + [str(value)] * bool(each.placeholder)
    if words or not question.none:
        from projections.presentation.tables import printable

        return f"No {question.noun} matches." + f" You asked for: {printable(' '.join(words))}" * bool(words)
    return question.none


def _that_takes(
    questions: Sequence[Question], arguments: Mapping[str, Any], parameters: Mapping[str, Parameter]
) -> Question:
    """The first of the questions that has every one of these arguments."""
    for question in questions:
        if not (unknown := arguments.keys() - {each.name for each in question.parameters}):
            return question
    raise click.UsageError(f"`{question.command}` does not take {parameters[min(unknown)].flag}")


def _sentence(question: Question) -> str:
    return f"Show {question.summary[0].lower()}{question.summary[1:]}."


def _help(question: Question) -> str:
    example = f"\b\nExample:\n  index-ledger {question.command} {question.example}"
    return "\n\n".join(filter(None, (_sentence(question), question.details, example)))
