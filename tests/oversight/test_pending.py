"""`pending` gives each fact's change of shares and its amount. 1001 has an FFW of 0.5, and stands at 1,000 yen."""


def figures(market):
    return {
        row.id or row.type: (row.shares, row.index_shares, row.price, row.estimated_amount)
        for row in market.ledger.pending()
    }


def test_each_kind_of_fact_has_its_shares_and_amount(market):
    market.open().close("2021-06-01")
    market.action("public_offering", "2021-06-10", id="offer", shares=100_000)
    market.action("split", "2021-06-21", id="split", ratio=2)
    market.action("ffw_change", "2021-06-25", id="ffw", ffw="0.6")
    market.action("delisting", "2021-06-28", id="gone", code="1002")
    market.record("code,ex_date,announced,kind,amount\n1002,2021-06-15,2021-05-01,estimate,5")
    assert figures(market) == {
        "offer": (100_000, 50_000, 1000, 50_000_000),
        "dividend": (None, None, 5, 10_000_000),
        "split": (1_100_000, 550_000, None, 0),
        "ffw": (None, 220_000, 500, 110_000_000),
        "gone": (None, -2_000_000, 250, -500_000_000),
    }


def test_a_price_that_is_still_to_come_hides_no_other_amount(market):
    market.open().close("2021-06-01")
    market.list_issue("1003", 100, day="2021-06-02")
    market.record("date,index,code,change\n2021-06-08,topix,1003,add")
    market.action("public_offering", "2021-06-10", id="offer", shares=100_000)
    market.action("third_party_allotment", "2021-06-02", id="allotment", shares=20_000)
    assert figures(market)["add"] == (None, None, None, None)
    assert figures(market)["offer"] == (100_000, 50_000, 1000, 50_000_000)
    assert figures(market)["allotment"] == (20_000, 10_000, 1000, 10_000_000)


def test_an_offering_shows_in_each_index_that_holds_the_issue(market):
    market.open()
    names = ("topix-core30", "topix-small")
    market.record(
        "\n".join(
            ["index,rulebook,base_date,base_value", *(f"{n},topix-2023,2021-06-01,1000" for n in names)]
        )
    )
    market.record(
        "index,rulebook,base_date,base_value\nown,topix-2023,2021-06-01,1000",
        "date,index,code,change,cap_ratio\n2021-06-01,own,1001,add,0.1",
    )
    market.close("2021-06-01")
    market.action("public_offering", "2021-06-10", id="offer", shares=100_000)
    [row] = market.ledger.pending()
    assert (row.amount_in, row.indices) == ("topix", ("topix", "topix-core30", "own"))
    assert [(c.index, c.change, c.index_shares, c.estimated_amount) for c in row.changes] == [
        ("topix", "update", 50_000, 50_000_000),
        ("topix-core30", "update", 50_000, 50_000_000),
        ("own", "update", 5_000, 5_000_000),
    ]


def test_a_rebalance_says_who_stays_who_joins_and_who_leaves(market):
    """Equal weights at 1,000 and 500 yen: 1003 keeps its 200,000 shares, so 1001 has 100,000 of its 500,000."""
    market.open(index="own")
    market.list_issue("1003", 500, shares=200_000)
    market.close("2021-06-01")
    market.record("date,index,code,change,weight\n2021-06-10,own,1001,add,0.5\n2021-06-10,own,1003,add,0.5")
    rows = {row.code: row for row in market.ledger.pending()}
    assert {code: (row.type, row.index_shares, row.estimated_amount) for code, row in rows.items()} == {
        "1001": ("update", -400_000, -400_000_000),
        "1002": ("remove", -2_000_000, -500_000_000),
        "1003": ("add", 200_000, 100_000_000),
    }
    assert [code for code, row in rows.items() if "joins" in row.summary] == ["1003"]
    assert rows["1002"].summary == "1002 leaves own on 2021-06-10"
    assert all([change.change for change in row.changes] == [row.type] for row in rows.values())
