"""The synthetic markets that are timed: their sizes, and where their files lie."""

import json
import subprocess
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORKSPACE = ROOT / ".bench"

# Raise it when the generator changes, so that files kept from an earlier run are written again.
GENERATOR_VERSION = 2
COMPANIES = 4_000  # of the market whose reviews are timed
A_MONTH, A_YEAR = 21, 245  # business days


@dataclass(frozen=True)
class Market:
    name: str
    issues: int
    days: int
    dividend_rows: int
    share_changes: int = 0
    splits: int = 0
    # The 18 TOPIX-family indices with yearly reviews and minor adjustments, or else TOPIX alone.
    whole_family: bool = True
    # In their place, so many indices of a user's own, each with 100 members.
    own_indices: int = 0
    # So many are made, if the ledger is kept day by day.
    interventions: int = 0
    seed: int = 1

    @property
    def folder(self) -> Path:
        return WORKSPACE / self.name

    @property
    def history(self) -> Path:
        return self.folder / "history"

    @property
    def next_day_prices(self) -> Path:
        return self.folder / "next-day.csv"

    @property
    def manifest(self) -> Path:
        """Written last, so its presence means that the other files are whole."""
        return self.folder / "manifest.json"

    @property
    def lived(self) -> Path:
        """Holds the recipe, once a ledger has been kept through all the days."""
        return self.folder / "lived.json"

    @property
    def recipe(self) -> dict[str, object]:
        return {**asdict(self), "generator": GENERATOR_VERSION}

    def business_days(self) -> list[str]:
        """The days of the history, and then the one more day."""
        return list(json.loads(self.manifest.read_text())["business_days"])

    def generate_if_missing(self) -> None:
        if self.manifest.exists() and json.loads(self.manifest.read_text())["recipe"] == self.recipe:
            return
        # In a process of its own: a child's peak memory starts at its parent's, so the runner stays small.
        subprocess.run([sys.executable, "-m", "benchmarks.generate", self.name], cwd=ROOT, check=True)


ONE_INDEX = Market("one-index", 400, 2_450, dividend_rows=8_000, whole_family=False)
FULL = Market("full", 2_200, 4_400, dividend_rows=95_000, share_changes=46_000, splits=600)
DECADE = Market("decade", 2_200, 2_450, dividend_rows=53_000, share_changes=25_600, splits=330)
SMALL = Market("small", 220, 440, dividend_rows=950, share_changes=460, splits=6)
LONG = Market("long", 220, 4_400, dividend_rows=9_500, share_changes=4_600, splits=60)
WIDE = Market("wide", 2_200, 440, dividend_rows=9_500, share_changes=4_600, splits=60)
HUNDREDS = Market(
    "hundreds", 1_000, 250, dividend_rows=4_000, share_changes=1_200, splits=15, own_indices=200
)
THOUSANDS = replace(HUNDREDS, name="thousands", own_indices=2_000)
LIVED = Market(
    "lived", 500, 10 * A_YEAR, dividend_rows=12_000, share_changes=5_800, splits=75, interventions=2_000
)
QUIETLY_LIVED = replace(LIVED, name="quietly-lived", interventions=LIVED.interventions // 10)
MARKETS = {
    market.name: market
    for market in (ONE_INDEX, FULL, DECADE, SMALL, LONG, WIDE, HUNDREDS, THOUSANDS, LIVED, QUIETLY_LIVED)
}
