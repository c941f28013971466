"""One field of an event as people read it, whatever its type."""

import re
from decimal import Decimal

from commands.web.numerals import figure
from projections.oversight.changes import AS_WRITTEN
from projections.translation import Translator

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_CHOICES = {
    *("type", "kind", "change", "size", "market", "markets", "override", "holder_class", "flags"),
    *("weighting", "minor_adjustment", "on_transfer"),
}
_SECTIONS = {"first": "first_section", "second": "second_section"}
_STATES = {"yes", "no", "none", "no trade", "stopped", "sealed"}


def readable(words: Translator, value: object, field: str) -> str:
    field = field.replace(" ", "_")
    if value is None:
        return "–"
    if isinstance(value, bool):
        return words.term("yes" if value else "no")
    written = format(value, "f") if isinstance(value, Decimal) else str(value)
    if field in AS_WRITTEN:
        return written
    if _NUMBER.fullmatch(written):
        return figure(written)
    if field in _CHOICES or written in _STATES:
        return " · ".join(words.term(_SECTIONS.get(part, part)) for part in written.split(", "))
    return words.generated(written) if field == "decision" else written
