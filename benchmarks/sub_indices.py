"""The full market with and without the exchange's 54 further sub-indices."""

import csv
import random
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.contenders import Ledger
from benchmarks.markets import FULL
from benchmarks.report import Comparison, Result
from benchmarks.timing import Job, side_by_side
from projections.rules.sectors import SECTORS
from projections.rules.views import KNOWN_CUTS


def sub_indices(runs: int) -> Iterator[Result]:
    plain, divided = Ledger(FULL), Ledger(FULL, "sub-indices")
    folder = FULL.folder / "with-sub-indices"
    _write_history(folder, plain.days[0])
    plain.loading().run()
    steps = [
        divided.command("init"),
        divided.command("record", folder),
        divided.command("close", "--through", divided.days[-1]),
    ]
    Job(steps, prepare=divided.delete).run()
    times = side_by_side({"with": divided.job("verify"), "without": plain.job("verify")}, runs)
    work = f"`verify`: the full market with {len(KNOWN_CUTS)} further sub-indices"
    yield Comparison(work, "without them", times["with"], times["without"], must=1.5)


def _write_history(folder: Path, first_day: str) -> None:
    """The same history, with a sector for each issue and the small ones in their two sizes."""
    shutil.copytree(FULL.history, folder, dirs_exist_ok=True)
    chance, finer = random.Random(FULL.seed), dict[str, str]()
    securities, members = _read(folder / "securities.csv"), _read(folder / "members.csv")
    for row in securities:
        row["sector"] = chance.choice(list(SECTORS))
        finer[row["code"]] = chance.choice(("small500", "micro"))
    for row in members:
        row["size"] = finer[row["code"]] if row["size"] == "small" else row["size"]
    terms = {
        "rulebook": _read(folder / "indices.csv")[0]["rulebook"],
        "base_date": first_day,
        "base_value": "100",
    }
    _write(folder / "securities.csv", securities)
    _write(folder / "members.csv", members)
    _write(folder / "sub-indices.csv", [{"index": index, **terms} for index in KNOWN_CUTS])


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _write(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
