"""An auditor, in a real Chromium, against the real program."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.program import run
from tests.web.explorers import served
from tests.web.mistakes import DAYS, right_level

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
OFFLINE = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--no-first-run", "--disable-gpu", "--no-proxy-server"),
]
# Each window would draw an address bar that nobody sees. This list replaces Playwright's own.
UNUSED_FEATURES = (
    "--disable-features=InitialWebUI,PreloadTopChromeWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup,"
    "WebUIOmniboxFullPopup,SpareRendererForSitePerProcess,RenderDocument,PaintHolding,HttpsUpgrades,"
    "HttpsFirstBalancedModeAutoEnable,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,"
    "PreconnectToSearch,AimEnabled,LensOverlay,DestroyProfileOnBrowserClose"
)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
PATIENCE = 180_000  # Milliseconds. Only a test that fails waits so long.
expect.set_options(timeout=PATIENCE)
# A table may be wider than its card, since it scrolls there.
OVERFLOWING = """[...document.querySelectorAll(".card *:not(.scroll *), dt")].filter((part) => {
    const [box, card] = [part, part.closest(".card")].map((each) => each.getBoundingClientRect());
    const spills = part.matches("dt, .label, .big, .small") && part.scrollWidth > part.clientWidth + 1;
    return box.width && (spills || box.right > card.right + 1 || box.left < card.left - 1);
}).map((part) => part.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*OFFLINE, UNUSED_FEATURES])


@pytest.fixture(scope="module")
def url(browser, _demo_folder):
    """Once the audit is done, so that no page changes under a test."""
    with served(_demo_folder / "demo.db") as url:
        with new_page(browser) as page:
            page.goto(url)
            expect(page.locator("#audit-badge")).to_have_text("Consistent")
        yield url


def new_page(browser, **options):
    page = browser.new_page(**options)
    page.set_default_timeout(PATIENCE)
    return page


@pytest.fixture
def page(browser, url):
    """Fails its test on a script error, a breach of the content policy, or a request to anywhere else."""
    page, faults = new_page(browser, base_url=url), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


def test_an_auditor_goes_from_the_overview_to_a_source_row_and_back_in_knowledge_time(page):
    heading = page.get_by_role("heading", level=1)
    page.goto("/")
    expect(page.locator("#audit-badge")).to_have_text("Consistent")
    page.locator("#indices").get_by_role("link", name="TOPIX", exact=True).click()

    page.get_by_role("link", name="Adjustment on 2021-11-04").click()
    expect(heading).to_contain_text("TOPIX on 2021-11-04 Sealed")
    day_url = page.url
    page.locator(".waterfall").get_by_role("link", name="Public offering").click()
    line = page.locator("#adjustments tbody tr")
    expect(line).to_contain_text("11,250,000")  # 15,000,000 shares × 0.75, since the October review.
    expect(line).to_contain_text("late: due 2021-10-27")

    line.locator("a.event").click()
    expect(page.locator("#provenance")).to_contain_text("actions.csv, row 2")
    expect(page.locator("#provenance")).to_contain_text("the notice was overlooked")
    expect(page.locator("#effects")).to_contain_text("JPX-Nikkei 400")

    page.get_by_role("link", name="just before it was known").click()
    expect(page.locator("#vantage")).to_contain_text("As known at position")
    expect(page.locator(".title")).to_contain_text("at the close of 2021-11-02")
    known_at = page.get_by_label("Known at").input_value()

    page.goto(day_url)
    page.get_by_label("Known at").fill(known_at)
    page.get_by_role("button", name="Go").click()
    expect(page).to_have_url(f"{day_url}&known_at={known_at}")
    expect(heading).to_contain_text("TOPIX on 2021-11-04 Pro-forma")
    expect(page.locator("#adjustments")).to_contain_text("None on this day")

    page.get_by_role("link", name="Later write").click()
    expect(page.locator("#adjustments")).to_contain_text("offering-1004")
    page.get_by_role("link", name="Back to the present").click()
    expect(heading).to_contain_text("TOPIX on 2021-11-05 Sealed")


@pytest.fixture(scope="module")
def gap_url(gap_folder):
    with served(gap_folder / "gap.db", "--official", gap_folder / "official.csv") as url:
        yield url


@pytest.mark.parametrize(
    ("locale", "words"),
    [
        (
            "en-GB",
            ("Reconcile", "Wrong shares", "Test it", "This would close the gap", "What if without it?"),
        ),
        ("ja-JP", ("照合", "株式数の誤り", "試算する", "これで乖離は解消します", "除外して試算")),
    ],
)
def test_a_gap_leads_to_its_suspect_and_its_what_if(browser, gap_url, gap_folder, locale, words):
    reconcile, fault, test_it, closes, without = words
    before = (gap_folder / "gap.db").read_bytes()
    with new_page(browser, locale=locale) as page:
        page.goto(gap_url)
        page.get_by_role("link", name=reconcile, exact=True).click()
        expect(page.locator("#gap .series.gap")).to_be_visible()
        expect(page.locator("#days")).to_contain_text(right_level(DAYS[-1]))
        suspect = page.locator("#suspects tbody tr").first
        expect(suspect).to_contain_text(re.compile(f"1005.*{fault}.*1,500,000", re.DOTALL))

        suspect.get_by_role("link", name=test_it).click()
        expect(page.locator("#verdict")).to_contain_text(closes)
        expect(page.locator("#restated tbody tr").first).to_contain_text(right_level(DAYS[-1]))

        page.locator("#supposed a.event").click()
        expect(page.locator("#fields")).to_contain_text("typo")
        page.get_by_role("link", name=without).click()
        expect(page.locator("#verdict")).to_contain_text(closes)
    assert (gap_folder / "gap.db").read_bytes() == before


