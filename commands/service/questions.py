"""The table of questions: each method here is one, for the API, the command line and the explorer alike."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date as Date
from decimal import Decimal
from typing import TYPE_CHECKING

from commands import arguments
from commands.arguments import (
    DateLike,
    KnownAt,
    Targets,
    to_date,
    to_optional_date,
    to_period,
    to_variants,
)
from commands.service.connection import Connection
from commands.service.declarations import PARAMETERS, question
from ledger.errors import DamagedLedgerError, LedgerError
from ledger.messages import msg
from projections.presentation.results import Rows

if TYPE_CHECKING:
    from commands.importing.results import ReadOptions
    from projections.cache.reader import Reader
    from projections.oversight.records import Intervention
    from projections.queries.attribution import Attribution
    from projections.queries.corrections import Correction
    from projections.queries.diff import Difference
    from projections.queries.explain import Explanation
    from projections.queries.levels import IndexSummary, Level
    from projections.queries.log import LoggedEvent
    from projections.queries.pending import PendingFact
    from projections.queries.restated import RestatedLevel
    from projections.queries.state import IndexState
    from projections.queries.status import Status
    from projections.reconciliation.results import Reconciliation


class Questions(Connection):
    """What a ledger can be asked. Nothing here writes to it."""

    @question(
        msg("Where the daily run stands, and what to do next"),
        example="demo.db",
        slow=msg("Finding where the daily run stands"),
    )
    def status(self, *, known_at: KnownAt = None) -> Status:
        """The last close, the next day's prices, the approvals and reviews that are due, and any gap."""
        from projections.interventions.drift import gaps_if_quick
        from projections.queries.status import status

        return self._reading(known_at, lambda reader: status(reader, gaps_if_quick))

    @question(
        msg("Each index, with its level"), example="demo.db", noun="index", none="The ledger has no index."
    )
    def indices(self, *, as_of: DateLike | None = None, known_at: KnownAt = None) -> Rows[IndexSummary]:
        """Each index with its rulebook and its latest level."""
        from projections.queries.levels import IndexSummary, summaries

        return Rows[IndexSummary](
            self._reading(known_at, lambda reader: summaries(reader, to_optional_date(as_of)))
        )

    @question(
        msg("The published figures of each day and variant"),
        example="demo.db topix jpx-nikkei-400 --from 2021-11-01",
        route="/api/indices/<index>/levels",
        details="With --restated, --with or --without, the levels of a what-if stand beside them.",
        noun="closed day",
        none="No day is closed.",
    )
    def levels(
        self,
        *indices: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        variant: str | None = None,
        known_at: KnownAt = None,
    ) -> Rows[Level]:
        """The published figures: a row for each day, index and variant."""
        from projections.queries.caveats import notes_on_levels
        from projections.queries.levels import Level, levels

        wanted, variants = (self._index_ids(indices), *to_period(start, end)), to_variants(variant)

        def ask(reader: Reader) -> Rows[Level]:
            rows = Rows[Level](row for row in levels(reader, *wanted) if row.variant in variants)
            rows.notes = notes_on_levels(reader, rows)
            return rows

        return self._reading(known_at, ask)

    @question(
        msg("The published levels that would differ had every correction come in time"),
        command="levels --restated",
        details="Add what the levels would be had every correction come in time.",
        example="demo.db topix --from 2021-11-01",
        route_defaults={"only_differing": True},
        noun="closed day",
        none="No day is closed.",
        slow=msg("Restating the history"),
    )
    def restated(
        self,
        *indices: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        variant: str | None = None,
        only_differing: bool = False,
        known_at: KnownAt = None,
        with_: object = None,
        without: Targets = (),
        options: ReadOptions | None = None,
    ) -> Rows[RestatedLevel]:
        """The published figures beside what they would be had every correction been known in time.

        The what-if also has the rows of `with_`, and lacks the actions or positions named in `without`.
        The answer's `legend` has each cause in words, since the log does not hold a supposed one.
        """
        from projections.queries.restated import RestatedLevel, causes_in_words, restated

        (first, last), variants = to_period(start, end), to_variants(variant)

        def ask(reader: Reader) -> Rows[RestatedLevel]:
            found = restated(reader, self._index_ids(indices), first, last, only_differing=only_differing)
            rows = Rows[RestatedLevel](row for row in found if row.variant in variants)
            rows.legend = causes_in_words(reader, rows)
            rows.notes = [
                msg("the restated figures are a what-if, and nothing is written. The published ones stand")
            ]
            return rows

        return self._supposed(
            known_at, with_, without, ask, since=first, options=options, with_constituents=False
        )

    @question(
        msg("Constituents, bases and levels at a close; a pro-forma for an open day"),
        example="demo.db topix-core30 --as-of 2021-09-30",
        route="/api/indices/<index>/state",
        is_searchable=True,
    )
    def state(
        self,
        index: str,
        as_of: DateLike | None = None,
        *,
        known_at: KnownAt = None,
        with_: object = None,
        without: Targets = (),
        options: ReadOptions | None = None,
    ) -> IndexState:
        """Constituents, bases and levels at a close. An open day gives a pro-forma.

        With the rows of `with_`, or `without` some actions or positions, the answer is a what-if.
        """
        from projections.queries.state import state

        name, day = self._index_id(index), self._day(index, as_of, known_at)
        return self._supposed(
            known_at, with_, without, lambda reader: state(reader, name, day), since=day, options=options
        )

    @question(
        msg("The bridge from the old base to the new"),
        example="demo.db topix --date 2021-09-29",
        route="/api/indices/<index>/explain",
        details="Each adjustment comes with its event and its rule.",
    )
    def explain(
        self,
        index: str,
        date: DateLike | None = None,
        *,
        known_at: KnownAt = None,
        with_: object = None,
        without: Targets = (),
        options: ReadOptions | None = None,
    ) -> Explanation:
        """Old base, each adjustment, new base; and the issues that moved the level most.

        With the rows of `with_`, or `without` some actions or positions, the answer is a what-if.
        """
        from projections.interventions.listing import interventions
        from projections.queries.explain import explain

        name, day = self._index_id(index), self._day(index, date, known_at)
        return self._supposed(
            known_at,
            with_,
            without,
            lambda reader: explain(reader, name, day, interventions),
            since=day,
            options=options,
        )

    @question(
        msg("The points that each issue, sector or size added between two closes"),
        example="demo.db topix --from 2021-08-31 --to 2021-10-29",
        route="/api/indices/<index>/attribution",
        details="The rows add up to the change in the level. A rectification's step is a row of its own.",
        noun="contribution",
        none="The index has only one close so far.",
        slow=msg("Adding up each issue's gains"),
        helps={
            "start": "The close that the change counts from. By default, the index's first.",
            "end": "The close that it counts to. By default, the last.",
            "variant": "By default, price.",
        },
    )
    def attribution(
        self,
        index: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        variant: str = "price",
        by: str = "issue",
        daily: bool = False,
        known_at: KnownAt = None,
        with_: object = None,
        without: Targets = (),
        options: ReadOptions | None = None,
    ) -> Attribution:
        """Divides the change in the level, from the close of `start` to that of `end`. Open days are a pro-forma.

        With the rows of `with_`, or `without` some actions or positions, the answer is a what-if.
        """
        from projections.queries.attribution import attribution

        name, chosen = self._index_id(index), to_variants(variant)[0]
        by = arguments.to_choice("by", by, PARAMETERS["by"].choices)
        last, first = self._day(index, end, known_at), to_period(start, end)[0]
        if first and first > last:
            raise LedgerError(
                msg(
                    "{start} lies after the last close, {last}. Give an earlier day, or the period's end too",
                    start=first,
                    last=last,
                )
            )
        return self._supposed(
            known_at,
            with_,
            without,
            lambda reader: attribution(reader, name, first, last, chosen, by, daily=daily),
            since=first,
            options=options,
        )

    @question(
        msg("What changed in an index between two days, or two moments of knowledge"),
        example="demo.db jpx-nikkei-400 --from 2021-08-30 --to 2021-08-31",
        details="Give two dates, or --known-from and one date, which defaults to the last close. "
        "Each change names the events that made it.",
        slow=msg("Comparing the two sides"),
    )
    def diff(
        self,
        index: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        known_from: KnownAt = None,
        known_at: KnownAt = None,
    ) -> Difference:
        """From `start` as known at `known_from` (default: `known_at`) to `end` as known at `known_at`.

        With `known_from`, one date is enough, and it defaults to the last close.
        """
        from projections.cache.reader import Reader
        from projections.queries.diff import diff

        if known_from and not (start or end):
            end = self._day(index, None, known_at)
        first, last = start or end, end or start
        if not (first and last) or not (known_from or (start and end)):
            raise LedgerError(msg("give --from and --to, or one of them with --known-from"))
        period = to_date(first), to_date(last)

        def compare(later: Reader) -> Difference:
            earlier = Reader(self._history, later.state, self._position(known_from) or later.known)
            return diff(earlier, later, self._index_id(index), *period)

        return self._reading(known_at, compare)

    @question(
        msg("Facts that have not applied yet"),
        example="demo.db",
        noun="pending fact",
        none="Nothing is pending.",
        slow=msg("Rehearsing the days to come"),
    )
    def pending(self, *, known_at: KnownAt = None) -> Rows[PendingFact]:
        """The facts that have not applied yet, and the day each will."""
        from projections.queries.pending import PendingFact, pending

        return Rows[PendingFact](self._reading(known_at, lambda reader: pending(reader.known_state())))

    @question(
        msg("The events: who, when, why and from which row"),
        example="demo.db --code 1002 --type actions",
        route=None,
        noun="event",
        helps={"index": "Only events that name this index.", "date": "Only events about this day."},
    )
    def log(
        self,
        *,
        code: str | None = None,
        index: str | None = None,
        types: str | Sequence[str] = (),
        start: DateLike | None = None,
        end: DateLike | None = None,
        first_position: int = 1,
        last_position: int | None = None,
        known_at: KnownAt = None,
        actor: str | None = None,
        date: DateLike | None = None,
        position: int | str | None = None,
        daily_prices: bool = True,
    ) -> Rows[LoggedEvent]:
        """The events. `start` and `end` bound the day that an event is about.

        With a `code`, each day's prices are found too, and show that issue's. Without `daily_prices`, only
        those that replaced a price are. `date` is a period of one day, and `position` may be a range: `120-140`.
        """
        from projections.queries.event_filter import EventFilter
        from projections.queries.log import LoggedEvent, log_rows
        from projections.queries.mentions import Rectified, rectified

        if position is not None:
            if not str(position).replace("-", "", 1).isdecimal():
                raise LedgerError(msg("--position takes a number, or a range such as 120-140 or 120-"))
            first_position, last_position = arguments.to_range(position)
        first_date, last_date = to_period(date or start, date or end)
        name = index and self._index_id(index)
        wanted = EventFilter(
            code=code and arguments.to_code(code),
            index=name,
            list_id=name and self._list_of(name),
            types=arguments.to_names(types),
            first_date=first_date,
            last_date=last_date,
            first_position=arguments.to_number(first_position),
            last_position=None if last_position is None else arguments.to_number(last_position),
            actor=actor and actor.strip(),
            daily_prices=daily_prices,
        )

        def rectified_at(at: int) -> Rectified:
            try:
                return self._reading(known_at, lambda reader: rectified(self._log, reader.state, at))
            except DamagedLedgerError:  # Such a log must still be there to be read.
                return rectified(self._log, None, at)

        found = Rows[LoggedEvent](log_rows(self._log, self._known(known_at), wanted, rectified_at))
        if name and not found and name not in ("topix", "ffw"):
            self._reading(known_at, lambda reader: reader.index(name))  # A misspelt one is an error.
        return found

    @question(
        msg("Each intervention, with its old and new values and its effect"),
        command="corrections",
        example="demo.db --from 2021-10-01",
        details="An intervention is a person's change to an input, or an exception to a rule, such as a corrected "
        "price, a late fact or --accept. Each row names its kind.",
        noun="intervention",
        none="No intervention is on record.",
        slow=msg("Measuring the effect of each intervention"),
        helps={"index": "Only those that may concern this index."},
    )
    def interventions(
        self,
        index: str | None = None,
        *,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: KnownAt = None,
        effects: bool = True,
    ) -> Rows[Intervention]:
        """Each time that a person changed an input or overrode a rule: old and new, who, why, and the effect.

        Without `effects` it is quicker, since no day is run again.
        """
        from projections.interventions.listing import interventions
        from projections.oversight.records import Intervention

        name, period = index and self._index_id(index), to_period(start, end)

        def ask(reader: Reader) -> list[Intervention]:
            if name:
                reader.index(name)
            return interventions(reader, name, *period, effects=effects)

        return Rows[Intervention](self._reading(known_at, ask))

    @question(
        msg("Late facts and corrections"),
        command="corrections --late",
        details="List only the late facts, revisions and corrections, with the day on which each was due.",
        example="demo.db",
        noun="late fact or correction",
        none="No late fact or correction is on record.",
        slow=msg("Finding what had come late by then"),
    )
    def corrections(self, *, known_at: KnownAt = None) -> Rows[Correction]:
        """Each late fact, revision and correction, with the day it took effect instead."""
        from projections.queries.corrections import Correction, corrections

        return Rows[Correction](
            self._reading(known_at, lambda reader: corrections(self._log, reader.known_state()))
        )

    @question(
        msg("The interventions that wait for approval"),
        command="approve",
        example="demo.db",
        noun="waiting intervention",
        none="No intervention waits for approval.",
        slow=msg("Measuring the effect of each intervention"),
    )
    def waiting(self, *, known_at: KnownAt = None, effects: bool = True) -> Rows[Intervention]:
        """The interventions that no other signer has approved yet."""
        from projections.interventions.listing import waiting
        from projections.oversight.records import Intervention

        return Rows[Intervention](self._reading(known_at, lambda reader: waiting(reader, effects=effects)))

    @question(
        msg("Our levels beside the official ones, and the suspects of a gap"),
        example="demo.db official/",
        slow=msg("Comparing with the official values"),
        helps={"tolerance_bp": "The widest gap that is accepted, in basis points. By default, 1."},
    )
    def reconcile(
        self,
        *inputs: object,
        tolerance_bp: Decimal | float | str = "1",
        options: ReadOptions | None = None,
        known_at: KnownAt = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        with_: object = None,
        without: Targets = (),
    ) -> Reconciliation:
        """Compares with official values, and names the issues that may be behind a gap.

        Weight files, ETF baskets, prices and other ledgers among the `inputs` are compared issue by issue.
        With `with_` or `without`, it is a what-if that is compared.
        """
        from msgspec.structs import replace

        from commands.service.official_files import comparands
        from projections.reconciliation.reconcile import reconcile
        from projections.reconciliation.sources import Sources

        tolerance, period = arguments.to_tolerance(tolerance_bp), to_period(start, end)
        options = self._with_own_ids(options)
        with comparands(inputs, options, period, self._history.progress) as (values, sources, notes):
            first_value = min((value.date for value in values), default=None)
            result = self._supposed(
                known_at,
                with_,
                without,
                lambda reader: reconcile(reader, values, tolerance, *period, sources),
                since=first_value if sources == Sources() else period[0],
                options=replace(options, index=None) if options else None,
            )
        result.notes.extend(notes)
        return result

    def _list_of(self, index: str) -> str | None:
        try:
            return self._reading(None, lambda reader: reader.state.view_of(index).list_id)
        except DamagedLedgerError:  # Such a log must still be there to be read.
            return None

    def _day(self, index: str, given: DateLike | None, known_at: KnownAt) -> Date:
        """The day that a question about one day is about."""
        if given is not None:
            return to_date(given)
        return self._reading(known_at, lambda reader: reader.latest_day(self._index_id(index)))
