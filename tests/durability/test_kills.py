"""`kill -9` for the program, or for the PostgreSQL server under it, during each command that writes."""

import itertools
import random
import shutil
import signal
from collections import Counter

from commands import keygen
from ledger.stores import is_url
from tests.durability.aiming import killed_while_publishing, struck
from tests.durability.trial import (
    FULL,
    SEED,
    Witness,
    command_line,
    market_in,
    perform,
    published,
    steps_by_rule,
)
from tests.support.postgres import own_server
from tests.support.program import run

COMMANDS = ("record", "close", "rectify", "approve", "mirror")
MOST_ROUNDS = 150
AIMS = ("write", "write", "cache", "write", "any time", "write", "after the write") if FULL else ("write",)
BEFORE, INSIDE, AFTER = "before the transaction", "inside the transaction", "after the commit"


class Kill:
    def strike(self, process):
        process.kill()

    def clear_up(self):
        pass

    def check(self, step, status, said, stored):
        assert status in (0, -signal.SIGKILL), said


class ServerCrash:
    def __init__(self, server):
        self.strike, self.clear_up = lambda process: server.crash(), server.recover

    def check(self, step, status, said, stored):
        """The program outlives the server, so what it says must be true."""
        assert status in (0, 2), said
        if status and stored:
            # A first mirror goes on to open its copy, and may find the server gone only then.
            may_say = (
                "lost while committing",
                "was stored before this",
                *(("cannot be reached", "cannot be read") if step[0] == "mirror" else ()),
            )
            assert any(words in said for words in may_say), f"it said {said!r}, but the write was stored"


class Trial:
    """Strikes each of `commands` until `needed` accidents have landed inside its transaction."""

    def __init__(self, accident, commands, needed):
        self.landed = Counter()
        self._accident, self._commands, self._needed = accident, commands, needed
        self._aims = itertools.cycle(AIMS)

    def run(self, new_location, folder):
        for number in range(MOST_ROUNDS):
            self._round(new_location, folder / str(number), SEED * 1_000 + number, signed=number % 3 != 2)
            if not any(map(self._lacks, self._commands)):
                break
        print(
            f"\n{self.landed.total()} accidents in {number + 1} markets: {dict(sorted(self.landed.items()))}"
        )
        assert not any(map(self._lacks, self._commands)), f"too few landed inside a write: {self.landed}"

    def _lacks(self, command):
        return command in self._commands and self.landed[command, INSIDE] < self._needed

    def _round(self, new_location, folder, seed, *, signed):
        chance = random.Random(seed)
        market = market_in(folder, 3 if FULL else 2, seed)
        story = list(undisturbed(market.steps_with_a_mistake(signed=signed), folder))
        ledgers = [self._written(Witness(new_location()), [(step, n) for step, n, _, _ in story], chance)]
        if self._lacks("mirror"):
            sizes = [0, *(size for _, _, size, _ in story)]
            steps = [
                (("mirror", file), size - held)
                for (_, _, size, file), held in zip(story, sizes, strict=False)
            ]
            ledgers.append(self._written(Witness(new_location(), start=False), steps, chance))
        expected = market.levels_through(market.last_days[-1])
        for levels in map(published, ledgers):
            assert levels == published(story[-1][3]), f"seed {seed}"
            assert after(market.last_days[0], levels) == after(market.last_days[0], expected), f"seed {seed}"

    def _written(self, witness, steps, chance):
        for step, events in steps:
            place = BEFORE
            # In the full run the rerun is struck too, so that an accident also meets what the last one left.
            for _ in range(3 if FULL else 1):
                if self._lacks(step[0]) and place in (BEFORE, INSIDE):
                    place = self._survive(witness, step, events, chance)
                    self.landed.update([(step[0], place)] if place else [])
            # With signers, a write that is stored may refuse its rerun: it is approved, or awaits approval.
            may_refuse = "--key" in step and step[0] in ("approve", "close") and place in (AFTER, None)
            run(*command_line(witness.location, step), status=None if may_refuse else 0)
            assert witness.size_now() == witness.size + events, "the rerun lost or repeated events"
            witness.acknowledge()
        witness.verified_size()
        return witness.location

    def _survive(self, witness, step, events, chance):
        """Strikes one run of a step that adds `events`, and says where the accident landed."""
        status, said, cut_short = struck(
            witness.location, step, next(self._aims), chance, self._accident.strike
        )
        self._accident.clear_up()
        stored = witness.verified_size() - witness.size
        assert stored in (0, events), "a write was stored in part"
        if status == 0 or any(word in said for word in ("Recorded", "Sealed", "Approved")):
            assert stored, f"it said {said!r}, but the write is lost"
        self._accident.check(step, status, said, stored)
        if status == 0 and isinstance(self._accident, Kill):
            return None  # It had finished.
        return AFTER if stored else INSIDE if cut_short else BEFORE


