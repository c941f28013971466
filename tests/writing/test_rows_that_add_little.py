"""Rows that add only a sector, or nothing."""

import pytest

from commands import IndexLedger
from tests.oversight.office import OPENING, Office
from tests.support.program import run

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
