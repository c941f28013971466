import re

import pytest

from commands import IndexLedger, LedgerError, keygen, report
from tests.support.program import run
from tests.web.explorers import ACTOR, NAME, REASON, Parsed, change_a_byte


def reported(*arguments, status=0):
    return Parsed(run("report", *arguments, status=status).out)


def test_the_report_gives_each_correction_and_override_with_who_and_why(demo_db):
    text = reported(demo_db).text
    assert "Verification passed" in text
    assert "2021-06-28 to 2021-11-05" in text
    assert "No checkpoint was given" in text
    for reason in (
        "the notice was overlooked",
        "the company corrected its count",
        "its forecast PER is that of a value issue",
        "delivery came a day later",
        "the notice was another company's",
    ):
        assert f"Reason: {reason} " in text


def test_a_period_leaves_out_what_does_not_concern_it(demo_db):
    september = reported(demo_db, "--from", "2021-09-01", "--to", "2021-09-30").text
    assert "20 Closed days" in september  # 22 weekdays, less the holidays of the 20th and the 23rd.
    assert "delivery came a day later" in september
    assert "the company corrected its count" in september  # Due in July, and outstanding since.
    assert "overlooked" not in september
    assert "forecast PER" not in september
    october = reported(demo_db, "--from", "2021-10-01", "--to", "2021-10-31").text
    assert "overlooked" in october
    assert "forecast PER" in october
    assert "delivery came a day later" not in october


def test_a_period_with_no_closed_day_says_so(demo_db):
    assert "No day of the period is closed" in reported(demo_db, "--to", "2020-12-31").text


def test_an_earlier_moment_knows_no_correction(demo_db):
    assert "overlooked" not in reported(demo_db, "--known-at", "300").text


def test_the_report_is_one_file_that_loads_nothing_and_keeps_words_as_text(hostile_db):
    page = reported(hostile_db)
    assert page.links == []
    assert not {"script", "img", "link", "marquee"} & set(page.tags)
    assert all(words in page.text for words in (NAME, REASON, ACTOR))
    assert str(hostile_db.parent) not in page.text


def test_a_checkpoint_is_shown_with_what_it_covers(demo_db, tmp_path):
    key = run("keygen", "example.com/sample", "--out", tmp_path / "key").out.strip()
    run("checkpoint", demo_db, "--key", tmp_path / "key", "--out", tmp_path / "july.txt", "--known-at", 300)
    checked = "--checkpoint", tmp_path / "july.txt", "--verifier-key"
    text = reported(demo_db, *checked, key).text
    assert "signed by example.com/sample" in text
    assert "The first 300 events" in text
    assert "That is part of the period's closed days" in text
    other = run("keygen", "example.com/other", "--out", tmp_path / "other").out.strip()
    assert "Verification FAILED" in reported(demo_db, *checked, other, status=1).text
    assert "never overwritten" in run("report", demo_db, tmp_path / "july.txt", *checked, key, status=2).err


@pytest.mark.parametrize("position", [1, 88])
def test_a_damaged_ledger_still_gets_a_report_that_says_so(demo_db, tmp_path, position):
    change_a_byte(demo_db, position)
    run("report", demo_db, "--out", tmp_path / "report.html", status=1)
    text = Parsed((tmp_path / "report.html").read_text("utf-8")).text
    assert "Verification FAILED" in text
    assert f"First bad position {position} " in text
    assert "Published levels" not in text


def test_a_report_replaces_an_earlier_one_and_leaves_nothing_else(demo_db, tmp_path):
    (folder := tmp_path / "reports").mkdir()
    (folder / "report.html").write_text("earlier")
    assert run("report", demo_db, folder / "report.html").out == ""
    [file] = folder.iterdir()
    assert "Compliance report" in file.read_text("utf-8")


def test_a_report_never_replaces_the_ledger_under_any_name(demo_db, tmp_path):
    before = demo_db.read_bytes()
    (tmp_path / "soft.html").symlink_to(demo_db)
    (tmp_path / "hard.html").hardlink_to(demo_db)
    for target in (demo_db, tmp_path / "soft.html", tmp_path / "hard.html", f"{demo_db}-journal"):
        assert "never overwritten" in run("report", demo_db, target, status=2).err
    assert demo_db.read_bytes() == before


def test_a_place_that_cannot_be_written_is_a_plain_error(demo_db, tmp_path):
    assert "cannot be written" in run("report", demo_db, tmp_path / "missing" / "report.html", status=2).err
    assert "not a file" in run("report", demo_db, tmp_path, status=2).err


def test_html_is_never_written_under_the_name_of_another_format(demo_db, tmp_path):
    error = run("report", demo_db, tmp_path / "october.PDF", status=2).err
    assert "october.html" in error and "print it" in error
    assert list(tmp_path.glob("october*")) == []


def test_a_period_counts_an_adjustment_of_its_first_day(demo_db):
    """The close before the period is read too, and the one after it is not."""
    day = reported(demo_db, "--from", "2021-07-14", "--to", "2021-07-14").text
    assert "1 Closed days" in day
    assert re.search(r"Adjusted days TOPIX (\S+ ){3}(† \S+ ){2}1 ", day)


def test_the_change_of_a_period_takes_in_its_first_day(market):
    market.open().close("2021-06-03", {"2021-06-02": {"1001": 1100}, "2021-06-03": {"1001": 1200}})
    assert "1,000.00 1,100.00 +10.00%" in reported(market.path, "--from", "2021-06-02").text
    assert "1,050.00 1,100.00 +4.76%" in reported(market.path, "--from", "2021-06-03").text


def test_every_position_that_a_gap_cites_is_listed(demo_db):
    """The late offering took effect the day before, and the mistaken allotment is no intervention."""
    fifth, fourth = (
        reported(demo_db, "--from", day, "--to", day).text for day in ("2021-11-05", "2021-11-04")
    )
    assert fifth.count("#373") > 1 and "#373 2021-10-27 → 2021-11-04" in fifth
    assert fourth.count("#377") > 1 and "#377 Gratis-1003: gratis allotment of 1003".lower() in fourth.lower()


def test_one_checkpoint_may_be_given_as_a_path_and_is_not_overwritten(demo_db, tmp_path):
    key, kept = keygen("example.com/a", tmp_path / "a.key"), tmp_path / "kept.txt"
    with IndexLedger(demo_db) as ledger:
        kept.write_text(ledger.checkpoint(tmp_path / "a.key"), encoding="utf-8")
        made = report(ledger, tmp_path / "a.html", start="2021-11-05", checkpoints=kept, verifier_keys=key)
        assert [each.checkpoint for each in made.audit.checkpoints] == ["kept.txt"]
        with pytest.raises(LedgerError, match="never overwritten"):
            report(ledger, kept, checkpoints=kept, verifier_keys=key)
