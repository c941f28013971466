"""A table that is given another shape before it is read is held to the same rules as a plain one."""

import json
from decimal import Decimal as D

import pytest

from tests.reading.helpers import closes_of, only_file, only_problem, write

YFINANCE = "Price,Close,Volume\nTicker,1001.T,1001.T\nDate,,\n"
RECORDS = {
    "fields in rows": {"date": "2025-09-24", "ticker": "1001 JT Equity", "field": "PX_LAST", "value": 900},
    "yfinance": {"Date": "2025-09-24", "Close_1001.T": 900},
    "wide": {"date": "2025-09-24", "1001": 900},
}


@pytest.mark.parametrize("shape", RECORDS)
def test_what_the_envelope_says_still_counts(tmp_path, shape):
    def page(**envelope):
        return write(tmp_path, json.dumps({"data": [RECORDS[shape]], **envelope}), "page.json")

    assert "other than yen" in only_problem(page(currency="USD")).cause
    file = only_file(page(pagination_key="next"))
    assert closes_of(file) == [("2025-09-24", "1001", 900)]
    assert any("more pages follow" in note for note in file.notes)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("date,ticker,field,value\n2025-09-24,1001 JT Equity,PX_LAST,1,234\n", 2),
        (YFINANCE + "2025-09-24,1,234,500\n", 4),
        (YFINANCE + "2025-09-24,1234,500\n2025-09-25,12", 5),
    ],
)
def test_a_close_that_is_split_by_its_comma_or_cut_short_is_refused(tmp_path, text, row):
    problem = only_problem(write(tmp_path, text))
    assert (problem.row, "cells, but the header has" in problem.cause) == (row, True)


def test_semicolons_bring_the_decimal_comma_to_yfinances_table(tmp_path):
    header = YFINANCE.replace(",", ";")
    file = only_file(write(tmp_path, header + "2025-09-24;900,5;7\n"))
    assert closes_of(file) == [("2025-09-24", "1001", D("900.5"))]
    assert "two ways" in only_problem(write(tmp_path, header + "2025-09-24;1.200;7\n")).cause


@pytest.mark.parametrize(
    "text",
    [
        YFINANCE.replace("Date", "\nDate") + "2025-09-24,900,7\n",
        "Name,ALPHA\nCode,1001.T(UP)\n\nCURRENCY,Y\n2025-09-24,900\n",
        "1001 JT Equity,\n45924,900\n",
        "date,ticker,field,Value.1\n2025-09-24,1001 JT Equity,PX_LAST,900\n",
    ],
)
def test_a_blank_row_a_serial_date_or_a_numbered_title_does_no_harm(tmp_path, text):
    assert closes_of(only_file(write(tmp_path, text))) == [("2025-09-24", "1001", 900)]


@pytest.mark.parametrize(
    "day", ["45926", "45926.0", '"45,926"', "45926.6458333333", "20250926", "1758868200"]
)
def test_an_issues_own_dates_are_known_in_any_form_without_a_title(tmp_path, day):
    file = only_file(write(tmp_path, f"Date,1001,,130A\n2025-09-25,900,{day},800\n"))
    assert closes_of(file) == [("2025-09-25", "1001", 900), ("2025-09-26", "130A", 800)]
