"""The manual's examples run, and it covers every command, option, public name and event."""

import inspect
import re
import subprocess
import sys

import pytest

import commands
from commands.cli.program import program
from ledger.events import TYPE_NAMES
from tests.support.manual import SHOWN
from tests.support.program import environment
from tests.support.shared import ROOT

FILES = {path.name: path for folder in (ROOT, ROOT / "docs") for path in sorted(folder.glob("*.md"))}
PAGES = {name: path.read_text(encoding="utf-8") for name, path in FILES.items()}
SHARED = re.findall(r"^\| (\*[\w-]+\*) \|(.*)", PAGES["commands.md"], re.MULTILINE)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def script(page):
    """The page's commands, but for those that install. `serve` is stopped once it has printed its URL."""
    lines = []
    for line in "".join(blocks(page, "sh")).splitlines():
        command = line.split("  #")[0]
        if "# exits 1" in line:
            lines.append(f"status=0; {command} || status=$?; test $status = 1")
        elif "index-ledger serve" in line:
            lines.append(f"exec 3< <(exec {command}); read -r url <&3; kill $!; [[ $url == http://* ]]")
        elif not command.startswith(("make ", "pip ", "source ")):
            lines.append(command)
    return "\n".join(lines)


# Other tests run these, and look at what they do.
RUN_ELSEWHERE = "daily-run.md", "real-topix.md", *(page for page in SHOWN if "serve" not in script(page))


@pytest.mark.parametrize("page", [p for p in PAGES if "index-ledger" in script(p) and p not in RUN_ELSEWHERE])
def test_a_pages_commands_run(page, demo_db, shell_path):
    (demo_db.parent / "fixtures").symlink_to(ROOT / "fixtures")
    variables = environment(PATH=shell_path)
    done = subprocess.run(
        ["bash", "-euxc", script(page)],
        cwd=demo_db.parent,
        env=variables,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_a_pages_python_runs(page, demo_db):
    code = "\n".join(blocks(page, "python"))
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=demo_db.parent, env=environment(), capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("name", program.list_commands(None))
def test_each_command_is_documented_with_its_options(name):
    [row] = re.findall(rf"^\| `{name}[ `].*", PAGES["commands.md"], re.MULTILINE)
    section = PAGES["commands.md"].split(row)[0].rsplit("\n## ", 1)[1].split("|")[0]
    documented = row + "".join(options for group, options in SHARED if group in row + section)
    options = [p.opts[0] for p in program.get_command(None, name).params if p.opts[0].startswith("--")]
    assert [option for option in options if not re.search(rf"{option}(?![\w-])", documented)] == []
    assert set(re.findall(r"--[\w-]+", row.split("` |")[0])) <= set(options)


def test_each_public_name_is_documented_with_its_arguments():
    page, ledger = PAGES["api.md"], commands.IndexLedger
    members = {name: getattr(ledger, name) for name in dir(ledger) if not name.startswith("_")}
    for name, value in (members | {name: getattr(commands, name) for name in commands.__all__}).items():
        if inspect.isroutine(value):
            [documented] = re.findall(rf"^\| `(?:IndexLedger\.)?{name}\((.*?)\)`", page, re.MULTILINE)
            assert re.findall(r"\w+", documented) == [
                p for p in inspect.signature(value).parameters if p != "self"
            ]
        else:
            assert f"`{name}`" in page


def test_each_event_is_documented_with_its_fields():
    for kind, name in TYPE_NAMES.items():
        [row] = re.findall(rf"^\| [^|]*`{name}`[^|]*\|.*", PAGES["format.md"], re.MULTILINE)
        assert [field for field in kind.__struct_fields__ if f"`{field}`" not in row] == []


def test_the_methodologys_map_names_modules_and_tests_that_exist():
    rows = re.findall(r"\| `([\w/]+\.py)` \| `([\w/]+\.py)` \|", PAGES["methodology.md"])
    assert len(rows) > 15
    assert [
        r for r in rows if not ((ROOT / "projections" / r[0]).exists() and (ROOT / "tests" / r[1]).exists())
    ] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def leads_somewhere(file, anchor):
        target = FILES[page].parent / (file or page)
        return target.exists() and (not anchor or anchor in anchors(target.name))

    links = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", PAGES[page])
    assert [link for link in links if not leads_somewhere(*link)] == []
    assert FILES[page].parent == ROOT or f"docs/{page}" in PAGES["README.md"]
