"""An error says each thing once, with sound punctuation."""

import pytest

from commands.arguments import to_date
from ledger.errors import LedgerError, Problem


def test_a_question_takes_no_full_stop_before_the_fix():
    assert (
        str(Problem("a.csv", 2, "did you mean topix?", "name it"))
        == "a.csv, row 2: did you mean topix? Fix: name it"
    )


@pytest.mark.parametrize("text", ["June", "2021-6-x", "2021-06-xx", "2021/2/30", "01/02/2021"])
def test_a_malformed_date_is_quoted_and_refused_once(text):
    with pytest.raises(LedgerError) as refusal:
        to_date(text)
    message = str(refusal.value)
    assert (message.count(text), message.count("is not a date"), message.count("YYYY-MM-DD")) == (1, 1, 1)
