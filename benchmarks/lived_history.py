"""A synthetic ledger that is kept day by day: signed, closed each evening, and intervened in.

It is built in a process of its own, so that the runner stays small: `python -m benchmarks.lived_history MARKET`.
With `day PATH COUNT`, a copy of its first year gets the next day's prices, and so many of them are replaced.
"""

import csv
import json
import random
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import count, islice
from pathlib import Path

import numpy as np

from benchmarks.markets import A_YEAR, LIVED, MARKETS, Market
from commands import IndexLedger, ReadOptions, keygen
from commands.importing import read
from commands.writing.author import Author
from commands.writing.facts import FactImport
from commands.writing.prices import PriceImport
from commands.writing.write import Write, today
from ledger.columns import code_key, pack
from ledger.entries import Fact
from ledger.events import FactWithdrawn, InterventionApproved, PricesRecorded
from ledger.limits import PRICE_SCALE
from ledger.prices import row_steps
from projections.engine.loop.day import lead_in, step
from projections.oversight.entries import InterventionIndex

Row = dict[str, object]
REASON = "a benchmark"
SIGNERS = WRITER, APPROVER, CHECKED = "aoki", "baba", "chiba"


def start(path: Path) -> None:
    """Starts a ledger with three signers. Every write of the last one's is checked."""
    folder = path.with_name("keys")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    signers = [
        {"actor": name, "verifier_key": keygen(f"example.com/{name}", folder / name), "checked": checked}
        for name, checked in zip(SIGNERS, ("", "", "all"), strict=True)
    ]
    with IndexLedger.init(path) as started:
        started.record(signers, reason=REASON)


class Desk:
    """Makes signed writes on one state in memory. They are the commands' own events, without their guards and notices.

    Ten thousand commands would spend minutes on those, and on the cache.
    """

    def __init__(self, path: Path) -> None:
        folder = path.with_name("keys")
        self._ledger = IndexLedger(path, key=folder / WRITER)
        self._history = self._ledger._history
        self.state = self._history.using_state(lambda state: state)
        registry = InterventionIndex(self.state).registry
        self._signings = {
            name: Author(name, folder / name, print).signing(registry, today(), dry_run=False)
            for name in SIGNERS
        }

    @contextmanager
    def writing(self, signer: str = WRITER, reason: str | None = REASON) -> Iterator[Write]:
        write = Write(self._history, self.state, self._signings[signer], reason)
        yield write
        write.commit()
        self.state.core.position = write.after + len(write.facts)

    def save(self) -> None:
        self._history.save(self.state, self.state.each_page(), self.state.core.position)

    @contextmanager
    def by_command(self) -> Iterator[IndexLedger]:
        """Brings the cache up to date for the real commands, and goes on from what they leave."""
        self.save()
        yield self._ledger
        self.state = self._history.using_state(lambda state: state)

    def record(self, *tables: Sequence[object], signer: str = WRITER) -> None:
        reading = read(list(tables), ReadOptions(), None)
        with self.writing(signer) as write:
            facts, prices = FactImport(write, reading.files).run(), PriceImport(write, reading.files).run()
        for problem in (*reading.problems, *facts.problems, *prices.problems):
            print(f"Left out: {problem}", file=sys.stderr)  # A drawn row may clash with an earlier one.

    def approve(self) -> None:
        if waiting := InterventionIndex(self.state).registry.waiting:
            with self.writing(APPROVER, None) as write:
                write.add(Fact(InterventionApproved(tuple(sorted(waiting)))))

    def close(self, day: date) -> None:
        with self.writing(reason=None) as write:
            lead_in(self.state, day)
            write.seal(step(self.state, day), None, ())


