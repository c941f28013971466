"""How a question is declared. Its command, its route and its OpenAPI entry all follow from that."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Parameter:
    """An argument of the API, as the command line (`flag`) and an address (`url`) spell it, if they have it.

    `placeholder` stands for its value in `--help`. A switch has none.
    """

    name: str
    flag: str | None
    url: str | None
    placeholder: str | None
    help: str
    repeats: bool = False
    choices: tuple[str, ...] = ()
    is_required: bool = False
    default: object = None
    place: Literal["option", "operand", "operands"] = "option"


def _named(name: str, placeholder: str | None, words: str, **own: Any) -> Parameter:
    spellings = {"flag": f"--{name.replace('_', '-')}", "url": name}
    return Parameter(name, placeholder=placeholder, help=words, **spellings | own)


# An argument's name means the same in every question. None that names a file has a `url`.
PARAMETERS = {
    each.name: each
    for each in (
        _named("index", "INDEX", "An index's id, such as topix."),
        _named("indices", "INDEX", "An index's id, such as topix.", url="index"),
        _named("inputs", "PATH", "What to compare with.", url=None, is_required=True),
        _named("as_of", "DATE", "The day. By default, the last close."),
        _named("date", "DATE", "The day. By default, the last close.", url="as_of"),
        _named("start", "DATE", "The first day.", flag="--from", url="from"),
        _named("end", "DATE", "The last day.", flag="--to", url="to"),
        _named("variant", "VARIANT", "Only this variant.", choices=("price", "total", "net")),
        _named("by", "GROUP", "What a row is. By default, an issue.", choices=("issue", "sector", "size")),
        _named("daily", None, "Give each day apart, with the weights at its close."),
        _named(
            "known_at", "WHEN", "Answer as known at a log position, or a time (UTC unless it has a zone)."
        ),
        _named("known_from", "WHEN", "Take the first side as known then. By default, as the second."),
        _named(
            "with_",
            "PATH",
            "Rows that the history should have had. Each takes the place of the fact that it mends.",
            flag="--with",
            url=None,
            repeats=True,
        ),
        _named(
            "without",
            "TARGET",
            "An action's id, or a position, that the history should not have had.",
            repeats=True,
        ),
        _named("options", None, "How to read the files.", flag=None, url=None),
        _named("only_differing", None, "Only the levels that would differ."),
        _named("tolerance_bp", "X", "The widest gap that is accepted, in basis points."),
        _named("effects", None, "Run days again, to measure each effect."),
        _named("code", "CODE", "Only events that name this issue, with its price on each day."),
        _named("daily_prices", None, "With a code, also the day's prices that replaced none."),
        _named("actor", "NAME", "Only what this person or program recorded."),
        _named(
            "types", "TYPE", "Only this type of event, or of action.", flag="--type", url="type", repeats=True
        ),
        _named("position", "N[-M]", "Only this position, or this range of positions."),
        _named("first_position", "N", "The first position.", flag=None, url=None),
        _named("last_position", "N", "The last position.", flag=None, url=None),
    )
}


@dataclass(frozen=True)
class Question:
    """A method of `Questions`, and what its signature cannot say.

    `command` is the words that ask it, with any switch that tells it from another question of that command.
    `example` continues them, and `details` is further help, or that of the switch.
    `none` is what an answer with no rows says, and `noun` is what one row is.
    `slow` says what the explorer is doing while it works the answer out in the background.
    """

    method: Callable[..., Any]
    summary: str
    command: str
    example: str
    route: str | None
    details: str = ""
    noun: str = "row"
    none: str = ""
    slow: str | None = None
    helps: Mapping[str, str] = field(default_factory=dict)
    route_defaults: Mapping[str, object] = field(default_factory=dict)
    is_searchable: bool = False

    @property
    def name(self) -> str:
        return self.method.__name__

    @property
    def command_name(self) -> str:
        return self.command.split()[0]

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [self._parameter(each) for each in [*inspect.signature(self.method).parameters.values()][1:]]

    @cached_property
    def result(self) -> Any:
        """The type of the answer. It is looked up among the public names, so it is imported only now."""
        name, _, row = self.method.__annotations__["return"].removesuffix("]").partition("[")
        found = getattr(import_module("commands"), row or name)
        if issubclass(found, list):  # Rows that know more about themselves are still a list in JSON.
            return list[get_args(found.__orig_bases__[0])[0]]  # type: ignore[misc]
        return list[found] if row else found  # type: ignore[valid-type]

    @property
    def row(self) -> Any:
        """The type of the rows of its table."""
        if get_origin(self.result) is list:
            return get_args(self.result)[0]
        if not self.result.__rows__:
            return self.result
        return get_args(get_type_hints(self.result)[self.result.__rows__[0]])[0]

    def ask(self, service: object, arguments: Mapping[str, Any]) -> Any:
        """Calls the method with arguments that all come by name."""
        by_name, operands = dict(arguments), []
        for each in self.parameters:
            if each.place == "operands":
                operands = by_name.pop(each.name, [])
        return self.method(service, *operands, **by_name)

    def _parameter(self, declared: inspect.Parameter) -> Parameter:
        known = PARAMETERS[declared.name]
        known = replace(known, help=self.helps.get(known.name, known.help))
        if declared.kind is declared.VAR_POSITIONAL:
            return replace(known, place="operands", default=())
        if declared.default is declared.empty:
            return replace(known, place="operand", is_required=True)
        return replace(known, default=declared.default)


QUESTIONS: dict[str, Question] = {}


def question(
    summary: str, *, example: str, command: str | None = None, **more: Any
) -> Callable[[Method], Method]:
    """Enters a method in `QUESTIONS`. By default its name is its command, and `/api/NAME` its route."""

    def declare(method: Method) -> Method:
        name = method.__name__.replace("_", "-")
        route = more.pop("route", f"/api/{name}")
        QUESTIONS[method.__name__] = Question(method, summary, command or name, example, route, **more)
        return method

    return declare
