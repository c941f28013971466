"""Each flag of the calculation is on from the version that brought it, and in no earlier one."""

from projections.rules import calculations
from projections.rules.calculations import Rules, Since3, rules_of

RELEASED_IN_2 = {
    "indices_are_independent",
    "shares_count_back_over_splits",
    "survivor_joins",
    "mothers_admits_only_new_companies",
    "style_2023_keeps_transferred_issues",
    "style_2020_counts_transferred_issues",
    "style_2020_reads_the_listing_month",
    "spin_off_opens_the_company",
    "dividend_terms_add_up",
    "late_ffw_gives_way_to_a_newer",
    "relisted_code_is_a_new_company",
    "reviews_read_corrections",
    "style_2023_weighs_octobers_constituents",
    "three_years_end_at_the_delisting",
    "qualitative_points_count_into_july",
    "ffw_is_reviewed_once_a_year",
    "older_list_never_replaces_an_ffw",
    "older_review_never_replaces_a_newer",
}


def flags_on(rules):
    return {name for name in rules.__struct_fields__ if getattr(rules, name)}


def test_released_calculations_keep_their_flags():
    assert flags_on(rules_of(1)) == set()
    assert flags_on(rules_of(2)) == RELEASED_IN_2
    assert flags_on(rules_of(3)) >= RELEASED_IN_2


def test_a_new_flag_is_off_in_earlier_calculations(monkeypatch):
    class Extended(Rules, frozen=True):
        new_rule: Since3

    monkeypatch.setattr(calculations, "Rules", Extended)
    assert [rules_of.__wrapped__(version).new_rule for version in (1, 2, 3)] == [False, False, True]
