"""`log` reads through the log and the explorer looks in its catalogue. Both must find the same events."""

import pytest

from commands import IndexLedger
from tests.web.explorers import client_of


@pytest.fixture(scope="module")
def found(_demo_folder):
    """Gives the events that `log` finds, once it has seen the explorer find the same."""
    with IndexLedger(_demo_folder / "demo.db") as ledger, client_of(_demo_folder / "demo.db") as client:

        def both(**wanted):
            logged = list(ledger.log(**wanted))
            shown = client.get("/api/events", query_string=wanted | {"limit": 1000}).json["rows"]
            # The explorer has a page of its own for an issue's prices.
            listed = [
                event.position for event in logged if "code" not in wanted or event.type != "prices-recorded"
            ]
            shown = [row for row in shown if "code" not in wanted or row["type"] != "prices-recorded"]
            assert [row["position"] for row in shown][::-1] == listed
            return logged

        both.codes = [issue["code"] for issue in client.get("/api/issues").json]
        both.indices = [index["index"] for index in client.get("/api/indices").json]
        yield both


def test_they_agree_on_every_issue_and_every_index(found):
    assert all(found(code=code) for code in found.codes)
    assert all(found(index=index) for index in found.indices)
    assert found(code="9999") == []


def test_an_issue_is_named_by_a_review_and_by_its_prices_but_not_by_a_seal(found):
    types = {event.type for code in found.codes for event in found(code=code)}
    assert {"review-decided", "prices-corrected", "prices-recorded"} <= types
    assert "day-closed" not in types


def test_an_action_names_its_other_issue_too(found):
    [action, *_] = [event for event in found() if event.fields.get("other_code")]
    assert action in found(code=action.fields["other_code"])


def test_a_view_has_the_changes_of_its_list_but_not_the_definition_of_its_parent(found):
    named = {(event.type, event.index) for event in found(index="topix-value", code="1001")}
    assert ("member-changed", "topix") in named
    assert ("member-changed", "jpx-nikkei-400") not in named
    defined = [event.index for event in found(index="topix-value") if event.type == "index-defined"]
    assert defined == ["topix-value"]
