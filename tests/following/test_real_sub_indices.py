"""All of the real TOPIX's size and sector indices, from other people's files."""

from commands import IndexLedger
from commands.importing import read
from projections.rules.sectors import SECTORS
from tests.support.program import run
from tests.support.shared import real
from tests.support.shared_ledgers import copied


def test_one_adoption_follows_sixty_indices_through_august(real_august, tmp_path):
    files, path = real("topix-2025-08"), copied(real_august / "priced.db", tmp_path / "topix.db")
    adoption = (
        "adopt",
        path,
        "--weights",
        files / "topixweight_j_20250731.csv",
        "--official",
        files / "official",
    )
    run(*adoption, "--all")
    run("record", path, files / "splits.csv")
    run("close", path, "--through", "2025-08-28", "--official", files / "official")
    assert "nothing was written" in run(*adoption, "--all").err
    prices, official = (
        next(real("topix-2025-09").glob(f"{kind}/*20250829.csv")) for kind in ("prices", "official")
    )
    with IndexLedger(path) as ledger:
        ledger.record(prices)
        ledger.close("2025-08-29")
        series = ledger.reconcile(files / "official", official).series
        assert len(series) == 60
        assert {each.days for each in series} == {21}
        assert max(abs(each.worst_gap_bp) for each in series) <= 2

        ledger.adopt(official=official, all=True, reason="to the official values")
        assert ledger.state("銀行業", "2025-08-28").index == "topix-banks"
        assert ledger.verify().ok


def test_the_real_files_give_the_exchanges_sectors_in_either_language():
    formats = real("formats")
    for name in ("topixweight_e_20241031.csv", "topixweight_j_20251230.csv"):
        rows = read([formats / name]).files[0].weights
        assert {row.sector for row in rows} == SECTORS.keys()
        assert {row.fine_size for row in rows if row.size == "small"} == {"small500", "micro"}
    issues = read([formats / "data_j_hirax.xls"]).files[0].facts
    assert {fact.event.sector for fact in issues} - {None} == SECTORS.keys()
