"""What a ledger is compared with or adopted from: official values, weights, prices and other ledgers."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import partial
from typing import Literal, NamedTuple, cast

from commands import arguments
from commands.importing.official_values import (
    names_a_ledger,
    official_values,
    other_ledger,
    price_lists,
    read_published,
    weight_lists,
)
from commands.importing.results import Reading, ReadOptions
from commands.service.connection import Connection
from ledger.errors import LedgerError
from ledger.messages import msg
from projections.cache.progress import Progress
from projections.reconciliation.official import OfficialValue
from projections.reconciliation.sources import Sources


class Comparands(NamedTuple):
    values: list[OfficialValue]
    sources: Sources
    notes: list[str]


def published(
    ledger: Connection, given: object, options: ReadOptions | None, expected: Literal["official", "weights"]
) -> Reading:
    options = ledger._with_own_ids(options)
    return read_published(arguments.to_inputs([given]), options, expected, ledger._history.progress)


def values_for_a_close(ledger: Connection, given: object, options: ReadOptions | None) -> list[OfficialValue]:
    if not (values := [value for value, _ in official_values(published(ledger, given, options, "official"))]):
        raise LedgerError(
            "found no official index values to compare with, so nothing was sealed. "
            "Give --official the published levels; `record --dry-run` shows how a file is understood"
        )
    return values


@contextmanager
def comparands(
    inputs: Sequence[object],
    options: ReadOptions | None,
    period: tuple[date | None, date | None] = (None, None),
    progress: Progress | None = None,
) -> Iterator[Comparands]:
    """Reads the inputs. The other ledgers among them stay open until the block ends."""
    ledgers, files = list[object](), list[object]()
    for each in arguments.to_inputs(inputs):
        (ledgers if isinstance(each, Connection) or names_a_ledger(each) else files).append(each)
    reading = read_published(files, options, "official", progress)
    values = [value for value, _ in official_values(reading)]
    sources = Sources(weight_lists(reading, options.index if options else None), price_lists(reading))
    with ExitStack() as opened:
        for each in ledgers:
            if not isinstance(each, Connection):
                each = opened.enter_context(Connection(cast(arguments.PathLike, each), read_only=True))
            other, sealed = other_ledger(each.name, partial(each._reading, None), *period)
            sources.ledgers.append(other)
            values = [*sealed, *values]  # Of two values for one close, the later counts.
        yield Comparands(values, sources, _notes(reading))


def _notes(reading: Reading) -> list[str]:
    unused = [file for file in reading.files if file.kind not in ("official", "weights", "prices")]
    return [
        *(msg("skipped {line}", line=line) for line in reading.skipped),
        *(msg("skipped {name}: it holds {kind}", name=file.name, kind=file.kind) for file in unused),
        *dict.fromkeys(file.index_note for file in reading.files if file.index_note),
    ]