class Provider:
    """Runs the market's days, with its interventions spread evenly over them."""

    def __init__(self, market: Market, path: Path) -> None:
        self.market, self.path = market, path
        self.random, self.serial = random.Random(market.seed), count(1)
        self.days = [date.fromisoformat(day) for day in market.business_days()]
        self.securities = self.rows("securities")
        self.prices: list[list[Row]] = []
        self.today, self.is_in_doubt = 0, False
        self.desk = Desk(path)

    def rows(self, kind: str) -> list[dict[str, str]]:
        with (self.market.history / f"{kind}.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def live(self) -> None:
        self.desk.record(self.securities, self.rows("indices"))
        notices: dict[str, dict[str, list[dict[str, str]]]] = defaultdict(lambda: defaultdict(list))
        for kind in ("members", "actions", "dividends"):
            for row in self.rows(kind):
                notices[row["announced"]][kind].append(row)
        announced = sorted(notices, reverse=True)
        with (self.market.history / "prices.csv").open(newline="", encoding="utf-8") as file:
            prices = csv.DictReader(file)
            for number, day in enumerate(self.days[:-1]):
                self.today = number
                self.prices = [*self.prices[-A_YEAR:], [dict(next(prices)) for _ in self.securities]]
                news: list[list[dict[str, str]]] = []
                while announced and announced[-1] <= day.isoformat():
                    news += notices.pop(announced.pop()).values()
                self.desk.record(self.prices[-1], *news)
                self.intervene()
                self.close()
                if self.today == A_YEAR - 1:
                    self.keep_as("first-year")
        self.desk.save()

    def intervene(self) -> None:
        quiet, days = 30, self.market.days
        due = [
            max(n - quiet, 0) * self.market.interventions // (days - quiet)
            for n in (self.today, self.today + 1)
        ]
        for number in range(*due):
            self.drawn(number)(self)
        self.desk.approve()

    def drawn(self, number: int) -> "_Intervention":
        """Every tenth intervention is of a rare kind. Those take turns, and the others are drawn."""
        turn, rest = divmod(number, 10)
        if rest:
            return self.random.choices(list(_COMMON), list(_COMMON.values()))[0]
        return _ONCE[turn] if turn < len(_ONCE) else _RARE[turn % len(_RARE)]

    def close(self) -> None:
        if self.is_in_doubt:
            with self.desk.by_command() as ledger:
                ledger.close(self.day(), accept=REASON)
            self.desk.approve()
        else:
            self.desk.close(self.day())
        self.is_in_doubt = False

    def keep_as(self, name: str) -> None:
        with self.desk.by_command():
            for file in list(self.path.parent.glob(f"{self.path.name}*")):
                shutil.copyfile(file, file.with_name(file.name.replace(self.path.stem, name)))

    def day(self, ahead: int = 0) -> date:
        return self.days[min(self.today + ahead, len(self.days) - 1)]

    def record(self, row: Row) -> None:
        self.desk.record([row])

    def code(self) -> str:
        return self.random.choice(self.securities)["code"]

    def lateness(self) -> int:
        """Mostly a few business days, and now and then up to a year."""
        most = self.random.choices((5, 25, A_YEAR), (6, 3, 1))[0]
        return self.random.randint(1, min(most, self.today - 20))

    def offering(self, ahead: int, **more: object) -> Row:
        return {
            "id": f"extra-{next(self.serial)}",
            "code": self.code(),
            "type": "public_offering",
            "announced": self.day(min(ahead - 10, 0)),
            "date": self.day(ahead),
            "shares": self.random.randint(1_000, 90_000),
            **more,
        }

    def other_price(self, back: int, factor: float = 1.0) -> Row:
        row = self.random.choice([row for row in self.prices[-1 - back] if row["close"]])
        return {**row, "close": int(float(str(row["close"])) * factor) // 100 * 100 + 100}

    def replaced_price(self) -> None:
        self.record(self.other_price(0))

    def price_correction(self) -> None:
        self.record(self.other_price(self.lateness()))

    def late_action(self) -> None:
        self.record(self.offering(-self.lateness()))

    def late_dividend(self) -> None:
        ex_date = self.day(-self.lateness())
        row = {"code": self.code(), "ex_date": ex_date, "announced": ex_date - timedelta(20)}
        self.record({**row, "kind": "estimate", "amount": 1})

    def revision(self) -> None:
        self.record(first := self.offering(3))
        self.record({**first, "id": f"{first['id']}-revised", "revises": first["id"], "shares": 500})

    def withdrawal(self) -> None:
        self.record(row := self.offering(3))
        if recorded := self.desk.state.action_record(str(row["id"])):
            with self.desk.writing() as write:
                write.add(Fact(FactWithdrawn(recorded.position)))

    def applies(self) -> None:
        self.record(self.offering(3, applies=self.day(5), reason=REASON))

    def checked_write(self) -> None:
        self.desk.record([self.offering(3)], signer=CHECKED)

    def restated_security(self) -> None:
        row = self.random.choice(self.securities)
        shares = self.desk.state.book.issues[row["code"]].listed_shares
        self.record({**row, "date": self.day(1), "listed_shares": shares + 1_000})

    def accept(self) -> None:
        self.record(self.other_price(0, factor=2))
        self.is_in_doubt = True

    def rectification(self) -> None:
        self.record(self.offering(-2))
        self.desk.approve()
        with self.desk.by_command() as ledger:
            ledger.rectify(start=self.day(-3), reason=REASON)

    def joining_price(self) -> None:
        row = self.other_price(0)
        member = {"index": "topix", "code": row["code"], "announced": self.day()}
        self.record({**member, "date": self.day(1), "change": "remove"})
        joins = {"change": "add", "size": "small", "value_fraction": "0.5", "price": row["close"]}
        self.record({**member, "date": self.day(2), **joins})

    def tax_rate(self) -> None:
        self.record({"date": self.day(2), "tax_rate": f"0.15{self.random.randint(100, 999)}"})

    def override(self) -> None:
        row = {"index": "topix", "year": self.day().year + 1, "code": self.code(), "override": "reclassify"}
        self.record({**row, "value_fraction": "1", "reason": REASON})

    def calendar_correction(self) -> None:
        self.record({"date": self.day(-2), "business_day": "false"})

    def change_of_calendar(self) -> None:
        holiday = {"date": self.days[-1] + timedelta(50), "business_day": "false"}
        self.record(holiday)

    def change_of_rulebook(self) -> None:
        self.record({"index": "topix-small-value", "date": self.day(2), "rulebook": "topix-2020"})

    def termination(self) -> None:
        self.record({"index": "topix-small-growth", "last_date": self.day(2)})

    def extraordinary_review(self) -> None:
        code = self.code()
        holder = {"code": code, "date": self.day(-20), "announced": self.day(-10), "holder": "A founder"}
        self.record(
            {**holder, "class": "major", "shares": self.desk.state.book.issues[code].listed_shares // 3}
        )
        with self.desk.by_command() as ledger:
            ledger.review("ffw", extraordinary=self.day(6), codes=[code], record=True, reason=REASON)

    def adoption(self) -> None:
        index, day = "topix-mid400-value", self.day(-1)
        with self.desk.by_command() as ledger:
            official = {"date": day, "index": index, "level": ledger.levels(index, start=day)[0].level + 1}
            ledger.adopt(official=[official], index=index, date=day, reason=REASON)


_Intervention = Callable[[Provider], None]
_COMMON: dict[_Intervention, int] = {
    Provider.replaced_price: 20,
    Provider.price_correction: 25,
    Provider.late_action: 20,
    Provider.late_dividend: 8,
    Provider.revision: 10,
    Provider.withdrawal: 6,
    Provider.applies: 6,
    Provider.checked_write: 5,
}
_RARE: list[_Intervention] = [
    *(Provider.restated_security, Provider.accept, Provider.rectification),
    *(Provider.joining_price, Provider.tax_rate, Provider.override),
]
_ONCE: list[_Intervention] = [
    *(Provider.adoption, Provider.change_of_calendar, Provider.change_of_rulebook),
    *(Provider.termination, Provider.calendar_correction, Provider.extraordinary_review),
]


def build(market: Market) -> None:
    market.generate_if_missing()
    market.lived.unlink(missing_ok=True)
    for file in market.folder.glob("*.db*"):
        file.unlink()
    start(market.folder / "ledger.db")
    Provider(market, market.folder / "ledger.db").live()
    market.lived.write_text(json.dumps(market.recipe))


def crowd(path: Path, replaced: int) -> None:
    desk = Desk(path)
    with (LIVED.history / "prices.csv").open(newline="", encoding="utf-8") as file:
        rows = list(islice(csv.DictReader(file), A_YEAR * LIVED.issues, (A_YEAR + 1) * LIVED.issues))
    desk.record(rows)
    day = date.fromisoformat(rows[0]["date"])
    for number in range(replaced):
        codes, closes = [code_key(rows[number % len(rows)]["code"])], [(1_001 + number) * PRICE_SCALE]
        with desk.writing() as write:
            write.add(
                Fact(
                    PricesRecorded(
                        day, pack(np.array(codes)), pack(np.array(closes)), pack(row_steps(np.array([2])))
                    )
                )
            )
    desk.save()


if __name__ == "__main__":
    if sys.argv[1] in MARKETS:
        build(MARKETS[sys.argv[1]])
    else:
        crowd(Path(sys.argv[2]), int(sys.argv[3]))
