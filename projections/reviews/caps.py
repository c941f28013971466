"""JPX-Nikkei 400's cap on each constituent's free-float weight (JPX II.4)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from ledger.events import Decision, OverrideDecided
from ledger.numbers import from_scaled, rounded, text
from projections.reviews.inputs import Inputs, Outcome
from projections.rules.rulebooks import parameter

_DECIMALS = 6


def capped(values: Mapping[str, int], cap: Fraction) -> dict[str, Decimal] | None:
    """Each issue's cap ratio, or None if there are too few issues for the cap to be met.

    Our ruling: it is rounded down, once all rounds are done.
    """
    if sum(1 for value in values.values() if value) * cap < 1:
        return None
    free, at_cap = dict(values), set[str]()
    while True:
        ceiling = cap * sum(free.values()) / (1 - cap * len(at_cap))
        above = [code for code, value in free.items() if value > ceiling]
        if not above:
            break
        for code in above:  # Capping these raises every other weight, so go round again.
            at_cap.add(code)
            del free[code]
    return {
        code: from_scaled(max(1, int(ceiling * 10**_DECIMALS / value)), _DECIMALS)
        if code in at_cap
        else Decimal(1)
        for code, value in values.items()
    }


def cap_ratios(inputs: Inputs, codes: Sequence[str], outcome: Outcome) -> dict[str, Decimal]:
    ratios = capped(
        {code: inputs.free_float_value(code) for code in codes}, parameter(inputs.rulebook, "cap")
    )
    if ratios is None:
        outcome.warnings.append(
            f"{len(codes)} constituents are too few to stay within the cap, so none is capped"
        )
    return ratios or dict.fromkeys(codes, Decimal(1))


def review(inputs: Inputs, overrides: Mapping[str, OverrideDecided]) -> Outcome:
    """An extraordinary revision: the same constituents, capped afresh (JPX II.4)."""
    outcome, codes = Outcome(), list(inputs.members)
    total = sum(map(inputs.free_float_value, codes)) or 1
    for code, ratio in cap_ratios(inputs, codes, outcome).items():
        weight = text(rounded(Fraction(100 * inputs.free_float_value(code), total), 4))
        reason = (
            f"{'capped' if ratio < 1 else 'not capped'}: its free-float weight before capping is {weight}%"
        )
        outcome.decisions[code] = Decision(code, "keep", "cap", reason, cap_ratio=ratio)
    return outcome
