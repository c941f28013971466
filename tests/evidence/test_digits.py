import pytest

from projections.export.table_rows import amount_text, factor_text, price_text, shares_text


@pytest.mark.parametrize(
    ("write", "scaled", "expected"),
    [
        (price_text, 0, "0"),
        (price_text, 1, "0.0001"),
        (price_text, 10_000_000, "1000"),
        (price_text, 1_005_000, "100.5"),
        (price_text, -5_000, "-0.5"),
        (shares_text, -20_000_001, "-20.000001"),
        (factor_text, 10**10, "1"),
        (factor_text, 7_500_000_000, "0.75"),
        (amount_text, 10**40 + 10, "1" + "0" * 30 + ".000000001"),
    ],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_an_integer_is_written_in_full_with_no_zero_to_spare(write, scaled, expected):
    assert write(scaled) == expected
