"""Seeded random markets, dense with events."""

import random
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from commands import IndexLedger, InputError
from projections.presentation.tables import cell
from tests.support import random_listings, reference
from tests.support.random_market import write_market, write_rows
from tests.support.seeds import seeds, soak

ACCEPT = "a synthetic market"


def loaded(folder, *inputs):
    ledger = IndexLedger.init(folder / "ledger.db")
    ledger.record(*inputs)
    return ledger


def as_rows(levels):
    rows = [{name: cell(getattr(level, name)) for name in level.__struct_fields__} for level in levels]
    return in_order(rows)


def in_order(rows):
    return sorted(rows, key=lambda row: (row["date"], row["index"], row["variant"]))


@pytest.fixture
def market_of(tmp_path):
    return lambda seed, **size: write_market(tmp_path / "files", seed, **size)


@pytest.mark.parametrize("seed", seeds(12))
def test_every_figure_equals_the_plain_references(tmp_path, market_of, seed):
    market = market_of(seed)
    with loaded(tmp_path, tmp_path / "files") as ledger:
        ledger.close(market.days[-1], accept=ACCEPT)
        assert as_rows(ledger.levels()) == in_order(reference.levels(tmp_path / "files"))


@pytest.mark.parametrize("seed", seeds(3))
def test_so_does_every_figure_where_companies_merge_list_move_and_are_weighted(tmp_path, seed):
    market = random_listings.write_market(tmp_path / "files", seed, days=90)
    with loaded(tmp_path, tmp_path / "files") as ledger:
        ledger.close(market.days[-1], accept=ACCEPT)
        assert as_rows(ledger.levels()) == in_order(reference.levels(tmp_path / "files"))
        assert ledger.verify().ok


@pytest.mark.parametrize("seed", seeds(4, first=20))
def test_value_and_growth_add_up_to_their_parent(tmp_path, market_of, seed):
    market = market_of(seed)
    with loaded(tmp_path, tmp_path / "files") as ledger:
        ledger.close(market.days[-1], accept=ACCEPT)
        values = {(row.date, row.index): Fraction(row.market_value) for row in ledger.levels()}
    parents = [(d, i) for d, i in values if (d, f"{i}-value") in values and (d, f"{i}-growth") in values]
    assert len(parents) > 400
    for day, index in parents:
        assert values[day, f"{index}-value"] + values[day, f"{index}-growth"] == values[day, index]


@pytest.mark.parametrize("seed", seeds(6, first=30))
def test_with_prices_at_their_basis_no_action_moves_a_price_level(tmp_path, market_of, seed):
    """Nothing trades after its first price, so every issue stays at its basis."""
    market, first_prices = market_of(seed), {}
    for row in sorted(market.rows["prices"], key=lambda row: row["date"]):
        if row["close"] or row["quote"]:
            first_prices.setdefault(row["code"], row)
    members = [{**row, "price": ""} for row in market.rows["members"]]  # A joining price is a new price.
    write_rows(tmp_path / "still", {**market.rows, "members": members, "prices": list(first_prices.values())})
    with loaded(tmp_path, tmp_path / "still") as ledger:
        ledger.close(market.days[-1], accept=ACCEPT)
        levels = [row for row in ledger.levels() if row.variant == "price"]
    pre_open = {row.index: row.level for row in reversed(levels)}
    assert len({row.base_market_value for row in levels}) > 100
    # A basis has four decimals and listed shares are whole, which can move a level by its last digit.
    assert max(abs(row.level - pre_open[row.index]) for row in levels) <= Decimal("0.01")


@pytest.mark.parametrize(("seed", "days"), [(40, 40), *(soak(seed, 70) for seed in (40, 41, 42))])
def test_a_history_fed_day_by_day_equals_the_same_loaded_at_once(tmp_path, market_of, seed, days):
    market = market_of(seed, days=days)
    waiting = [(kind, row) for kind, rows in market.rows.items() for row in rows]

    def is_known(kind, row, day):
        if kind == "prices":
            return date.fromisoformat(row["date"]) <= day
        # An issue's members rows only make sense in order, so they are all given at the start.
        return kind == "members" or not row.get("announced") or date.fromisoformat(row["announced"]) < day

    with IndexLedger.init(tmp_path / "daily.db") as ledger:
        for day in market.days:
            known = defaultdict(list)
            for kind, row in waiting:
                if is_known(kind, row, day):
                    known[kind].append(row)
            waiting = [(kind, row) for kind, row in waiting if not is_known(kind, row, day)]
            if known:
                ledger.record(*known.values())
            ledger.close(day, accept=ACCEPT)
        assert as_rows(ledger.levels()) == in_order(reference.levels(tmp_path / "files"))
        assert ledger.verify().ok


