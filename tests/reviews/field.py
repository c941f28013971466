"""Candidates for the JPX-Nikkei 400, of which company n is the nth best on every measure."""

INDEX, BASE_DATE = "jpx-nikkei-400", "2021-06-30"


def code(number):
    return str(1000 + number)


class Field:
    def __init__(self, count):
        numbers = range(1, count + 1)
        self.securities = {
            n: {"code": code(n), "name": "社", "date": "2021-06-29", "listed_shares": 100_000 - n, "ffw": 1}
            | {"market": "first", "listed_on": "2000-01-04"}
            for n in numbers
        }
        self.metrics = {n: {"date": BASE_DATE, "code": code(n), "trading_value": 9000 - n} for n in numbers}
        self.financials = {
            (n, year): {"code": code(n), "fiscal_year_end": f"{year}-03-31", "announced": f"{year}-05-14"}
            | {
                "net_income": 5000 - n,
                "equity_start": 50_000,
                "equity_end": 50_000,
                "operating_profit": 8000 - n,
            }
            for n in numbers
            for year in (2019, 2020, 2021)
        }

    def report(self, number, **columns):
        """A tuple gives each of the three years its own figure."""
        for place, year in enumerate((2019, 2020, 2021)):
            self.financials[number, year] |= {
                k: v[place] if isinstance(v, tuple) else v for k, v in columns.items()
            }

    def into(self, market, incumbents=(1,), start="2021-06-29"):
        market.index, market.prices = INDEX, {code(n): 100 for n in self.securities}
        market.start("2021-06-29")
        tables = [self.securities.values(), self.metrics.values(), self.financials.values()]
        tables.append(
            [{"index": INDEX, "rulebook": "jpx-nikkei-400-2016", "base_date": start, "base_value": 10000}]
        )
        tables.append([{"date": start, "index": INDEX, "code": code(n), "change": "add"} for n in incumbents])
        market.ledger.record(*(filled(list(table)) for table in tables if table))
        return market

    def decisions(self, market, incumbents=(1,)):
        self.into(market, incumbents).close(BASE_DATE)
        return decided(market)


def filled(rows):
    columns = dict.fromkeys(name for row in rows for name in row)
    return [columns | row for row in rows]


def decided(market, **options):
    return {int(d.code) - 1000: d for d in market.ledger.review(INDEX, 2021, **options).decisions}
