"""The exports of a ledger whose mistakes were put right, and the interventions in them."""

from fractions import Fraction

import pytest

from commands import IndexLedger
from tests.evidence.markets import mended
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
    assert [tuple(row[title] for title in titles) for row in rows(paper, "Interventions")] == listed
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
