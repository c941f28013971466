import shutil
from contextlib import closing
from urllib.parse import quote

import pytest
from freezegun import freeze_time

from commands import IndexLedger
from commands.web.pages import PAGES
from ledger.log import Log
from tests.support.program import run
from tests.support.seeds import soak
from tests.web.explorers import (
    NAME,
    REASON,
    Parsed,
    change_a_byte,
    client_of,
    crawl,
    links_in,
    position_of,
    text_of,
)


@pytest.mark.parametrize("each", [1, soak(2)])
def test_links_from_the_overview_reach_every_page_and_none_is_broken(client, each):
    routes, reached = client.application.url_map.bind("localhost"), set()
    for url, response in crawl(client, each=each):
        assert url.startswith("/") and not url.startswith("//")
        assert response.status_code == 200, url
        reached.add(routes.match(url.partition("?")[0])[0])
    assert reached >= {*PAGES, "/audit", "/openapi.json"}


@pytest.mark.parametrize(
    "start", [soak("/audit?as_of=2021-09-30&known_at=300"), "/?as_of=2021-07-20&known_at=60"]
)
def test_in_the_past_no_link_is_broken_or_slips_into_the_present(client, start):
    """The audit covers the whole log, and so do its counts. A page's link to itself may say "the present"."""
    timeless = ("/static/", "/api/audit", "/openapi.json", "#")
    for url, response in crawl(client, start, each=1):
        assert response.status_code == 200, url
        path = url.partition("?")[0]
        if response.mimetype == "text/html" and "known_at=" in url and path != "/audit":
            others = [to for to in links_in(response.text) if to.partition("?")[0] != path]
            assert [to for to in others if "known_at=" not in to and not to.startswith(timeless)] == [], url


def test_the_audit_leads_to_an_event_that_was_not_known_yet(client):
    [withdrawal] = client.get("/api/events?type=fact-withdrawn").json["rows"]
    at = withdrawal["position"]
    assert f"/events/{at}?known_at={at}" in Parsed(client.get("/audit?known_at=300").text).links


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("/events?known-at=300&code=1001", "/events?known_at=300&code=1001"),
        ("/?As-Of=2021-07-14&knownAt=300", "/?as_of=2021-07-14&known_at=300"),
        ("/indices/topix/day?date=2021-07-14", "/indices/topix/day?as_of=2021-07-14"),
        ("/indices/topix/?known_at=300", "/indices/topix?known_at=300"),
        ("/indices", "/"),
        ("/api", "/reference"),
    ],
)
def test_a_typed_address_leads_where_it_was_meant_to(client, typed, meant):
    assert client.get(typed).headers["Location"] == meant
    assert client.get(meant).status_code == 200


def test_a_moment_may_be_typed_into_the_address_or_copied_from_a_page(tmp_path):
    with freeze_time("2024-04-01 09:00:00") as clock, IndexLedger.init(tmp_path / "timed.db") as ledger:
        started = ledger.position
        clock.move_to("2024-04-01 10:00:00")
        ledger.record([{"date": "2024-04-01", "code": "1001", "close": 500}])
    with client_of(tmp_path / "timed.db") as client:
        for moment in (
            "2024-04-01T18:30+09:00",
            "2024-04-01 18:30:00.5 +0900",
            "2024-04-01 09:30",
            "2024-04-01 09:30:00 UTC",
            "2024-04-01 18:30 JST",
            f"%23{started}",
        ):
            assert f"As known at position {started} " in text_of(client, f"/?known_at={moment}"), moment


def test_a_choice_is_spelt_as_freely_as_on_the_command_line(client):
    assert "offering-1002" in text_of(client, "/events?type=Public-Offering")
    assert "89 days" in text_of(client, "/indices/topix?adjusted=no")  # As many as are closed.


@pytest.mark.parametrize("code", ["1001.T", "10010", "1001 JT"])
def test_a_search_takes_a_vendors_code(client, code):
    assert [row["code"] for row in client.get("/api/issues", query_string={"q": code}).json] == ["1001"]


def test_the_audit_and_the_report_give_the_root_as_a_checkpoint_writes_it(client, demo_db, tmp_path):
    run("keygen", "example.com/sample", "--out", tmp_path / "key")
    root = run("checkpoint", demo_db, "--key", tmp_path / "key").out.splitlines()[2]
    assert root in text_of(client, "/audit")
    assert root in Parsed(run("report", demo_db).out).text


def test_a_day_page_has_the_figures_of_the_command_line(client, demo_db):
    for row in run("levels", demo_db, "--from", "2021-09-29", "--to", "2021-09-29", "--format", "csv").rows():
        page = text_of(client, f"/indices/{row['index']}/day?as_of=2021-09-29&variant={row['variant']}")
        figures = page.replace(",", "").replace(" .", ".").split()
        assert {row["level"], row["market_value"], row["base_market_value"]} <= set(figures), row


