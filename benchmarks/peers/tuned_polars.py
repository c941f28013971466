"""The fastest script that we know: polars reads the files, and one matrix product gives every index.

It works in floats, holds the opening shares and members fixed, and keeps no audit trail.
Usage: tuned_polars.py FOLDER. Prints date,index,variant,level.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

TAX_RATE = 0.15315
SIZES = {
    "topix": ["core30", "large70", "mid400", "small"],
    "topix-500": ["core30", "large70", "mid400"],
    "topix-core30": ["core30"],
    "topix-large70": ["large70"],
    "topix-mid400": ["mid400"],
    "topix-small": ["small"],
}


def main(folder: Path) -> None:
    def read(kind: str, **types: object) -> pl.DataFrame:
        return pl.read_csv(folder / f"{kind}.csv", schema_overrides=types)

    securities = read("securities", code=pl.String)
    code = pl.Enum(securities["code"])
    members = read("members", code=pl.String, value_fraction=pl.Float64).filter(pl.col("change") == "add")
    issues = securities.join(members, on="code", maintain_order="left")
    prices = read("prices", date=pl.Date, code=code, close=pl.Float64)
    dividends = read("dividends", code=code, ex_date=pl.Date, amount=pl.Float64).filter(
        pl.col("kind") == "estimate"
    )
    days = prices["date"].unique().sort()

    def matrix(rows: pl.DataFrame, day: str, figure: str, empty: float) -> np.ndarray:
        cells = np.full((len(days), len(issues)), empty)
        places = days.search_sorted(rows[day]).to_numpy(), rows["code"].to_physical().to_numpy()
        cells[places] = rows[figure].to_numpy()
        return cells

    closes, paid = matrix(prices, "date", "close", np.nan), matrix(dividends, "ex_date", "amount", 0.0)
    for today, yesterday in zip(closes[1:], closes, strict=False):
        np.copyto(today, yesterday, where=np.isnan(today))

    holdings, fraction = {}, issues["value_fraction"].to_numpy()
    for parent, sizes in SIZES.items():
        shares = (issues["listed_shares"] * issues["ffw"] * issues["size"].is_in(sizes)).to_numpy()
        holdings |= {parent: shares, f"{parent}-value": shares * fraction}
        holdings[f"{parent}-growth"] = shares * (1 - fraction)
    indices = read("indices")
    index_shares = np.column_stack([holdings[index] for index in indices["index"]])

    value, paid = closes @ index_shares, paid @ index_shares
    tables = []
    for variant, reinvested in {"price": 0, "total": 1, "net": 1 - TAX_RATE}.items():
        moves = np.vstack([np.ones(len(indices)), value[1:] / (value[:-1] - paid[1:] * reinvested)])
        levels = pl.DataFrame(
            moves.cumprod(axis=0) * indices["base_value"].to_numpy(), list(indices["index"])
        )
        long = levels.with_columns(date=days).unpivot(index="date", variable_name="index", value_name="level")
        tables.append(long.select("date", "index", pl.lit(variant).alias("variant"), "level"))
    pl.concat(tables).write_csv(sys.stdout, float_precision=2)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
