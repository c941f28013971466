import json
import re
from datetime import datetime

import pytest

from commands import IndexLedger
from projections.export.schema import TABLES, VIEWS
from tests.evidence.tables import query, require_bases_add_up, require_holdings_add_up
from tests.store.backdoor import execute, remove_triggers
from tests.support.program import run
from tests.support.shared import ROOT


def as_text(rows):
    return sorted(tuple((name, str(value)) for name, value in row.items()) for row in rows)


@pytest.fixture(scope="module")
def exported(eventful, tmp_path_factory):
    file = tmp_path_factory.mktemp("export") / "audit.sqlite"
    run("export", eventful, file)
    return file


def test_levels_keep_every_digit_and_the_columns_of_the_csv(exported, expected_levels):
    assert as_text(query(exported, "SELECT * FROM levels")) == as_text(expected_levels)


def test_constituents_and_prices_give_every_market_value(exported, expected_levels):
    require_holdings_add_up(exported, expected_levels)


def test_adjustments_dividends_and_tax_give_every_base(exported, expected_levels):
    require_bases_add_up(exported, expected_levels)


def test_a_period_and_an_index_narrow_the_tables(eventful, expected_levels, tmp_path):
    days = sorted({row["date"] for row in expected_levels})[40:45]
    file = tmp_path / "part.db"
    run("export", eventful, file, "--index", "topix-value", "--from", days[0], "--to", days[-1])
    expected = [row for row in expected_levels if row["index"] == "topix-value" and row["date"] in days]
    assert as_text(query(file, "SELECT * FROM levels")) == as_text(expected)
    assert len(query(file, "SELECT * FROM holdings")) * 3 == sum(int(row["constituents"]) for row in expected)
    assert query(file, "PRAGMA foreign_key_check") == []


def test_the_sample_market_fills_every_table_and_each_key_leads_somewhere(demo_db, tmp_path):
    run("export", demo_db, file := tmp_path / "audit.db")
    empty = [name for name in (*TABLES, *VIEWS) if not query(file, f"SELECT 1 FROM {name} LIMIT 1")]
    assert empty == ["adopted_bases"]
    assert query(file, "PRAGMA foreign_key_check") == []
    assert {"decision": "remove"} in query(file, "SELECT decision FROM review_decisions WHERE code = '1008'")
    frozen = query(file, "SELECT date FROM prices WHERE code = '1015' AND price_source = 'frozen'")
    assert frozen == [{"date": "2021-09-29"}, {"date": "2021-09-30"}]


def test_an_export_knows_nothing_after_its_position(guidebook, tmp_path):
    [first_seal, *_] = run("log", guidebook, "--type", "day-closed", "--format", "json").json()
    run("export", guidebook, file := tmp_path / "then.db", "--known-at", first_seal["position"])
    assert query(file, "SELECT DISTINCT date, level FROM levels") == [
        {"date": "2020-06-01", "level": "100.00"}
    ]
    assert query(file, "SELECT max(position) AS last FROM events") == [{"last": first_seal["position"]}]


def test_a_new_ledger_exports_its_events_alone(location, tmp_path):
    run("init", location)
    run("export", location, file := tmp_path / "empty.db")
    assert query(file, "SELECT type FROM events WHERE position = 1") == [{"type": "ledger-started"}]
    assert query(file, "SELECT * FROM levels") == []


@pytest.mark.parametrize("name", ["out.db", "out.jsonl"])
def test_a_damaged_ledger_is_not_exported(guidebook, tmp_path, name):
    remove_triggers(str(guidebook))
    execute(str(guidebook), "UPDATE stored_events SET topic = 'other' WHERE originator_version = 4")
    assert "position 4" in run("export", guidebook, tmp_path / name, status=1).err
    assert not list(tmp_path.iterdir())


def test_the_manual_names_every_table_with_its_columns():
    manual = (ROOT / "docs" / "audit.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \| `([\w, ]+)` \|$", manual, re.MULTILINE))
    assert set(listed) == {*TABLES, *VIEWS}
    assert all(listed[name] == ", ".join(table.columns) for name, table in TABLES.items())


def test_adjustments_and_dividends_are_the_lines_that_explain_shows(demo_db, tmp_path):
    run("export", demo_db, file := tmp_path / "audit.db")
    rows = query(file, "SELECT * FROM adjustments")
    rows += query(file, "SELECT *, per_share AS price, NULL AS id FROM dividends")
    columns = "date index code name cause shares price amount id position rule note".split()  # noqa: SIM905
    with IndexLedger(demo_db) as ledger:
        explained = [
            {name: getattr(line, name) for name in columns}
            for index, day in sorted({(row["index"], row["date"]) for row in rows})
            for line in ledger.explain(index, day).adjustments
        ]
    assert as_text({name: row[name] for name in columns} for row in rows) == as_text(explained)
    assert any(row["note"] and "late: due" in row["note"] for row in rows)


def test_an_event_is_stored_as_log_gives_it(demo_db, tmp_path):
    run("export", demo_db, file := tmp_path / "audit.db")
    stored, logged = query(file, "SELECT * FROM events"), run("log", demo_db, "--format", "json").json()
    for row in stored:
        row["fields"] = json.loads(row["fields"])
    for row in (*stored, *logged):
        row["time"] = datetime.fromisoformat(row["time"])
    assert stored == logged
