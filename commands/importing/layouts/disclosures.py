"""What a vendor's financial statements need from one another, across all the files of an input."""

from collections import defaultdict
from decimal import Decimal

from msgspec.structs import replace

from commands.importing.results import FileReading
from ledger.events import FinancialsReported

_LONGEST_YEAR_DAYS = 372  # 53 weeks


def join_disclosures(files: list[FileReading]) -> None:
    statements = [file for file in files if file.disclosures]
    _keep_the_last_of_each_day(statements)
    _fill_opening_equity(statements)


def _keep_the_last_of_each_day(statements: list[FileReading]) -> None:
    """The ledger dates a statement by its day, so it could not tell which of two is the correction."""

    def subject(report: object) -> tuple[object, ...]:
        assert isinstance(report, FinancialsReported)
        return report.code, report.fiscal_year_end, report.announced, report.consolidated

    last: dict[tuple[object, ...], tuple[str, str]] = {}
    for file in statements:
        for fact, moment in zip(file.facts, file.disclosures, strict=True):
            last[subject(fact.event)] = max(moment, last.get(subject(fact.event), moment))
    for file in statements:
        pairs = zip(file.facts, file.disclosures, strict=True)
        kept = [(fact, moment) for fact, moment in pairs if moment == last[subject(fact.event)]]
        if earlier := len(file.facts) - len(kept):
            file.notes.append(
                f"statements that were replaced later on the same day are left out: {earlier:,}"
            )
            file.facts, file.disclosures = [fact for fact, _ in kept], [moment for _, moment in kept]
            file.rows = len(kept)


def _fill_opening_equity(statements: list[FileReading]) -> None:
    """A statement opens with the previous year's closing equity, which may be in another file."""
    by_code: dict[str, list[FinancialsReported]] = defaultdict(list)
    for file in statements:
        for fact in file.facts:
            if isinstance(fact.event, FinancialsReported) and fact.event.equity_end is not None:
                by_code[fact.event.code].append(fact.event)
    for file in statements:
        lacking = 0
        for at, fact in enumerate(file.facts):
            assert isinstance(fact.event, FinancialsReported)
            opening = _opening_equity(fact.event, by_code[fact.event.code])
            lacking += opening is None
            file.facts[at] = replace(fact, event=replace(fact.event, equity_start=opening))
        if lacking:
            file.notes.append(
                f"statements with no previous year in this input have no equity_start ({lacking:,} here), "
                "so a review takes the equity_end of the previous year on record"
            )


def _opening_equity(report: FinancialsReported, reports: list[FinancialsReported]) -> Decimal | None:
    earlier = [
        other
        for other in reports
        if 0 < (report.fiscal_year_end - other.fiscal_year_end).days <= _LONGEST_YEAR_DAYS
        and other.announced <= report.announced
    ]
    if not earlier:
        return None
    return max(
        earlier,
        key=lambda other: (other.fiscal_year_end, other.consolidated == report.consolidated, other.announced),
    ).equity_end
