"""The tables of a .sqlite export, with what each column means. The file carries this as `documentation`."""

from msgspec import Struct

from ledger.events.reviews import DECISION_TERMS
from projections.rules.review_kinds import KINDS


class Table(Struct, frozen=True):
    """One table of the export.

    `columns` maps names to meanings. Any column that is not a count or a position is text.
    """

    meaning: str
    columns: dict[str, str]
    primary_key: tuple[str, ...] = ()
    indexes: tuple[tuple[str, ...], ...] = ()


class View(Struct, frozen=True):
    meaning: str
    sql: str


INTEGERS = {
    *("position", "seal_position", "override_position", "computed_at", "withdrawn_at", "source_row"),
    *("constituents", "listed_shares", "year", "rank", "implied", "pending"),
}

_INDEX = "The index."
_CODE = "The issue's code."
_NAME = "The issue's name on that day."
_SUMMARY = "The event in one line."
_TRACE = {
    "position": "The event that caused it.",
    "rule": "The guidebook's section.",
    "note": "Its ex-date, ratio, lateness or reason, where it has one.",
}

TABLES = {
    "about": Table(
        "The ledger, position and Merkle root that this file was made from, and what it covers.",
        {"key": "What is stated.", "value": "Its value."},
        ("key",),
    ),
    "documentation": Table(
        "What each table and column means.",
        {"table": "The table or view.", "column": "Empty for the table itself.", "meaning": "Its meaning."},
    ),
    "events": Table(
        "Every event up to the export's position, whatever indices and days were chosen.",
        {
            "position": "Its place in the log, from 1.",
            "time": "When it was recorded, in UTC.",
            "type": "Its type.",
            "date": "The day that it is about.",
            "code": "The issue that it names.",
            "index": "The index that it names.",
            "id": "An action's id.",
            "summary": _SUMMARY,
            "actor": "Who recorded it.",
            "reason": "Why.",
            "source_file": "The file that it was read from.",
            "source_sha256": "That file's SHA-256.",
            "source_row": "Its row in that file.",
            "fields": "Its fields as JSON. A price event's columns are left out.",
        },
        ("position",),
        (("type", "date"), ("code",), ("id",)),
    ),
    "indices": Table(
        "A row for each index.",
        {
            "index": "Its id.",
            "name": "Its name.",
            "rulebook": "The edition in force on its last day.",
            "base_date": "Its base date.",
            "base_value": "Its level on the base date.",
            "first_day": "Its first close.",
            "last_day": "Its latest close.",
            "position": "The event that defined it.",
            "first_dividend": "The first day on which it took in a dividend.",
            "note": "Says so if no dividend is on record, and total and net are then no true total returns.",
        },
        ("index",),
    ),
    "days": Table(
        "A row for each closed day.",
        {
            "date": "The day.",
            "seal_position": "The event that sealed it.",
            "sealed": "When, in UTC.",
            "actor": "By whom.",
            "tax_rate": "The tax on dividends that day, for the net variant.",
            "accepted_reason": "Why the guards were overridden, if they were.",
            "accepted_findings": "What they had found, as JSON.",
        },
        ("date",),
    ),
    "levels": Table(
        "The published figures: a row for each day, index and variant.",
        {
            "date": "The day.",
            "index": _INDEX,
            "variant": "price, total or net.",
            "level": "Market value ÷ base × base value, to two decimals.",
            "market_value": "Σ price × index shares.",
            "base_market_value": "The base; for Mothers Core, the divisor.",
            "constituents": "How many issues it held.",
        },
        indexes=(("index", "variant", "date"), ("date",)),
    ),
    "adjustments": Table(
        "Each change of index shares. A day's amounts sum to A in new base = old base × (M + A − D) ÷ M.",
        {
            "date": "The day before whose open it applied.",
            "index": _INDEX,
            "code": _CODE,
            "name": _NAME,
            "cause": "The action's type, the change of membership, or rectification: see `rectifications`.",
            "shares": "The change in index shares.",
            "price": "The price at which it is valued; 0 for a split.",
            "amount": "Shares × price.",
            "id": "The action's id.",
            **_TRACE,
        },
        indexes=(("index", "date"), ("code",), ("position",)),
    ),
    "rectifications": Table(
        "A day after a rectification starts from the M and the old base given here, not from the day before's.",
        {
            "date": "The first day that was closed after it.",
            "index": _INDEX,
            "variant": "price, total or net.",
            "position": "The event that rectified the history; the last one, if the day follows several.",
            "published_level": "The close before, as it was sealed and still stands.",
            "published_market_value": "Its market value.",
            "published_base": "Its base.",
            "level": "The close before, as it would have been without the mistakes.",
            "market_value": "Its market value, which is this day's M.",
            "base_market_value": "Its base, which is this day's old base.",
        },
        indexes=(("index", "date"),),
    ),
    "adopted_bases": Table(
        "Each close whose new bases were adopted from official values, and so do not follow from the formula.",
        {"date": "The day.", "index": _INDEX, "position": "The event that gave the bases."},
    ),
    "dividends": Table(
        "Each dividend taken into an index. A day's amounts sum to D for the total variant.",
        {
            "date": "The day before whose open it applied.",
            "index": _INDEX,
            "code": _CODE,
            "name": _NAME,
            "cause": "dividend on the ex-date, or minor_adjustment later.",
            "shares": "The index shares on the business day before the ex-date.",
            "per_share": "The estimate; for a minor adjustment, the actual less what was taken.",
            "amount": "Shares × per share, before tax.",
            **_TRACE,
        },
        indexes=(("index", "date"), ("code",), ("position",)),
    ),
    "constituents": Table(
        "A row for each stretch of closes over which an issue was in an index on unchanged terms.",
        {
            "index": _INDEX,
            "code": _CODE,
            "first_day": "The stretch's first close within the export.",
            "last_day": "Its last close within the export.",
            "name": "The issue's name.",
            "listed_shares": "Its listed shares.",
            "ffw": "Its free-float weight.",
            "cap_ratio": "Its cap ratio.",
            "liquidity_factor": "Its liquidity factor.",
            "transition_factor": "Its transition factor.",
            "included": "The part included so far: below 1 during instalments.",
            "size": "Its TOPIX size.",
            "value_fraction": "The part of it that a Value index holds.",
            "implied": "1 where its shares were derived from published weights.",
            "index_shares": "Its shares in this index; for Mothers Core, its share units.",
        },
        indexes=(("index", "first_day"), ("code", "first_day")),
    ),
    "day_prices": Table(
        "The prices used, packed into a row a day to keep the file small. Read them through `prices`.",
        {
            "date": "The day.",
            "prices": "JSON: each code's price.",
            "sources": "JSON: the source of each price that is not a close.",
        },
        ("date",),
    ),
    "reviews": Table(
        "Each recorded review.",
        {
            "position": "The event that recorded it.",
            "index": "The list that was reviewed, or ffw.",
            "kind": " or ".join(", ".join(KINDS).rsplit(", ", 1)) + ".",
            "year": "Its year.",
            "base_date": "The close that it read.",
            "announced": "When it was announced.",
            "applies": "When it applies.",
            "computed_at": "The last event that it knew of.",
            "thresholds": "A style review's PBR thresholds, as JSON.",
            "withdrawn_at": "The event that withdrew it, if one did.",
        },
        ("position",),
    ),
    "review_decisions": Table(
        "What each review did with each issue, and why.",
        {
            "position": "The review.",
            "code": _CODE,
            "decision": "add, keep, remove or out.",
            "step": "The step of the review that decided it.",
            "reason": "Why.",
            "rank": "Its rank.",
            "score": "Its score.",
            **{name: f"Its new {name.replace('_', ' ').replace('ffw', 'FFW')}." for name in DECISION_TERMS},
            "by_rule": "The rule's own answer, where an override changed it.",
            "override_position": "That override's event.",
        },
        indexes=(("position",), ("code",)),
    ),
    "interventions": Table(
        "Each use of judgement and each change of an input, as the command `corrections` lists them.",
        {
            "position": "Its event.",
            "recorded": "When it was recorded, in UTC.",
            "kind": "Such as replaced price, late fact, override, accept or rectification.",
            "date": "The first day that it bears on.",
            "took_effect": "The day on which it counts, or will.",
            "codes": "The issues that it names, as JSON.",
            "index": "The index that it names.",
            "id": "An action's id.",
            "summary": _SUMMARY,
            "old": "The old values, in words.",
            "new": "The new values, in words.",
            "effect": "Its effect on the indices, in words.",
            "actor": "Who made it.",
            "reason": "Why, or no reason given.",
            "approval": "waiting, approved or withdrawn; empty where no approval is needed.",
            "approved_by": "The signer who approved it.",
        },
        indexes=(("position",),),
    ),
    "intervention_changes": Table(
        "Each value that an intervention changed.",
        {
            "position": "The intervention.",
            "subject": "The issue, index or signer.",
            "field": "What changed.",
            "old": "Its value before.",
            "new": "Its value after.",
        },
        indexes=(("position",), ("subject",)),
    ),
    "intervention_effects": Table(
        "How far each index lies from where it would be without the intervention. One that did not move has no row.",
        {
            "position": "The intervention.",
            "index": _INDEX,
            "date": "The close at which it is measured.",
            "points": "The difference in the price level.",
            "bp": "The same, in basis points.",
            "total_bp": "The difference in the total return, in basis points.",
            "net_bp": "The difference in the net total return, in basis points.",
        },
        indexes=(("position",),),
    ),
    "corrections": Table(
        "The interventions that came late, with the day on which each was due. None changed a sealed figure.",
        {
            "position": "Its event.",
            "recorded": "When it was recorded, in UTC.",
            "kind": "late fact, revision, price correction or calendar correction.",
            "codes": "The issues that it names, as JSON.",
            "summary": _SUMMARY,
            "due": "The day on which it should have applied.",
            "took_effect": "The day on which it did instead; empty if it never does.",
            "pending": "1 if that day is still to come.",
        },
        indexes=(("position",),),
    ),
}

