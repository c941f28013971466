"""The log as other programs follow it, with the `eventsourcing` library."""

from bisect import bisect_right
from collections.abc import Sequence

from eventsourcing.application import LocalNotificationLog
from eventsourcing.persistence import Notification
from msgspec.structs import replace

from commands.arguments import to_names
from ledger.entries import decode
from ledger.events import DayPrices
from ledger.log import Log
from ledger.prices import price_rows
from ledger.proofs.tree import HASH_SIZE
from ledger.stores.base import STREAM
from projections.presentation.results import as_data
from projections.queries.log import LoggedEvent, logged
from projections.rules.arithmetic import as_price

_MOST_AT_ONCE = 500


class LedgerNotificationLog(LocalNotificationLog):
    """The events in order, each checked against its hash, up to the end of the last whole write.

    A notification is a stored row: its `id` is the position, and its `topic` the event's type.
    """

    def __init__(self, log: Log) -> None:
        # The library's recorders check no hash, so only its way of cutting sections is taken over.
        self._log, self.section_size = log, _MOST_AT_ONCE

    def select(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> list[Notification]:
        """Up to `limit` notifications from `start` to `stop`. Raises DamagedLedgerError for a row that was changed."""
        first = 1 if start is None else max(1, start + (not inclusive_of_start))
        wanted, found, span = set(to_names(topics)), list[Notification](), limit
        with self._log.steady():
            last = self._end() if stop is None else min(stop, self._end())
            while first <= last and len(found) < limit:
                span = min(span, _MOST_AT_ONCE, last - first + 1)
                # No hash covers the type column, so a row is checked before it is passed over.
                for position, topic, state in self._log.rows(first, first + span - 1):
                    if not wanted or topic in wanted:
                        found.append(Notification(STREAM, position, topic, state, position))
                first, span = first + span, span * 2 if wanted else limit - len(found)
        return found[:limit]

    @staticmethod
    def decode(notification: Notification) -> LoggedEvent:
        """The event, as `IndexLedger.log` gives it. A day's prices also have each issue's, in `fields["prices"]`."""
        entry = decode(notification.state[:-HASH_SIZE], notification.id)
        event = logged(entry)
        if not isinstance(entry.event, DayPrices):
            return event
        prices = {
            code: {"close": as_price(row.close) or None, "quote": as_price(row.quote) or None}
            for code, row in price_rows([entry.event]).items()
        }
        return replace(event, fields=event.fields | {"prices": as_data(prices)})

    def _end(self) -> int:
        """The last position of the last write that is all there."""
        size = self._log.size()
        if self._log.entry(size).write_end <= size:
            return size
        return bisect_right(
            range(1, size + 1), size, key=lambda position: self._log.entry(position).write_end
        )
