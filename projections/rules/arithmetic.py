"""Every rounding that decides a published digit.

Prices are integers of 10^-4 yen, index shares of 10^-6, factors of 10^-10, and so amounts of 10^-10 yen.
"""

from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import lru_cache
from math import prod

from ledger.limits import FACTOR_DECIMALS, PRICE_DECIMALS
from ledger.numbers import EXACT, context, from_scaled, half_up, rounded, to_scaled

SHARE_DECIMALS = 6
AMOUNT_DECIMALS = PRICE_DECIMALS + SHARE_DECIMALS
SHARE: int = 10**SHARE_DECIMALS
ONE: int = 10**FACTOR_DECIMALS
BP = 10_000  # basis points in the whole

_divide_base = context(34, ROUND_HALF_EVEN).divide
# Cutting off never carries a quotient across a half, so rounding it afterwards is exact.
_divide_down = context(57, ROUND_DOWN).divide
_round_half_up = context(EXACT.prec, ROUND_HALF_UP).quantize
_multiply = EXACT.multiply
_CENT = Decimal("0.01")


def adjusted_base(old: Decimal, numerator: int | Decimal, denominator: int | Decimal) -> Decimal:
    """A base times a ratio (Style 2020 III.2). Our ruling: it is rounded half to even, to 34 digits."""
    return _divide_base(_multiply(old, numerator), denominator)


def level(market_value_times_base_value: Decimal, base: Decimal) -> Decimal:
    """A level, rounded half up to two decimals (Style 2020 II.1; JPX II.1; Mothers II.1)."""
    return _round_half_up(_divide_down(market_value_times_base_value, base), _CENT)


def index_shares(listed_shares: int, factors: tuple[int, ...], divisor: int = ONE) -> int:
    """Listed shares times the factors (Style 2020 II.4; JPX II.4). Our ruling: half up, to six decimals."""
    numerator, denominator = _shares_per_listed_share(factors, divisor)
    return (2 * listed_shares * numerator + denominator) // (2 * denominator)


@lru_cache(maxsize=4096)
def _shares_per_listed_share(factors: tuple[int, ...], divisor: int) -> tuple[int, int]:
    return Fraction(SHARE * prod(factors) * ONE, ONE ** len(factors) * divisor).as_integer_ratio()


def value_part(shares: int, fraction: int) -> int:
    return half_up(shares * fraction, ONE)


def nearest(value: Fraction) -> int:
    return half_up(value.numerator, value.denominator)


def as_bp(change: Fraction) -> Decimal:
    """A relative change in basis points, to four decimals."""
    return rounded(change * BP, 4)


def basis_points(value: Decimal, reference: Decimal) -> Decimal:
    """How far `value` lies from `reference`, to four decimals."""
    gap, gap_scale = EXACT.subtract(value, reference).as_integer_ratio()
    whole, scale = (reference or _CENT).as_integer_ratio()
    return as_bp(Fraction(gap * scale, gap_scale * whole))


def scaled_price(value: Decimal) -> int:
    return to_scaled(value, PRICE_DECIMALS)


def scaled_factor(value: Decimal) -> int:
    return to_scaled(value, FACTOR_DECIMALS)


def as_price(value: int) -> Decimal:
    return from_scaled(value, PRICE_DECIMALS)


def as_shares(value: int) -> Decimal:
    return from_scaled(value, SHARE_DECIMALS)


@lru_cache(maxsize=4096)
def as_factor(value: int) -> Decimal:
    return from_scaled(value, FACTOR_DECIMALS)


def as_amount(value: int) -> Decimal:
    return from_scaled(value, AMOUNT_DECIMALS)
