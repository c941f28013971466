"""The released surface: API names with their arguments or fields, commands with their flags, and routes.

`released.txt` lists it, and `test_released.py` fails when anything in the list goes. To add what is new before a
release, run this from the project's folder. It refuses to drop anything.

    python -m tests.surface.released

A line is `kind name: words`. The words before `*` are taken by position, so their order counts. A word that ends
in `?` may be left out by the caller, and any word that is added later must be such a word.
"""

import inspect
import sys
from pathlib import Path
from unittest.mock import MagicMock

import click

import commands
from commands.cli.program import program
from commands.web.app import create_app
from commands.web.endpoints import ENDPOINTS

LIST = Path(__file__).with_name("released.txt")
HEADER = "# What programs may rely on. Never edit it by hand: released.py says how to read and extend it.\n"


def released():
    lines = [line.partition(":") for line in LIST.read_text(encoding="utf-8").splitlines()[1:]]
    return {name: words.split() for name, _, words in lines}


def current():
    return dict(sorted({**_api(), **_commands(), **_routes()}.items()))


def breaks(old, new):
    """Each way in which a program written against `old` could fail with `new`."""
    found = []
    for name, words in old.items():
        if name not in new:
            found.append(f"{name} is gone")
            continue
        before, now = _optional(words), _optional(new[name])
        found += [f"{name}: {word} is gone" for word in before if word not in now]
        found += [
            f"{name}: {word} is now required"
            for word, optional in now.items()
            if not optional and before.get(word, True)
        ]
        if (order := _by_position(words)) != _by_position(new[name])[: len(order)]:
            found.append(f"{name} no longer starts with {' '.join(order)}")
    return found


def _optional(words):
    return {word.rstrip("?"): word.endswith("?") for word in words if word != "*"}


def _by_position(words):
    return list(_optional(words[: words.index("*")])) if "*" in words else []


def _api():
    for_each = {}
    for name in commands.__all__:
        value = getattr(commands, name)
        for_each[f"api {name}"] = _arguments(value)
        if inspect.isclass(value):
            if bases := [base.__name__ for base in value.__mro__[1:] if issubclass(base, Exception)]:
                for_each[f"caught-as {name}"] = [f"{base}?" for base in bases]
            for_each |= {
                f"api {name}.{member}": _arguments(getattr(value, member)) for member in _members(value)
            }
    return for_each


def _members(kind):
    """Its methods and properties. A record's fields are the arguments of its class."""
    ours = [
        base
        for base in kind.__mro__
        if base.__module__.split(".")[0] in ("commands", "projections", "ledger")
    ]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return names - set(getattr(kind, "__struct_fields__", ()))


def _arguments(value):
    try:
        parameters = [p for p in inspect.signature(value).parameters.values() if p.name != "self"]
    except (TypeError, ValueError):  # A property, or an error that takes only its message.
        return []
    if inspect.isclass(value) and issubclass(value, list):
        return []

    def word(parameter):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            return "...?" if parameter.kind is parameter.VAR_POSITIONAL else "any-keyword?"
        return parameter.name + "?" * (parameter.default is not parameter.empty)

    positional = [word(p) for p in parameters if p.kind < p.KEYWORD_ONLY]
    return [
        *positional,
        *["*"] * bool(positional),
        *(word(p) for p in parameters if p.kind >= p.KEYWORD_ONLY),
    ]


def _commands():
    for_each = {}
    for name in program.list_commands(None):
        parameters = program.get_command(None, name).params
        operands = [p for p in parameters if isinstance(p, click.Argument)]
        words = [f"{n}{'...' * (p.nargs == -1)}{'?' * (not p.required)}" for n, p in enumerate(operands, 1)]
        words += ["*"] * bool(operands)
        for option in (p for p in parameters if isinstance(p, click.Option)):
            first, *others = option.opts
            words += [first + "?" * (not option.required), *(f"{flag}?" for flag in others)]
            words += [f"{first}={choice}?" for choice in getattr(option.type, "choices", ())]
            words += [f"{first}...?"] * option.multiple + [f"${option.envvar}?"] * bool(option.envvar)
        for_each[f"command {name}"] = words
    return for_each


def _routes():
    rules = create_app(MagicMock(), MagicMock()).url_map.iter_rules()
    for_each = {f"route {rule.rule.replace('<path:', '<')}": [] for rule in rules}
    for endpoint in ENDPOINTS:
        for_each[f"route {endpoint.path}"] = [f"{name}?" for name in endpoint.parameters]
        if endpoint.row:
            for_each[f"columns {endpoint.path}"] = [f"{name}?" for name in endpoint.row.__struct_fields__]
    return for_each


def extend():
    surface = current()
    if LIST.exists() and (found := breaks(released(), surface)):
        sys.exit("\n".join(["The list is unchanged, since these would break a released program:", *found]))
    lines = [f"{name}: {' '.join(words)}".rstrip() + "\n" for name, words in surface.items()]
    LIST.write_text(HEADER + "".join(lines), encoding="utf-8")


if __name__ == "__main__":
    extend()
