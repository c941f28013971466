"""A synthetic four-issue ledger that takes random commands, as its operators might give them."""

import itertools
import json
import random
import shutil
from datetime import date, timedelta

from tests.support.program import run

CODES = ("1001", "1002", "1003", "1004")
PEOPLE = ("aoki", "baba", "chiba")
_HOLIDAYS = {date(2021, 9, 20), date(2021, 9, 23)}
DAYS = [
    day
    for day in (date(2021, 8, 30) + timedelta(days=n) for n in range(65))
    if day.weekday() < 5 and day not in _HOLIDAYS
]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


class Simulation:
    def __init__(self, folder, seed, clock, *, signed):
        self.folder, self.path, self.random, self.clock = folder, folder / "l.db", random.Random(seed), clock
        self.numbers, self.signed = itertools.count(1), signed
        self.closed = 1  # the place in DAYS of the last close
        self.keys, self.files, self.actions, self.told = {}, [], [], []
        walk = self.random.uniform
        self.prices = {(day, code): round(1000 * walk(0.97, 1.03)) for day in DAYS for code in CODES}
        start = DAYS[0]
        opening = (
            table(
                "index,rulebook,base_date,base_value",
                [(index, "topix-2023", start, 1000) for index in ("topix", "topix-value", "own")],
            ),
            table(
                "code,name,date,listed_shares,ffw,market",
                [(code, "甲", start, 1_000_000 * n, 0.8, "first") for n, code in enumerate(CODES, 1)],
            ),
            table(
                "date,index,code,change,size,value_fraction",
                [
                    (start, index, code, "add", "small", 0.5)
                    for index in ("topix", "own")
                    for code in CODES[:3]
                ],
            ),
            table("date,code,pbr", [(DAYS[1], code, n) for n, code in enumerate(CODES, 1)]),
            "code,date,announced,holder,class,shares\n1001,2021-03-31,2021-08-02,乙,major,300000",
            table("date,code,close", [(*key, price) for key, price in self.prices.items()]),
        )
        run("init", self.path)
        run("record", self.path, *map(self.file, opening))
        run("close", self.path, "--through", DAYS[1])
        if signed:
            run("record", self.path, self.file(table("actor,verifier_key", map(self.new_key, PEOPLE))))

    def file(self, text):
        path = self.folder / f"file-{next(self.numbers)}.csv"
        path.write_text(text + "\n", encoding="utf-8")
        return path

    def new_key(self, actor):
        path = self.folder / f"{actor}-{next(self.numbers)}.key"
        self.keys[path] = actor, run("keygen", f"example.com/{path.stem}", "--out", path).out.strip()
        return self.keys[path]

    def ask(self, command, *arguments, path=None):
        return run(command, path or self.path, *arguments, "--format", "json").json()

    def write(self, command, *arguments, key=None, path=None):
        """Whether the command was accepted. It may be refused, but never crash."""
        if self.signed and key is None:  # Whoever is at the desk, or a colleague if their key is turned away.
            keys = self.random.sample(list(self.keys), len(self.keys))
            for key in keys[:-1]:
                if (is_accepted := self.write(command, *arguments, key=key)) or "the key" not in self.told[
                    -1
                ]:
                    return is_accepted
            key = keys[-1]
        options = ("--reason", "simulated", *(("--key", key) if key else ()))
        ran = run(command, path or self.path, *arguments, *options, status=None)
        if path is None:
            self.told.append(
                f"{command} {' '.join(map(str, arguments))} {key and key.stem}: {ran.status} {ran.err}"
            )
        return ran.status == 0

    def write_with_any_key(self, command, *arguments, path=None):
        return any(self.write(command, *arguments, key=key, path=path) for key in list(self.keys) or [None])

    def step(self):
        steps = {self.record: 9, self.record_again: 2, self.correct_back: 3, self.withdraw: 3, self.review: 2}
        steps |= {self.adopt: 1, self.rectify: 2, self.close: 4}
        if self.signed:
            steps |= {self.approve: 4, self.change_keys: 4, self.let_time_pass: 1}
        self.random.choices(list(steps), list(steps.values()))[0]()

    def day(self):
        """Mostly one of a few open days, so that rows meet on a subject. Sometimes a closed one."""
        return DAYS[max(1, min(self.closed // 4 * 4 + self.random.choice((0, 4, 4, 4, 6)), len(DAYS) - 3))]

    def rows(self):
        choice, day, code = self.random.choice, self.day(), self.random.choice(CODES[:2])
        known = choice((date(2021, 8, 2), date(2021, 8, 3)))
        action = f"a{next(self.numbers)}"
        shares = "id,code,type,announced,date,shares,revises"
        dividend, weight = "code,ex_date,announced,kind,amount,term", choice((0.2, 0.3, 0.5))
        price = self.prices[day, code] + choice((0, 5, 10))
        revised = choice(self.actions or [(None, code)])
        options = [
            *[(dividend, (code, day, known, "estimate", choice((5, 10, 20)), choice(("", "interim"))))] * 4,
            (dividend, (code, day, choice((known, day + timedelta(days=3))), "actual", choice((5, 12)), "")),
            *[("date,code,close", (day, code, price))] * 2,
            (shares, (action, code, "public_offering", known, day, choice((10_000, 50_000)), "")),
            (
                shares,
                (action, revised[1], "public_offering", date(2021, 8, 4), day, 30_000, revised[0] or ""),
            ),
            *[("date,index,code,change,cap_ratio", (day, "topix", code, "update", choice((0.5, 0.7, 1))))]
            * 2,
            (
                "date,index,code,change,size,value_fraction,price",
                (day, "topix", "1004", "add", "small", 1, choice(("", 990))),
            ),
            (
                "date,index,code,change,weight",
                *zip(
                    [day] * 3,
                    ["own"] * 3,
                    CODES,
                    ["update"] * 3,
                    (weight, round(0.8 - weight, 1), 0.2),
                    strict=False,
                ),
            ),
            ("code,name,date,listed_shares,ffw", (code, "甲", day, choice((1_100_000, 1_200_000)), 0.8)),
            ("date,tax_rate", (day, choice((0.1, 0.2)))),
            ("date,code,pbr", (DAYS[1], code, choice((0.5, 5)))),
            (
                "code,date,announced,holder,class,shares",
                (code, "2021-03-31", known, "乙", "major", choice((1, 5)) * 100_000),
            ),
            (
                "index,year,code,override,value_fraction,reason",
                ("topix", 2021, code, "reclassify", choice((0, 1)), "ours"),
            ),
        ]
        header, *rows = choice(options)
        if header == shares:
            self.actions.append((action, rows[0][1]))
        return header, rows

    def record(self):
        header, rows = self.rows()
        self.files.append((header, rows, self.file(table(header, rows))))
        self.write("record", self.files[-1][2])

    def record_again(self):
        if self.files:
            self.write("record", self.random.choice(self.files)[2])

    def correct_back(self):
        if self.files:
            header, rows, _ = self.random.choice(self.files)
            rows = [row[:-1] for row in rows] if header.endswith(",reason") else rows
            why = f"it was right after all {next(self.numbers)}"
            text = table(f"{header.removesuffix(',reason')},reason", [(*row, why) for row in rows])
            self.write("record", self.file(text))

    def recent_fact(self):
        rows = [row for row in self.ask("log")[-12:] if row["type"] not in ("write-signed", "day-closed")]
        return self.random.choice(rows)["position"] if rows else 1

    def withdraw(self):
        self.write("withdraw", self.recent_fact())

    def review(self):
        ffw = "ffw", "--extraordinary", self.day(), "--code", self.random.choice(CODES[:2])
        self.write("review", *self.random.choice((("topix", "--year", 2021), ffw)), "--record")

    def adopt(self):
        day, weight = DAYS[self.closed + self.random.choice((0, 1))], self.random.choice((0.2, 0.3))
        weights = table(
            "date,code,weight", zip([day] * 3, CODES, (weight, round(0.5 - weight, 1), 0.5), strict=False)
        )
        official = table("date,index,level", [(day, "topix", self.random.choice((1000, 1005)))])
        files = "--weights", self.file(weights), "--official", self.file(official)
        self.write("adopt", *files, "--index", "topix", "--accept", "simulated")
        self.find_the_last_close()

    def rectify(self):
        ways = (), ("--without", self.recent_fact()), ("--with", self.file(table(*self.rows())))
        self.write("rectify", *self.random.choice(ways))

    def close(self):
        through = DAYS[min(self.closed + self.random.randint(1, 4), len(DAYS) - 4)]
        self.write("close", "--through", through, "--accept", "simulated")
        self.find_the_last_close()

    def find_the_last_close(self):
        self.closed = DAYS.index(date.fromisoformat(self.ask("log", "--type", "day-closed")[-1]["date"]))

    def approve(self):
        for row in self.ask("approve", "--no-effects"):
            self.write_with_any_key("approve", row["position"])

    def change_keys(self):
        choice, today = self.random.choice, self.clock().date()
        rows = self.random.sample(list(self.keys.values()), choice((1, 1, 2, 3)))
        until, checked = (
            choice(("", "", today - timedelta(days=365), today + timedelta(days=2))),
            choice(("", "all")),
        )
        if self.random.random() < 0.25:
            rows = [self.new_key(choice((*PEOPLE, "doi")))]
        why = f"change {next(self.numbers)}"
        text = table("actor,verifier_key,until,checked,reason", [(*row, until, checked, why) for row in rows])
        self.write("record", self.file(text))

    def let_time_pass(self):
        self.clock.tick(timedelta(days=5))
        self.told.append("five days pass")

    def close_come_what_may(self, through, path=None):
        """Settles all that waits, with whichever key can, and brings in new people if it has to."""
        keys, brought_in = dict(self.keys), False
        while not self.write_with_any_key("close", "--through", through, "--accept", "simulated", path=path):
            positions = [row["position"] for row in self.ask("approve", "--no-effects", path=path)]
            if any([self.write_with_any_key("approve", at, path=path) for at in positions]):  # noqa: C419
                continue
            keys_that_wait = (at for at in positions if self.is_a_signer(at, path))
            if not any(self.write_with_any_key("withdraw", at, path=path) for at in keys_that_wait):
                assert not brought_in, f"no day can be closed: {positions} wait"
                people, brought_in = table("actor,verifier_key", map(self.new_key, ("endo", "fuji"))), True
                assert self.write_with_any_key("record", self.file(people), path=path), "nobody can add a key"
        if path:
            self.keys = keys

    def is_a_signer(self, position, path):
        return self.ask("log", "--position", position, path=path)[0]["type"] == "signer-recorded"

    def try_the_next_close(self):
        copy = self.folder / "copy.db"
        for suffix in ("", ".cache"):
            shutil.copyfile(f"{self.path}{suffix}", f"{copy}{suffix}")
        self.close_come_what_may(DAYS[self.closed + 1], copy)

    def answers(self, day, *known):
        questions = ("corrections", "--index", "topix"), ("explain", "topix", "--date", day), ("levels",)
        return [json.dumps(self.ask(*question, *known)) for question in questions]