VIEWS = {
    "prices": View(
        "The price used for each member on each day, and its source: date, code, price, price_source.",
        """SELECT d.date, p.key AS code, p.value AS price,
    coalesce(json_extract(d.sources, '$."' || p.key || '"'), 'close') AS price_source
FROM day_prices AS d, json_each(d.prices) AS p""",
    ),
    "holdings": View(
        "Each index's constituents at each close, with index shares and price. Filter it by date.",
        """SELECT p.date, c."index", p.code, c.name, c.index_shares, p.price, p.price_source
FROM prices AS p CROSS JOIN constituents AS c
ON c.code = p.code AND p.date BETWEEN c.first_day AND c.last_day""",
    ),
}


def foreign_keys(name: str) -> list[tuple[str, str, str]]:
    """A table's foreign keys, each as its column, the other table, and that table's column."""
    targets = dict.fromkeys(("seal_position", "override_position", "withdrawn_at"), ("events", "position"))
    targets |= {"position": ("reviews" if name == "review_decisions" else "events", "position")}
    # These may name a list, or an index or a day that was not exported.
    if not name.startswith(("events", "reviews", "intervention")):
        targets |= {"index": ("indices", "index"), "date": ("days", "date")}
    return [
        (column, *targets[column])
        for column in TABLES[name].columns
        if column in targets and targets[column][0] != name
    ]
