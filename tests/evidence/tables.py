"""Recomputing published figures from the tables of an export alone, in fractions."""

import sqlite3
from collections import Counter
from contextlib import closing
from fractions import Fraction

from tests.support.reference import to_34_digits


def query(file, sql):
    with closing(sqlite3.connect(file)) as connection:
        connection.row_factory = sqlite3.Row
        return [dict(row) for row in connection.execute(sql)]


def sums(rows, amount):
    totals = Counter()
    for row in rows:
        totals[row["date"], row["index"]] += amount(row)
    return totals


def require_holdings_add_up(exported, expected_levels):
    holdings = query(exported, "SELECT * FROM holdings")
    expected = [row for row in expected_levels if row["variant"] == "price"]
    values = sums(holdings, lambda row: Fraction(row["price"]) * Fraction(row["index_shares"]))
    assert values == sums(expected, lambda row: Fraction(row["market_value"]))
    assert sums(holdings, lambda row: 1) == sums(expected, lambda row: int(row["constituents"]))


def require_bases_add_up(exported, expected_levels):
    amounts, dividends = (
        sums(query(exported, f"SELECT * FROM {table}"), lambda row: Fraction(row["amount"]))
        for table in ("adjustments", "dividends")
    )
    taxes = {row["date"]: Fraction(row["tax_rate"]) for row in query(exported, "SELECT * FROM days")}
    rectified = {
        (r["date"], r["index"], r["variant"]): r for r in query(exported, "SELECT * FROM rectifications")
    }
    adopted = {(row["date"], row["index"]) for row in query(exported, "SELECT * FROM adopted_bases")}
    previous = {}
    for row in expected_levels:
        close, series = (row["date"], row["index"]), (row["index"], row["variant"])
        if start := rectified.get((*close, row["variant"])):
            previous[series] = Fraction(start["base_market_value"]), Fraction(start["market_value"])
        if series in previous and close not in adopted:
            base, value = previous[series]
            part = {"price": 0, "total": 1, "net": 1 - taxes[row["date"]]}[row["variant"]]
            new_base = to_34_digits(base * (value + amounts[close] - dividends[close] * part) / value)
            assert new_base == Fraction(row["base_market_value"]), row
        previous[series] = Fraction(row["base_market_value"]), Fraction(row["market_value"])
