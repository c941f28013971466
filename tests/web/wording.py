"""The English that the explorer and the report can show, found in their source."""

import ast
import re
from functools import cache
from pathlib import Path

from jinja2 import nodes

from commands.web import templating
from projections.translation import translator
from projections.translation.languages import catalogues
from tests.support.shared import ROOT

TEMPLATES = sorted(Path(ROOT, "commands/web/templates").iterdir())
# Names and units, which Japanese writes in the same way.
THE_SAME = {"Index", "Ledger", "English", "Core", "Small", "bp"}
_ENGLISH = templating.environment(translator("en", "commands.web"))


def bare_text(path):
    """What a template writes outside its tags and its calls."""
    parts = _ENGLISH.parse(path.read_text("utf-8")).find_all(nodes.TemplateData)
    html = re.sub(r"<(pre|code|style)\b.*?</\1>", " ", " ".join(part.data for part in parts), flags=re.DOTALL)
    labels = re.findall(r'(?:title|placeholder|aria-label|data-label)="([^"]*)"', html)
    return " ".join([re.sub(r'<[^>]*>|[\w-]+="[^"]*"|&\w+;', " ", html), *labels])


def phrases(path):
    """The sentences that a module writes into its results, each as its runs of fixed words.

    Docstrings, errors, and the warnings and notes that only the command line shows are left out.
    """
    return [runs for runs in _phrases(ast.parse(path.read_text("utf-8"))) if _is_english(runs)]


def _phrases(node):
    if isinstance(node, ast.Raise | ast.Assert) or _is_docstring(node) or _is_for_the_command_line(node):
        return
    if isinstance(node, ast.JoinedStr):
        yield [part.value for part in node.values if isinstance(part, ast.Constant)]
        inner = [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.split(r"\{\w*\}", node.value)
        inner = []
    else:
        inner = ast.iter_child_nodes(node)
    for child in inner:
        yield from _phrases(child)


def _is_docstring(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_for_the_command_line(node):
    return isinstance(node, ast.Call) and re.search(
        r"MissingData|require_members|warnings\.append|reported|^(msg|plural)$", ast.unparse(node.func)
    )


def _is_english(runs):
    return re.search(r"[a-z]{2} |[ ][a-z]{2}", "\0".join(runs))


def is_covered(runs):
    """Every clause of it stands in a message of the catalogues, or is a term."""
    clauses = (clause.strip(" ,()") for run in runs for clause in re.split(r"; |: |\. ", run))
    return all(_plain(clause) in _known_english() for clause in clauses)


@cache
def _known_english():
    packages = "projections.translation", "commands.web"
    entries = [entry for name in packages for each in catalogues(name, "ja") for entry in each]
    return _plain("\0".join(entry.id for entry in entries if entry.context))


def _plain(words):
    return re.sub("[-_]", " ", words.lower())


def english_in(text, own_words=()):
    for words in sorted(own_words, key=len, reverse=True):
        text = text.replace(words, " ")
    return set(re.findall(r"(?<![A-Za-z0-9_./<-])[A-Za-z][a-z]+(?![A-Za-z0-9_/-]|\.[a-z])", text)) - THE_SAME


def own_words_of(client):
    """What people wrote into the ledger, which is never translated."""
    words = set()
    for row in client.get("/api/events?limit=10000").json["rows"]:
        fields = row["fields"]
        words |= {
            row["actor"],
            row["reason"],
            row["index"],
            row["id"],
            fields.get("term"),
            fields.get("name"),
        }
        words |= {
            row["source_file"],
            fields.get("title"),
            fields.get("family"),
            (fields.get("accepted") or {}).get("reason"),
        }
        words |= {holder["name"] for holder in fields.get("holders", ())}
    return words - {None}
