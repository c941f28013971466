"""The sheet About: what the workpaper covers, which ledger it came from, and how to read it."""

from base64 import b64encode

from projections.cache.reader import Reader
from projections.export.scope import Scope
from projections.export.workpaper.sample import Sample
from projections.translation import Translator


def coverage(t: Translator, reader: Reader, scope: Scope, sample: Sample | None) -> dict[str, str]:
    days = sample.population if sample else scope.days
    known = t.moment(reader.log.entry(reader.known).time)
    period = t("{first} to {last}", first=days[0], last=days[-1])
    rows = {
        t("Days"): ", ".join(map(str, days)) if len(scope.request.days) > 1 else period,
        t("Indices"): ", ".join(scope.indices),
        t("Ledger"): reader.log.identity.ledger_id,
        t("Known at"): t("position {position}, {time}", position=reader.known, time=known),
        t("Merkle root there"): b64encode(reader.log.tree(reader.known).root()).decode(),
    }
    if sample:
        rows[t("Seed")] = sample.seed
        rows[t("Sampled days")] = ", ".join(map(str, sample.days))
        rows[t("Sample")] = t(
            "Days drawn: {days} of {population}. Each is recomputed in full. Adjustments drawn from the same "
            "period: {adjustments}, on the sheet Sample. The days are those with the lowest SHA-256 of the text "
            "SEED:DATE, and the adjustments those with the lowest of SEED:DATE:EVENT:CODE.",
            days=len(sample.days),
            population=len(days),
            adjustments=len(sample.adjustments),
        )
    return rows


def caveats(t: Translator, *, has_implied_shares: bool, without_dividends: list[str]) -> dict[str, str]:
    rows = {}
    if has_implied_shares:
        rows[t("Implied shares")] = t(
            "Listed shares in italics, on rows marked “implied”, are estimates. They were derived from published "
            "weights and already include the free-float weight, so they are not the company's share count."
        )
    if without_dividends:
        rows[t("No dividends")] = t(
            "No dividend is on record for {indices}. Their total and net levels move as the price level does, "
            "and are not true total returns.",
            indices=", ".join(without_dividends),
        )
    return rows


def method(t: Translator) -> dict[str, str]:
    rows = {
        t("Index shares"): t(
            "Listed shares × FFW × cap ratio × liquidity factor × transition factor × the part included, rounded "
            "to six decimals. A Value index holds the value fraction of that, and a Growth index the rest. "
            "An index that is weighted by share units holds those instead."
        ),
        t("Price"): t(
            "The source file and row are those of the price. For an issue that did not trade, they are those of "
            "the last trade, from which the price was carried."
        ),
        t("Market value"): t("The sum of price × index shares over the sheet Constituents."),
        t("New base"): t(
            "Old base × (M + A − D) ÷ M. A is the sum of the day's rows on the sheet Adjustments, and D comes "
            "from the sheet Dividends."
        ),
        t("D: dividends"): t(
            "It is 0 for the price variant, the dividends for total, and the dividends × (1 − tax rate) for net."
        ),
        t("Level"): t("Market value ÷ new base × base value, rounded half up to two decimals."),
        t("Old base and M"): t(
            "They are the day before's figures as recomputed above. Where that day is not in the workpaper, "
            "they are its published figures."
        ),
        t("Rectifications"): t(
            "The day after a rectification starts from the old base and the M that the day before would have had "
            "without the mistakes. The sheet Rectifications, which is there if needed, gives both sets of figures."
        ),
        t("Interventions"): t(
            "This is the list that the command corrections prints, for the days and indices that were asked for."
        ),
        t("Check"): t(
            "It holds if the level is the published one, and the base and the market value agree with the "
            "published ones to one part in 10^12."
        ),
        t("Precision"): t(
            "A spreadsheet keeps 15 digits and the ledger 34, so the published figures are also given as text."
        ),
        t("Colours"): t("Blue figures come from the ledger. Black figures are formulas."),
    }
    if t.language != "en":
        rows[t("Translation")] = t(
            "A language model made this translation. The English workpaper is the original."
        )
    return rows
