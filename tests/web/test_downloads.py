"""The verdict on the home page, the downloads, and answers in Japanese."""

import io
import threading

import pytest
from openpyxl import load_workbook

from commands.service import QUESTIONS
from commands.web import audit_watch
from projections.translation import translator
from tests.support.program import run
from tests.web.explorers import Parsed, change_a_byte, client_of, text_of


def rows_of(data):
    return list(load_workbook(io.BytesIO(data), data_only=True).worksheets[0].values)


def test_the_home_page_counts_the_interventions_that_were_known(client):
    listed = client.get("/api/interventions?effects=no").json
    text = text_of(client, "/")
    assert (
        f"No published figure was revised, as far as the log itself shows. There were {len(listed)}" in text
    )
    assert text.index("No published figure") < text.index("These are the published figures")
    assert "There was 1 intervention." in text_of(client, f"/?known_at={listed[0]['position']}")
    assert "Nobody has intervened." in text_of(client, f"/?known_at={listed[0]['position'] - 1}")


def test_the_verdict_claims_nothing_while_the_audit_runs_or_once_it_has_failed(demo_db, monkeypatch):
    release, audit = threading.Event(), audit_watch.audit
    with client_of(demo_db) as client:
        monkeypatch.setattr(audit_watch, "audit", lambda *given: release.wait() and audit(*given))
        change_a_byte(demo_db, 88)
        try:
            running = text_of(client, "/")
        finally:
            release.set()
        client.explorer.audit.wait()
        failed, report = text_of(client, "/"), client.get("/api/report")
    assert "It is not known yet" in running and "may have been altered" in failed
    assert "No published figure was revised" not in running + failed
    assert report.status_code == 200 and "Verification FAILED" in report.text


def test_a_pages_downloads_have_its_language_and_position_and_leave_no_file(demo_db):
    with client_of(demo_db) as client:
        before = set(demo_db.parent.iterdir())
        links = Parsed(client.get("/?lang=ja&known_at=371").text).links
        report, paper, table = (
            client.get(next(link for link in links if part in link))
            for part in ("/api/report", "/api/workpaper", "format=xlsx")
        )
        root, indices = (client.get(f"/api/{what}?known_at=371").json for what in ("ledger", "indices"))
        assert set(demo_db.parent.iterdir()) == before
    assert report.headers["Content-Disposition"] == 'attachment; filename="report.html"'
    assert "コンプライアンス報告書" in report.text and root["root"] in report.text
    run("export", demo_db, file := demo_db.parent / "paper.xlsx", "--known-at", 371, "--lang", "ja")
    assert rows_of(paper.data) == rows_of(file.read_bytes())
    header, *rows = rows_of(table.data)
    assert [row[header.index("指数値")] for row in rows] == [float(each["level"]) for each in indices]


def test_json_has_no_other_language(client):
    assert "always in English" in client.get("/api/indices?lang=ja").json["error"]


def test_out_takes_a_language(demo_db, tmp_path):
    ask = ("levels", demo_db, "topix", "--from", "2021-07-14", "--to", "2021-07-14")
    for name in ("csv", "xlsx", "txt", "json"):
        run(*ask, "--out", tmp_path / f"ja.{name}", "--lang", "ja")
        run(*ask, "--out", tmp_path / f"en.{name}")
    english, japanese = ((tmp_path / f"{lang}.csv").read_text("utf-8-sig").split() for lang in ("en", "ja"))
    assert japanese[0].startswith("日付,指数,種別,指数値,")
    assert japanese[1] == english[1].replace(",price,", ",配当なし,")
    assert ",".join(rows_of((tmp_path / "ja.xlsx").read_bytes())[0]) == japanese[0]
    assert "基準時価総額" in (tmp_path / "ja.txt").read_text("utf-8")
    assert (tmp_path / "ja.json").read_bytes() == (tmp_path / "en.json").read_bytes()


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_every_column_of_a_question_has_a_japanese_heading(question):
    columns = question.row.__struct_fields__ if question.row else ()
    assert [name for name in columns if not translator("ja").known_heading(name)] == []


def test_a_japanese_text_file_keeps_each_row_on_its_line(demo_db, tmp_path):
    ask = ("levels", demo_db, "topix", "--from", "2021-11-05", "--lang", "ja")
    run(*ask, "--out", tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text("utf-8") == run(*ask).out


def test_an_attributions_workbook_says_what_it_is_of(demo_db, tmp_path):
    ask = ("attribution", demo_db, "topix", "--from", "2021-11-04")
    run(*ask, "--out", tmp_path / "a.xlsx")
    summary = dict(load_workbook(tmp_path / "a.xlsx")["summary"].values)
    assert [summary[name] for name in ("index", "start_level", "end_level")] == ["topix", 963.61, 952.8]
    for by in ("issue", "sector", "size"):
        assert "是正,-2.9" in run(*ask, "--by", by, "--lang", "ja", "--format", "csv").out


def test_the_price_variant_is_no_share_price_in_japanese(demo_db):
    days = ("--from", "2021-07-13", "--to", "2021-07-14")
    rows = run("diff", demo_db, "topix", *days, "--lang", "ja", "--format", "csv").rows()
    assert {"配当なし・指数値", "配当なし・基準時価総額"} <= {row["項目"] for row in rows}


def test_two_columns_do_not_share_a_japanese_heading(demo_db):
    header = run("pending", demo_db, "--lang", "ja", "--format", "csv").out.splitlines()[0].split(",")
    assert len(set(header)) == len(header)
