"""Builds a ledger from the synthetic sample market, as a provider would over five months."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from commands.arguments import PathLike
from commands.service import IndexLedger
from ledger.errors import CheckFailedError, LedgerError

EXPLAINED_DAY = date(2021, 7, 14)
MISTAKE = "gratis-1003"
SPOILED_DAY = date(2021, 11, 4)
LAST_DAY = date(2021, 11, 5)
_ACTOR = "demo"
_REASON = "a synthetic sample market"


def sample_market() -> Path:
    """A wheel carries a copy of the checkout's fixtures."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "sample-market"
    return packaged if packaged.is_dir() else package.parent / "fixtures" / "sample-market"


def build_demo(folder: PathLike) -> IndexLedger:
    path, sample = Path(folder) / "demo.db", sample_market()
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        _remove_earlier_demo(path)
    ledger = IndexLedger.init(path, actor=_ACTOR, reason=_REASON)
    ledger.record(sample / "history")
    ledger.close("2021-08-05")
    ledger.review("jpx-nikkei-400", 2021, record=True)
    ledger.close("2021-10-06")
    for reviewed in ("topix", "mothers-core", "ffw"):
        ledger.review(reviewed, 2021, record=True)
    ledger.close("2021-11-02")
    ledger.record(sample / "late")
    ledger.withdraw("keyed-in-error", reason="the notice was another company's")
    ledger.record(sample / "mistake")
    ledger.close(SPOILED_DAY)
    # `start` leaves the older late facts alone, so that the manual's readers have some to rectify.
    ledger.rectify(without=MISTAKE, start=SPOILED_DAY, reason="1003 announced no allotment")
    ledger.close(LAST_DAY)
    return ledger


def _remove_earlier_demo(path: Path) -> None:
    untouched = False
    with suppress(CheckFailedError), IndexLedger(path, read_only=True) as earlier:
        is_demo = earlier.log(last_position=1)[0].reason == _REASON
        untouched = is_demo and all(event.actor == _ACTOR for event in earlier.log())
    if not untouched:
        raise LedgerError(
            f"{path} holds events that `demo` did not write, so it is kept. Give another folder"
        )
    path.unlink()
