"""Whatever was spoiled, and whenever it is mended, the later days are those of the plain reference."""

import pytest

from commands import IndexLedger
from projections.presentation.tables import cell
from tests.mending.spoiling import KINDS, Spoiler
from tests.support import random_listings, reference
from tests.support.random_market import write_market
from tests.support.seeds import seeds

ACCEPT = "a synthetic market"
FIGURES = ("level", "market_value", "base_market_value")


def table(rows):
    """Every row with every column, as a file has them."""
    columns = dict.fromkeys((column for row in rows for column in row), "")
    return [columns | row for row in rows]


def by_key(rows, prefix=""):
    return {
        (str(row.date), row.index, row.variant): tuple(cell(getattr(row, prefix + name)) for name in FIGURES)
        for row in rows
        if getattr(row, prefix + "level") is not None
    }


def figures_of(folder):
    return {
        (row["date"], row["index"], row["variant"]): tuple(row[name] for name in FIGURES)
        for row in reference.levels(folder)
    }


def mend(ledger, mistakes, random):
    rows, without = [], []
    for mistake in mistakes:
        if mistake.can_be_recorded and random.random() < 0.5:
            for right in mistake.right:
                ledger.record(right)
        else:
            rows += mistake.right
        without += [mistake.without] if mistake.without else []
        without += [event.position for event in ledger.log(**mistake.wrong)] if mistake.wrong else []
    what_if = ledger.restated("topix", with_=rows, without=without)
    ledger.rectify(with_=rows, without=without, reason="a test")
    assert by_key(ledger.restated("topix"), "restated_") == by_key(what_if, "restated_")


@pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
@pytest.mark.parametrize("seed", seeds(6))
def test_once_mended_every_figure_is_that_of_a_ledger_without_the_mistakes(tmp_path, seed):
    market = write_market(tmp_path / "right", seed, issues=10, days=60)
    spoiler = Spoiler(market, seed)
    random, days = spoiler.random, market.days
    kinds = KINDS[seed % 3 :: 3]  # Any three seeds in a row cover every kind.
    mistakes = [getattr(spoiler, kind)() for kind in kinds]
    mending_days = sorted(random.sample(days[8:-4], random.choice([1, 2, 4])))
    mended_on = [random.choice(mending_days) for _ in mistakes]
    right = figures_of(tmp_path / "right")

    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record(*(table(rows) for rows in spoiler.rows.values() if rows))
        answers = {}
        for day in mending_days:
            ledger.close(day, accept=ACCEPT)
            sealed, state = ledger.levels(), ledger.state("topix", day).constituents
            answers[ledger.position] = (
                day,
                ledger.pending(),
                ledger.explain("topix", day + (days[1] - days[0])),
            )
            mend(ledger, [m for m, on in zip(mistakes, mended_on, strict=True) if on == day], random)
            assert (ledger.levels(), ledger.state("topix", day).constituents) == (sealed, state)
        ledger.close(days[-1], accept=ACCEPT)

        later = {key: figures for key, figures in right.items() if key[0] > str(mending_days[-1])}
        assert {
            key: f for key, f in by_key(ledger.levels()).items() if key[0] > str(mending_days[-1])
        } == later
        restated = ledger.restated()
        assert by_key(restated, "restated_") == right
        assert all(row.causes for row in restated if row.level != row.restated_level)
        assert ledger.rectify(reason="again").position is None
        for position, (_, pending, explained) in answers.items():
            assert ledger.pending(known_at=position) == pending
            assert ledger.explain("topix", explained.date, known_at=position).variants == explained.variants
        for day in random.sample(days, 4) + [days[days.index(day) + 1] for day in mending_days]:
            ledger.explain("topix", day)  # It checks its own lines against the seals.
        audit = ledger.verify()
        assert audit.ok, audit.failure


@pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
def test_so_it_is_once_wrong_metrics_are_mended(tmp_path):
    market = random_listings.write_market(tmp_path / "right", 1, days=70)
    spoiler, (day, last) = Spoiler(market, 1), market.days[-2:]
    mistake = spoiler.negative_pbrs()
    right = figures_of(tmp_path / "right")
    with IndexLedger.init(tmp_path / "ledger.db") as ledger:
        ledger.record(*(table(rows) for rows in spoiler.rows.values() if rows))
        ledger.close(day, accept=ACCEPT)
        assert not by_key(ledger.levels(start=day)).items() <= right.items()
        mend(ledger, [mistake], spoiler.random)
        ledger.close(last, accept=ACCEPT)
        assert by_key(ledger.levels(start=last)) == {k: f for k, f in right.items() if k[0] == str(last)}
