"""Ledgers for the tests of evidence."""

from commands import IndexLedger
from tests.support.market import Market, action_row
from tests.support.shared import ROOT

EVENTFUL = ROOT / "tests" / "cases" / "eventful-market"
GUIDEBOOK = ROOT / "tests" / "cases" / "guidebook-example"


def built(path, *inputs, through=None):
    with IndexLedger.init(path, actor="tester") as ledger:
        ledger.record(*inputs)
        if through:
            ledger.close(through, accept="a made-up market")
    return path


def written(folder, **files):
    """Each keyword is a CSV file, whose lines may be indented."""
    folder.mkdir(exist_ok=True)
    for name, lines in files.items():
        text = "".join(f"{line.strip()}\n" for line in lines.strip().splitlines())
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def adopted(folder):
    """Two issues whose shares are implied by their weights, closed on 2021-06-01."""
    files = written(
        folder / "adopted",
        prices="date,code,close\n2021-06-01,1001,1000\n2021-06-01,1002,250",
        weights="""Date,Issue,Code,Sector,Component Weight (TOPIX),New Index Series Code
            20210601,甲,1001,x,75.0000%,TOPIX Core30
            20210601,乙,1002,x,25.0000%,TOPIX Small 1""",
        official="date,index,variant,level,market_value\n2021-06-01,topix,price,2000,4000000000",
    )
    with IndexLedger(built(folder / "adopted.db", files / "prices.csv")) as ledger:
        ledger.adopt(weights=files / "weights.csv", official=files / "official.csv")
    return folder / "adopted.db"


def mended(folder):
    """A price replaced by hand on 06-02, and a split and a dividend of 06-03 that are rectified after 06-04."""
    market = Market(folder).open()
    market.trade("2021-06-02")
    market.record("date,code,close\n2021-06-02,1002,251")
    market.close("2021-06-04", {"2021-06-03": {"1001": 800}}, accept="nothing is known of a split")
    missed = (
        action_row("split", "2021-06-03", ratio="1.25"),
        "code,ex_date,kind,amount,announced\n1002,2021-06-03,estimate,5,2021-05-01",
    )
    market.ledger.rectify(with_=list(map(market.file, missed)), reason="the notices were overlooked")
    market.close("2021-06-08")
    market.ledger.disconnect()
    return market.path
