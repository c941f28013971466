"""Every question in the service's table gets one answer from the API, the command line and the explorer."""

import json
import shlex
from contextlib import contextmanager
from urllib.parse import urlencode

import click
import msgspec
import pytest

from commands import IndexLedger, LedgerError
from commands.cli.program import program
from commands.service import QUESTIONS
from projections.presentation.results import as_data
from tests.support.market import action_row
from tests.support.program import run
from tests.web.explorers import client_of

# What to try each argument with, on the sample market: values that are answered, and values that are refused.
# A question gets every value of each of its arguments, on top of its own example.
VALUES = {
    "index": (["topix-value", " TOPIX ", "0028"], ["topx"]),
    "indices": ([["topix-small"]], [["topx"]]),
    "inputs": ([], []),
    "as_of": (["2021-07-18", "2021-11-08"], ["2021-02-30"]),
    "date": (["2021-07-14"], ["soon"]),
    "start": (["2021-08-30"], ["1066-10-14"]),
    "end": (["2021-11-04"], ["never"]),
    "variant": (["net"], ["gross"]),
    "by": (["sector", "size"], ["colour"]),
    "daily": ([True], []),
    "known_at": (["300"], ["99999", "1999-01-01"]),
    "known_from": (["300"], ["99999"]),
    "without": ([["offering-1002"]], [["1"], ["no-such-action"]]),
    "with_": ([], []),
    "options": ([], []),
    "only_differing": ([True], []),
    "tolerance_bp": (["0.001"], ["-1"]),
    "effects": ([False], []),
    "code": (["1013"], ["not a code!"]),
    "daily_prices": ([False], []),
    "actor": (["nobody"], []),
    "types": ([["split"]], [["splat"]]),
    "position": (["120-"], ["9-3", "x"]),
    "first_position": ([], []),
    "last_position": ([], []),
}
CASES = [
    pytest.param(question, changed, is_refused, id=f"{name}-{changed}")
    for name, question in QUESTIONS.items()
    for changed, is_refused in [
        ({}, False),
        *(
            ({each.name: value}, bool(is_refused))
            for each in question.parameters
            for is_refused, values in enumerate(VALUES[each.name])
            for value in values
        ),
    ]
]


class Surfaces:
    """The three ways to ask one ledger."""

    def __init__(self, ledger, client, official):
        self.ledger, self.client, self._official = ledger, client, str(official)

    def example(self, question):
        """The arguments of the example in its `--help`."""
        name = question.command.split()[0]
        given = program.get_command(None, name).make_context(name, shlex.split(question.example)).params
        arguments = {each.name: given.get(each.name) for each in question.parameters}
        if "inputs" in arguments:
            arguments["inputs"] = [self._official]
        if "indices" in arguments:  # An address names one.
            arguments["indices"] = arguments["indices"][:1]
        return {name: value for name, value in arguments.items() if value not in (None, ())}

    def command(self, question, arguments, *more, status=None):
        name, *words = question.command.split()
        for each in question.parameters:
            given = arguments.get(each.name)
            for value in [] if given is None else given if isinstance(given, list | tuple) else [given]:
                if each.placeholder is None:
                    words += [each.flag if value else each.flag.replace("--", "--no-")]
                else:
                    words += [f"{each.flag}={value}" if each.place == "option" else value]
        return run(name, self.ledger.name, *words, *more, status=status)

    def address(self, question, arguments, **more):
        path = question.route
        for each in question.parameters:
            value = arguments.get(each.name, each.default if each.name in question.route_defaults else None)
            if each.url and value is not None:
                value = ("no", "yes")[value] if isinstance(value, bool) else value
                more[each.url] = ",".join(value) if isinstance(value, list | tuple) else value
        if "<index>" in path:
            path = path.replace("<index>", more.pop("index"))
        return self.client.get(f"{path}?{urlencode(more)}")


@contextmanager
def surfaces_of(path, official):
    with IndexLedger(path, read_only=True) as ledger, client_of(path, official=official) as client:
        yield Surfaces(ledger, client, official)


@pytest.fixture(scope="module")
def surfaces(_demo_folder, tmp_path_factory):
    official = tmp_path_factory.mktemp("official") / "official.csv"
    official.write_text(run("levels", _demo_folder / "demo.db", "topix", "--format", "csv").out)
    with surfaces_of(_demo_folder / "demo.db", official) as surfaces:
        yield surfaces


@pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
@pytest.mark.parametrize(("question", "changed", "is_refused"), CASES)
def test_the_three_give_one_answer_or_one_refusal(surfaces, question, changed, is_refused):
    arguments = surfaces.example(question) | changed
    ran = surfaces.command(question, arguments, "--format", "json")
    served = question.route and surfaces.address(question, arguments)
    if is_refused:
        with pytest.raises(LedgerError) as refusal:
            question.ask(surfaces.ledger, arguments)
        assert (ran.status, ran.out) == (2, "")
        assert str(refusal.value) in ran.err or changed.keys() & {
            "variant",
            "by",
        }  # click itself lists the choices.
        assert not served or (
            served.status_code in (400, 404) and served.json == {"error": str(refusal.value)}
        )
        return
    answer = json.loads(msgspec.json.encode(as_data(question.ask(surfaces.ledger, arguments))))
    assert ran.json() == answer
    assert not served or served.json == answer


