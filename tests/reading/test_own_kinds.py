import hashlib
import json
from datetime import date
from decimal import Decimal as D

import pytest

from commands.importing import read
from ledger import events as e
from ledger.entries import Source
from tests.reading.helpers import closes_of, events_of, only_file, only_problem, write
from tests.reading.samples import SAMPLES

AUG1, AUG28, AUG29, SEP1 = date(2025, 8, 1), date(2025, 8, 28), date(2025, 8, 29), date(2025, 9, 1)
EXPECTED = {
    "securities": [
        e.SecurityOpened("7203", "見本自動車", AUG1, 15794987460, D("0.55"), 100, "prime", date(1949, 5, 16)),
        e.SecurityOpened("130A", "Sample, Inc.", date(2025, 8, 13), 6487114, D(1), 1000),
    ],
    "indices": [
        e.IndexDefined(
            "topix",
            "topix-2023",
            date(1968, 1, 4),
            D(100),
            "東証株価指数",
            date(2025, 7, 31),
            D(18968264976310),
        ),
        e.IndexDefined("topix-500", "topix-2023", date(1998, 4, 21), D(1000)),
    ],
    "members": [
        e.MemberChanged(
            AUG29,
            "topix",
            "7203",
            "add",
            date(2025, 8, 7),
            "core30",
            D("0.5"),
            D("0.123456"),
            price=D("2500.5"),
        ),
        e.MemberChanged(AUG29, "topix", "130A", "remove"),
    ],
    "actions": [
        e.ActionAnnounced("a1", "7203", "split", AUG1, AUG28, ratio="1/3"),
        e.ActionAnnounced("a2", "130A", "rights_offering", AUG1, AUG28, ratio="0.25", price=D("1200.5")),
        e.ActionAnnounced("a3", "7203", "merger", AUG1, SEP1, 1250000, other_code="6861"),
        e.ActionAnnounced("a4", "7203", "other_adjustment", AUG1, SEP1, -3000),
        e.ActionAnnounced("a5", "7203", "withdrawal", date(2025, 8, 14), SEP1, revises="a3"),
    ],
    "dividends": [
        e.DividendAnnounced("7203", date(2025, 9, 29), date(2025, 5, 8), "estimate", None, "interim"),
        e.DividendAnnounced("7203", date(2025, 9, 29), date(2025, 11, 5), "actual", D("45.5"), "interim"),
        e.DividendAnnounced("130A", date(2025, 12, 29), date(2026, 2, 13), "actual", D(0)),
    ],
    "financials": [
        e.FinancialsReported(
            "7203",
            date(2025, 3, 31),
            date(2025, 5, 8),
            D(4765086000000),
            D(34220991000000),
            D(35924826000000),
        ),
        e.FinancialsReported(
            "130A", date(2024, 12, 31), date(2025, 2, 13), D("-1250.5"), None, D(2200000), False
        ),
    ],
    "metrics": [
        e.MetricsReported(AUG29, "7203", D("1.04"), D(123456789), flags=("illiquid", "on_alert")),
        e.MetricsReported(AUG29, "130A", D("-0.5"), flags=()),
        e.MetricsReported(AUG29, "6861"),
    ],
    "shareholders": [
        e.ShareholdersReported(
            "7203",
            date(2025, 3, 31),
            date(2025, 6, 18),
            (e.Holder("Alpha Trading", "major", 3400000), e.Holder("見本信託", "trust_bank", 1200000, True)),
            9000000,
        )
    ],
    "overrides": [
        e.OverrideDecided("topix", 2025, "7203", "reclassify", D("0.5")),
        e.OverrideDecided("jpx-nikkei-400", 2025, "130A", "exclude"),
    ],
    "rulebook-changes": [e.RulebookChanged("topix", date(2023, 4, 3), "topix-2023", date(2023, 2, 13))],
    "terminations": [e.IndexTerminated("mothers-core", date(2023, 3, 31))],
    "calendar": [
        e.CalendarCorrected(date(2020, 10, 1), False),
        e.CalendarCorrected(date(2020, 10, 24), True),
    ],
    "tax-rates": [e.TaxRateSet(date(2014, 1, 14), D("0.15315"))],
}