@pytest.mark.parametrize("index", ["bank/jpx 150", "指数", "100%?#"])
def test_any_id_of_an_index_has_its_pages(tmp_path, index):
    day = "2024-04-01"
    with IndexLedger.init(tmp_path / "own.db") as ledger:
        ledger.record(
            [{"code": "1001", "name": "A", "date": day, "listed_shares": 1000, "ffw": 1}],
            [{"index": index, "rulebook": "topix-2020", "base_date": day, "base_value": 123}],
            [{"date": day, "index": index, "code": "1001", "change": "add"}],
            [{"date": day, "code": "1001", "close": 500}],
        )
        ledger.close(day)
    with client_of(tmp_path / "own.db") as client:
        path = f"/indices/{quote(index, safe='')}"
        assert path in Parsed(client.get("/").text).links
        assert "123.00" in text_of(client, path)
        assert f"{index} on {day} Sealed" in text_of(client, f"{path}/day")
        assert client.get(f"/api{path}/levels").json[0]["level"] == "123.00"


def test_an_event_of_each_type_has_a_page(client):
    latest = {event["type"]: event["position"] for event in client.get("/api/events?limit=1000").json["rows"]}
    assert len(latest) > 15
    for position in latest.values():
        assert f"Event {position}:" in text_of(client, f"/events/{position}")


def test_the_day_page_bridges_the_base_with_the_offering(client):
    text = text_of(client, "/indices/topix/day?as_of=2021-07-14")
    # 50,000,000 new shares at a free-float weight of 0.8, priced at the close before.
    assert "40,000,000 9,970 398,800,000,000" in text
    assert "offering-1002 actions.csv, row 2" in text
    assert "Public offering 1 line" in text


def test_a_holiday_shows_the_close_before_it_and_an_open_day_a_pro_forma(client):
    assert "this is the close of 2021-07-16" in text_of(client, "/indices/topix/day?as_of=2021-07-17")
    assert "2021-11-08 Pro-forma" in text_of(client, "/indices/topix/day?as_of=2021-11-08")


def test_links_keep_the_date_and_the_moment_of_knowledge(client):
    links = Parsed(client.get("/indices/topix?as_of=2021-07-20&known_at=300").text).links
    assert "/events?as_of=2021-07-20&known_at=300" in links
    assert "/indices/topix/day?as_of=2021-07-14&known_at=300" in links


@pytest.mark.parametrize(
    "path", ["/", "/issues", "/events", "/corrections", "/reviews", "/pending", "/audit"]
)
def test_pages_open_as_known_at_the_very_first_event(client, path):
    assert "As known at position 1 " in text_of(client, f"{path}?known_at=1")


def test_a_correction_is_unknown_before_it_was_recorded(client):
    late = position_of(client, "offering-1004")
    before = client.get(f"/api/events/{late}").json["write_first"] - 1
    assert "the notice was overlooked" in text_of(client, "/corrections")
    assert "overlooked" not in text_of(client, f"/corrections?known_at={before}")
    assert "had not been recorded yet" in text_of(client, f"/events/{late}?known_at={before}", 404)
    assert "offering-1004" not in text_of(client, f"/issues/1004?known_at={before}")


def test_a_review_says_why_an_issue_is_out(client):
    [review] = [row for row in client.get("/api/reviews").json if row["index"] == "jpx-nikkei-400"]
    text = text_of(client, f"/reviews/{review['position']}?q=見本化学")
    assert "1008 見本化学 Remove" in text
    assert "operating deficit" in text
    assert "1 decision" in text


@pytest.mark.parametrize(
    ("url", "status", "words"),
    [
        ("/indices/topx", 404, "Did you mean topix?"),
        ("/indices/topix/day?as_of=2001-01-04", 400, "it starts on 2021-06-28"),
        ("/indices/topix/day?as_of=2199-01-04", 400, "beyond the recorded calendar"),
        ("/indices/topix/day?sort=__class__", 400, "no column"),
        ("/indices/topix?from=2021-09-01&to=2021-08-01", 400, "runs backward"),
        ("/?as_of=2021-02-30", 400, "is not a date"),
        ("/?known_at=0", 400, "no position 0"),
        ("/?known_at=1999-01-01", 400, "Nothing was known"),
        ("/events?type=gossip", 400, "cannot be 'gossip'"),
        ("/events?page=0", 400, "whole number"),
        ("/events/999999", 404, "no event 999999"),
        ("/events/%20", 404, "names no event"),
        ("/issues/9999", 404, "names the issue 9999"),
        ("/reviews/1", 404, "not a review"),
        ("/nowhere", 404, "nothing at this address"),
    ],
)
def test_a_bad_address_says_what_is_wrong(client, url, status, words):
    assert words in text_of(client, url, status)


