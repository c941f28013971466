"""The .sqlite export. It replays the log as `verify` does, so no level or base in it rests on the cache."""

import sqlite3
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import astuple
from sqlite_utils import Database

from ledger.entries import Entry
from ledger.events import VARIANTS, BaseAdopted, DayClosed, DayPrices, HistoryRectified, ReviewDecided
from ledger.numbers import plain
from ledger.prices import price_rows
from ledger.proofs.tree import Tree
from projections.cache.history import History
from projections.cache.journal import Journal
from projections.cache.progress import reported
from projections.cache.reader import Reader
from projections.cache.snapshot_plan import state_for_one_pass
from projections.engine.loop.day import Day
from projections.engine.loop.fold import fold
from projections.export.schema import INTEGERS, TABLES, VIEWS, foreign_keys
from projections.export.scope import Scope, Written
from projections.export.table_rows import LineRows, PriceSheet, Row, Stretches
from projections.oversight.records import Intervention
from projections.presentation.results import as_data
from projections.queries.caveats import first_dividend_days, no_dividend_notes
from projections.queries.corrections import corrections
from projections.queries.event_filter import EventFilter
from projections.queries.levels import summaries
from projections.queries.lines import base_adoptions, rectified_start
from projections.queries.log import LoggedEvent, log_rows, logged
from projections.queries.mentions import rectified

_BATCH = 2_000


class Tables:
    def __init__(self, connection: sqlite3.Connection) -> None:
        # The file is a draft, which is synced once, when it is whole.
        connection.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA page_size = 16384"
        )
        self._connection = connection
        self._database = Database(connection, execute_plugins=False)
        self._waiting: dict[str, list[Row]] = {name: [] for name in TABLES}
        self._counts = Counter[str]()
        for name, table in TABLES.items():
            self._database.create_table(
                name,
                {column: int if column in INTEGERS else str for column in table.columns},
                pk=table.primary_key[0] if table.primary_key else None,
                foreign_keys=foreign_keys(name),
            )

    def add(self, name: str, rows: Iterable[Row]) -> None:
        waiting = self._waiting[name]
        waiting += rows
        if len(waiting) >= _BATCH:
            self._flush(name)

    def add_record(self, name: str, record: object, **others: object) -> None:
        """Adds a row. Each column comes from `others`, or else from the record's field of that name."""
        values = (others[c] if c in others else getattr(record, c) for c in TABLES[name].columns)
        self.add(name, [tuple(map(stored, values))])

    def finish(self) -> None:
        for name, table in TABLES.items():
            self.add(
                "documentation", [(name, c, m) for c, m in ((None, table.meaning), *table.columns.items())]
            )
        self.add("documentation", [(name, None, view.meaning) for name, view in VIEWS.items()])
        for name in TABLES:
            self._flush(name)
        self._connection.commit()
        for name, table in TABLES.items():
            for columns in table.indexes:
                self._database.table(name).create_index(columns)
        for name, view in VIEWS.items():
            self._database.create_view(name, view.sql)
        self._connection.commit()

    def counts(self) -> dict[str, int]:
        return {name: self._counts[name] for name in TABLES if name not in ("about", "documentation")}

    def _flush(self, name: str) -> None:
        # `insert_all` wants a dictionary a row, which is several times slower on a million of them.
        rows, marks = self._waiting[name], ",".join("?" * len(TABLES[name].columns))
        self._connection.executemany(f'INSERT INTO "{name}" VALUES ({marks})', rows)
        self._counts[name] += len(rows)
        rows.clear()


@lru_cache(maxsize=1)
def time_text(time: datetime) -> str:
    """A time as text of a fixed length, so that times sort. The events of a write share one."""
    return time.isoformat(timespec="microseconds").replace("+00:00", "Z")


def stored(value: Any) -> object:
    if isinstance(value, datetime):
        return time_text(value)
    data = as_data(value)
    return json_text(data) if isinstance(data, list | dict) else data


def json_text(data: object) -> str:
    return msgspec.json.encode(data).decode()


