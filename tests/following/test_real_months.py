"""The real TOPIX of August and September 2025, from other people's files."""

from decimal import Decimal

import pytest

from commands import IndexLedger
from tests.following.planted import KINDS, LARGEST_100, August, named_first
from tests.support.levels import assert_adds_up
from tests.support.manual import BLOCK, COMMAND, printed_by
from tests.support.program import run
from tests.support.reference import read_csv
from tests.support.seeds import soak
from tests.support.shared import ROOT, real
from tests.support.shared_ledgers import copied


@pytest.fixture(scope="module")
def august(real_august, tmp_path_factory):
    return August(real_august, tmp_path_factory.mktemp("august"))


def copy_of(august, name, folder):
    return copied(august.built / f"{name}.db", folder / "topix.db")


def test_two_months_need_the_suggested_rows_and_one_typed_row(tmp_path, monkeypatch):
    """The commands of docs/real-topix.md."""
    monkeypatch.chdir(tmp_path)
    for name, month in (("august", "topix-2025-08"), ("september", "topix-2025-09")):
        (tmp_path / name).symlink_to(real(month))
    blocks = BLOCK.findall((ROOT / "docs" / "real-topix.md").read_text(encoding="utf-8"))
    commands = [command for kind, text in blocks if kind == "sh" for command in COMMAND.findall(text)]
    said = {command: printed_by(command, monkeypatch) for command in commands}

    kinds = [row["type"] for row in read_csv(tmp_path, "found")]
    assert (kinds.count("split"), kinds.count("delisting"), len(kinds)) == (6 + 1 + 35, 8, 50)
    _, stop, last = (words for command, words in said.items() if " close " in command)
    assert "Stopped before 2025-09-29" in stop and "best first: 6758" in stop
    recorded = [words for command, words in said.items() if " record " in command]
    assert len(recorded) == 3 and not any("Warning" in words for words in (*recorded[1:], last))

    ledger, official = tmp_path / "topix.db", (tmp_path / "august/official", tmp_path / "september/official")
    with IndexLedger(ledger) as opened:
        assert len(opened.state("topix-core30", "2025-09-29").constituents) == 31
        result = opened.reconcile(*official)
        audit = opened.verify()
        for variant in ("price", "total", "net"):
            assert_adds_up(opened, "topix", variant)
        assert_adds_up(opened, "topix-core30", "price", by="size")
    worst = {series.index: abs(series.worst_gap_bp) for series in result.series if series.days == 41}
    assert max(worst["topix-core30"], worst["topix-large70"]) <= Decimal("0.4")
    assert audit.ok and not audit.judgements
    # The official count of TOPIX Mid400 falls by one on that day.
    suspect = result.suspects[0]
    assert (suspect.code, suspect.kind, str(suspect.date)) == ("9613", "extra_member", "2025-09-04")
    assert "missed_spin_off" not in {each.kind for each in result.suspects}


def test_septembers_prices_follow_augusts_without_a_warning(august, tmp_path):
    ledger = copy_of(august, "priced", tmp_path)
    assert "Warning" not in run("record", ledger, real("topix-2025-09") / "prices").err


def test_a_ledger_that_has_drifted_20_bp_is_back_after_a_late_weight_file(august, tmp_path):
    """No later weight file is at hand, so one is made from the right ledger, rounded as JPX rounds."""
    late = [
        {"date": august.days[14], "code": m.code, "weight": round(m.weight, 6), "size": m.size}
        for m in august.members[14].values()
    ]
    with IndexLedger(copy_of(august, "adopted", tmp_path)) as ledger:
        member = august.members[0]["9984"]
        row = {"code": "9984", "name": member.name, "date": august.days[1], "ffw": 1}
        ledger.record([row | {"listed_shares": member.listed_shares * 8 // 5}])
        ledger.record([{"date": august.days[3], "index": "topix", "code": "6501", "change": "remove"}])
        ledger.close(august.days[17], accept="the planted faults")
        sealed, official = ledger.levels(), august.files / "official"
        assert ledger.reconcile(official, start=august.days[17]).series[0].worst_gap_bp > 20

        adopted = ledger.adopt(weights=late, official=official)
        ledger.close(august.days[19])
        assert_adds_up(ledger, "topix", "price")
        assert (adopted.joined, adopted.left) == (["6501"], [])
        assert {change.code for change in adopted.changes[:2]} == {"6501", "9984"}
        assert ledger.levels(end=august.days[17]) == sealed
        assert (
            ledger.reconcile(official, start=august.days[18], tolerance_bp="0.2").series[0].divergence is None
        )
        assert ledger.verify().ok


def test_a_price_that_was_replaced_by_hand_is_the_first_suspect(august, tmp_path):
    """It is off by under 1%, which no move would give away."""
    day, real_close = august.days[3], august.members[3]["7203"].price
    with IndexLedger(copy_of(august, "adopted", tmp_path)) as ledger:
        ledger.record([{"date": day, "code": "7203", "close": real_close + 21}])
        ledger.close(august.days[6])
        suspect = ledger.reconcile(august.official()).suspects[0]
    assert (suspect.code, suspect.kind, suspect.date, suspect.likely) == (
        "7203",
        "wrong_price",
        day,
        real_close,
    )


@pytest.mark.parametrize(
    ("kind", "trials", "least"),
    [
        *((kind, 1, 1) for kind in KINDS),
        soak("wrong_shares", 10, 9),
        soak("wrong_price", 2, 2),
        soak("missed_split", 2, 2),
        soak("missed_spin_off", 2, 2),
        soak("missed_dividend", 2, 1),
        soak("missing_member", 2, 2),
    ],
)
def test_a_planted_fault_is_named_first(august, kind, trials, least):
    """docs/reconcile.md has the rates of many more trials."""
    with_sizes, from_topix_alone = named_first(august, kind, LARGEST_100, trials)
    assert with_sizes >= least
    assert kind != "wrong_shares" or from_topix_alone >= least
