"""`export --sample N --seed S`."""

from hashlib import sha256

import pytest

from tests.evidence.workbooks import rows
from tests.support.market import action_row
from tests.support.program import run


def lowest(seed, items, count):
    """The method as the workpaper states it."""
    return sorted(sorted(items, key=lambda item: sha256(f"{seed}:{item}".encode()).hexdigest())[:count])


def days_in(file):
    return sorted({f"{row['Date']:%Y-%m-%d}" for row in rows(file, "Levels")})


def test_the_days_are_those_that_the_stated_method_draws(eventful, expected_levels, tmp_path):
    days = {row["date"] for row in expected_levels if row["index"] == "topix"}
    for seed in (7, "spring"):
        run(
            "export",
            eventful,
            file := tmp_path / f"{seed}.xlsx",
            "--index",
            "topix",
            "--sample",
            4,
            "--seed",
            seed,
        )
        assert days_in(file) == lowest(seed, days, 4)
    assert days_in(tmp_path / "7.xlsx") != days_in(tmp_path / "spring.xlsx")


def test_the_adjustments_are_drawn_from_the_whole_period_and_days_apart_are_not_chained(market, tmp_path):
    days = [f"2021-06-{day:02}" for day in (2, 3, 4, 7, 8, 9)]
    market.open().record(
        *(action_row("public_offering", day, id=day, shares=100, applies=day, reason="set") for day in days)
    )
    market.close("2021-06-30", accept="six like offerings are meant")
    offerings = [f"{event.id}:{event.position}:1001" for event in market.ledger.log(types="public_offering")]
    run("export", market.path, file := tmp_path / "sample.xlsx", "--sample", 3, "--seed", 1)
    drawn = [f"{row['Date']:%Y-%m-%d}:{row['Event']}:{row['Code']}" for row in rows(file, "Sample")]
    assert drawn == lowest(1, offerings, 3)
    # 100 shares × FFW 0.5 × 1,000 yen
    assert {(row["Amount"], row["Source row"]) for row in rows(file, "Sample")} == {(50_000, 2)}
    closed = sorted({str(level.date) for level in market.ledger.levels()})
    for row in rows(file, "Levels", values=False):
        day_before = closed[closed.index(f"{row['Date']:%Y-%m-%d}") - 1]
        assert isinstance(row["Old base"], str) == (day_before in days_in(file))


def test_a_sample_larger_than_the_period_takes_all_and_says_so(guidebook, tmp_path):
    said = run("export", guidebook, file := tmp_path / "all.xlsx", "--sample", 9, "--from", "2020-06-02").err
    assert "only 2 closed days" in said and "only 1 adjustment," in said
    assert days_in(file) == ["2020-06-02", "2020-06-03"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("a.xlsx", "--sample", 0), "from 1 up"),
        (("a.xlsx", "--seed", 1), "with --sample"),
        (("a.xlsx", "--sample", 1, "--date", "2020-06-02"), "drawn from a period"),
        (("a.xlsx", "--lang", "fr"), "no translation"),
        (("a.db", "--sample", 1), "only to a workpaper"),
        (("a.jsonl", "--lang", "ja"), "only to a workpaper"),
    ],
)
def test_options_that_cannot_apply_are_refused(eventful, tmp_path, arguments, cause):
    assert cause in run("export", eventful, tmp_path / arguments[0], *arguments[1:], status=2).err
    assert not list(tmp_path.iterdir())
