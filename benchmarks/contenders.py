"""How each contender is run: index-ledger and its last release by their command lines, and the peers."""

import csv
import json
import os
import shutil
import sys
from functools import cache
from pathlib import Path

from benchmarks.markets import ROOT, WORKSPACE, Market
from benchmarks.timing import MEGABYTE, BenchmarkError, Command, Job, measure

PROGRAM = Path(sys.executable).with_name("index-ledger")
RELEASE = "ce12b21"  # The commit that released format 2.
HERE = Path(__file__).parent
BARE_IMPORTS = Job([[sys.executable, "-c", "import numpy, msgspec"]])
# The peers round floats, so a price level may be a hundredth off. They also reinvest dividends their own way.
TOLERANCES = {"price": 0.00005, "total": 0.005, "net": 0.005}


def megabytes(*paths: Path) -> float:
    return sum(path.stat().st_size for path in paths if path.exists()) / MEGABYTE


class Ledger:
    def __init__(self, market: Market, name: str = "ledger", program: Command = (PROGRAM,)) -> None:
        market.generate_if_missing()
        self.market, self.program = market, program
        self.path = market.folder / f"{name}.db"
        *self.days, self.next_day = market.business_days()

    def command(self, name: str, *arguments: str | Path) -> Command:
        return [*self.program, name, self.path, *arguments]

    def job(self, name: str, *arguments: str | Path) -> Job:
        return Job([self.command(name, *arguments)])

    def side_file(self, suffix: str) -> Path:
        return self.path.with_name(self.path.name + suffix)

    def files(self) -> list[Path]:
        """The ledger, its cache, and SQLite's journals of both."""
        return list(self.path.parent.glob(f"{self.path.name}*"))

    def delete(self) -> None:
        for file in self.files():
            file.unlink()

    def become(self, other: "Ledger") -> None:
        """A fresh copy of another ledger, with its cache."""
        self.delete()
        for file in other.files():
            target = self.side_file(file.name.removeprefix(other.path.name))
            shutil.copyfile(file, target)
            # Or else the timed command's first fsync would pay for writing out the whole copy.
            with target.open("rb") as copied:
                os.fsync(copied.fileno())

    def loading(self) -> Job:
        steps = [
            self.command("init"),
            self.command("record", self.market.history),
            self.command("close", "--through", self.days[-1]),
        ]
        return Job(steps, prepare=self.delete)

    def one_more_day(self) -> tuple[Job, Job]:
        """`record` and `close`, to be run in that order. They work on a fresh copy."""
        copy = Ledger(self.market, "copy")

        record = Job([copy.command("record", self.market.next_day_prices)], prepare=lambda: copy.become(self))
        return record, copy.job("close", "--through", self.next_day)


def seal_position(ledger: Path, day: str) -> str:
    output = ledger.with_name("seal.json")
    measure([PROGRAM, "log", ledger, "--type", "day-closed", "--date", day, "--format", "json"], output)
    return str(json.loads(output.read_text())[0]["position"])


@cache
def loaded_ledger(market: Market) -> Ledger:
    """Built once a run and never kept for the next, since the program may have changed."""
    ledger = Ledger(market)
    ledger.loading().run()
    return ledger


@cache
def released_ledger(market: Market) -> Ledger:
    """A ledger that the release has loaded, and whose commands it runs."""
    ledger = Ledger(market, "released", released_program())
    ledger.loading().run()
    return ledger


def released_program() -> Command:
    """The release, taken from the repository's history and run by this Python."""
    folder = WORKSPACE / f"release-{RELEASE}"
    # A script's own folder comes first on the path, before the installed program. It is written last.
    script, archive = folder / "launcher.py", folder / "source.zip"
    if not script.exists():
        folder.mkdir(parents=True, exist_ok=True)
        try:
            measure(["git", "-C", ROOT, "archive", "--format=zip", RELEASE], archive)
        except (BenchmarkError, OSError) as error:
            raise BenchmarkError(
                f"the release at {RELEASE} cannot be taken from this copy's history. Install git and use a full "
                f"clone, or run `git fetch --unshallow` in a shallow one\n{error}"
            ) from None
        shutil.unpack_archive(archive, folder)
        archive.unlink()
        measure([sys.executable, "-m", "compileall", "-q", folder])
        script.write_text("from commands.cli import main\n\nmain()\n")
    return [sys.executable, script]


@cache
def peers_python() -> Path:
    environment, requirements = WORKSPACE / "peers", HERE / "requirements.txt"
    python, installed = environment / "bin" / "python", environment / requirements.name
    if not installed.exists() or installed.read_text() != requirements.read_text():
        print("Installing the peers", file=sys.stderr)
        measure([sys.executable, "-m", "venv", "--clear", environment])
        measure([python, "-m", "pip", "install", "--requirement", requirements])
        shutil.copyfile(requirements, installed)
    return python


def peer(script: str, market: Market) -> Job:
    command = [peers_python(), HERE / "peers" / f"{script}.py", market.history]
    return Job([command], output=market.folder / f"{script}-levels.csv")


def read_levels(path: Path) -> dict[tuple[str, str, str], float]:
    with path.open(newline="", encoding="utf-8") as file:
        return {
            (row["date"], row["index"], row["variant"]): float(row["level"]) for row in csv.DictReader(file)
        }


def require_agreement(ledger: Ledger, *peer_outputs: Path) -> None:
    """Holds only where shares never change, since the peers keep them fixed."""
    output = ledger.market.folder / "ledger-levels.csv"
    measure(ledger.command("levels", "--format", "csv"), output)
    ours = read_levels(output)
    for path in peer_outputs:
        theirs = read_levels(path)
        shared = sorted(ours.keys() & theirs.keys())
        # A peer's calendar may lack 2020-10-01, when trading was halted.
        if len(shared) < len(TOLERANCES) * (len(ledger.days) - 1):
            raise BenchmarkError(f"{path.name} and the ledger have only {len(shared)} levels in common")
        for key in shared:
            if abs(theirs[key] / ours[key] - 1) > TOLERANCES[key[2]]:
                raise BenchmarkError(
                    f"{' '.join(key)}: {ours[key]} in the ledger, {theirs[key]} in {path.name}"
                )