@pytest.mark.parametrize("kind", EXPECTED)
def test_each_kind_is_told_by_its_header_and_gives_its_events(tmp_path, kind):
    file = only_file(write(tmp_path, SAMPLES[kind]))
    assert (file.kind, file.notes, file.ignored_columns) == (kind, [], [])
    assert events_of(file) == EXPECTED[kind]


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_header_alone_is_a_file_of_no_rows(tmp_path, kind):
    file = only_file(write(tmp_path, SAMPLES[kind].splitlines()[0]))
    assert (file.kind, file.rows) == (kind, 0)


def test_an_empty_close_is_no_trade_and_a_quote_is_kept(tmp_path):
    file = only_file(write(tmp_path, SAMPLES["prices"]))
    assert [close for _, _, close in closes_of(file)] == [D("2696.5"), 0, 55120]
    assert file.prices.quotes.tolist() == [0, 8_300_000, 0]
    assert file.prices.rows.tolist() == [2, 3, 4]


def test_a_fact_carries_its_file_digest_row_and_reason(tmp_path):
    text = "Changes of August\n\n" + SAMPLES["members"]
    file = only_file(write(tmp_path, text, "august.csv"))
    assert file.header_row == 3
    assert file.facts[0].source == Source("august.csv", hashlib.sha256(text.encode()).digest(), 4)
    assert [fact.reason for fact in file.facts] == ["定期入替", None]


def test_official_values_need_only_date_index_and_level(tmp_path):
    (value,) = only_file(write(tmp_path, "date,index,level\n2025-08-01,TOPIX,2948.60\n")).official
    assert (value.index, value.variant, str(value.level), value.row) == ("topix", "price", "2948.6", 2)


def action(**cells):
    return [{"id": "a", "code": "7203", "announced": "2025-08-01", "date": "2025-08-28", **cells}]


def test_a_new_listing_may_join_in_instalments():
    (event,) = events_of(
        only_file(action(type="New Listing", instalments="1/3; 0.333333;1/3", size="Large70"))
    )
    assert (event.instalments, event.size) == (("1/3", "1/3", "1/3"), "large70")


def test_a_revision_may_bring_the_shares_to_zero():
    assert events_of(only_file(action(type="public_offering", shares=0, revises="b")))[0].shares == 0


def test_a_withdrawal_needs_no_date():
    (event,) = events_of(only_file(action(type="withdrawn", revises="b", date="")))
    assert (event.type, event.date) == ("withdrawal", AUG1)


def test_an_offer_price_is_left_out_aloud():
    file = only_file(action(type="public_offering", shares=100, price=950))
    assert events_of(file)[0].price is None
    assert "price plays no part" in file.notes[0]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"type": "split"}, "needs ratio"),
        ({"type": "split", "ratio": 2, "shares": 100}, "does not use shares"),
        ({"type": "split", "ratio": 2, "date": ""}, "date is blank"),
        ({"type": "split", "ratio": 1}, "adds no shares"),
        ({"type": "gratis_allotment", "ratio": 0.1}, "adds no shares"),
        ({"type": "rights_offering", "ratio": 1}, "needs price"),
        ({"type": "treasury_cancellation", "shares": -5}, "negative"),
        ({"type": "public_offering", "shares": 0}, "zero"),
        ({"type": "public_offering", "shares": 10.5}, "whole number"),
        ({"type": "public_offering", "shares": 10**15}, "above the limit"),
        ({"type": "ffw_change", "ffw": 85}, "between 0 and 1"),
        ({"type": "delisting", "applies": "2025-09-01"}, "needs a reason"),
        ({"type": "delisting", "revises": "a"}, "revises itself"),
        ({"type": "withdrawal"}, "needs revises"),
        ({"type": "withdrawal", "revises": "b", "shares": 5}, "does not use shares"),
        ({"type": "merger", "shares": 5, "other_code": "7203"}, "own code"),
        ({"type": "succession", "other_code": "130A"}, "needs listing_date and price and ratio"),
        ({"type": "new_listing", "instalments": "1/3;1/3"}, "adds up to 2/3"),
        ({"type": "takeover"}, "not known"),
    ],
)
def test_an_action_that_cannot_be_meant_is_refused(cells, cause):
    problem = only_problem(action(**cells))
    assert cause in problem.cause
    assert problem.row == 1 and problem.fix


