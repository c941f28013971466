"""Adoptions, signatures, accepted guards and many indices, on the pages and in the report."""

import pytest

from commands import IndexLedger
from commands.evidence import proofs
from tests.support.program import run
from tests.web.explorers import Parsed, client_of, settled, text_of
from tests.web.wording import english_in, own_words_of

DAYS = "2024-06-03", "2024-06-04", "2024-06-05"
CODES = "1001", "1002", "1003"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """An index is adopted from weights. Two signers then accept a price that falls by half."""
    folder = tmp_path_factory.mktemp("adopted")
    path, keys = folder / "l.db", {name: folder / name for name in ("山田", "佐藤")}
    prices = [
        {"date": day, "code": code, "close": 500 if (day, code) == (DAYS[2], "1001") else 1000}
        for day in DAYS
        for code in CODES
    ]
    weights = [
        {"date": DAYS[0], "code": code, "weight": weight}
        for code, weight in zip(CODES, (0.5, 0.3, 0.2), strict=True)
    ]
    official = [{"date": DAYS[0], "index": "own", "level": 1000, "market_value": 10**12}]
    with IndexLedger.init(path, actor="山田") as ledger:
        ledger.record(prices)
        ledger.adopt(weights=weights, official=official, index="own")
        ledger.close(DAYS[1])
        ledger.close(DAYS[2], accept="取引所に確認済み")
        ledger.record(
            [
                {"actor": name, "verifier_key": run("keygen", f"example.com/{n}", "--out", key).out.strip()}
                for n, (name, key) in enumerate(keys.items())
            ]
        )
    with IndexLedger(path, key=keys["山田"]) as ledger:
        ledger.record([{"date": DAYS[1], "code": "1002", "close": 990}], reason="ベンダーの訂正")
    with IndexLedger(path, key=keys["佐藤"]) as ledger:
        ledger.approve(*(row.position for row in ledger.waiting()))
    return folder


@pytest.fixture(scope="module")
def client(folder):
    with client_of(folder / "l.db") as client:
        yield client


def test_implied_shares_are_marked(client, folder):
    for url in ("/indices/own", "/indices/own/day"):
        assert "The shares of 3 constituents are implied" in text_of(client, url)
    assert "Listed shares implied" in text_of(client, "/issues/1001")
    assert "implied shares: 3 of 3" in Parsed(run("report", folder / "l.db").out).text


def test_an_approval_and_an_accepted_guard_are_shown(client, folder):
    for text in (text_of(client, "/corrections"), Parsed(run("report", folder / "l.db").out).text):
        assert "Approved by 佐藤" in text
        assert "Guard accepted" in text
        assert "beyond the exchange's daily limit" in text


def test_each_of_these_events_has_a_page_in_japanese(client, folder):
    latest = {row["type"]: row["position"] for row in client.get("/api/events").json["rows"][::-1]}
    assert {"signer-recorded", "write-signed", "intervention-approved"} <= set(latest)
    own_words = own_words_of(client) | {"own"}
    for url in (
        "/corrections",
        "/audit",
        "/events",
        *(f"/events/{position}" for position in latest.values()),
    ):
        page = settled(client, f"{url}?lang=ja")
        assert (page.status_code, english_in(Parsed(page.text).prose, own_words)) == (200, set()), url
    assert english_in(Parsed(run("report", folder / "l.db", "--lang", "ja").out).prose, own_words) == set()


def test_the_badge_says_whether_a_checkpoint_holds_the_log(client, folder):
    key = run("keygen", "example.com/auditor", "--out", folder / "auditor").out.strip()
    run("checkpoint", folder / "l.db", "--key", folder / "auditor", "--out", folder / "kept.txt")
    assert "l.db Consistent English" in text_of(client, "/")
    with client_of(folder / "l.db", claims=proofs.claims([folder / "kept.txt"], [key], None)) as held:
        assert "l.db Held to a checkpoint English" in text_of(held, "/")


def test_many_indices_are_paged_and_searched(tmp_path):
    day, names = DAYS[0], [f"own-{number:03}" for number in range(120)]
    with IndexLedger.init(tmp_path / "many.db") as ledger:
        ledger.record(
            [{"code": "1001", "name": "A", "date": day, "listed_shares": 1000, "ffw": 1}],
            [
                {"index": name, "rulebook": "topix-2020", "base_date": day, "base_value": 100}
                for name in names
            ],
            [{"date": day, "index": name, "code": "1001", "change": "add"} for name in names],
            [{"date": day, "code": "1001", "close": 500}],
        )
        ledger.close(day)
        seal = ledger.position
    with client_of(tmp_path / "many.db") as client:
        for url in ("/", "/issues/1001", f"/events/{seal}"):
            assert "120 indices · page 1 of" in text_of(client, url)
        assert "own-119" not in text_of(client, "/") + text_of(client, "/diff")
        assert "own-119 100.00" in text_of(client, "/?q=119")
