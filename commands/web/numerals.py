"""How the pages and the report write figures."""

from decimal import ROUND_DOWN, Decimal
from fractions import Fraction

from markupsafe import Markup

from ledger.numbers import EXACT, plain, rounded

_MINUS = "−"
_CENT = Decimal("0.01")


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
