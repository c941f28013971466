"""Results against their targets, as Markdown."""

import os
import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.timing import Measurement


@dataclass(frozen=True)
class Comparison:
    """`must` and `aim` bound our time ÷ theirs, or with `as_speedup` are the least of theirs ÷ ours.

    With no `must`, the ratio is only printed.
    """

    work: str
    against: str
    ours: Measurement
    theirs: Measurement
    must: float | None = None
    aim: float | None = None
    as_speedup: bool = False

    @property
    def ratio(self) -> float:
        slowdown = self.ours.seconds / self.theirs.seconds
        return 1 / slowdown if self.as_speedup else slowdown

    def reaches(self, target: float) -> bool:
        return self.ratio >= target if self.as_speedup else self.ratio <= target

    @property
    def is_met(self) -> bool:
        return self.must is None or self.reaches(self.must)

    def cells(self) -> list[str]:
        unit, bound = ("as fast", "≥") if self.as_speedup else ("as long", "≤")
        verdict = "yes, and the aim" if self.aim and self.reaches(self.aim) else "yes"
        return [
            self.work,
            self.against,
            f"{self.ours.seconds:.2f} s",
            f"{self.theirs.seconds:.2f} s",
            f"{self.ratio:.2f}× {unit}",
            *(f"{bound} {target:g}×" if target else "" for target in (self.must, self.aim)),
            "" if self.must is None else verdict if self.is_met else "**no**",
        ]


@dataclass(frozen=True)
class Size:
    what: str
    megabytes: float
    limit: float | None = None

    @property
    def is_met(self) -> bool:
        return self.limit is None or self.megabytes < self.limit

    def cells(self) -> list[str]:
        target = [f"{self.limit:,.0f} MB", "yes" if self.is_met else "**no**"] if self.limit else ["", ""]
        return [self.what, f"{self.megabytes:,.0f} MB", *target]


Result = Comparison | Size
HEADINGS = {
    Comparison: ("work", "against", "time", "its time", "ratio", "must reach", "aim", "met?"),
    Size: ("memory and disk", "size", "must stay under", "met?"),
}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


def markdown(results: Sequence[Result], runs: int) -> str:
    tables = [
        table(headings, rows)
        for kind, headings in HEADINGS.items()
        if (rows := [result.cells() for result in results if isinstance(result, kind)])
    ]
    method = f"Synthetic markets. Whole processes in turn; the median time and the highest memory of {runs} or more."
    return "\n\n".join([*tables, f"{method}\nHardware: {hardware()}."])
