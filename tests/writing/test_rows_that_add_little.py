"""Rows that add only a sector, or nothing."""

import pytest

from commands import IndexLedger
from tests.oversight.office import OPENING, Office
from tests.support.market import market
from tests.support.program import run

__all__ = ["market"]

WITH_SECTORS = (
    "code,name,date,listed_shares,ffw,sector\n"
    "1001,甲,2021-06-01,1000000,0.5,banks\n1002,乙,2021-06-01,2000000,1,mining"
)
BANKS = "index,base_date,base_value,parent,sector\nmine,2021-06-03,1000,topix,banks"


@pytest.mark.parametrize("has_applied", [True, False])
def test_a_securities_row_given_again_with_a_sector_adds_the_sector(tmp_path, has_applied):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    if not has_applied:
        run("init", path := tmp_path / "b.db")
        office.location = str(path)
        office.write(None, "record", *map(office.file, OPENING))
    office.write(None, "record", file := office.file(WITH_SECTORS))
    size = office.size()
    office.write(None, "record", file)
    assert office.size() == size
    office.write(None, "record", office.file(WITH_SECTORS.replace("0.5", "0.6")), status=2)
    office.write(None, "record", office.file(BANKS))
    office.write(None, "close")
    with IndexLedger(office.location) as ledger:
        assert [row.code for row in ledger.state("mine").constituents] == ["1001"]
    office.audit()


def test_a_securities_row_given_again_without_its_sector_adds_nothing(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    office.write(
        None, "record", office.file("code,name,date,listed_shares,ffw,sector\n1003,丙,2021-06-02,9,1,banks")
    )
    size = office.size()
    office.write(None, "record", office.file("code,name,date,listed_shares,ffw\n1003,丙,2021-06-02,9,1"))
    assert office.size() == size


def test_weights_older_than_those_that_the_index_starts_on_are_noted(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path, signers=())

    def record(day, first, second):
        rows = f"date,index,code,change,weight\n{day},mine,1001,add,{first}\n{day},mine,1002,add,{second}"
        ran = office.write(None, "record", office.file(rows))
        return " ".join((ran.out + ran.err).split())

    office.write(
        None, "record", office.file("index,rulebook,base_date,base_value\nmine,topix-2023,2021-06-10,1000")
    )
    assert "no effect" not in record("2021-06-08", 0.3, 0.7)
    note = "the weights of mine on 2021-06-07 have no effect: the index starts on those of 2021-06-08"
    assert note in record("2021-06-07", 0.6, 0.4)
    assert "no effect" not in record("2021-06-09", 0.2, 0.8)


def securities(sector, shares=1_000_000):
    return f"""code,name,date,listed_shares,ffw,sector
        1001,甲,2021-06-01,{shares},0.5,{sector}
        1002,乙,2021-06-01,2000000,1,banks"""


@pytest.mark.parametrize(
    ("recorded", "mended", "level"),
    [
        (["foods"], securities("banks"), "1050.00"),
        ([""], securities("banks"), "1050.00"),
        (["", "foods"], securities("banks"), "1050.00"),
        (["banks"], securities("", 2_000_000), "1066.67"),
        (["", "banks"], securities("", 2_000_000), "1066.67"),
        (["banks"], securities(""), None),
        (["", "banks"], securities("banks"), None),
    ],
)
def test_a_mended_securities_row_takes_its_own_sector_or_keeps_the_recorded_one(
    market, recorded, mended, level
):
    """1001 rises by a tenth. It is a half of the banks, or two thirds with twice the shares."""
    market.start("2021-06-01")
    market.record(
        "index,rulebook,base_date,base_value,parent,sector\ntopix,topix-2023,2021-06-01,1000,,\n"
        "mine,,2021-06-01,1000,topix,banks",
        securities(recorded[0]),
        "date,index,code,change\n2021-06-01,topix,1001,add\n2021-06-01,topix,1002,add",
    )
    for sector in recorded[1:]:
        market.record(securities(sector))
    market.close("2021-06-02", {"2021-06-02": {"1001": 1100}})
    result = market.ledger.rectify(with_=market.file(mended), reason="a test")
    assert (result.position is None) == (level is None)
    market.close("2021-06-03")
    assert str(market.figure("2021-06-03", index="mine")) == (level or "1050.00")