@pytest.mark.parametrize(
    ("kind", "good", "bad", "row", "cause"),
    [
        ("securities", ",0.55,", ",,", 2, "ffw is blank"),
        ("securities", "6487114", "0", 3, "not above zero"),
        ("indices", ",18968264976310", ",", 2, "needs base_market_value"),
        ("indices", "2025-07-31", "", 2, "needs start_date"),
        ("members", "add", "update", 2, "price is used only by add"),
        ("members", "remove", "update", 3, "changes nothing"),
        ("members", "0.123456", "1.5", 2, "between 0 and 1"),
        ("dividends", "45.5", "", 3, "needs an amount"),
        ("dividends", "45.5", "-1", 3, "negative"),
        ("dividends", "45.5", "15.16667", 3, "more than 4 decimals"),
        ("financials", "2025-05-08", "2024-05-08", 2, "before the fiscal year ends"),
        ("shareholders", "3400000", "8000000", 2, "more than its listed shares"),
        ("shareholders", "Alpha Trading,major", "見本信託,trust_bank", 3, "twice"),
        ("overrides", "By the committee", "", 2, "reason is blank"),
        ("overrides", ",0.5", ",", 2, "needs value_fraction"),
        ("tax-rates", "0.15315", "15.315", 2, "between 0 and 1"),
        ("prices", "2696.5", "0", 2, "not above zero"),
        ("prices", "2696.5", "-2696.5", 2, "not above zero"),
        ("prices", "2696.5", "inf", 2, "not a finite number"),
        ("prices", "2696.5", "NaN", 2, "not a finite number"),
        ("prices", "2696.5", "#N/A", 2, "error mark"),
        ("prices", "2696.5", "898.833333", 2, "already adjusted"),
        ("prices", "2696.5", "1000000001", 2, "above the limit"),
        ("prices", "2696.5", "2,696.5", 2, "has 5 cells"),
    ],
)
def test_a_wrong_row_is_refused_with_its_row_and_cause(tmp_path, kind, good, bad, row, cause):
    problem = only_problem(write(tmp_path, SAMPLES[kind].replace(good, bad, 1)))
    assert (problem.file, problem.row) == ("input.csv", row)
    assert cause in problem.cause


def test_an_unknown_flag_is_kept_with_a_note():
    file = only_file([{"date": AUG1, "code": "7203", "flags": "On Alert;shaky"}])
    assert events_of(file)[0].flags == ("on_alert", "shaky")
    assert "shaky" in file.notes[0]


def test_every_fault_is_reported_and_the_good_rows_are_kept(tmp_path):
    reading = read(
        [write(tmp_path, "date,code,close\n2025-02-30,7203,x\n2025-08-01,7203,5\n2025-08-01,,5\n")]
    )
    assert [problem.row for problem in reading.problems] == [2, 2, 4]
    assert closes_of(reading.files[0]) == [("2025-08-01", "7203", 5)]


def test_problems_past_a_thousand_are_counted(tmp_path):
    problems = read([write(tmp_path, "date,code,close\n" + "2025-08-01,7203,0\n" * 1200)]).problems
    assert (len(problems), problems[-1].cause) == (1001, "and 200 more problems")


@pytest.mark.parametrize("title", ["record_date", "基準日", "権利確定日"])
def test_a_record_date_stands_in_for_the_ex_date_until_it_is_recorded(tmp_path, title):
    actions = f"id,code,type,announced,ratio,{title}\na,1111,split,2025-08-01,2,2025-09-30\n"
    file = only_file(write(tmp_path, actions))
    assert (events_of(file)[0].date, file.record_dated) == (date(2025, 9, 30), {2})
    dividends = f"code,ex_date,{title},announced,kind,amount\n"
    dividends += "1111,2025-09-29,2025-09-30,2025-08-01,actual,5\n2222,,2025-09-30,2025-08-01,actual,5\n"
    file = only_file(write(tmp_path, dividends))
    assert ([event.ex_date.day for event in events_of(file)], file.record_dated) == ([29, 30], {3})


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("split,2025-09-30,2025-09-30,2,,", "cannot be the ex-date"),
        ("split,,,2,,", "date is blank"),
        ("delisting,,2025-09-30,,,", "has no ex-date"),
        ("spin_off,2025-09-29,,1,150,", "needs other_code"),
    ],
)
def test_an_action_whose_dates_or_terms_do_not_fit_is_refused(tmp_path, row, cause):
    text = f"id,code,announced,type,date,record_date,ratio,price,other_code\na,1111,2025-08-01,{row}\n"
    assert cause in only_problem(write(tmp_path, text)).cause


