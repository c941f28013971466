"""The exports of a ledger whose mistakes were put right, and the interventions in them."""

from fractions import Fraction

import pytest

from commands import IndexLedger, keygen
from projections.translation import untranslated
from tests.evidence.markets import adopted, mended, written
from tests.evidence.tables import query, require_bases_add_up, require_holdings_add_up
from tests.evidence.workbooks import rows
from tests.support.faults import each_case, run_case
from tests.support.program import run


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    return mended(tmp_path_factory.mktemp("mended"))


@each_case("hindsight")
def test_the_tables_add_up_whatever_was_rectified(folder, tmp_path):
    run_case(folder, location := tmp_path / "ledger.db")
    run("export", location, file := tmp_path / "audit.db")
    levels = run("levels", location, "--format", "csv").rows()
    require_holdings_add_up(file, levels)
    require_bases_add_up(file, levels)
    assert query(file, "PRAGMA foreign_key_check") == []
    run("export", location, tmp_path / "all.xlsx", "--from", levels[0]["date"])


def test_a_rectification_is_a_line_of_its_own_with_the_figures_that_the_day_starts_from(ledger, tmp_path):
    run("export", ledger, tables := tmp_path / "audit.db")
    run("export", ledger, paper := tmp_path / "all.xlsx", "--from", "2021-06-01")
    assert query(tables, "SELECT date, amount FROM adjustments WHERE cause = 'rectification'") == [
        {"date": "2021-06-07", "amount": "0"}
    ]
    assert [row["Cause"] for row in rows(paper, "Adjustments")] == ["rectification"]
    # The split was missed, so 1001 counted for 500,000 × 800 yen in place of 625,000 × 800.
    stored, shown = query(tables, "SELECT * FROM rectifications")[0], rows(paper, "Rectifications")[0]
    assert (stored["published_level"], stored["level"], stored["market_value"]) == (
        "900.00",
        "1000.00",
        "1000000000",
    )
    assert (shown["M, as sealed"], shown["M, rectified"], shown["Step in points"]) == (9e8, 1e9, 100)
    assert rows(paper, "Levels", values=False)[12]["Old base"] == "=Rectifications!I2"


def test_a_dividend_that_a_rectification_took_up_counts_as_on_record(ledger, tmp_path):
    run("export", ledger, file := tmp_path / "audit.db")
    assert query(file, "SELECT first_dividend, note FROM indices") == [
        {"first_dividend": "2021-06-07", "note": None}
    ]
    run("export", ledger, file := tmp_path / "before.db", "--to", "2021-06-04")
    assert "no dividend is on record" in query(file, "SELECT note FROM indices")[0]["note"]


def test_both_exports_show_the_list_that_corrections_prints(ledger, tmp_path):
    run("export", ledger, tables := tmp_path / "audit.db")
    run("export", ledger, paper := tmp_path / "day.xlsx")
    with IndexLedger(ledger) as opened:
        listed = [
            (r.position, r.kind, r.old, r.new, r.effect, r.actor, r.reason) for r in opened.interventions()
        ]
    stored = query(tables, "SELECT position, kind, old, new, effect, actor, reason FROM interventions")
    titles = ("Event", "Kind", "Old", "New", "Effect", "Who", "Why")
    assert [tuple(row.values()) for row in stored] == listed
    shown = [row | {"Effect": row["Effect"].replace("\n", "; ")} for row in rows(paper, "Interventions")]
    assert [tuple(row[title] for title in titles) for row in shown] == listed
    position, kind, *_, reason = listed[0]
    assert (kind, reason) == ("replaced price", "no reason given")
    assert query(
        tables, f"SELECT subject, old, new FROM intervention_changes WHERE position = {position}"
    ) == [{"subject": "1002", "old": "250", "new": "251"}]
    # 2,000,000 shares × 1 yen, of 1,000,000,000 yen
    [effect] = query(tables, f"SELECT bp FROM intervention_effects WHERE position = {position}")
    assert Fraction(effect["bp"]) == 20


def test_a_period_narrows_the_list(ledger, tmp_path):
    run("export", ledger, paper := tmp_path / "day.xlsx", "--date", "2021-06-02")
    assert [row["Kind"] for row in rows(paper, "Interventions")] == ["replaced price"]


def test_adoptions_signatures_and_approvals_export_and_still_add_up(tmp_path):
    location = adopted(tmp_path)
    weights = "date,code,weight\n2021-06-0{0},1001,0.{1}\n2021-06-0{0},1002,0.{2}"
    official = "date,index,variant,level,market_value\n2021-06-0{},topix,price,{},4100000000"
    files = written(
        tmp_path / "later",
        prices="date,code,close\n"
        + "".join(f"2021-06-0{day},1001,1010\n2021-06-0{day},1002,252\n" for day in "2347"),
        closed_weights=weights.format(2, 7, 3),
        closed_official=official.format(2, 2030),
        open_weights=weights.format(4, 6, 4),
        open_official=official.format(4, 2040),
        signers="actor,verifier_key\n"
        + "\n".join(f"{name},{keygen(name, tmp_path / name)}" for name in ("ann", "ben")),
    )
    with IndexLedger(location) as ledger:
        ledger.record(files / "prices.csv")
        ledger.close("2021-06-03")
        for day in ("closed", "open"):
            ledger.adopt(weights=files / f"{day}_weights.csv", official=files / f"{day}_official.csv")
    ann, ben = (("--key", tmp_path / name, "--reason", "four eyes") for name in ("ann", "ben"))
    run("record", location, files / "signers.csv", *ann)
    written(files, price="date,code,close\n2021-06-07,1001,1011")
    run("record", location, files / "price.csv", *ann)
    run(
        "approve",
        location,
        *(row["position"] for row in run("approve", location, "--format", "csv").rows()),
        *ben,
    )
    run("close", location, "--through", "2021-06-07", *ann)

    run("export", location, tables := tmp_path / "audit.db")
    run("export", location, paper := tmp_path / "all.xlsx", "--from", "2021-06-01", "--index", "topix")
    levels = run("levels", location, "--format", "csv").rows()
    require_holdings_add_up(tables, levels)
    require_bases_add_up(tables, levels)
    types = [row["type"] for row in query(tables, "SELECT type FROM events ORDER BY position")]
    assert types == [row["type"] for row in run("log", location, "--format", "csv").rows()]
    assert {"base-adopted", "history-rectified", "write-signed", "intervention-approved"} <= set(types)
    assert rows(paper, "Interventions")[-1]["Approval"] == "approved by ben"
    adopted_day = rows(paper, "Levels", values=False)[9]
    assert "adopted" in adopted_day["Note"] and isinstance(adopted_day["New base"], float)
    with untranslated() as missing:
        run("export", location, tmp_path / "ja.xlsx", "--from", "2021-06-01", "--lang", "ja")
    assert missing == set()
