"""The page of why an index moved."""

from tests.web.explorers import Parsed, client_of


def test_the_page_leads_from_one_level_to_the_other(market):
    """1001 has 500,000 index shares and 1002 has 2,000,000. A million yen is one point."""
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 1100, "1002": 245}})
    market.ledger.rectify(with_=market.file("date,code,close\n2021-06-02,1001,1010"), reason="a typing error")
    market.close("2021-06-03", {"2021-06-03": {"1001": 1010}})
    with client_of(market.path) as client:

        def page(address):
            return Parsed(client.get(f"/indices/topix{address}").text)

        assert "/indices/topix/attribution" in page("").links
        assert (
            "2021-06-01 1,000.00 1001 甲 +50.00 1002 乙 −10.00 Rectification 2021-06-03 −45.00 2021-06-03 995.00"
            in page("/attribution").text
        )
        assert "Core30 +50.00 Small −10.00 是正" in page("/attribution?by=size&lang=ja").text
        assert "only one close" in page("/attribution?from=2021-06-03").text
        assert "cannot be 'colour'" in page("/attribution?by=colour").text
        assert "Remainder: all other issues 0.0000" in page("/day?as_of=2021-06-02").text
