"""`status`: where the daily run stands."""

from datetime import date
from decimal import Decimal

from commands import IndexLedger
from projections.engine.scenario import Scenario
from tests.oversight.office import Office
from tests.support.program import run
from tests.web.explorers import client_of


def status(location, *options):
    return run("status", location, *options, "--format", "json").json()


def page(location):
    with client_of(location) as client:
        return client.get("/status", follow_redirects=True).text


def test_an_empty_ledger_is_told_to_define_an_index(tmp_path):
    run("init", path := tmp_path / "new.db")
    assert (status(path)["last_closed"], status(path)["next_day"]) == (None, None)
    assert run("status", path).out.splitlines()[-1].startswith("Next: define an index")
    with client_of(path) as client:
        assert "指数の定義ファイル" in client.get("/status?lang=ja", follow_redirects=True).text


def test_it_follows_the_evening_and_can_look_back(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path)
    before = status(office.location)
    named = ("last_closed", "next_day", "prices_in", "issues_priced", "prices_through")
    assert [before[name] for name in named] == ["2021-06-01", "2021-06-02", True, 2, "2021-06-03"]
    assert before["next_step"].startswith("close 2021-06-02")
    office.write("aoki", "close")
    assert status(office.location)["next_step"] == "record the prices of 2021-06-04"
    position = office.intervene("aoki", office.file("date,code,close\n2021-06-03,1001,1010"))
    now = status(office.location)
    assert (now["waiting"], now["approvals_due"], now["unrectified"]) == ([position], 1, 1)
    # 1001 is half of the index, and is 1% dearer.
    [gap] = now["gaps"]
    assert [Decimal(gap[name]) for name in ("published", "restated", "gap_bp")] == [1000, 1005, 50]
    assert status(office.location, "--known-at", before["position"]) == before


def test_it_replays_nothing_for_an_old_correction(tmp_path, monkeypatch):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    office.write(None, "close", "--through", "2022-08-01", "--accept", "shut")
    office.write(None, "record", office.file("date,code,close\n2021-06-03,1001,1010"))
    monkeypatch.delattr(Scenario, "restate")
    said = " ".join(run("status", office.location).out.split())
    assert "may differ, through 1 late fact" in said and "`levels --restated --from 2022-08-01`" in said
    assert "--restated --from 2022-08-01" in page(office.location)


def test_a_review_is_due_from_its_base_date_until_it_is_recorded(demo_db):
    with IndexLedger(demo_db) as ledger:
        event = ledger.log(types="review-decided", index="jpx-nikkei-400")[0]
        [due] = [r for r in ledger.status(known_at=event.position - 1).reviews_due if r.kind == "selection"]
        assert (due.index, due.base_date, due.applies) == (
            "jpx-nikkei-400",
            date(2021, 6, 30),
            date(2021, 8, 31),
        )
        assert due not in ledger.status(known_at=event.position).reviews_due


def test_a_question_about_one_day_defaults_to_the_last_close(demo_db):
    for name, *words in (("diff", "topix", "--known-from", "378"), ("indices",), ("state", "topix")):
        day = "--to" if name == "diff" else "--date"
        assert run(name, demo_db, *words).out == run(name, demo_db, *words, day, "2021-11-05").out
    run("keygen", "example.com/a", "--out", key := demo_db.with_name("a.key"))
    proving = "prove", demo_db, "topix", "--key", key
    assert run(*proving).out == run(*proving, "--date", "2021-11-05").out


def test_a_review_by_an_indexs_own_rule_is_the_next_step(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    rule = "index,base_date,base_value,parent,rebalance,weighting\nmine,2021-07-30,1000,topix,7,equal"
    prices = "date,code,close\n2021-06-30,1001,1000\n2021-06-30,1002,250"
    office.write(None, "record", office.file(rule), office.file(prices))
    office.write(None, "close", "--through", "2021-07-29", "--accept", "shut")
    now = status(office.location)
    assert [(each["index"], each["kind"]) for each in now["reviews_due"]] == [("mine", "rebalance")]
    assert (
        run("close", office.location, "--through", "2021-07-30", "--format", "json", status=1).json()[
            "stopped"
        ]["reason"]
        == "review"
    )
    run(*now["next_step"].split("`")[1].replace("LEDGER", office.location).split())
    assert status(office.location)["reviews_due"] == []


def test_a_rules_review_that_was_left_out_is_missing_until_it_is_recorded_again(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    rule = "index,base_date,base_value,parent,rebalance,weighting\nmine,2021-07-30,1000,topix,7 8,equal"
    days = "2021-06-30", "2021-07-30", "2021-08-31"
    prices = "date,code,close" + "".join(f"\n{day},1001,1000\n{day},1002,250" for day in days)
    office.write(None, "record", office.file(rule), office.file(prices))
    office.write(None, "close", "--through", "2021-09-01", "--accept", "shut", "--record-reviews")
    with IndexLedger(office.location) as ledger:
        position = ledger.log(types="review-decided")[-1].position
    office.write(None, "rectify", "--without", position, "--reason", "wrong inputs")
    assert [(r["index"], r["applies"]) for r in status(office.location)["reviews_due"]] == [("mine", days[2])]
    assert "is missing for 2021-08-31" in run("status", office.location).out
    assert "Missing for 2021-08-31" in page(office.location)
    [warning] = office.write(None, "close", "--format", "json").json()["warnings"]
    assert "review of mine for 2021-08-31 is missing" in warning
    run(*warning.split("`")[1].replace("LEDGER", office.location).split())
    office.write(None, "rectify", "--reason", "reviewed again")
    assert status(office.location)["reviews_due"] == []
    assert office.write(None, "close", "--format", "json").json()["warnings"] == []


def test_prices_are_in_exactly_when_close_would_not_stop_for_them(tmp_path):
    office = Office(tmp_path / "a.db", tmp_path, signers=())
    office.write(None, "close")
    other = "code,name,date,listed_shares,ffw\n1003,丙,2021-06-04,1000,1"
    office.write(None, "record", office.file(other), office.file("date,code,close\n2021-06-04,1003,500"))
    now = status(office.location)
    assert (now["prices_in"], now["next_step"]) == (False, "record the prices of 2021-06-04")
    assert "no constituent has a price" in run("status", office.location).out
    assert "No constituent has a price" in page(office.location)
    assert office.write(None, "close", "--format", "json", status=1).json()["stopped"]["reason"] == "prices"
    office.write(None, "record", office.file("date,index,code,change,price\n2021-06-04,topix,1003,add,500"))
    assert status(office.location)["prices_in"]
    assert office.write(None, "close", "--format", "json", status=1).json()["stopped"]["reason"] == "guard"


def test_the_approval_that_is_advised_can_be_given_by_one_of_two_signers(tmp_path):
    office = Office(tmp_path / "ledger.db", tmp_path, signers=("aoki", "baba"))
    first = office.intervene("aoki")
    second = office.intervene("baba", office.file("date,tax_rate\n2021-06-03,0.25"))
    for position, approver in (first, "baba"), (second, "aoki"):
        assert f"`approve LEDGER {position} --key FILE`" in status(office.location)["next_step"]
        office.write(approver, "approve", position)
    assert office.waiting() == []
