"""A program that was written against a release keeps working."""

import pytest

from tests.surface.released import breaks, current, released

STATE = "index as_of * known_at?"


def test_nothing_that_was_released_has_gone():
    assert len(released()) > 100
    assert breaks(released(), current()) == []


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("index as_of? extra? * known_at? without?", []),
        ("index as_of *", ["state: known_at is gone"]),
        ("index as_of * known_at", ["state: known_at is now required"]),
        ("index as_of * known_at? key", ["state: key is now required"]),
        ("as_of index * known_at?", ["state no longer starts with index as_of"]),
        ("index * as_of known_at?", ["state no longer starts with index as_of"]),
        (None, ["state is gone"]),
    ],
)
def test_each_kind_of_break_is_seen_and_an_addition_is_none(words, found):
    assert breaks({"state": STATE.split()}, {"state": words.split()} if words else {}) == found
