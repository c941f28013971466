"""A day's prices."""

from datetime import date as Date

from ledger.columns import Column, codes_of, unpack
from ledger.events.base import Event, Part


class File(Part, frozen=True, array_like=True):
    name: str
    sha256: bytes


class FilesRead(Event, frozen=True, tag="files-read"):
    """The sources of price events that were merged from several files."""

    files: tuple[File, ...]


class DayPrices(Event, frozen=True):
    """One day's prices in 1/10,000 yen, in the order of their codes. 0 is no trade, or no quote.

    `row_steps` holds each source row less the one before, zigzag coded. Where the day came from several
    files, `file_numbers` indexes the `files-read` event at position `files_at`.

    The fields from `split_ratios` on are a vendor's hints, for the guards and for `adopt`; no figure depends
    on them. `limit_spans` holds each upper price limit less the lower one, and is 0 where none was given.
    `whole_market` marks prices from a kind of file that has a row for every listed issue, traded or not.
    """

    SUBJECT = ("date",)

    date: Date
    codes: Column
    closes: Column
    row_steps: Column
    quotes: Column | None = None
    files_at: int | None = None
    file_numbers: Column | None = None
    split_ratios: dict[str, str] | None = None
    previous_closes: dict[str, int] | None = None
    rights_ratios: dict[str, str] | None = None
    lower_limits: Column | None = None
    limit_spans: Column | None = None
    whole_market: bool | None = None

    @property
    def subject(self) -> tuple[object, ...]:
        return DayPrices, self.date


class PricesRecorded(DayPrices, frozen=True, tag="prices-recorded"):
    """Prices for an open day. For each issue, the latest in the log counts."""


class PricesCorrected(DayPrices, frozen=True, tag="prices-corrected"):
    """Other prices for a closed day. They change no sealed figure."""

    @property
    def issues(self) -> tuple[str, ...]:
        """The corrected issues. A day's ordinary prices name none, since they are about every issue."""
        return tuple(codes_of(unpack(self.codes)))
