import gzip

import pytest

from tests.golden.test_format_1 import HERE, PUBLISHED, SIGNED, one_more_day
from tests.support.program import run


@pytest.fixture
def golden(tmp_path):
    (tmp_path / "golden.db").write_bytes(gzip.decompress((HERE / "format-1.db.gz").read_bytes()))
    return tmp_path / "golden.db"


def last_event(ledger):
    return run("log", ledger, "--format", "json").json()[-1]


def test_format_1_stays_until_it_is_upgraded(golden, tmp_path):
    before = last_event(golden)
    assert "upgrade LEDGER" in run("rectify", golden, "--reason", "a test", status=2).err
    assert "corrected prices" in run("rectify", golden, "--dry-run").out
    (tmp_path / "members.csv").write_text("date,index,code,change,weight\n2021-11-11,topix,1001,update,1\n")
    assert "upgrade" in run("record", golden, tmp_path / "members.csv", status=2).err
    assert any(
        float(row["gap_bp"]) for row in run("levels", golden, "topix", "--restated", "--format", "csv").rows()
    )
    assert last_event(golden) == before


def test_it_verifies_after_an_upgrade_and_a_rectification(golden, tmp_path):
    assert "apply from 2021-11-10" in run("upgrade", golden, "--reason", "a test").err
    assert "already" in run("upgrade", golden, "--reason", "a test").err
    assert "corrected prices" in run("rectify", golden, "--reason", "a test").out
    run("record", golden, one_more_day(tmp_path))
    run("close", golden, "--through", "2021-11-10")
    assert "rectification" in run("verify", golden, *SIGNED).out
    assert run("levels", golden, "--to", "2021-11-09", "--format", "csv").out == PUBLISHED
    seals = run("log", golden, "--type", "day-closed", "--from", "2021-11-09", "--format", "json").json()
    assert [seal["fields"]["calculation"] for seal in seals] == [1, 3]
