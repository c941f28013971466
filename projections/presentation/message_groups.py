"""Many like messages as one line with a count."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from msgspec.structs import replace

from ledger.errors import Problem
from projections.presentation.words import some

Item = TypeVar("Item")
_MOST_UNFOLDED = 3
_MOST_ROWS_NAMED = 8
# A leading place, an issue with its name, a quoted value, a word with a digit in it, or Japanese text.
_PARTICULARS = re.compile(r"^\S+, row \d+: |\b\d\w{3} [^:]{1,60}: |'[^']*'|\S*\d\S*|[^\x00-\x7f]+")
_ISSUE = re.compile(r"(?<![\w.,-])(?<!row )(?<!position )\d\w{3}(?![\w,.-])")


def folded_problems(problems: Iterable[Problem]) -> list[Problem]:
    """Each group of like problems stands where its first one stood."""
    return [
        problem
        for group in _grouped(problems, lambda problem: f"{problem.cause} {problem.fix}")
        for problem in (group if len(group) <= _MOST_UNFOLDED else [_for_all(group)])
    ]


def folded_lines(lines: Iterable[str], most_unfolded: int = _MOST_UNFOLDED) -> list[str]:
    folded = []
    for group in _grouped(lines, str):
        if len(group) <= most_unfolded:
            folded += group
        else:
            issues = [found[0] if (found := _ISSUE.search(line)) else "" for line in group]
            others = list(set(issues) - {issues[0], ""})
            folded.append(
                f"{group[0]} (and {len(group) - 1:,} more like it{f': {some(others)}' * bool(others)})"
            )
    return folded


def _grouped(items: Iterable[Item], words: Callable[[Item], str]) -> list[list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(_PARTICULARS.sub("", words(item)), []).append(item)
    return list(groups.values())


def _for_all(group: list[Problem]) -> Problem:
    first, rest = group[0], group[1:]
    files, rows = {problem.file or "" for problem in rest}, [str(p.row) for p in rest if p.row]
    if files != {first.file or ""}:
        where = f", in {some(list(files), 3)}"
    else:
        more = " and others" * (len(rows) > _MOST_ROWS_NAMED)
        where = f", in rows {', '.join(rows[:_MOST_ROWS_NAMED])}{more}" * bool(rows)
    return replace(
        first, cause=f"{first.cause} (and {len(rest):,} more like it{where}; {len(group):,} in all)"
    )
