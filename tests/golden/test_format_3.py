"""What format 3 and calculation 3 hold. test_format_2.py verifies these ledgers, and compares their figures."""

from typing import get_args

import pytest

from ledger import events
from ledger.versions import LAST_FIELDS
from tests.golden.test_format_2 import events_of, unpacked
from tests.support.program import run


def later_fields(kind, version):
    names = kind.__struct_fields__
    return set(names[names.index(LAST_FIELDS[version][kind]) + 1 :])


def test_the_format_is_frozen():
    """A type or a field that is added from now on needs format 4."""
    assert max(LAST_FIELDS) == events.FORMAT_VERSION
    assert set(get_args(events.AnyEvent)) <= LAST_FIELDS[3].keys()
    assert not any(later_fields(kind, 3) for kind in LAST_FIELDS[3])


def test_the_ledger_has_every_field_and_word_that_is_new(tmp_path):
    stored = events_of(unpacked("format-3", tmp_path))

    def of_type(kind):
        if kind is events.Decision:
            return [decision for review in of_type(events.ReviewDecided) for decision in review["decisions"]]
        return [event for event in stored if event["event"] == events.TYPE_NAMES[kind]]

    new = {kind: fields for kind in LAST_FIELDS[2] if (fields := later_fields(kind, 2))}
    assert events.IndexDefined in new
    for kind, fields in new.items():
        assert fields <= {name for event in of_type(kind) for name in event}, kind
    assert {review["kind"] for review in of_type(events.ReviewDecided)} >= {"size", "rebalance"}
    assert {decision.get("size") for decision in of_type(events.Decision)} >= {"small500", "micro"}
    assert {row.get("weighting") for row in of_type(events.IndexDefined)} >= {"float", "equal"}
    assert "fade" in {row["change"] for row in of_type(events.MemberChanged)}


@pytest.fixture
def upgraded_twice(tmp_path):
    return unpacked("upgraded-twice", tmp_path)


def test_the_one_that_was_upgraded_twice_has_days_of_each_calculation(upgraded_twice):
    versions = {e["date"]: e["calculation"] for e in events_of(upgraded_twice) if e["event"] == "day-closed"}
    assert [versions[day] for day in ("2021-09-03", "2021-09-06", "2021-11-05", "2021-11-08")] == [1, 2, 2, 3]


def test_it_can_be_rectified_across_both_upgrades(upgraded_twice, tmp_path):
    (tmp_path / "prices.csv").write_text("date,code,close\n2021-07-30,1001,2310\n")
    assert (
        "Rectified"
        in run("rectify", upgraded_twice, "--with", tmp_path / "prices.csv", "--reason", "a test").err
    )
    run("verify", upgraded_twice)
