from decimal import Decimal

import pytest

from benchmarks.review_market import REVIEWS, run_two_years


@pytest.mark.soak
def test_four_thousand_companies_run_two_years_with_every_review(tmp_path):
    """Prices stand still on the days that reviews apply, so any step in a level would be a review's."""
    with run_two_years(tmp_path / "large.db") as ledger:
        audit = ledger.verify()
        assert (audit.ok, audit.reviews, audit.days) == (True, len(REVIEWS), 489)
        for review in ledger.log(types="review-decided"):
            day = review.fields["applies"]
            explained = {row.index: ledger.explain(row.index, day) for row in ledger.indices()[::5]}
            for index in ("jpx-nikkei-400", "mothers-core"):
                explained[index] = ledger.explain(index, day)
            assert all(e.variants["price"].level == e.variants["price"].old_level for e in explained.values())
            assert any(line.position == review.position for e in explained.values() for line in e.adjustments)
        for day in ("2020-08-31", "2021-08-31"):
            members = ledger.state("jpx-nikkei-400", day).constituents
            assert len(members) == 400
            assert any(member.cap_ratio < 1 for member in members)
            assert max(member.weight for member in members) < Decimal("0.025")
        assert len(ledger.state("mothers-core", "2021-10-29").constituents) == 15
