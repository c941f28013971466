"""Templates, and how they write figures, fields and words. Whatever was recorded stays text."""

import re
from base64 import b64encode
from collections.abc import Sequence
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from functools import cache, partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ledger.numbers import EXACT, plain, rounded
from projections.audit.verify import LONG_AFTER
from projections.export.csv_files import csv_of_row
from projections.interventions.effects import circumstances
from projections.oversight.changes import AS_WRITTEN
from projections.oversight.records import NO_REASON, FieldChange, Intervention, LevelEffect
from projections.presentation.command_lines import command_line
from projections.presentation.tables import printable
from projections.translation import Translator
from projections.translation.answers import KIND_TERMS, VARIANT_TERMS

_MINUS = "−"
_CENT = Decimal("0.01")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_CHOICES = {
    *("type", "kind", "change", "size", "market", "markets", "override", "holder_class", "flags"),
    *("weighting", "minor_adjustment", "on_transfer"),
}
_SECTIONS = {"first": "first_section", "second": "second_section"}
_STATES = {"yes", "no", "none", "no trade", "stopped", "sealed"}


def figure(value: Decimal | int | str | None, signed: bool = False) -> str:
    """In full, grouped in thousands."""
    if value is None:
        return "–"
    written = f"{Decimal(value):,f}".replace("-", _MINUS)
    return f"+{written}" if signed and Decimal(value) > 0 else written


def exact(value: Decimal | str | None, signed: bool = False) -> Markup:
    """In full, with the decimals set back so that the eye finds the yen."""
    whole, point, fraction = figure(value, signed).partition(".")
    return Markup('{}<span class="fraction">.{}</span>').format(whole, fraction) if point else Markup(whole)


def brief(value: Decimal | None, signed: bool = False) -> Markup:
    """For a crowded table: an ellipsis marks cut decimals, and the tooltip has them."""
    if value is None or (cut := value.quantize(_CENT, ROUND_DOWN, EXACT)) == value:
        return exact(value and plain(value), signed)
    return Markup('<span title="{}">{}<span class="fraction">…</span></span>').format(
        figure(value), exact(cut, signed)
    )


def percent(fraction: Decimal, decimals: int = 4) -> str:
    return f"{figure(rounded(Fraction(fraction) * 100, decimals))}%"


def change(new: Decimal | None, old: Decimal | None) -> Decimal | None:
    """In percent, to two decimals."""
    return rounded((Fraction(new) / Fraction(old) - 1) * 100, 2) if old and new is not None else None


def less(value: Decimal, other: Decimal) -> Decimal:
    """To the last digit, which a template's own minus would round."""
    return plain(EXACT.subtract(value, other))


def level(value: Decimal) -> str:
    """With two decimals at least, since a file may have dropped a last zero."""
    return figure(EXACT.add(value, Decimal("0.00")))


def readable(words: Translator, value: object, field: str) -> str:
    """One field of an event as people read it, whatever its type."""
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


def base64(hexadecimal: str) -> str:
    return b64encode(bytes.fromhex(hexadecimal)).decode()


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def foremost(effects: Sequence[LevelEffect]) -> list[LevelEffect]:
    """The broadest index that moved, such as TOPIX, and then those that moved most."""
    return [*effects[:1], *sorted(effects[1:], key=lambda e: (abs(e.bp), abs(e.total_bp)), reverse=True)]


def worth_listing(row: Intervention, code: str | None) -> list[FieldChange]:
    """The old and new values, of one issue or of all, that the summary does not give already."""
    changes = [change for change in row.changes if code in (None, change.subject)]
    if row.kind == "withdrawal":
        return changes[:1]
    if row.kind == "adoption" and not code:
        return []
    in_the_summary = row.kind in ("late fact", "override", "applies", "calendar correction", "accept")
    is_new = row.kind == "accept" or all(change.old is None for change in changes)
    return [] if in_the_summary and is_new else changes


def _shown(value: object) -> object:
    """Control and direction characters could make one name look like another."""
    if value is None:
        return ""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _filled(message: str, values: dict[str, object]) -> Markup:
    """A catalogue's message may hold markup. The values that go into it are escaped."""
    return Markup(message).format(**{name: _shown(value) for name, value in values.items()})


@cache
def environment(words: Translator) -> Environment:
    def gettext(message: str, /, **values: object) -> Markup:
        return _filled(words(message), values)

    def ngettext(singular: str, plural: str, count: int, /, **values: object) -> Markup:
        return _filled(words.plural_form(singular, plural, count), values | {"n": f"{count:,}"})

    def sentence(text: str) -> str:
        said = words.generated(text)
        said, stop = (capital(text), ".") if said == text else (said, words.full_stop)
        return said if said.endswith((".", "?", stop)) else said + stop

    templates = Environment(
        loader=PackageLoader("commands.web"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    numerals = figure, exact, brief, percent, change, less, level, plain, base64
    of_interventions = foremost, circumstances, worth_listing
    for each in (*numerals, *of_interventions, capital, sentence, words.term, words.generated, words.moment):
        templates.filters[each.__name__] = each
    templates.filters["value"] = partial(readable, words)
    templates.filters["kind"] = lambda kind: words.term(KIND_TERMS.get(kind) or kind)
    templates.globals.update(
        NO_REASON=NO_REASON,
        _=gettext,
        command_line=command_line,
        csv_of_row=csv_of_row,
        ngettext=ngettext,
        LANGUAGE=words.language,
        VARIANTS={variant: words.term(name) for variant, name in VARIANT_TERMS.items()},
        LONG_AFTER=LONG_AFTER.days,
    )
    return templates
