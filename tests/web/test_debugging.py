"""From a gap to its cause and its mending, and what a compliance officer sees of it."""

import csv
import io
import json
import re
import shutil
from decimal import Decimal
from types import SimpleNamespace

import pytest

from commands import IndexLedger
from tests.support.program import run
from tests.web import mistakes
from tests.web.explorers import Parsed, client_of, position_of, settled, text_of
from tests.web.mistakes import DAYS, REPLACED_DAY, TYPO_DAY, right_level

RIGHT = mistakes.closes()[REPLACED_DAY]["1002"]
OLD_AND_NEW = f"{RIGHT + 25:,} → {RIGHT:,}"


@pytest.fixture(scope="module")
def rectified(gap_folder, tmp_path_factory):
    """The typo is left out, and one more day is closed."""
    path = shutil.copy(gap_folder / "gap.db", tmp_path_factory.mktemp("rectified"))
    with IndexLedger(path, actor="佐藤") as ledger:
        ledger.rectify(without=["typo"], reason="公募増資はなかった")
        last = mistakes.closes()[DAYS[-1]]
        ledger.record([{"date": "2024-07-01", "code": code, "close": last[code]} for code in last])
        ledger.close("2024-07-01")
    return path


def test_the_gap_is_shown_with_the_official_level_and_its_suspect(gap_client):
    text = text_of(gap_client, "/reconcile")
    assert "1 series of 1 is more than 1 bp from the official levels" in text
    assert f"{Decimal(right_level(DAYS[-1])):,}" in text
    assert re.search(r"Suspects.*?1005 見本1005 Price history Wrong shares .* we count 1,500,000 index", text)
    assert "Every level is within 500 bp" in text_of(gap_client, "/reconcile?tolerance_bp=500")


def test_without_official_values_the_page_says_how_to_give_them(client):
    assert "serve demo.db --official PATH" in text_of(client, "/reconcile")
    assert "--official" in client.get("/api/reconcile").json["error"]


def test_official_files_are_read_again_when_they_change(gap_folder, tmp_path):
    (tmp_path / "a.csv").write_text(f"date,index,level\n{DAYS[0]},own,1000.00\n")
    with client_of(gap_folder / "gap.db", official=tmp_path) as client:
        assert client.get("/api/reconcile").json["ok"]
        (tmp_path / "b.csv").write_text(f"date,index,level\n{DAYS[1]},own,2000.00\n")
        assert not client.get("/api/reconcile").json["ok"]


def test_serve_refuses_official_files_that_hold_something_else(gap_folder, tmp_path):
    (tmp_path / "prices.csv").write_text("date,code,close\n2024-06-03,1001,500\n")
    ran = run("serve", gap_folder / "gap.db", "--port", 0, "--official", tmp_path, status=2)
    assert "no official index values" in ran.err


def test_without_the_typo_every_level_is_the_right_one(gap_client):
    rows = gap_client.get(f"/api/what-if?without={position_of(gap_client, 'typo')}&variant=price").json
    assert rows[0]["date"] == TYPO_DAY
    assert [row["restated_level"] for row in rows] == [right_level(row["date"]) for row in rows]


def test_a_what_if_says_whether_it_closes_the_gap_and_writes_nothing(gap_client, gap_folder):
    before = {file: file.read_bytes() for file in gap_folder.iterdir()}
    typo = position_of(gap_client, "typo")
    text = text_of(gap_client, "/what-if?suspect=1005")
    assert "This would close the gap" in text
    assert f"rectify gap.db --without {typo} --reason" in text
    [replaced] = gap_client.get("/api/interventions").json
    assert "This would not narrow the gap" in text_of(gap_client, f"/what-if?without={replaced['position']}")
    assert {file: file.read_bytes() for file in gap_folder.iterdir()} == before


def test_a_what_if_has_the_notices_of_the_command_even_when_it_is_remembered(rectified):
    with client_of(rectified) as client:
        typo = position_of(client, "typo")
        said = f"position {typo} is withdrawn or left out already"
        assert said in run("levels", rectified, "--without", typo).err
        for _ in range(2):
            assert text_of(client, f"/what-if?without={typo}").count(said.capitalize()) == 1
        assert said[9:] not in text_of(client, f"/what-if?without={typo}&lang=ja")
        for url in ("/api/what-if?", "/api/restated?format=csv&", "/api/indices/own/state?"):
            assert json.loads(client.get(f"{url}without={typo}").headers["Index-Ledger-Notices"]) == [said]
        assert "Index-Ledger-Notices" not in client.get("/api/indices/own/state").headers


def test_a_what_if_is_one_click_from_an_event_of_each_type(client):
    latest = {row["type"]: row["position"] for row in client.get("/api/events?limit=1000").json["rows"][::-1]}
    offered = {
        kind: url
        for kind, position in latest.items()
        if (url := f"/what-if?without={position}")
        in Parsed(settled(client, f"/events/{position}").text).links
    }
    assert set(latest) - set(offered) <= {
        *("ledger-started", "calendar-extended", "rulebook-recorded", "files-read", "day-closed"),
        "history-rectified",
    }
    for url in offered.values():
        assert "had never been recorded?" in text_of(client, url)
    assert "a seal stands" in text_of(client, f"/what-if?without={latest['day-closed']}", 400)


def test_a_what_if_shows_only_its_own_gap_beside_other_corrections(client):
    """The sample market has a corrected price, which moves TOPIX. A list of shareholders moves nothing."""
    described = client.get("/api/events?type=shareholders-reported").json["rows"][0]
    assert "No level would differ" in text_of(client, f"/what-if?without={described['position']}")


