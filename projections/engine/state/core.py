"""The small part of the state, which every command loads."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from ledger.events import BaseAdopted, MinorAdjustmentRule, RulebookRecorded
from projections.engine.state.records import Index


class Core(Struct):
    position: int = 0
    format: int = 1
    calculation: int = 1
    """The version of the rules for the next day to be stepped."""
    first_day: date | None = None
    last_closed: date | None = None
    calendar_span: tuple[date, date] = (date.max, date.min)
    holidays: list[date] = []
    tax_rates: dict[date, Decimal] = {}
    rulebooks: dict[str, RulebookRecorded] = {}
    indices: dict[str, Index] = {}
    minor_adjustment_rules: list[MinorAdjustmentRule] = []
    withdrawn: dict[int, int] = {}
    """For each fact that was withdrawn or left out, the position of the event that did it."""
    replaced: set[int] = set()
    """The statements that a revision replaced while they were still queued."""
    turned_days: dict[int, date] = {}
    """By position, each day that a correction turned into a holiday, or back."""
    dropped_indices: list[tuple[int, Index]] = []
    """Definitions that never started, each with the position that withdrew or replaced it."""
    bases_to_adopt: dict[int, BaseAdopted] = {}
    """By position, those whose day is still to be stepped."""
    corrections_taken_up: set[int] = set()
    """The price corrections that count, since hindsight took them in before their day."""
    versions_set_at: list[int] = []
    """The positions of the ledger's start and of each upgrade."""
    rectified_at: int = 0
    """The position of the latest rectification, until the next day is stepped."""


class Rectification(Struct):
    """A rectification that is on record. `closed` was the last closed day then.

    `taken_up` gives the first day touched by each fact that it moved into its place or left out. `former_indices`
    holds the indices that it changed, as they had been published.
    """

    first_day: date
    closed: date | None
    left_out: tuple[int, ...]
    left_alone: tuple[int, ...]
    taken_up: dict[int, date] = {}
    former_indices: dict[str, Index] = {}
