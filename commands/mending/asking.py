"""The reader that a what-if is answered from."""

from collections.abc import Sequence
from datetime import date

from commands.mending.supposition import supposition
from commands.reading.results import Reading
from ledger.entries import Fact
from ledger.errors import InputError, Problem
from projections.engine.state.records import Finding
from projections.queries.back_calculation import back_calculate
from projections.queries.reader import Reader
from projections.queries.what_if import WhatIf, supposing


def what_if(
    reader: Reader,
    reading: Reading | None,
    targets: Sequence[int | str],
    since: date | None,
    *,
    with_constituents: bool,
) -> tuple[WhatIf, list[str]]:
    """With notices. A supposed row that cannot apply is refused, as `rectify` would refuse it."""
    supposed = supposition(reader.history, reader.frontier(), reading, targets)
    answer = supposing(
        reader, supposed.facts, supposed.without, since=since, with_constituents=with_constituents
    )
    problems = refusals(answer.findings, reader.known, supposed.facts)
    if problems:
        raise InputError(problems)
    back_calculate(answer, supposed.starts, since)
    return answer, supposed.notices


def refusals(findings: Sequence[Finding], after: int, facts: Sequence[Fact]) -> list[Problem]:
    """For the new facts, which follow position `after`, that could not apply on the days that were run again."""
    problems = []
    for finding in findings:
        if finding.stops_close and (new := [p for p in finding.positions if p > after]):
            source = facts[new[-1] - after - 1].source
            problems.append(
                Problem(
                    source.file if source else None,
                    source.row if source else None,
                    finding.cause,
                    finding.fix,
                )
            )
    return problems