def test_the_price_history_has_each_close_and_the_action_on_the_day_that_it_applied(gap_client):
    days = gap_client.get("/api/issues/1005/prices").json
    assert {day["date"]: int(day["price"]) for day in days} == {
        d: c["1005"] for d, c in mistakes.closes().items()
    }
    assert [(day["date"], action["type"]) for day in days[1:] for action in day["actions"]] == [
        (TYPO_DAY, "public_offering")
    ]
    rows = csv.DictReader(
        io.StringIO(gap_client.get(f"/api/issues/1005/prices?from={DAYS[-1]}&format=csv").text)
    )
    assert [row["previous"] for row in rows] == [str(mistakes.closes()[DAYS[-2]]["1005"])]


def test_the_comparison_is_that_of_the_command_line(client, demo_db):
    asked = run("diff", demo_db, "topix", "--from", "2021-07-13", "--to", "2021-07-14", "--format", "json")
    assert client.get("/api/diff?index=topix&from=2021-07-13&to=2021-07-14").json == asked.json()
    text = text_of(client, "/diff?index=topix&from=2021-07-13&to=2021-07-14")
    assert "1002 見本電機 Listed shares 1,200,000,000 1,250,000,000" in text


def test_a_price_that_was_replaced_by_hand_is_shown_old_and_new(gap_client, gap_folder):
    [row] = gap_client.get("/api/interventions").json
    pages = ["/corrections", "/audit", "/issues/1002", "/issues/1002/prices", f"/events/{row['position']}"]
    texts = [text_of(gap_client, url) for url in (*pages, f"/indices/own/day?as_of={REPLACED_DAY}")]
    for text in (*texts, Parsed(run("report", gap_folder / "gap.db").out).text):
        assert OLD_AND_NEW in text
        assert "No reason given" in text
    assert f"#{row['position']} " in text_of(gap_client, "/events?code=1002")


def test_a_rectification_is_a_line_of_its_own_and_the_waterfall_adds_up(rectified):
    with client_of(rectified) as client:
        html = settled(client, "/indices/own/day?as_of=2024-07-01").text
        published = client.get(f"/api/indices/own/levels?from={DAYS[-1]}&variant=price").json[0]
        assert "leaves this out" in text_of(client, f"/events/{position_of(client, 'typo')}")
    waterfall = Parsed(html[html.index('class="waterfall"') : html.index('class="working"')]).text
    old, step, new = (
        Decimal(re.sub("[, +]", "", figure).replace("−", "-"))
        for figure in re.findall(r"[-+−]?\d+(?:,\d{3})+(?: \.\d+)?", waterfall)
    )
    assert "Rectification 1 line" in waterfall
    assert abs(old - Decimal(published["base_market_value"])) < Decimal("0.01")
    assert new == 12 * mistakes.SHARES * 1000  # The base that the index started with.
    assert abs(old + step - new) <= Decimal("0.01")
    assert f"{Decimal(right_level(DAYS[-1])):,}" in Parsed(html).text


def test_a_suspect_that_has_been_put_right_is_not_offered_for_a_test(rectified, gap_folder, tmp_path):
    official = (gap_folder / "official.csv").read_text() + f"\n2024-07-01,own,{right_level(DAYS[-1])}"
    (tmp_path / "official.csv").write_text(official)
    with client_of(rectified, official=tmp_path / "official.csv") as client:
        text = text_of(client, "/reconcile")
    assert "Put right from 2024-07-01" in text
    assert "Test it" not in text


def test_a_total_return_without_a_dividend_says_so(gap_client, gap_folder, client):
    said = "No dividend is on record"
    for url in ("/", "/indices/own", "/indices/own/day"):
        assert said in text_of(gap_client, url)
    assert said in run("report", gap_folder / "gap.db").out
    assert said not in text_of(client, "/indices/topix")


def test_no_page_counts_one_thing_in_the_plural(gap_client):
    for url in ("/", "/events", "/issues/1001", "/audit", "/corrections", "/diff", "/reconcile"):
        assert not re.search(
            r"(?<![\d,.:-])\b1 (indices|[a-z]+[^se]s|prices|lines)\b", text_of(gap_client, url)
        )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,index,level\n06/04/2024,own,{level}", ["--date-order", "mdy"]),
        ("Date,Open,High,Low,Close,Volume\n2024-06-04,1,9999,1,{level},5", ["--index", "own"]),
        ("Date,Open,High,Low,Close,Volume\n2024-06-04,1,9999,1,{level},5\n", None),
        (
            "date,index,code,weight\n" + "".join(f"2024-06-03,own,{1001 + n},0.083333\n" for n in range(12)),
            [],
        ),
    ],
)
def test_serve_reads_the_official_files_that_reconcile_reads(
    gap_folder, tmp_path, monkeypatch, text, options
):
    (file := tmp_path / "published.csv").write_text(text.format(level=right_level("2024-06-04")))
    served = {}

    def visit(app, **settings):
        client = app.test_client()
        served.update(
            answer=client.get("/api/reconcile").json, page=settled(client, "/reconcile").status_code
        )
        return SimpleNamespace(run=lambda: None)

    monkeypatch.setattr("commands.web.server.create_server", visit)
    run("serve", gap_folder / "gap.db", "--port", 0, "--official", file, *options or ())
    ran = run("reconcile", gap_folder / "gap.db", file, "--format", "json", *options or (), status=None)
    if options is None:  # It is taken as TOPIX, which this ledger lacks.
        assert served["answer"]["error"] in ran.err
    else:
        assert served == {"answer": ran.json(), "page": 200}
