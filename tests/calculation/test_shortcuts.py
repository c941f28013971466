"""A shortcut leaves every line, and the whole state, as the handler that it stands in for would."""

import random
from contextlib import closing, suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest

from commands import IndexLedger, InputError
from ledger.entries import runs_of_one_kind
from ledger.events import ActionAnnounced, DividendAnnounced
from ledger.log import Log
from ledger.proofs.tree import Tree
from projections.engine import shortcuts
from projections.engine.loop import morning
from projections.engine.loop.day import step
from projections.engine.loop.fold import fold, fold_notices
from projections.engine.loop.intake import take_in
from projections.engine.state.records import Relisting, Step
from projections.engine.state.source import Source
from projections.engine.state.state import State
from tests.support import random_listings, random_market
from tests.support.seeds import seeds, soak


def odd_notice(market, chance, number):
    """One that is nearly plain, and meets a plain one."""
    dividend, action = chance.choice(market.rows["dividends"]), chance.choice(market.rows["actions"])
    day = chance.choice(market.days)
    change = {"id": f"odd-{number}", "code": action["code"], "announced": day, "date": action["date"]}
    dividend = {**dividend, "announced": day, "amount": chance.choice([0, 3, 10**6])}
    return chance.choice(
        [
            {**dividend, "kind": "estimate"},
            {**dividend, "kind": "actual"},
            {**dividend, "kind": "actual", "term": "special"},
            {**dividend, "kind": "deleted", "amount": ""},
            {**dividend, "kind": "actual", "applies": day + timedelta(7), "reason": "a test"},
            {**change, "type": "warrant_exercise", "shares": 1_000, "announced": market.days[0]},
            {**change, "type": "other_adjustment", "shares": -1_000},
            {**change, "type": "public_offering", "shares": 500, "applies": day, "reason": "a test"},
            {**change, "type": "withdrawal", "revises": action["id"]},
        ]
    )


def written(folder, markets, seed, days):
    market, chance = markets.write_market(folder / "files", seed, days=days), random.Random(seed)
    with IndexLedger.init(folder / "ledger.db") as ledger:
        ledger.record(folder / "files")
        for stage, day in enumerate((market.days[days // 2], market.days[-1])):
            for number in range(12):
                with suppress(InputError):
                    ledger.record([odd_notice(market, chance, f"{stage}-{number}")])
            ledger.close(day, accept="a synthetic market")
    return closing(Log.open(str(folder / "ledger.db")))


def lines_of(day):
    pre_open = day.pre_open
    return pre_open.applied, pre_open.left_out, pre_open.adjustments, pre_open.payouts, pre_open.findings


def pages_of(state):
    return {name: page for name, page in state.each_page() if page}


def replayed(log, *, by_the_run):
    state, days = State(Source(log)), []
    state.plan = None
    for run in runs_of_one_kind(log.audited_pages(log.size(), Tree())):
        is_notice = isinstance(run[0].event, ActionAnnounced | DividendAnnounced)
        if by_the_run and is_notice and not state.core.last_closed:
            fold_notices(state, run)
        else:
            fold(state, run, lambda day: days.append(lines_of(day)))
    return days, pages_of(state)


@pytest.mark.filterwarnings("ignore::commands.LedgerNotice")
@pytest.mark.parametrize("markets", [random_market, random_listings], ids=["actions", "listings"])
@pytest.mark.parametrize(("seed", "days"), [(0, 44), soak(0, 90), soak(1, 90)])
def test_a_replay_is_the_same_without_the_shortcuts(tmp_path, monkeypatch, markets, seed, days):
    shortcuts_taken = []

    def change_all(pre_open, tasks):
        left = 0
        for task in shortcuts.change_all(pre_open, tasks):
            left += 1
            yield task
        shortcuts_taken.extend(tasks[left:])

    monkeypatch.setitem(morning._SHORTCUTS, Step.ADD_SHARES, change_all)
    with written(tmp_path, markets, seed, days) as log:
        quick = replayed(log, by_the_run=True)
        assert shortcuts_taken
        monkeypatch.setattr(morning, "_SHORTCUTS", {})
        assert quick == replayed(log, by_the_run=False)


def june(day):
    return date(2021, 6, day)


def any_notice(chance):
    """Of one dividend, with the day after whose close it is recorded. Each field mostly has its plain value."""

    def mostly(usual, *others):
        return chance.choice([usual] * 2 * len(others) + [*others])

    kind, announced = chance.choice([("estimate", june(22)), ("actual", june(25))])
    return mostly(june(21), june(24), june(28)), DividendAnnounced(
        "1001",
        june(24),
        mostly(announced, june(21), june(23), june(24), june(25)),
        mostly(kind, "deleted"),
        mostly(Decimal(chance.randint(1, 9)), None, Decimal(0), Decimal(5_000)),
        mostly("final", None, "special"),
        mostly(None, june(24), june(28)),
    )


@pytest.mark.parametrize("batch", seeds(4))
def test_so_is_every_mixture_of_notices_for_one_dividend(market, monkeypatch, batch):
    market.open().close("2021-06-21")
    with closing(Log.open(str(market.path))) as log:
        start = State(Source(log))
        start.plan = None
        fold(start, log.audited(log.size(), Tree()))

    def run_on(seed):
        chance, state, days = random.Random(seed), start.fork(), []
        notices = [any_notice(chance) for _ in range(chance.choice([1, 2, 2, 2, 3]))]
        if seed % 10 == 0:
            state.book.securities.note_relisting("1001", Relisting(june(23), june(23)))
        while state.core.last_closed < june(30):
            for position, (recorded, notice) in enumerate(notices, 1_000):
                if recorded == state.core.last_closed:
                    take_in(state, position, notice)
            days.append(lines_of(day := step(state, state.next_open_day())))
            state.core.last_closed = day.pre_open.day
        return days, pages_of(state)

    quick = {seed: run_on(seed) for seed in range(200 * batch, 200 * (batch + 1))}
    monkeypatch.setattr(morning, "_SHORTCUTS", {})
    assert [seed for seed, result in quick.items() if result != run_on(seed)] == []
