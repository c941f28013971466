"""Questions about figures, and reviews."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from commands import arguments
from commands.arguments import DateLike, KnownAt, to_date, to_index, to_optional_date
from commands.presentation.rows import Rows
from commands.service.mending import Supposing, Targets
from ledger.errors import LedgerError
from projections.cache.reader import Reader

if TYPE_CHECKING:
    from commands.importing.results import ReadOptions
    from projections.engine.state.state import State
    from projections.queries.diff import Difference
    from projections.queries.explain import Explanation
    from projections.queries.levels import IndexSummary, Level
    from projections.queries.state import IndexState
    from projections.reviews.proposal import Proposal
    from projections.reviews.schedule import Schedule


class Asking(Supposing):
    def indices(self, *, as_of: DateLike | None = None, known_at: KnownAt = None) -> Rows[IndexSummary]:
        """Each index with its rulebook and its latest level."""
        from projections.queries.levels import IndexSummary, summaries

        return Rows[IndexSummary](
            self._reading(known_at, lambda reader: summaries(reader, to_optional_date(as_of)))
        )

    def levels(
        self,
        *indices: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Rows[Level]:
        """The published figures: a row for each day, index and variant."""
        from projections.queries.levels import Level, levels

        wanted = list(map(to_index, indices)), *arguments.to_period(start, end)
        return Rows[Level](self._reading(known_at, lambda reader: levels(reader, *wanted)))

    def state(
        self,
        index: str,
        as_of: DateLike,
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

        name, day = to_index(index), to_date(as_of)
        return self._supposed(
            known_at, with_, without, lambda reader: state(reader, name, day), since=day, options=options
        )

    def explain(
        self,
        index: str,
        date: DateLike,
        *,
        known_at: KnownAt = None,
        with_: object = None,
        without: Targets = (),
        options: ReadOptions | None = None,
    ) -> Explanation:
        """Old base, each adjustment, new base; and the issues that moved the level most.

        With the rows of `with_`, or `without` some actions or positions, the answer is a what-if.
        """
        from projections.queries.explain import explain

        name, day = to_index(index), to_date(date)
        return self._supposed(
            known_at, with_, without, lambda reader: explain(reader, name, day), since=day, options=options
        )

    def diff(
        self,
        index: str,
        start: DateLike,
        end: DateLike,
        *,
        known_from: KnownAt = None,
        known_at: KnownAt = None,
    ) -> Difference:
        """From `start` as known at `known_from` (default: `known_at`) to `end` as known at `known_at`."""
        from projections.queries.diff import diff

        def compare(later: Reader) -> Difference:
            earlier = Reader(self._history, later.state, self._position(known_from) or later.known)
            return diff(earlier, later, to_index(index), to_date(start), to_date(end))

        return self._reading(known_at, compare)

    def review(
        self,
        index: str,
        year: int | None = None,
        *,
        month: int | None = None,
        extraordinary: DateLike | None = None,
        codes: Sequence[str] = (),
        record: bool = False,
        reason: str | None = None,
        known_at: KnownAt = None,
    ) -> Proposal:
        """Proposes the review of `year`, or an extraordinary one for a day. `index` may be `ffw`."""
        from projections.queries.reviews import reviewed, scheduled

        def schedule(state: State) -> Schedule:
            if to_index(index) != "ffw" and not state.list_rulebook(
                to_index(index), state.core.calendar_span[1]
            ):
                Reader(self._history, state).index(to_index(index))
            named = [arguments.to_code(code) for code in ([codes] if isinstance(codes, str) else codes)]
            return scheduled(state, to_index(index), year, month, to_optional_date(extraordinary), named)

        if not record:
            return self._reading(known_at, lambda reader: reviewed(reader.scratch_state(), schedule)[1])
        if known_at is not None:
            raise LedgerError("a review is recorded from all that is known now. Leave out --known-at")
        from commands.writing.review import record_review

        return self._writing(reason, lambda write: record_review(write, schedule))