class ReviewTrial(Trial):
    """The same, for a `close` that records reviews between its seals."""

    def _round(self, new_location, folder, seed, *, signed):
        story = list(undisturbed(steps_by_rule(folder, seed), folder))
        steps = [(step, events) for step, events, _, _ in story]
        ledger = self._written(Witness(new_location()), steps, random.Random(seed))
        assert published(ledger) == published(story[-1][3]), f"seed {seed}"
        assert len(run("log", ledger, "--type", "review-decided", "--format", "json").json()) == 4


def undisturbed(steps, folder):
    """Each step that writes, the events that it adds, the size after it, and a copy of the ledger then."""
    witness = Witness(str(folder / "undisturbed.db"))
    for number, step in enumerate(steps):
        if step[0] != "approve" or run("approve", witness.location, "--format", "csv").rows():
            before = witness.size
            perform(witness.location, step)
            witness.acknowledge()
            assert witness.size > before, step
            copy = shutil.copyfile(witness.location, folder / f"after-{number}.db")
            yield step, witness.size - before, witness.size, copy


def after(day, levels):
    return [row for row in levels if row["date"] > day]


def test_a_killed_writer_stores_all_or_nothing_and_a_rerun_gives_the_same_figures(new_location, tmp_path):
    commands = COMMANDS if FULL or not is_url(new_location()) else ["record", "mirror"]
    Trial(Kill(), commands, 20 if FULL else 1).run(new_location, tmp_path)


def test_a_killed_close_stores_its_reviews_with_its_seals_or_neither(new_location, tmp_path):
    ReviewTrial(Kill(), ["close"], 20 if FULL else 1).run(new_location, tmp_path)


def test_a_killed_publish_leaves_the_earlier_files_or_the_new_ones(demo_db, tmp_path):
    def files(folder):
        return {file.name: file.read_bytes() for file in (folder / "2021-11-05").glob("*")}

    key, out, chance, landed = tmp_path / "key", tmp_path / "out", random.Random(SEED), Counter()
    verifier_key, choices = keygen("publisher", key), [("--key", key), ("--key", key, "--index", "topix")]
    for number, options in enumerate(choices):
        run("publish", demo_db, tmp_path / str(number), *options)
    for number in range(MOST_ROUNDS):
        before, step = files(out), ("publish", out, *choices[number % 2])
        whole = files(tmp_path / str(number % 2))
        is_inside = killed_while_publishing(demo_db, step, out, chance)
        assert files(out) in (before, whole), "a publication was left in part"
        landed["new files" if files(out) == whole else "earlier files", is_inside] += 1
        perform(demo_db, step)
        assert files(out) == whole and [file.name for file in out.iterdir()] == ["2021-11-05"]
        if landed["earlier files", True] >= (20 if FULL else 1):
            break
    print(
        f"\n{landed.total()} kills of publish, by what they left and whether a draft remained: {dict(landed)}"
    )
    assert landed["earlier files", True]
    run("check-proof", out / "2021-11-05", "--verifier-key", verifier_key)


def test_a_crash_of_the_server_loses_no_acknowledged_write_and_leaves_no_half_one(tmp_path):
    # By default this server would lose the last ten seconds' commits. The program has to ask for better.
    with own_server("--synchronous_commit=off", "--wal_writer_delay=10s") as server:
        Trial(ServerCrash(server), COMMANDS if FULL else ["close"], 8 if FULL else 1).run(
            server.new_database, tmp_path
        )
