"""Times whole processes, taking turns so that a busy moment slows every contender alike."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]
MEGABYTE = 1_000_000
_SECONDS_A_RUN = 4


class BenchmarkError(Exception):
    """The timings would mean nothing: a program failed, or the contenders disagree."""


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_megabytes: float


@dataclass(frozen=True)
class Job:
    """Commands that are timed together, after a preparation that is not."""

    commands: Sequence[Command]
    prepare: Callable[[], object] = lambda: None
    output: Path = Path(os.devnull)

    def run(self) -> Measurement:
        self.prepare()
        parts = [measure(command, self.output) for command in self.commands]
        return Measurement(sum(part.seconds for part in parts), max(part.peak_megabytes for part in parts))


def measure(command: Command, output: Path = Path(os.devnull)) -> Measurement:
    with output.open("wb") as stdout, tempfile.TemporaryFile() as stderr:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            stderr.seek(0)
            message = stderr.read().decode(errors="replace")[-4_000:]
            raise BenchmarkError(
                f"{shlex.join(map(str, command))} exited with {process.returncode}\n{message}"
            )
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(seconds, peak_bytes / MEGABYTE)


def side_by_side(jobs: dict[str, Job], runs: int) -> dict[str, Measurement]:
    """Each job's median time and highest peak of memory.

    Quick jobs get more rounds than `runs`, since one busy moment of the machine would cover most of theirs.
    """
    rounds, until = [], time.monotonic() + runs * _SECONDS_A_RUN
    while len(rounds) < runs or time.monotonic() < until:
        rounds.append({name: job.run() for name, job in jobs.items()})
    return {
        name: Measurement(
            statistics.median(results[name].seconds for results in rounds),
            max(results[name].peak_megabytes for results in rounds),
        )
        for name in jobs
    }
