"""Every difference between the versions of the calculation. A sealed day keeps the version that sealed it."""

from functools import cache
from typing import Annotated, get_type_hints

from msgspec import Struct

from ledger.events import RulebookRecorded

CALCULATION_VERSION = 3

Since2 = Annotated[bool, 2]
Since3 = Annotated[bool, 3]


def is_style_2020(rulebook: RulebookRecorded) -> bool:
    """Whether an edition has the rules of the 2020 Style guidebook, the only one that records instalments."""
    return rulebook.family == "topix" and "instalment_weight" in rulebook.parameters


def is_style_2023(rulebook: RulebookRecorded) -> bool:
    """Whether an edition has the rules of the 2023 Style guidebook, which dropped the instalments."""
    return rulebook.family == "topix" and not is_style_2020(rulebook)


class Rules(Struct, frozen=True):
    """The rules that differ between versions. Each flag's type names the version that brought it."""

    # The daily calculation
    indices_are_independent: Since2
    """A merger's day, a joining price and a main body never depend on what other indices hold."""
    shares_count_back_over_splits: Since2
    """Shares that apply before their `date` are divided by the splits that are still to come by then."""
    survivor_joins: Since2
    """A company that absorbs a constituent takes its place (Style 2023 II.3(5), JPX III.3)."""
    mothers_admits_only_new_companies: Since2
    """A successor that was listed already does not join Mothers Core (Mothers II.4(1))."""
    style_2023_keeps_transferred_issues: Since2
    """A change of market removes nobody (Style 2023 II.3(3))."""
    style_2020_counts_transferred_issues: Since2
    """An issue that moves to TOPIX's market counts, with no shares, until it joins (III.1(1) note 3)."""
    style_2020_reads_the_listing_month: Since2
    """A new listing is classed by its PBR at the end of the month of listing (II.5(2))."""
    spin_off_opens_the_company: Since2
    """With `other_code` and `ratio`, the company that is handed out joins the parent's lists."""
    dividend_terms_add_up: Since2
    """Dividends of different terms on one ex-date are separate dividends."""
    late_ffw_gives_way_to_a_newer: Since2
    """An `ffw_change` lapses if one with a later date has applied already."""
    relisted_code_is_a_new_company: Since2
    """Nothing that is known of a delisted company reaches the next one with its code."""
    last_set_of_weights_holds: Since3
    """Of several sets of target weights, the one with the latest date counts, in whatever order they come."""
    adoption_leaves_right_shares_alone: Since3
    """A member that has its published index shares already keeps its factors."""
    adopted_shares_include_the_transition: Since3
    """They include the transition factor of their day, and of a member's rows the one with the latest date sets it."""

    # Reviews
    reviews_read_corrections: Since2
    """A review reads its base date as restated, whenever each fact was recorded."""
    style_2023_weighs_octobers_constituents: Since2
    """Those that leave by October's end are not weighed, and those that join are (II.3(1)a)."""
    three_years_end_at_the_delisting: Since2
    """Screen (a) excuses a technical listing only if its main body was listed for three years."""
    qualitative_points_count_into_july: Since2
    """They count up to July's tenth business day (JPX III.4(2))."""
    ffw_is_reviewed_once_a_year: Since2
    """Only in the quarter that the issue's settlement term gives (JPX II.5(2))."""
    older_list_never_replaces_an_ffw: Since2
    """A list of shareholders gives way to an FFW that dates from after it."""
    older_review_never_replaces_a_newer: Since2
    """A review that is recorded after a later year's has applied changes nothing."""
    reviews_are_held_to_their_steps: Since3
    """`verify` also compares a decision's `step` and `by_rule`, which earlier releases were free to reword."""

    def on_transfer(self, rulebook: RulebookRecorded) -> str:
        if self.style_2023_keeps_transferred_issues and is_style_2023(rulebook):
            return "stay"
        return rulebook.on_transfer

    def admits_a_mergers_survivor(self, rulebook: RulebookRecorded) -> bool:
        says_so = is_style_2023(rulebook) or rulebook.family == "jpx-nikkei-400"
        return self.survivor_joins and says_so

    def admits_only_new_companies(self, rulebook: RulebookRecorded) -> bool:
        return self.mothers_admits_only_new_companies and rulebook.family == "mothers-core"

    def counts_transferred_issues(self, rulebook: RulebookRecorded) -> bool:
        return self.style_2020_counts_transferred_issues and is_style_2020(rulebook)

    def reads_the_listing_month(self, rulebook: RulebookRecorded) -> bool:
        return self.style_2020_reads_the_listing_month and is_style_2020(rulebook)

    def weighs_octobers_constituents(self, rulebook: RulebookRecorded) -> bool:
        return self.style_2023_weighs_octobers_constituents and is_style_2023(rulebook)


@cache
def rules_of(calculation: int) -> Rules:
    """The flags of one version: those that it or an earlier version brought are on."""
    flags = get_type_hints(Rules, include_extras=True)
    return Rules(**{name: calculation >= since.__metadata__[0] for name, since in flags.items()})
