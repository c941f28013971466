"""The columns of each sheet. A title is English here, and is translated when the sheet is made."""

from projections.export.sheets import Column

_DATE, _INDEX = Column("date", "Date", "date"), Column("index", "Index", "text", 20)
_ISSUE = _DATE, _INDEX, Column("code", "Code", "text"), Column("name", "Name", "text", 32)
_SOURCE = Column("source_file", "Source file", "text", 36), Column("source_row", "Source row", "position")
_EVENT = Column("position", "Event", "position")

LEVELS = (
    *(_DATE, _INDEX, Column("variant", "Variant", "text")),
    Column("level", "Level", "amount"),
    Column("published_level", "Published level", "amount"),
    Column("check", "Check", "text"),
    Column("old_base", "Old base", "amount"),
    Column("previous", "M: previous market value", "amount"),
    Column("amount", "A: adjustments", "amount"),
    Column("gross", "Dividends before tax", "amount"),
    Column("tax", "Tax rate", "factor"),
    Column("dividends", "D: dividends", "amount"),
    Column("base", "New base", "amount"),
    Column("value", "Market value", "amount"),
    Column("base_value", "Base value", "amount"),
    Column("published_base", "Published base, every digit", "text", 36),
    Column("published_value", "Published market value, every digit", "text", 30),
    Column("seal", "Seal's event", "position"),
    Column("note", "Note", "text", 32),
)
CONSTITUENTS = (
    *_ISSUE,
    Column("price", "Price", "price"),
    Column("shares", "Index shares", "amount"),
    Column("value", "Market value", "amount"),
    Column("source", "Price source", "text", 11),
    Column("listed", "Listed shares", "count"),
    Column("ffw", "FFW", "factor"),
    Column("cap_ratio", "Cap ratio", "factor"),
    Column("liquidity_factor", "Liquidity factor", "factor"),
    Column("transition_factor", "Transition factor", "factor"),
    Column("included", "Included", "factor"),
    Column("value_fraction", "Value fraction", "factor"),
    Column("units", "Share units", "amount"),
    Column("implied", "Implied", "text"),
    *_SOURCE,
    _EVENT,
)
_CAUSE = Column("cause", "Cause", "text", 24)
_TRACE = (
    *(Column("amount", "Amount", "amount"), _EVENT, Column("id", "Id", "text", 16), *_SOURCE),
    *(Column("rule", "Rule", "text", 17), Column("note", "Note", "text", 22)),
)
ADJUSTMENTS = (
    *(*_ISSUE, _CAUSE, Column("shares", "Change in index shares", "amount")),
    *(Column("price", "Price", "price"), *_TRACE),
)
DIVIDENDS = (
    *(*_ISSUE, _CAUSE, Column("shares", "Index shares", "amount")),
    *(Column("price", "Per share", "price"), *_TRACE),
)
RECTIFICATIONS = (
    *(_DATE, _INDEX, Column("variant", "Variant", "text"), _EVENT),
    Column("published_level", "Previous level, as sealed", "amount"),
    Column("level", "Previous level, rectified", "amount"),
    Column("points", "Step in points", "amount"),
    Column("published_base", "Old base, as sealed", "amount"),
    Column("base", "Old base, rectified", "amount"),
    Column("published_value", "M, as sealed", "amount"),
    Column("value", "M, rectified", "amount"),
    Column("base_value", "Base value", "amount"),
)
INTERVENTIONS = (
    *(_EVENT, Column("kind", "Kind", "text", 13), Column("date", "Date", "date")),
    Column("codes", "Issues", "text", 11),
    Column("summary", "What", "text", 22),
    Column("old", "Old", "text", 17),
    Column("new", "New", "text", 17),
    Column("effect", "Effect", "text", 32),
    Column("actor", "Who", "text", 11),
    Column("recorded", "When", "text", 12),
    Column("reason", "Why", "text", 16),
    Column("approval", "Approval", "text", 10),
)
ABOUT = Column("item", "Item", "text", 26), Column("words", "Workpaper", "text", 110)
