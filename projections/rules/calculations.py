"""Every difference between the versions of the calculation. A sealed day keeps the version that sealed it."""

from msgspec import Struct

from ledger.events import RulebookRecorded

_STYLE_2020, _STYLE_2023 = "topix-2020", "topix-2023"


class Rules(Struct, frozen=True):
    """Each flag is off in calculation 1 and on in calculation 2. docs/methodology.md compares them."""

    # The daily calculation
    indices_are_independent: bool
    """A merger's day, a joining price and a main body never depend on what other indices hold."""
    shares_count_back_over_splits: bool
    """Shares that apply before their `date` are divided by the splits that are still to come by then."""
    survivor_joins: bool
    """A company that absorbs a constituent takes its place (Style 2023 II.3(5), JPX III.3)."""
    mothers_admits_only_new_companies: bool
    """A successor that was listed already does not join Mothers Core (Mothers II.4(1))."""
    style_2023_keeps_transferred_issues: bool
    """A change of market removes nobody (Style 2023 II.3(3))."""
    style_2020_counts_transferred_issues: bool
    """An issue that moves to TOPIX's market counts, with no shares, until it joins (III.1(1) note 3)."""
    style_2020_reads_the_listing_month: bool
    """A new listing is classed by its PBR at the end of the month of listing (II.5(2))."""
    spin_off_opens_the_company: bool
    """With `other_code` and `ratio`, the company that is handed out joins the parent's lists."""
    dividend_terms_add_up: bool
    """Dividends of different terms on one ex-date are separate dividends."""
    late_ffw_gives_way_to_a_newer: bool
    """An `ffw_change` lapses if one with a later date has applied already."""
    relisted_code_is_a_new_company: bool
    """Nothing that is known of a delisted company reaches the next one with its code."""

    # Reviews
    reviews_read_corrections: bool
    """A review reads its base date as restated, whenever each fact was recorded."""
    style_2023_weighs_octobers_constituents: bool
    """Those that leave by October's end are not weighed, and those that join are (II.3(1)a)."""
    three_years_end_at_the_delisting: bool
    """Screen (a) excuses a technical listing only if its main body was listed for three years."""
    qualitative_points_count_into_july: bool
    """They count up to July's tenth business day (JPX III.4(2))."""
    ffw_is_reviewed_once_a_year: bool
    """Only in the quarter that the issue's settlement term gives (JPX II.5(2))."""
    older_list_never_replaces_an_ffw: bool
    """A list of shareholders gives way to an FFW that dates from after it."""
    older_review_never_replaces_a_newer: bool
    """A review that is recorded after a later year's has applied changes nothing."""

    def on_transfer(self, rulebook: RulebookRecorded) -> str:
        if self.style_2023_keeps_transferred_issues and rulebook.rulebook == _STYLE_2023:
            return "stay"
        return rulebook.on_transfer

    def admits_a_mergers_survivor(self, rulebook: RulebookRecorded) -> bool:
        says_so = rulebook.rulebook == _STYLE_2023 or rulebook.family == "jpx-nikkei-400"
        return self.survivor_joins and says_so

    def admits_only_new_companies(self, rulebook: RulebookRecorded) -> bool:
        return self.mothers_admits_only_new_companies and rulebook.family == "mothers-core"

    def counts_transferred_issues(self, rulebook: RulebookRecorded) -> bool:
        return self.style_2020_counts_transferred_issues and rulebook.rulebook == _STYLE_2020

    def reads_the_listing_month(self, rulebook: RulebookRecorded) -> bool:
        return self.style_2020_reads_the_listing_month and rulebook.rulebook == _STYLE_2020

    def weighs_octobers_constituents(self, rulebook: RulebookRecorded) -> bool:
        return self.style_2023_weighs_octobers_constituents and rulebook.rulebook == _STYLE_2023


_VERSIONS = {
    1: Rules(**dict.fromkeys(Rules.__struct_fields__, False)),
    2: Rules(**dict.fromkeys(Rules.__struct_fields__, True)),
}


def rules_of(calculation: int) -> Rules:
    return _VERSIONS[calculation]
