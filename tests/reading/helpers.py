"""Short ways to read a file and look at what came of it."""

from datetime import date
from decimal import Decimal

from commands.importing import ReadOptions, read
from ledger.columns import codes_of


def write(folder, content, name="input.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def only_file(source, **options):
    """The one table of an input that has no problems."""
    reading = read([source], ReadOptions(**options))
    assert reading.problems == []
    (file,) = reading.files
    return file


def only_problem(source, **options):
    (problem,) = read([source], ReadOptions(**options)).problems
    return problem


def events_of(file):
    return [fact.event for fact in file.facts]


def closes_of(file):
    """(day, code, yen) for each row."""
    table = file.prices
    return [
        (date.fromordinal(day).isoformat(), code, Decimal(close) / 10_000)
        for day, code, close in zip(
            table.days.tolist(), codes_of(table.codes), table.closes.tolist(), strict=True
        )
    ]


def splits_of(file):
    return {
        (date.fromordinal(day).isoformat(), code): ratio
        for (day, code), ratio in file.prices.split_ratios.items()
    }


def figures_of(file):
    """Everything that was read, without where it came from."""
    quotes = file.prices and file.prices.quotes
    return (
        file.kind,
        [(repr(fact.event), fact.reason) for fact in file.facts],
        file.prices and closes_of(file),
        None if quotes is None else quotes.tolist(),
        [(value.date, value.index, value.variant, value.level) for value in file.official],
    )