@pytest.mark.parametrize(
    "question", [each for each in QUESTIONS.values() if each.route], ids=lambda q: q.name
)
def test_a_download_has_the_columns_and_cells_of_the_command(surfaces, question):
    arguments = surfaces.example(question)
    download = surfaces.address(question, arguments, format="csv").data.decode("utf-8-sig")
    assert download == surfaces.command(question, arguments, "--format", "csv", status=0).out
    assert download.partition("\n")[0].split(",")[0] == question.row.__struct_fields__[0]


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=list(QUESTIONS))
def test_an_answer_that_a_filter_left_empty_does_not_say_that_nothing_is_on_record(surfaces, question):
    arguments = surfaces.example(question)
    assert surfaces.command(question, arguments, status=0).out.strip()
    if question.result == list[question.row]:
        arguments = {name: value for name, value in arguments.items() if name != "end"}
        has_period = any(each.name == "start" for each in question.parameters)
        emptied = arguments | {"start": "2030-01-01"} if has_period else {"known_at": "1"}
        if question.name == "attribution":  # Its period is what it explains, and no filter.
            assert "after the last close" in surfaces.command(question, emptied, status=2).err
            return
        said = surfaces.command(question, emptied, status=0).out
        assert said.startswith(f"No {question.noun} matches. You asked for: ")
        assert ("--from 2030-01-01" if has_period else "--known-at 1") in said


def test_only_an_unfiltered_answer_says_that_nothing_is_on_record(market):
    market.open()
    assert run("corrections", market.path).out == "No intervention is on record.\n"
    assert run("approve", market.path).out == "No intervention waits for approval.\n"


def test_pending_shows_what_a_fact_will_do_in_each_index(surfaces):
    shown = run("pending", surfaces.ledger.name).out.partition("In each index")[2]
    assert shown.count("2021-11-30") == 13  # A dividend in six indices, and new shares in seven.


def test_an_issues_events_in_the_explorer_are_its_log_without_the_daily_prices(surfaces):
    logged = surfaces.ledger.log(code="1013", daily_prices=False)
    assert 0 < len(logged) < len(surfaces.ledger.log(code="1013"))
    rows = surfaces.client.get("/api/events?code=1013").json["rows"]
    assert [row["position"] for row in reversed(rows)] == [row.position for row in logged]


def test_questions_that_share_a_command_refuse_each_others_options(demo_db):
    assert "does not take --index" in run("corrections", demo_db, "--late", "--index", "topix", status=2).err


def test_no_what_if_counts_a_fact_twice(market):
    """The offering was withdrawn and then given again, so its withdrawal cannot be left out."""
    market.open().action("public_offering", "2021-06-02", shares=100_000)
    market.ledger.withdraw("a1", reason="in doubt")
    withdrawal = market.ledger.position
    market.close("2021-06-04")
    again = market.file(action_row("public_offering", "2021-06-02", shares=50_000))
    market.ledger.rectify(with_=again, reason="it was real")
    market.close("2021-06-08")
    refusal = run("levels", market.path, "--without", withdrawal, status=2).err
    assert "given again" in refusal
    with client_of(market.path) as client:
        served = client.get(f"/api/what-if?without={withdrawal}")
    assert served.status_code == 400
    assert served.json["error"] in refusal


def commands_with(*flags):
    named = {name: program.get_command(None, name) for name in program.list_commands(None)}
    return {name: each for name, each in named.items() if any(set(flags) & {*p.opts} for p in each.params)}


def test_every_command_that_reads_files_takes_the_options_that_their_errors_advise():
    readers = commands_with("--with", "--official", "--weights", "--archive")
    assert readers.keys() >= {"record", "close", "adopt", "reconcile", "rectify", "levels", "state", "serve"}
    for flag in ("--encoding", "--sheet", "--date-order", "--decimal-mark", "--code", "--file-date"):
        assert readers.keys() <= commands_with(flag).keys(), flag


@pytest.mark.parametrize("command", [("levels", "topix"), ("state", "topix"), ("explain", "topix")])
def test_the_advice_on_a_supposed_file_can_be_followed(demo_db, tmp_path, command):
    (file := tmp_path / "prices.csv").write_text("date,code,close\n11/05/2021,1001,2500\n")
    words = command[0], demo_db, *command[1:], "--with", file
    assert "--date-order" in run(*words, status=2).err
    assert "what-if" in run(*words, "--date-order", "mdy").err
    assert "no file is given" in run(*words[:-2], "--code", "1001", status=2).err


@pytest.mark.parametrize("name", program.list_commands(None))
def test_an_option_that_takes_one_value_warns_when_it_is_repeated(name, capsys):
    command = program.get_command(None, name)
    for option in (each for each in command.params if isinstance(each, click.Option) and not each.is_flag):
        with pytest.raises(click.exceptions.Exit):
            command.make_context(name, ["--help", option.opts[0], "1", option.opts[-1], "2"])
        assert (
            f"{option.opts[0]} takes one value and was given 2" in capsys.readouterr().err
        ) != option.multiple