def write_database(
    history: History, known: int, scope: Scope, interventions: Sequence[Intervention], path: Path
) -> Written:
    try:
        with closing(sqlite3.connect(path)) as connection:
            tables = Tables(connection)
            _Export(history, known, scope, tables).run()
            _add_interventions(tables, interventions)
            tables.finish()
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from error
    return Written(known, tables.counts(), scope.notes)


class _Export:
    def __init__(self, history: History, known: int, scope: Scope, tables: Tables) -> None:
        self._history, self._known, self._scope, self._tables = history, known, scope, tables
        self._days, self._indices_wanted = set(scope.days), set(scope.indices)
        self._state = state_for_one_pass(history.log, known)
        self._journal = Journal(self._state)
        self._stretches = Stretches(scope.indices)
        self._sheet = PriceSheet(self._state)
        self._facts: dict[int, Entry] = {}
        self._repricings: set[int] = set()

    def _lists(self) -> set[str]:
        """The lists that the wanted indices read, as far as the log has defined them."""
        return {self._state.view_of(index).list_id for index in self._scope.indices}

    def run(self) -> None:
        history, tree = self._history, Tree()
        entries = history.log.audited(self._known, tree)
        fold(
            self._state, self._noted(reported(entries, history.progress, "Exporting", self._known)), self._day
        )
        self._tables.add("constituents", self._stretches.remaining())
        reader = Reader(history, self._state)
        self._repriced()
        self._about(tree.root())
        self._indices(reader)
        self._lines(reader)
        self._adopted_bases(reader)
        self._decisions()
        for correction in corrections(history.log, self._state):
            self._tables.add_record("corrections", correction)

    def _noted(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        priced: set[date] = set()
        for entry in entries:
            yield entry
            event = entry.event
            if isinstance(event, DayPrices):
                if event.date in priced:
                    self._repricings.add(entry.position)
                    continue
                priced.add(event.date)
            rectifies = isinstance(event, HistoryRectified)
            described = logged(
                entry, rectified(self._history.log, self._state, entry.position) if rectifies else None
            )
            self._tables.add("events", [_event_row(described)])
            if isinstance(event, DayClosed):
                if event.date in self._days:
                    self._seal(entry, event)
                    self._tables.add("levels", self._levels(described.fields))
            elif not isinstance(event, DayPrices):
                self._facts[entry.position] = entry

    def _repriced(self) -> None:
        """Adds the events that priced a day again. As in `log`, each is described with the prices that it replaced."""
        if positions := self._repricings:
            types = "prices-recorded", "prices-corrected"
            wanted = EventFilter(types=types, first_position=min(positions), last_position=max(positions))
            rows = log_rows(self._history.log, self._known, wanted)
            self._tables.add("events", [_event_row(row) for row in rows if row.position in positions])

    def _seal(self, entry: Entry, seal: DayClosed) -> None:
        self._tables.add_record(
            "days",
            entry,
            date=seal.date,
            seal_position=entry.position,
            sealed=entry.time,
            tax_rate=self._state.tax_rate(seal.date)
            if seal.date >= min(self._state.core.tax_rates)
            else None,
            accepted_reason=seal.accepted and seal.accepted.reason,
            accepted_findings=seal.accepted and seal.accepted.findings,
        )

    def _levels(self, seal: dict[str, Any]) -> list[Row]:
        """The rows of `levels`, from the seal's fields, whose figures are text already."""
        return [
            (
                seal["date"],
                f["index"],
                variant,
                level,
                f["market_value"],
                f["bases"][variant],
                f["constituents"],
            )
            for f in seal["figures"]
            if f["index"] in self._indices_wanted
            for variant, level in f["levels"].items()
        ]

    def _day(self, day: Day) -> None:
        self._journal.note(day)
        if day.rectified_at:  # The codes may have other slots now.
            self._sheet = PriceSheet(self._state)
        if day.seal.date in self._days:
            self._tables.add("constituents", self._stretches.ended_by(day))
            self._tables.add("day_prices", [self._prices(day)])
        else:  # No stretch runs over a day that is left out.
            self._tables.add("constituents", self._stretches.remaining())

    def _prices(self, day: Day) -> Row:
        prices = self._sheet.filled(sorted(self._lists() & day.seal.members.keys()))
        sources = {}
        if any(event.quotes for event in day.price_events):
            sources = {code: "quote" for code, row in price_rows(day.price_events).items() if row.quote}
        sources |= {
            code: source for code, (_, source) in self._journal.pricing(day.seal.date).carried.items()
        }
        return (
            day.seal.date.isoformat(),
            prices,
            json_text({c: s for c, s in sources.items() if c in self._sheet.codes}),
        )

    def _about(self, root: bytes) -> None:
        log, days = self._history.log, self._scope.days
        about = {
            "ledger_id": log.identity.ledger_id,
            "position": str(self._known),
            "root": b64encode(root).decode(),
            "known_at": log.entry(self._known).time,
            "indices": " ".join(self._scope.indices),
            "first_day": days[0] if days else None,
            "last_day": days[-1] if days else None,
        }
        self._tables.add("about", [(key, stored(value)) for key, value in about.items()])

    def _indices(self, reader: Reader) -> None:
        first_dividends = first_dividend_days(reader, self._indices_wanted, max(self._days, default=date.min))
        for summary in summaries(reader):
            if summary.index in self._indices_wanted:
                first = first_dividends.get(summary.index)
                self._tables.add_record(
                    "indices",
                    summary,
                    position=reader.index(summary.index).position,
                    first_dividend=first,
                    note=None if first else no_dividend_notes([summary.index])[0],
                )

    def _lines(self, reader: Reader) -> None:
        days = reported(self._scope.days, self._history.progress, "Exporting adjustments", len(self._days))
        rows = LineRows(reader, self._facts)
        for day in days:
            adjustments, dividends = rows.of_day(self._scope.indices, day)
            self._tables.add("adjustments", adjustments)
            self._tables.add("dividends", dividends)
            for index in self._scope.indices if reader.rectified_at(day) else ():
                self._tables.add("rectifications", _rectification_rows(reader, index, day))

    def _adopted_bases(self, reader: Reader) -> None:
        """Adds the rows of `adopted_bases`.

        A base that was adopted for a day already sealed shows in `rectifications` instead.
        """
        for position, entry in self._facts.items():
            if (
                isinstance(base := entry.event, BaseAdopted)
                and base.date in self._days
                and base.index in self._indices_wanted
                and position in base_adoptions(reader, base.index, base.date)
            ):
                self._tables.add_record("adopted_bases", base, position=position)

    def _decisions(self) -> None:
        days = self._scope.days
        for position, entry in self._facts.items():
            if not isinstance(review := entry.event, ReviewDecided):
                continue
            in_period = self._scope.whole_history or (
                review.applies in self._days
                if self._scope.request.days
                else days[0] <= review.applies <= days[-1]
            )
            if in_period and review.index in (*self._lists(), "ffw"):
                withdrawn_at = self._state.core.withdrawn.get(position)
                self._tables.add_record("reviews", review, position=position, withdrawn_at=withdrawn_at)
                for decision in review.decisions:
                    self._tables.add_record(
                        "review_decisions",
                        decision,
                        position=position,
                        override_position=decision.override_at,
                    )


def _rectification_rows(reader: Reader, index: str, day: date) -> Iterator[Row]:
    published, rectified = (
        reader.figures(index, reader.calendar.before(day)),
        rectified_start(reader, index, day),
    )
    for number, variant in enumerate(VARIANTS if rectified and reader.figures(index, day) else ()):
        row: list[object] = [day, index, variant, reader.rectified_at(day)]
        for close in (published, rectified):
            row += (
                (close.levels[number], plain(close.market_value), plain(close.bases[number]))
                if close
                else [None] * 3
            )
        yield tuple(map(stored, row))


def _add_interventions(tables: Tables, interventions: Sequence[Intervention]) -> None:
    for row in interventions:
        tables.add_record("interventions", row)
        for change in row.changes:
            tables.add_record("intervention_changes", change, position=row.position)
        for effect in row.effects or ():
            tables.add_record("intervention_effects", effect, position=row.position)


def _event_row(event: LoggedEvent) -> Row:
    position, time, kind, day, *words, fields = astuple(event)
    return position, time_text(time), kind, day and day.isoformat(), *words, json_text(fields)
