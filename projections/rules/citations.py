"""Where in its guidebook each cause of an adjustment is laid down."""

from ledger.events import Family, RulebookRecorded
from ledger.messages import msg
from projections.rules.calculations import is_style_2023
from projections.rules.review_kinds import KINDS

_MEMBERSHIP = frozenset(
    {"add", "remove", "delisting", "delisting_designation", "succession", "new_listing", "section_transfer"}
)
_SECTIONS: dict[Family, dict[str, str]] = {
    "topix": {
        "membership": "III.1(1)",
        "shares": "III.1(2)",
        "revision": msg("III.1(2) note 5, III.1(3)"),
        "review": "II.5(1), III.1(1)",
        "dividend": "III.2(2)A",
        "minor_adjustment": "III.2(2)B",
    },
    "jpx-nikkei-400": {
        "membership": "IV.1(1)",
        "shares": "IV.1(2)",
        "revision": msg("IV.1(2) note 5, IV.1(3)"),
        "review": "III.1, IV.1(1)",
        "cap_revision": "II.4, IV.1(2)",
        "dividend": "IV.2(2)a",
        "minor_adjustment": "IV.2(2)b",
    },
    "mothers-core": {
        "membership": "II.4, III.1",
        "shares": "III.1",
        "revision": "III.1(2)",
        "review": "II.4(2), III.1",
        "dividend": "III.2(2)A",
        "minor_adjustment": "III.2(2)B",
    },
}
_RULINGS = {
    "spin_off": msg("spin-offs"),
    "weight": msg("target weights"),
    "sector_change": msg("sub-indices"),
    "adoption": msg("adoption"),
    "fade": msg("the transition"),
    "rectification": msg("rectification"),
}
_RULINGS |= {
    kind.cause: msg("{term} review", term=kind.name)
    for kind in KINDS.values()
    if not any(kind.cause in sections for sections in _SECTIONS.values())
}
_TOPIX_2023 = {"membership": "II.3(5)", "review": "II.3(1)"}


def citation(rulebook: RulebookRecorded, cause: str) -> str:
    if cause in _RULINGS:
        return msg("our ruling ({subject})", subject=_RULINGS[cause])
    sections = _SECTIONS[rulebook.family]
    topic = "membership" if cause in _MEMBERSHIP else cause if cause in sections else "shares"
    if is_style_2023(rulebook) and topic in _TOPIX_2023:
        return msg("TOPIX Style {year} {section}", year=2023, section=_TOPIX_2023[topic])
    section = sections[topic]
    if rulebook.family == "topix":
        # The 2023 edition leaves its arithmetic to another guidebook; we apply the 2020 text.
        return msg("TOPIX Style {year} {section}", year=2020, section=section)
    if rulebook.family == "mothers-core":
        return msg("Mothers Core 2020 {section}", section=section)
    if topic == "minor_adjustment" and rulebook.minor_adjustment == "month-end":
        return msg("JPX-Nikkei 400 2016 {section}, as amended in 2020", section=section)
    return msg("JPX-Nikkei 400 2016 {section}", section=section)
