"""The vector arithmetic at the stated limits, against Python's integers."""

import random

import numpy as np

from ledger.columns import pack, unpack
from ledger.limits import MAX_LISTED_SHARES, MAX_MEMBERS, MAX_PRICE
from projections.engine.state.member_table import MemberTable, MemberTables, digest_of
from projections.rules.views import BOTH_STYLES, TOPIX, IndexShares, Views
from tests.support.market import action_row

MOST_SHARES, HIGHEST_PRICE = MAX_LISTED_SHARES * 10**6, MAX_PRICE * 10**4


def values(stakes, prices):
    table = MemberTable(Views({}).of_list(TOPIX))
    for slot, index_shares in enumerate(stakes):
        table.put(f"{slot:06}", slot, index_shares)
    return table.market_values(np.array(prices, np.int64))[:3]


def test_the_most_members_with_every_bit_set_do_not_overflow():
    shares = 2**66 - 1
    for price in (2**31 - 1, 2**43 - 1, HIGHEST_PRICE):
        whole = MAX_MEMBERS * shares * price
        assert values([IndexShares(4, BOTH_STYLES, shares, shares)] * MAX_MEMBERS, [price] * MAX_MEMBERS) == [
            whole,
            whole,
            0,
        ]


def test_random_members_of_any_magnitude():
    chance = random.Random(1)
    shares = [chance.randint(0, MOST_SHARES >> chance.randint(0, 66)) for _ in range(3000)]
    prices = [chance.randint(1, HIGHEST_PRICE >> chance.randint(0, 43)) for _ in shares]
    stakes = [IndexShares(chance.randrange(5), BOTH_STYLES, count, count // 3) for count in shares]
    whole = sum(count * price for count, price in zip(shares, prices, strict=True))
    value = sum(count // 3 * price for count, price in zip(shares, prices, strict=True))
    assert values(stakes, prices) == [whole, value, whole - value]


def test_many_lists_valued_at_once_follow_every_change():
    chance, tables, held = (
        random.Random(2),
        MemberTables(Views({})),
        {f"own-{number}": {} for number in range(5)},
    )
    for _ in range(300):
        members, slot = chance.choice([*held]), chance.randrange(4)
        shares = chance.choice([None, MOST_SHARES, chance.randint(1, 10**12)])
        tables.put(members, f"{slot:04}", slot, shares and IndexShares(0, BOTH_STYLES, shares, 0))
        held[members][slot] = shares or 0
        lists = [*held][chance.choice([0, 0, 0, 2]) :]
        prices = [chance.randint(1, HIGHEST_PRICE >> chance.choice([0, 20, 20])) for _ in range(4)]
        assert tables.market_values(lists, np.array(prices, np.int64)) == {
            name: [sum(count * prices[slot] for slot, count in held[name].items())] for name in lists
        }
        assert tables.digests(lists) == {
            name: digest_of(
                (f"{s:04}", IndexShares(0, BOTH_STYLES, n, 0)) for s, n in held[name].items() if n
            )
            for name in lists
        }
        assert [each[0] for each in tables.counts(lists).values()] == [
            sum(map(bool, held[name].values())) for name in lists
        ]
        assert tables.slots(lists).tolist() == sorted(
            {s for name in lists for s in held[name] if held[name][s]}
        )


def test_a_column_holds_any_integers():
    chance = random.Random(3)
    edges = [0, *(2**bits - less for bits in range(8, 63, 8) for less in (0, 1)), 2**63 - 1]
    drawn = [
        [chance.getrandbits(chance.randint(0, bits)) for _ in range(chance.randint(1, 50))]
        for bits in range(64)
    ]
    for numbers in (edges, *([edge] for edge in edges), *drawn):
        assert unpack(pack(np.array(numbers, np.int64))).tolist() == numbers


def test_a_ledger_at_the_limits_is_exact_and_refuses_to_pass_them(market):
    market.open().list_issue("1003", "999999999.9999", shares=MAX_LISTED_SHARES - 1, ffw="0.99999")
    market.record("date,index,code,change\n2021-06-01,topix,1003,add")
    market.close("2021-06-01", accept="no tick allows such a price")
    expected = (MAX_LISTED_SHARES - 1) * 99999 * 9999999999999 + 10**18  # in 10^-9 yen
    assert f"{market.figure('2021-06-01', 'market_value'):f}".replace(".", "") == str(expected)
    assert "above the limit" in market.refused(action_row("split", "2021-06-03", code="1003", ratio=2))
