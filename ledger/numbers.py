"""How decimals and ratios are written in events and in output. Nothing here reads the ambient context."""

from collections.abc import Iterable
from decimal import (
    MAX_EMAX,
    MAX_PREC,
    MIN_EMIN,
    ROUND_HALF_EVEN,
    Context,
    Decimal,
    DivisionByZero,
    InvalidOperation,
)
from fractions import Fraction
from functools import reduce


def context(precision: int, rounding: str) -> Context:
    """A context with every field set, so that `decimal.DefaultContext` has no say."""
    return Context(precision, rounding, MIN_EMIN, MAX_EMAX, 1, 0, [], [InvalidOperation, DivisionByZero])


EXACT = context(MAX_PREC, ROUND_HALF_EVEN)
_multiply = EXACT.multiply
_POWERS_OF_TEN = [Decimal(10**power) for power in range(40)]


def plain(value: Decimal) -> Decimal:
    """The same value without trailing zeros after the point, and without a positive exponent."""
    if value == value.to_integral_value(context=EXACT):
        return Decimal(int(value))
    return EXACT.normalize(value)


def text(value: Decimal) -> str:
    """A decimal as text, never with an exponent."""
    return format(value, "f")


def from_scaled(value: int, decimals: int) -> Decimal:
    whole, rest = divmod(value, 10**decimals)
    return EXACT.normalize(EXACT.scaleb(value, -decimals)) if rest else Decimal(whole)


def to_scaled(value: Decimal, decimals: int) -> int:
    return int(_multiply(value, _POWERS_OF_TEN[decimals]))


def exact_sum(values: Iterable[Decimal]) -> Decimal:
    """A sum that loses no digit, as `sum` would beyond the context's precision."""
    return reduce(EXACT.add, values, Decimal(0))


def half_up(numerator: int, denominator: int) -> int:
    """Divides by a positive denominator, and rounds half up. A negative half rounds away from zero."""
    if numerator < 0:
        return -half_up(-numerator, denominator)
    return (2 * numerator + denominator) // (2 * denominator)


def rounded(value: Fraction, decimals: int) -> Decimal:
    """Rounds half up, keeping trailing zeros."""
    return EXACT.scaleb(half_up(value.numerator * 10**decimals, value.denominator), -decimals)


def ratio_text(ratio: Fraction) -> str:
    """A ratio as text: `1.1` where ten decimals hold it exactly, else `1/3`."""
    scaled = ratio * 10**10
    return text(from_scaled(scaled.numerator, 10)) if scaled.denominator == 1 else str(ratio)
