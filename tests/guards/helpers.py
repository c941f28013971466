"""On the market of tests/support/market.py: 1001 at 1,000 yen and 1002 at 250, each half of the index."""

import re

import pytest

from commands import CloseStoppedError
from projections.translation import translator, untranslated
from tests.support.program import run

DIVIDENDS = "code,ex_date,announced,kind,amount,term\n"
SECURITIES = "code,name,date,listed_shares,ffw\n"


def stopped(market, through, changes=None):
    with pytest.raises(CloseStoppedError) as stop:
        market.close(through, changes)
    with untranslated() as missing:
        for words in stop.value.findings:
            translator("ja").generated(words)
    assert missing == set(), "an accepted seal would hold these words, so sealed.po needs their patterns"
    return stop.value


def finding(market, day, changes=None, through=None):
    """The one finding of the stop before `day`."""
    stop = stopped(market, through or day, changes)
    assert str(stop.day) == day, stop
    [words] = stop.findings
    return words


def take_suggestions(market, through):
    """Records the rows that a stop suggests, closes without `--accept`, and gives the rows."""
    file = market.folder / "suggested.csv"
    run("close", market.path, "--through", through, "--suggest", file, status=1)
    market.ledger.record(file)
    market.ledger.close(through)
    return [line.split(",")[2:6:2] + line.split(",")[5:6] for line in file.read_text().splitlines()[1:]]


def take_advice(market, words):
    """Runs the first `withdraw` that a message advises."""
    market.ledger.withdraw(re.search(r"`withdraw (\S+)`", words)[1], reason="as advised")


def kabu(day, **rows):
    """A KABU+ file. Each row is (close, previous close, lower limit, upper limit); 1002 is at rest unless given."""
    rows = {"c1002": (250, 250, 170, 330)} | rows
    lines = [
        f"{code[1:]},{day},{row[0] or '-'},{row[0] - row[1] if row[0] else '-'},{row[1]},{row[2]},{row[3]}"
        for code, row in rows.items()
        if row
    ]
    return "\n".join(["SC,日付,株価,前日比,前日終値,値幅下限,値幅上限", *lines])