@pytest.mark.parametrize("seed", seeds(3, first=50))
def test_the_order_of_rows_and_files_does_not_matter(tmp_path, market_of, seed):
    market, shuffler = market_of(seed), random.Random(seed)
    for kind, rows in market.rows.items():
        rows = shuffler.sample(rows, len(rows))
        for part in range(3):
            write_rows(tmp_path / "shuffled" / str(part), {kind: rows[part::3]})
    files = sorted((tmp_path / "shuffled").rglob("*.csv"))
    with loaded(tmp_path, *shuffler.sample(files, len(files))) as ledger:
        ledger.close(market.days[-1], accept=ACCEPT)
        assert as_rows(ledger.levels()) == in_order(reference.levels(tmp_path / "files"))


@pytest.mark.parametrize(("seed", "days", "rows"), [(60, 45, 24), soak(60, 130, 60), soak(61, 130, 60)])
def test_nothing_appended_later_changes_a_closed_day_or_stops_the_ledger_closing(
    tmp_path, market_of, seed, days, rows
):
    market, chance = market_of(seed, days=days), random.Random(seed)
    earlier, closed = market.days[days // 3], market.days[days // 2 + 5]
    with loaded(tmp_path, tmp_path / "files") as ledger:
        ledger.close(closed, accept=ACCEPT)
        before = ledger.state("topix", earlier).constituents, ledger.explain("topix", closed).variants
        accepted = 0
        for number in range(rows):
            try:
                accepted += bool(ledger.record([reckless_row(market, chance, number)]).events)
            except InputError:
                continue
        ledger.close(market.days[-1], accept=ACCEPT)
        assert accepted > rows // 3
        assert as_rows(ledger.levels(end=closed)) == in_order(reference.levels(tmp_path / "files", closed))
        assert before == (
            ledger.state("topix", earlier).constituents,
            ledger.explain("topix", closed).variants,
        )
        assert ledger.verify().ok
        for day in market.days[days // 2 + 6 :: 3]:  # Each checks its own lines against the seal.
            ledger.explain("topix-small-value", day)
        restated = ledger.restated(start=market.days[-1])
        steps = ledger.rectify(reason="all that came late").steps
        assert {(s.index, s.variant): s.after for s in steps if s.after} == {
            (row.index, row.variant): row.restated_level for row in restated if row.restated_level
        }
        assert ledger.verify().ok


def reckless_row(market, chance, number):
    """Any fact about any day, with no care whether it can apply."""
    code, other = (row["code"] for row in chance.sample(market.rows["securities"], 2))
    day, announced = chance.choice(market.days), chance.choice(market.days)
    action = {"id": f"reckless-{number}", "code": code, "announced": announced, "date": day}
    revised = chance.choice(market.rows["actions"])
    return chance.choice(
        [
            {"date": day, "code": code, "close": chance.randint(1, 9000)},
            {"date": day, "business_day": chance.choice(["true", "false"])},
            {"date": day, "tax_rate": "0.3"},
            {
                "code": code,
                "ex_date": day,
                "announced": announced,
                "kind": "actual",
                "amount": 10 ** chance.randint(0, 4),
            },
            {"code": code, "ex_date": day, "announced": announced, "kind": "estimate", "amount": 7},
            {
                "date": day,
                "index": "topix",
                "code": code,
                "change": chance.choice(["add", "remove", "update"]),
                "size": "small",
            },
            {**action, "type": "split", "ratio": chance.choice(["2", "1/7", "1000"])},
            {**action, "type": "spin_off", "price": chance.randint(1, 9000)},
            {**action, "type": "treasury_cancellation", "shares": 10 ** chance.randint(3, 10)},
            {**action, "type": "ffw_change", "ffw": chance.choice(["0", "1"])},
            {**action, "type": chance.choice(["delisting", "new_listing"])},
            {**action, "type": "section_transfer", "market": "second"},
            {**action, "type": "merger", "shares": 1000, "other_code": other},
            {
                **action,
                "type": "succession",
                "other_code": other,
                "listing_date": market.days[-5],
                "price": 500,
                "ratio": 2,
            },
            {**action, "code": revised["code"], "type": "withdrawal", "revises": revised["id"]},
        ]
    )