def test_the_switch_changes_the_language_and_links_keep_it(page):
    page.goto("/indices/topix/day?as_of=2021-07-14")
    page.get_by_role("link", name="日本語").click()
    expect(page.locator("#bridge")).to_contain_text("旧基準時価総額")
    page.locator("#adjustments a.issue").click()
    expect(page.locator(".tiles")).to_contain_text("浮動株比率")
    page.get_by_role("link", name="English").click()
    expect(page.locator(".tiles")).to_contain_text("Free-float weight")


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_nothing_overflows_its_card_or_the_screen(browser, url, gap_url, lang):
    paths = (
        "",
        "indices/topix",
        "indices/topix/day",
        "indices/topix/attribution",
        "events/88",
        "issues/1002/prices",
        "corrections",
        "diff",
    )
    rulebook = f"{url}events/6"  # It has the longest labels.
    with new_page(browser, locale=lang) as page:
        for address in (
            *(url + path for path in paths),
            rulebook,
            f"{gap_url}reconcile",
            f"{gap_url}what-if?suspect=1005",
        ):
            page.goto(address)
            page.locator("h1").wait_for()
            for width in (360, 700, 1280):
                page.set_viewport_size({"width": width, "height": 740})
                assert page.evaluate(OVERFLOWING) == [], (address, width)
                assert page.evaluate("document.documentElement.scrollWidth") == width, address


def test_constituents_are_sorted_searched_and_downloaded(page):
    page.goto("/indices/topix-core30/day?as_of=2021-06-28")
    section = page.locator("#constituents")
    codes = section.locator("tbody td:first-child")
    section.get_by_role("link", name="Price", exact=True).click()
    expect(codes).to_have_text(["1002", "1001", "1003"])
    page.wait_for_load_state()
    section.get_by_role("searchbox").fill("銀行")
    expect(codes).to_have_text(["1003"])
    with page.expect_download() as download:
        section.get_by_role("link", name="CSV").click()
    _, row = download.value.path().read_text("utf-8-sig").splitlines()
    assert row.startswith("1003,見本銀行,618,")


def test_the_chart_reads_out_the_day_under_the_pointer_and_opens_it(page):
    page.goto("/indices/topix")
    plot = page.get_by_label("The level of each variant")
    plot.hover(position={"x": 1, "y": 20})
    expect(page.locator(".reading").first).to_contain_text(
        re.compile(r"2021-06-28\s+Price return\s+1,000.00")
    )
    plot.click(position={"x": 1, "y": 20})
    expect(page.get_by_role("heading", level=1)).to_contain_text("TOPIX on 2021-06-28")


def test_no_page_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    for path in ("events", "issues/1002", "reviews", "pending", "audit"):
        page.goto(f"/{path}")
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
    expect(page.get_by_label("Sections").get_by_role("link", name="Audit")).to_be_in_viewport(ratio=1)


def test_long_words_widen_no_page(browser, wordy_db):
    with served(wordy_db) as url, new_page(browser, viewport={"width": 360, "height": 740}) as page:
        for path in ("", "indices/own", "indices/own/day", "events", "issues", "issues/1001"):
            page.goto(url + path)
            assert page.evaluate("document.documentElement.scrollWidth") == 360, path


def test_long_words_push_nothing_off_the_printed_report(browser, wordy_db):
    width = 673  # A4 less its margins, 178 mm.
    with new_page(browser, viewport={"width": width, "height": 900}) as page:
        page.emulate_media(media="print")
        page.set_content(run("report", wordy_db).out)
        expect(page.locator("table")).to_have_count(4)
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_badge_outlives_a_lost_request(browser, url):
    def still_running(route):
        response = route.fetch()
        route.fulfill(response=response, body=response.text().replace('audit="verified"', 'audit="running"'))

    with new_page(browser) as page:
        page.route(url, still_running, times=1)
        page.route("**/api/audit", lambda route: route.abort(), times=1)
        page.goto(url)
        expect(page.locator("#audit-badge")).to_have_attribute("data-audit", "verified")


def test_a_link_that_needs_the_token_opens_once_it_is_given(browser, _demo_folder):
    with served(_demo_folder / "demo.db", "--token", "secret") as url, new_page(browser) as page:
        page.goto(f"{url}events?known_at=300")
        page.get_by_label("Token").fill("secret")
        page.get_by_role("button", name="Open").click()
        expect(page.locator("#vantage")).to_contain_text("As known at position 300")
        assert page.url == f"{url}events?known_at=300"
