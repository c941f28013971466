import json
import select
import subprocess

import pytest

from commands import IndexLedger
from commands.service.live_feed import live
from tests.evidence.markets import EVENTFUL, built, written
from tests.support import random_listings
from tests.support.program import COMMAND, environment, run
from tests.support.random_market import COLUMNS
from tests.support.reference import read_csv
from tests.support.seeds import seeds, soak
from tests.support.shared import ROOT

DAY = "2020-06-02"
MARKET = {
    "securities": """
        code,name,date,listed_shares,ffw
        1001,A,2020-06-01,1000,1
        1002,B,2020-06-01,1000,1
    """,
    "indices": """
        index,rulebook,base_date,base_value
        jpx-nikkei-400,jpx-nikkei-400-2020,2020-06-01,200
        topix,topix-2020,2020-06-01,200
        topix-value,topix-2020,2020-06-01,200
        topix-core30-value,topix-2020,2020-06-01,200
    """,
    "members": """
        date,index,code,change,size,value_fraction
        2020-06-01,jpx-nikkei-400,1001,add,,
        2020-06-01,jpx-nikkei-400,1002,add,,
        2020-06-01,topix,1001,add,core30,1
        2020-06-01,topix,1002,add,core30,1
    """,
    "prices": "date,code,close\n2020-06-01,1001,100\n2020-06-01,1002,100",
}


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Two issues that closed at 100. Every level is the sum of their prices."""
    folder = tmp_path_factory.mktemp("pair")
    return built(folder / "ledger.db", written(folder / "input", **MARKET), through="2020-06-01")


def tick(time, code=1001, **fields):
    return {"time": time, "code": code, **fields}


def fed(ledger, ticks, *arguments, status=0):
    lines = [t if isinstance(t, bytes) else json.dumps(t).encode() for t in ticks]
    ran = run("live", ledger, *arguments, stdin=b"\n".join(lines), status=status)
    return list(map(json.loads, ran.out.splitlines())), ran.err


def series(lines, index="jpx-nikkei-400"):
    return [(line["time"][11:-6], line["level"]) for line in lines if line["index"] == index]


def ticks_from(prices, day):
    rows = [row for row in prices if row["date"] == day and (row["close"] or row["quote"])]
    return [tick("15:00:00", row["code"], close=row["close"], quote=row["quote"]) for row in rows]


def test_each_index_comes_at_its_interval_with_the_ticks_up_to_that_time(pair):
    ticks = [
        tick("09:00:13.2", price=101),
        tick("09:00:15", price=102),
        tick("09:00:15.000001", 1002, price=110),
        tick("09:00:17.5", price=103),
    ]
    lines, said = fed(pair, ticks)
    assert lines[0] == {"time": f"{DAY}T09:00:14+09:00", "index": "jpx-nikkei-400", "level": "201.00"}
    assert series(lines)[1:] == [
        ("09:00:15", "202.00"),
        ("09:00:16", "212.00"),
        ("09:00:17", "212.00"),
        ("09:00:17.500000", "213.00"),
    ]
    assert series(lines, "topix-value") == [("09:00:15", "202.00"), ("09:00:17.500000", "213.00")]
    assert [line["index"] for line in lines if line.get("final")] == ["topix-value", "jpx-nikkei-400"]
    assert (len(lines), said) == (7, "")


def test_a_quote_outranks_all_but_a_later_trade(pair):
    ticks = [
        tick("09:00:00", price=101),
        tick("09:00:01", price=105, type="quote"),
        tick("09:00:02", price=103),
        tick("09:00:03", trade=104, quote=106),
        tick("09:00:04", price=107, kind="special_quote"),
        tick("09:00:04", price=102, type="trade"),
    ]
    levels = [level for _, level in series(fed(pair, ticks)[0])]
    assert levels == ["201.00", "205.00", "203.00", "206.00", "207.00"]


@pytest.mark.parametrize(
    "line",
    [
        tick(f"{DAY}T09:00:01+09:00", "1001", price=100.005),
        tick(f"{DAY}T00:00:01Z", "10010", close="100.005"),
        tick(f"{DAY} 09:00:01", "1001.T", trade=100.005, quote=None, volume=300),
        tick(f"{DAY}T01:00:01.000000400+01:00", price=100.005, quote=0),
        tick("9:00:01", sequential_quote=100.005, date=DAY),
        {"ts": 1591056001, "code": 1001, "price": 100.005, "kind": "Sequential-Quote"},
        {"timestamp": 1591056001000000000, "code": 1001, "quote": "100.0050"},
        b'\xef\xbb\xbf{"time": 1591056001.0, "code": 1001, "price": 1.00005e2}\r\n\n',
        tick("2020/06/02 09:00:01.0", price=100.005, date="2020/6/2"),
        tick(" 09:00:01 ", price=100.005, type=" Ｔrade ", date=20200602),
        tick("09:00:01", 1001.0, price=100.005, quote=0.0, date="6/2/2020"),
        tick("09:00:01", price=100.005, quote=float("nan"), date="02.06.2020"),
        tick("09:00:01", price=99, quote="0.00", special_quote=100.005),
        {"Time": "09:00:01", "Code": "1001", "Price": 99, "Special Quote": 100.005},
        '{"time": "09:00:01", "code": 1001, "name": "ソニー", "price": 100.005}'.encode("cp932"),
    ],
)
def test_a_tick_may_be_written_in_many_ways_and_is_read_exactly(pair, line):
    lines, said = fed(pair, [line])
    assert (series(lines), said) == ([("09:00:01", "200.01")], "")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"09:00:02,1001,105", "not a JSON object"),
        (b"[1, 2]", "not a JSON object"),
        (b'{"code": "\x81"}', "not a JSON object"),
        (b'{"price": ' + b"[" * 30_000, "not a JSON object"),
        (b'{"time": "09:00:09", "code": 1001, "price": 1e999999999}', "its price"),
        (b'{"time": "09:00:09", "code": 1001, "price": ' + b"9" * 5_000 + b"}", ""),
        (b"x" * 200_000, "longer than 65,536 bytes"),
        (tick("09:00:00", price=105), "is before 09:00:01"),
        (tick("2020-06-03T09:00:02", price=105), "is not on 2020-06-02"),
        (tick("0001-01-01T00:00:00+23:00", price=105), "is not on 2020-06-02"),
        (tick("09:00:09", price=105, date="2020-06-03"), "its date"),
        (tick("09:00:09", price=105, date="3/6/2020"), "its date"),
        (tick("09:00:09", price=float("inf")), "its price"),
        (tick("09:00:09", price=float("nan")), "its price is missing"),
        (tick(DAY, price=105), "is not a time"),
        (tick(".5", price=105), "is not a time"),
        (tick("09:00:09.5 o'clock", price=105), "is not a time"),
        (tick(["09:00:09"], price=105), "is not a time"),
        (tick(None, price=105), "no time"),
        (tick("09:00:09", None, price=105), "no code"),
        (tick("09:00:09", "トヨタ", price=105), "its code"),
        (tick("09:00:09"), "its price is missing"),
        (tick("09:00:09", price=105, type="bid"), "neither trade nor quote"),
        *[(tick("09:00:09", price=bad), "its price") for bad in (0, -1, True, "NaN", 10**10, "1.00001", [1])],
    ],
    ids=lambda value: repr(value)[:50],
)
def test_a_bad_line_is_reported_and_changes_nothing(pair, line, cause):
    lines, said = fed(pair, [tick("09:00:01", price=101), line, tick("09:00:02", 1002, price=102)])
    assert series(lines) == [("09:00:01", "201.00"), ("09:00:02", "203.00")]
    assert said.startswith("Skipped line 2: ") and cause in said and said.count("\n") == 1


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"], ids=["LF", "CRLF", "CR"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_feed_is_read_in_any_unicode_encoding_and_keeps_its_line_numbers(pair, encoding, end):
    first, last = tick("09:00:01", price=101, name="上"), tick("09:00:02", 1002, price=102)
    feed = end.join([json.dumps(first, ensure_ascii=False), "", "oops", json.dumps(last), ""])
    lines, said = fed(pair, [feed.encode(encoding)])
    assert series(lines) == [("09:00:01", "201.00"), ("09:00:02", "203.00")]
    assert said.startswith("Skipped line 3: ") and said.count("\n") == 1


def test_an_issue_in_no_index_is_ignored(pair):
    lines, said = fed(pair, [tick("09:00:05", 9999, price=1), tick("09:00:01", price=101)])
    assert (series(lines), said) == ([("09:00:01", "201.00")], "")


def test_the_last_levels_are_those_that_close_seals_after_a_split_an_offering_and_no_trade(tmp_path):
    actions = f"""
        id,code,type,announced,date,shares,ratio
        split,1002,split,2020-05-01,{DAY},,4
        offer,1001,public_offering,2020-05-01,2020-06-01,500,
    """
    folder = written(tmp_path / "input", **MARKET, actions=actions)
    ledger = built(tmp_path / "ledger.db", folder, through="2020-06-01")
    lines, _ = fed(ledger, [tick("09:00:00", price=100), tick("09:00:01", price=110)])
    # (1,500 × 110 + 4,000 × 25) ÷ (200,000 + 500 × 100) × 200
    assert series(lines) == [("09:00:00", "200.00"), ("09:00:01", "212.00")]
    run("record", ledger, written(tmp_path / "today", prices=f"date,code,close\n{DAY},1001,110"))
    run("close", ledger, "--through", DAY, "--accept", "1002 did not trade")
    assert {row["level"] for row in run("levels", ledger, "--from", DAY, "--format", "csv").rows()} == {
        "212.00"
    }


@pytest.mark.parametrize("days", [30, soak(100)])
def test_closing_levels_match_an_eventful_market_day_after_day(tmp_path, expected_levels, days):
    prices = read_csv(EVENTFUL / "input", "prices")
    with IndexLedger(built(tmp_path / "ledger.db", EVENTFUL / "input")) as ledger:
        for day in sorted({row["date"] for row in expected_levels})[:days]:
            levels = live(ledger, ticks_from(prices, day), closing=True, on_bad_line=pytest.fail)
            assert {(level.index, level.variant): str(level.level) for level in levels} == {
                (row["index"], row["variant"]): row["level"] for row in expected_levels if row["date"] == day
            }
            ledger.close(day, accept="a made-up market")


def test_a_closed_day_can_be_run_again_and_a_frozen_price_ignores_ticks(demo_db):
    day, prices = "2021-09-30", read_csv(ROOT / "fixtures/sample-market/history", "prices")
    ticks = [*ticks_from(prices, day), tick("15:00:00", 1015, price=99_999)]
    lines, _ = fed(demo_db, ticks, "--date", day, "--closing")
    sealed = run("levels", demo_db, "--from", day, "--to", day, "--format", "csv").rows()
    assert [(v["index"], v["variant"], v["level"]) for v in lines] == [
        (v["index"], v["variant"], v["level"]) for v in sealed
    ]


def test_only_eight_indices_are_live_and_nothing_is_written(demo_db):
    demo_db.with_name("demo.db.cache").unlink()
    before = demo_db.read_bytes()
    styles = [f"topix{size}-{style}" for size in ("", "-500", "-small") for style in ("value", "growth")]
    assert [line["index"] for line in fed(demo_db, [])[0]] == [*styles, "jpx-nikkei-400", "mothers-core"]
    assert (list(demo_db.parent.iterdir()), demo_db.read_bytes()) == ([demo_db], before)


def test_a_later_day_opens_pro_forma(pair):
    lines, said = fed(pair, [tick("2020-06-04T09:00:00", price=105)], "--date", "2020-06-04")
    assert series(lines) == [("09:00:00", "205.00")] and "pro-forma" in said


def test_an_index_has_no_live_level_on_its_first_day(pair):
    ticks = [tick("09:00:00", price=105), tick("09:00:20", 1002, price=105)]
    lines, said = fed(pair, ticks, "--date", "2020-06-01")
    assert lines == [] and "has no base yet" in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["topix"], "Add --closing"),
        (["topix-valeu"], "Did you mean topix-value?"),
        (["--date", "2020-06-06"], "not a business day"),
        (["--date", "2020-05-29"], "no index had started"),
        (["--date", "2199-06-03"], "beyond the recorded calendar"),
    ],
)
def test_what_cannot_be_calculated_is_refused(pair, arguments, cause):
    assert cause in fed(pair, [], *arguments, status=2)[1]


def test_a_level_comes_out_while_the_input_is_still_open(pair):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "live", pair], env=environment(PYTHONUNBUFFERED=""), **pipes) as process:
        for line in (tick("09:00:01", price=101), tick("09:00:02", price=102)):
            process.stdin.write(json.dumps(line).encode() + b"\n")
        process.stdin.flush()
        assert select.select([process.stdout], [], [], 120)[0], "no level came"
        assert json.loads(process.stdout.readline())["level"] == "201.00"
        process.communicate()
    assert process.returncode == 0


def test_an_index_that_starts_on_weights_and_a_given_base_closes_live_as_it_is_sealed(tmp_path):
    files = written(
        tmp_path / "input",
        securities=MARKET["securities"],
        indices="index,rulebook,base_date,base_value,start_date,base_market_value\n"
        f"mine,topix-2023,2020-01-06,1000,{DAY},160000",
        members=f"date,index,code,change,weight\n{DAY},mine,1001,add,0.5\n{DAY},mine,1002,add,0.5",
        prices=f"date,code,close\n{DAY},1001,100\n{DAY},1002,400",
    )
    with IndexLedger(built(tmp_path / "ledger.db", files)) as ledger:
        levels = live(
            ledger, ticks_from([r | {"quote": ""} for r in read_csv(files, "prices")], DAY), closing=True
        )
        # Equal weights leave 1002 a quarter of its shares: (100,000 + 100,000) ÷ 160,000 × 1,000.
        assert {str(level.level) for level in levels} == {"1250.00"}
        ledger.close(DAY)
        assert {str(row.level) for row in ledger.levels()} == {"1250.00"}


def adopt_other_weights(ledger, day, before, folder):
    members = ledger.state("topix", before).constituents[:4]
    rows = "\n".join(
        f"{day:%Y%m%d},x,{m.code},x,25.0000%,TOPIX {size}" for m, size in zip(members, SIZES, strict=True)
    )
    files = written(
        folder,
        weights=f"Date,Issue,Code,Sector,Component Weight (TOPIX),New Index Series Code\n{rows}",
        official=f"date,index,variant,level,market_value\n{day},topix,price,2000,4000000000000",
    )
    ledger.adopt(weights=files / "weights.csv", official=files / "official.csv", accept="a synthetic market")


SIZES = ("Core30", "Large70", "Mid400", "Small 1")


@pytest.mark.parametrize("seed", seeds(3))
def test_closing_levels_equal_the_seal_on_every_day_of_a_seeded_market(tmp_path, seed):
    market = random_listings.write_market(tmp_path / "input", seed, days=60)
    # A base that is given does not follow the first market value, and so cannot hide an error in it.
    rows = (",".join([*row.values(), row["base_date"], "1000000000000"]) for row in market.rows["indices"])
    written(
        tmp_path / "input", indices="\n".join([f"{COLUMNS['indices']},start_date,base_market_value", *rows])
    )
    with IndexLedger(built(tmp_path / "ledger.db", tmp_path / "input")) as ledger:
        for day in market.days:
            if day == market.days[-1]:
                adopt_other_weights(ledger, day, market.days[-2], tmp_path / "adopted")
            ticks = ticks_from(market.rows["prices"], day.isoformat())
            levels = live(ledger, ticks, date=day, closing=True, on_bad_line=pytest.fail)
            found = {(level.index, level.variant): level.level for level in levels}
            ledger.close(day, accept="a synthetic market")
            sealed = {(row.index, row.variant): row.level for row in ledger.levels(start=day)}
            assert found == sealed, day
        assert sealed["topix", "price"] == 2000
