"""Results as text for a terminal."""

from collections.abc import Callable
from typing import Any

from commands.cli.views import figures, records
from projections.presentation.results import table_of
from projections.presentation.tables import table

_TEXTS: dict[str, Callable[[Any], str | None]] = {
    "indices": lambda rows: table(
        rows, ("index", "name", "rulebook", "status", "last_day", "level", "constituents")
    ),
    "status": records.status_text,
    "levels": figures.levels_table,
    "restated": figures.restated_text,
    "state": figures.state_text,
    "explain": figures.explanation_text,
    "attribution": figures.attribution_text,
    "diff": figures.difference_text,
    "pending": records.pending_table,
    "log": records.events_table,
    "interventions": records.interventions_text,
    "corrections": records.corrections_table,
    "waiting": records.waiting_text,
}


def as_text(question: str, result: object) -> str:
    """A question that has no text of its own shows its table."""
    return _TEXTS[question](result) or "" if question in _TEXTS else table(*table_of(result))