@pytest.mark.parametrize(("ratio", "kept"), [("1/2", ("2222", "0.5")), ("", (None, None))])
def test_a_spin_off_keeps_its_company_only_with_a_ratio(tmp_path, ratio, kept):
    text = "id,code,type,announced,date,price,other_code,ratio\n"
    text += f"a,1111,spin_off,2025-08-01,2025-09-29,150,2222,{ratio}\n"
    (action,) = events_of(only_file(write(tmp_path, text)))
    assert (action.other_code, action.ratio) == kept


def members_with(folder, title, *cells):
    rows = "".join(f"2025-09-24,mine,{1001 + n},add,{cell}\n" for n, cell in enumerate(cells))
    return write(folder, f"date,index,code,change,{title}\n{rows}")


@pytest.mark.parametrize(
    "cells", [("0.005", "0.995"), ("0.5%", "99.5%"), ("0.5", "99.5"), ("1/200", "199/200")]
)
def test_target_weights_are_fractions_however_they_are_written(tmp_path, cells):
    members = events_of(only_file(members_with(tmp_path, "weight", *cells)))
    assert [str(member.weight) for member in members] == ["0.005", "0.995"]


@pytest.mark.parametrize(
    ("title", "cells", "cause"),
    [
        ("weight", ("40", "40"), "neither 1 nor 100"),
        ("weight", ("0", "1"), "zero"),
        ("weight,cap_ratio", ("1,0.5",), "both"),
        ("wieght", ("1",), "looks like weight"),
    ],
)
def test_target_weights_that_cannot_be_meant_are_refused(tmp_path, title, cells, cause):
    assert cause in only_problem(members_with(tmp_path, title, *cells)).cause


@pytest.mark.parametrize(
    ("title", "cell", "is_noted"),
    [
        ("index_shares", "", True),
        ("ffw", "", True),
        ("allocation", "25%", True),
        ("sector_code", "3050", False),
        ("checked_by", "someone", False),
    ],
)
def test_a_column_that_looks_as_if_it_counted_is_not_ignored_in_silence(tmp_path, title, cell, is_noted):
    notes = only_file(members_with(tmp_path, title, cell)).notes
    assert notes == [f"the column '{title}' is ignored: it has no effect in a file of members"] * is_noted


def test_an_index_may_start_before_its_base_date_only_without_bases(tmp_path):
    text = "index,rulebook,base_date,base_value,start_date,base_market_value\n"
    text += "mine,topix-2023,2025-09-24,100,2025-01-06,"
    assert events_of(only_file(write(tmp_path, text + "\n")))[0].start_date == date(2025, 1, 6)
    assert "before base_date" in only_problem(write(tmp_path, text + "5000\n")).cause


def test_a_verifier_key_is_kept_exactly_and_a_private_key_is_never_quoted(tmp_path):
    header = "actor,verifier_key,until\n"
    (signer,) = events_of(
        only_file(write(tmp_path, header + "checker,checker+0a0b0c0d+Ab/c+D=,2026-03-31\n"))
    )
    assert (signer.verifier_key, signer.until) == ("checker+0a0b0c0d+Ab/c+D=", date(2026, 3, 31))
    problem = only_problem(write(tmp_path, header + "checker,PRIVATE+KEY+checker+0a0b0c0d+Secret,\n"))
    assert "private key" in problem.cause and "Secret" not in str(problem)


def test_target_weights_without_change_are_sent_to_members_and_not_to_adopt(tmp_path):
    path = write(tmp_path, "date,index,code,weight\n2025-09-24,mine,1001,1\n")
    assert "nearest to members, but lacks change" in only_problem(path).cause
    assert only_file(path, expected="weights").weights[0].index == "mine"


def test_an_ex_date_is_never_taken_for_a_record_date_on_the_same_line(tmp_path):
    notice = {"code": "1111", "announced": "2025-08-01", "kind": "actual", "amount": 5}
    line = json.dumps({"data": [notice | {"ex_date": "2025-03-28"}, notice | {"record_date": "2025-09-30"}]})
    assert "line of its own" in only_problem(write(tmp_path, line + '\n{"data": []}\n')).fix