@pytest.mark.parametrize("value", ["\0", "-1", "²", "9" * 30, "9" * 5000, "1900-01-01", "9999-12-31", "<b>"])
def test_no_parameter_causes_a_server_error(client, value):
    asked = {
        "/": ("as_of", "known_at"),
        "/audit": ("known_at", "page"),
        "/indices/topix": ("from", "to", "page", "as_of"),
        "/indices/topix/day": ("as_of", "q", "sort", "cause", "lines_page"),
        "/events": ("code", "index", "limit", "id"),
        "/issues/1001": ("as_of",),
        "/corrections": ("index", "as_of"),
    }
    for path, names in asked.items():
        for name in names:
            assert client.get(path, query_string={name: value}).status_code < 500, (path, name)
    for path in ("/events", "/issues", "/indices", "/reviews", "/api/events", "/static"):
        assert client.get(f"{path}/{value}").status_code in (400, 404), path


@pytest.mark.parametrize("each", [1, soak(2)])
def test_hostile_names_and_reasons_stay_text(hostile_db, each):
    with client_of(hostile_db) as client:
        pages = [Parsed(r.text) for _, r in crawl(client, each=each) if r.mimetype == "text/html"]
    for page in pages:
        assert page.tags.count("script") == page.tags.count("img") == 1
        assert "marquee" not in page.tags
        assert not {"style", "onerror"} & page.attributes
    assert any(NAME in page.text for page in pages)
    assert any(REASON in page.text for page in pages)


@pytest.mark.parametrize("with_cache", [True, False])
def test_exploring_writes_nothing(demo_db, tmp_path, with_cache):
    if not with_cache:
        (tmp_path / "bare").mkdir()
        demo_db = shutil.copy(demo_db, tmp_path / "bare" / "demo.db")
    before = {file: file.read_bytes() for file in demo_db.parent.iterdir()}
    with client_of(demo_db) as client:
        for url in ("/", "/corrections", "/pending?known_at=300", "/indices/topix/day?as_of=2021-11-10"):
            text_of(client, url)
    assert {file: file.read_bytes() for file in demo_db.parent.iterdir()} == before


def test_closed_days_are_shown_without_a_replay(demo_db, monkeypatch):
    """These have no intervention, whose effect would have to be measured."""
    with client_of(demo_db) as client:
        monkeypatch.setattr("projections.cache.history.fold", lambda *_: 1 / 0)  # The page would be a 500.
        for path in ("/", "/indices/topix", "/indices/topix/day", "/events/88", "/issues/1010", "/reviews"):
            text_of(client, f"{path}?as_of=2021-07-20")
            text_of(client, f"{path}?as_of=2021-07-20&known_at={client.explorer.log.size() - 1}")


def test_events_appended_meanwhile_are_shown_and_audited(demo_db):
    with client_of(demo_db) as client, IndexLedger(demo_db) as ledger:
        assert "newcomer" not in text_of(client, "/pending")
        split = {"id": "newcomer", "code": "1001", "type": "split", "ratio": 2}
        ledger.record([split | {"announced": "2021-11-08", "date": "2021-11-26"}])
        assert "newcomer" in text_of(client, "/pending")
        assert "newcomer" in text_of(client, "/issues/1001")
        assert client.explorer.audit.wait().audit.events == ledger.position


@pytest.mark.parametrize("with_cache", [True, False])
def test_a_changed_event_is_announced_on_every_page(demo_db, with_cache):
    change_a_byte(demo_db, 88)
    if not with_cache:
        demo_db.with_name("demo.db.cache").unlink()
    with client_of(demo_db) as client:
        assert "This ledger failed verification" in text_of(client, "/", 409)
        assert "First bad position 88" in text_of(client, "/audit")


def test_a_postgresql_ledger_is_shown_and_reported_without_its_password(demo_db, postgres_server):
    postgres_url = postgres_server.new_database()
    with closing(Log.open(str(demo_db))) as log:
        Log.restore(postgres_url, (data for _, data in log.encoded_entries(1, log.size()))).close()
    with client_of(postgres_url) as client:
        shown = [text_of(client, url) for url in ("/", "/audit", "/indices/topix/day?as_of=2021-07-14")]
    shown.append(run("report", postgres_url).out)
    assert "398,800,000,000" in shown[2]
    passwords = postgres_server.password, quote(postgres_server.password, safe="")
    assert not any(password in text for password in passwords for text in shown)
