"""Nothing is left in English: not in a template, and not in what the queries generate."""

from typing import get_args

import pytest
from freezegun import freeze_time

from commands import IndexLedger
from commands.web.parameters import ACTION_TYPES, EVENT_TYPES
from ledger import events
from projections.oversight.records import KINDS
from projections.reconciliation.results import FaultKind
from projections.translation import extraction, translator, untranslated
from tests.support.program import run
from tests.support.shared import ROOT
from tests.web import wording
from tests.web.explorers import Parsed, client_of, crawl, settled, text_of
from tests.web.wording import english_in, own_words_of

JAPANESE = translator("ja", "commands.web")
# The modules whose sentences are sealed as a review's reasons. tests/guards checks the guards' findings.
SEALING = [
    f"projections/reviews/{name}.py"
    for name in ("caps", "free_float", "inputs", "refill", "screens", "style")
]


def test_every_message_has_its_japanese_with_the_same_placeholders_and_none_is_unused():
    assert extraction.faults() == [], "run `python -m projections.translation`, and write the Japanese"


@pytest.mark.parametrize("path", wording.TEMPLATES, ids=lambda path: path.name)
def test_no_template_has_english_outside_the_catalogue(path):
    assert path.suffix == ".css" or english_in(wording.bare_text(path)) == set()


@pytest.mark.parametrize("path", SEALING)
def test_every_reason_that_a_review_seals_has_a_pattern(path):
    """A failure lists the sentences to add to projections/translation/locale/ja/sealed.po."""
    assert ["{}".join(runs) for runs in wording.phrases(ROOT / path) if not wording.is_covered(runs)] == []


def test_every_type_kind_and_field_has_a_term():
    fields = {name for kind in events.TYPE_NAMES for name in kind.__struct_fields__}
    fields -= {*events.DayPrices.__struct_fields__, "figures"}  # These have tables of their own.
    fields |= {*events.Holder.__struct_fields__, *events.Thresholds.__struct_fields__}
    choices = (events.HolderClass, events.ReviewKind, events.Verdict, events.Size, FaultKind)
    with untranslated() as missing:
        for identifier in (*EVENT_TYPES, *ACTION_TYPES, *fields, *KINDS, *sum(map(get_args, choices), ())):
            JAPANESE.term(identifier)
    assert missing == set()


def test_no_page_of_the_sample_market_has_english(client):
    latest = {row["type"]: row["position"] for row in client.get("/api/events?limit=1000").json["rows"]}
    urls = [f"/events/{position}?lang=ja" for position in latest.values()]
    urls += [f"/reviews/{row['position']}?lang=ja" for row in client.get("/api/reviews").json]
    urls += [f"/events?page={page}&limit=200&lang=ja" for page in (1, 2)]
    pages = [
        *crawl(client, "/?lang=ja", each=1, staying="lang=ja"),
        *((url, settled(client, url)) for url in urls),
    ]
    own_words = own_words_of(client)
    found = {url: english_in(Parsed(page.text).prose, own_words) for url, page in pages}
    assert len(found) > 50
    assert {url: words for url, words in found.items() if words} == {}


def test_no_page_on_the_way_from_a_gap_to_its_what_if_has_english(gap_client):
    own_words = own_words_of(gap_client)
    for url in ("/reconcile", "/what-if?suspect=1005", "/corrections", "/issues/1002/prices", "/diff"):
        page = settled(gap_client, f"{url}{'&' if '?' in url else '?'}lang=ja")
        assert page.status_code == 200
        assert english_in(Parsed(page.text).prose, own_words) == set(), url


@pytest.mark.parametrize(
    "url",
    ["/indices/topix/day?as_of=2001-01-04", "/?as_of=2021-02-30", "/events/999999", "/nowhere", "/what-if"],
)
def test_a_bad_address_is_explained_in_japanese(client, url):
    page = client.get(url, headers={"Accept-Language": "ja"})
    assert page.status_code in (400, 404)
    assert english_in(Parsed(page.text).prose, ["topix", "without"]) == set()


def test_the_report_has_no_english_and_says_that_a_model_translated_it(client, demo_db):
    page = Parsed(run("report", demo_db, "--lang", "ja").out)
    assert english_in(page.prose, own_words_of(client)) == set()
    assert "言語モデルによる翻訳" in page.text
    assert "基準時価総額" in page.text


@pytest.mark.parametrize(
    ("served_in", "browser", "asked", "shown"),
    [
        (None, "ja-JP,en;q=0.5", "", "ja"),
        (None, "en-GB,ja;q=0.5", "", "en"),
        (None, "fr,ja;q=0.5", "", "ja"),
        (None, "fr,ja;q=0", "", "en"),
        (None, "ja", "en", "en"),
        ("ja", "en-US", "", "ja"),
        ("ja", "ja", "en", "en"),
    ],
)
def test_the_switch_comes_before_the_option_and_the_browser(
    client, monkeypatch, served_in, browser, asked, shown
):
    monkeypatch.setitem(client.application.config, "LANGUAGE", served_in)
    page = client.get(f"/issues?lang={asked}", headers={"Accept-Language": browser})
    assert f'<html lang="{shown}">' in page.text


def test_japanese_pages_show_and_take_tokyo_time(tmp_path):
    with freeze_time("2024-04-01 16:00:00") as clock, IndexLedger.init(tmp_path / "timed.db") as ledger:
        started = ledger.position
        clock.move_to("2024-04-01 17:00:00")
        ledger.record([{"date": "2024-04-01", "code": "1001", "close": 500}])
    with client_of(tmp_path / "timed.db", lang="ja") as client:
        assert "2024-04-02 01:00:00 JST" in text_of(client, "/events/1")
        typed = client.get("/", query_string={"known_at": "2024-04-02 01:30", "zone": "+09:00"})
        assert f"記録番号 {started} の時点" in text_of(client, typed.headers["Location"])
