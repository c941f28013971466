"""`adopt`: takes over TOPIX and its size indices from the published weights and one day's official values."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from commands.official_values import official_values
from commands.reading.results import FileReading, Reading, Weight
from commands.writing.checks import Checker, RefusedError, recorded_at
from commands.writing.guards import Guards
from commands.writing.rehearsal import described
from commands.writing.write import Write, today
from ledger.entries import Fact, Source
from ledger.errors import CheckFailedError, InputError, LedgerError, Problem
from ledger.events import IndexDefined, MemberChanged, SecurityOpened, Size
from ledger.limits import MAX_LISTED_SHARES, PRICE_SCALE
from ledger.numbers import plain, rounded
from ledger.prices import price_rows
from projections.engine.loop.day import lead_in, step
from projections.engine.state.state import State
from projections.official import OfficialValue
from projections.queries.levels import Level, levels_of
from projections.results import Shown
from projections.rules.arithmetic import adjusted_base, as_price, nearest
from projections.rules.views import SIZES, TOPIX, display_order, view_of

# Each index's base date and base value.
_BASES = {
    "topix": (date(1968, 1, 4), 100),
    **dict.fromkeys(
        ("topix-500", "topix-core30", "topix-large70", "topix-mid400", "topix-small"),
        (date(1998, 4, 1), 1000),
    ),
}
_EDITION_2023_FROM = date(2022, 4, 4)
_WEIGHTS_TOLERANCE = Fraction(1, 200)
_ROUNDING_OF_ALL_WEIGHTS = Fraction(1, 5000)
_PRICE_LOOKBACK = 60  # business days


class Adopted(Shown, Struct, frozen=True):
    """`events` is 0 where the same files had been adopted before."""

    date: date
    issues: int
    events: int
    levels: list[Level]
    notices: list[str]


def adopt(write: Write, weights: Reading, official: Reading, accept: str | None) -> Adopted:
    if weights.problems or official.problems:
        raise InputError([*weights.problems, *official.problems])
    state, file = write.state, _weight_file(weights)
    day = file.weights[0].date
    if not state.calendar.is_business_day(day) or day > today():
        raise InputError([Problem(file.name, None, f"its date, {day}, is a holiday or still to come")])
    values = _official_values(official, day)
    prices, untraded = _prices(state, file, day)
    shares = _implied_shares(file.weights, prices, {index: value for index, (value, _) in values.items()})
    facts = _index_facts(values, file.weights, shares, prices)
    for row in file.weights:
        source = Source(file.name, file.sha256, row.row)
        price = as_price(prices[row.code]) if row.code in untraded else None
        facts.append(
            Fact(SecurityOpened(row.code, row.name, day, shares[row.code], Decimal(1), implied=True), source)
        )
        facts.append(Fact(MemberChanged(day, TOPIX, row.code, "add", size=row.size, price=price), source))
    notices = [
        f"{index} was not adopted: no official value for {day}" for index in _BASES if index not in values
    ]
    if untraded:
        notices.append(f"{len(untraded)} issue(s) did not trade on {day}, and start at their previous price")
    if state.is_closed(day) and all(recorded_at(state, fact.event) for fact in facts):
        return Adopted(day, len(shares), 0, [], [f"TOPIX was adopted at {day} from these files already"])
    miscounts = _miscounts(values, file)
    # A count can differ for an issue with no weight to speak of. With weight missing too, the file is partial.
    is_partial = 1 - sum(Fraction(row.weight) for row in file.weights) > _ROUNDING_OF_ALL_WEIGHTS
    _add(write, facts, day)
    levels, warnings = _seal(write, day, miscounts if is_partial else [], accept)
    return Adopted(
        day,
        len(shares),
        len(write.facts),
        levels,
        notices + (warnings if is_partial else miscounts + warnings),
    )


def _miscounts(values: dict[str, tuple[OfficialValue, Source]], file: FileReading) -> list[str]:
    return [
        f"{index} has {value.constituents:,} constituents in {source.file}, but {count:,} in {file.name}"
        for index, (value, source) in values.items()
        if value.constituents and value.constituents != (count := len(_held(index, file.weights)))
    ]


def _held(index: str, weights: Sequence[Weight]) -> list[str]:
    return [row.code for row in weights if SIZES.index(row.size) in view_of(index).sizes]


def _weight_file(reading: Reading) -> FileReading:
    files = [file for file in reading.files if file.weights]
    if len(files) != 1:
        raise LedgerError(f"--weights needs one of JPX's TOPIX weight files, but {len(files)} were found")
    file, seen, problems = files[0], set(), []
    for row in file.weights:
        if row.date != file.weights[0].date or row.code in seen:
            problems.append(Problem(file.name, row.row, f"{row.code} is listed twice, or for another date"))
        seen.add(row.code)
    total = sum((Fraction(row.weight) for row in file.weights), Fraction())
    if abs(total - 1) > _WEIGHTS_TOLERANCE:
        cause = f"its weights add up to {rounded(total * 100, 2)}%"
        problems.append(Problem(file.name, None, cause, "give the whole file, as it was published"))
    if problems:
        raise InputError(problems)
    return file


def _official_values(reading: Reading, day: date) -> dict[str, tuple[OfficialValue, Source]]:
    values = {
        value.index: (value, source)
        for value, source in sorted(official_values(reading), key=lambda row: display_order(row[0].index))
        if value.date == day and value.variant == "price" and value.index in _BASES
    }
    if TOPIX not in values or not values[TOPIX][0].market_value:
        raise LedgerError(
            f"--official has no close and market value of TOPIX for {day}, the date of the weights. "
            "Give that day's index file, or a table of date, index, level and market_value"
        )
    return values


def _prices(state: State, file: FileReading, day: date) -> tuple[dict[str, int], set[str]]:
    """Each issue's price, and the issues for which it is an earlier day's."""
    events = [state.price_event(position) for position in state.day_file(day).prices]
    if not events:
        raise LedgerError(f"the ledger has no prices for {day}, the date of the weights. Record them first")
    prices = {code: row.used for code, row in price_rows(events).items() if row.used}
    untraded = {row.code for row in file.weights} - prices.keys()
    for event in events:
        prices = (event.previous_closes or {}) | prices
    earlier = day
    for _ in range(_PRICE_LOOKBACK):
        if untraded <= prices.keys():
            return prices, untraded
        earlier = state.calendar.before(earlier)
        rows = price_rows(map(state.price_event, state.day_file(earlier).prices))
        prices = {code: row.used for code, row in rows.items() if row.used} | prices
    raise InputError(
        Problem(
            file.name, row.row, f"{row.code} has no price on or before {day}", "record one, then adopt again"
        )
        for row in file.weights
        if row.code not in prices
    )


def _implied_shares(
    weights: Sequence[Weight], prices: dict[str, int], values: dict[str, OfficialValue]
) -> dict[str, int]:
    """The weights are rounded, so each size is scaled to its own official market value where all are given."""
    groups: dict[Size | None, list[Weight]] = defaultdict(list)
    for row in weights:
        groups[row.size].append(row)
    totals = {size: value.market_value for size in groups if (value := values.get(f"topix-{size}"))}
    if not all(totals.get(size) for size in groups):
        groups, totals = {None: list(weights)}, {None: values[TOPIX].market_value}
    shares = {}
    for size, rows in groups.items():
        per_weight = (
            Fraction(totals[size] or 0) * PRICE_SCALE / (sum(Fraction(row.weight) for row in rows) or 1)
        )
        for row in rows:
            implied = nearest(Fraction(row.weight) * per_weight / prices[row.code])
            shares[row.code] = min(max(implied, 1), MAX_LISTED_SHARES)
    return shares


def _index_facts(
    values: dict[str, tuple[OfficialValue, Source]],
    weights: Sequence[Weight],
    shares: dict[str, int],
    prices: dict[str, int],
) -> list[Fact]:
    facts = []
    for index, (value, source) in values.items():
        ours = as_price(sum(shares[code] * prices[code] for code in _held(index, weights)))
        base_date, base_value = _BASES[index]
        base = adjusted_base(ours, base_value, value.level)
        if value.market_value and value.base_market_value:
            # Together these give the close to more than its two decimals.
            unrounded = Fraction(value.market_value) * base_value / Fraction(value.base_market_value)
            if abs(unrounded - Fraction(value.level)) < Fraction(1, 200):
                base = adjusted_base(ours, value.base_market_value, value.market_value)
        edition = "topix-2023" if value.date >= _EDITION_2023_FROM else "topix-2020"
        row = IndexDefined(index, edition, base_date, Decimal(base_value), None, value.date, plain(base))
        facts.append(Fact(row, source))
    return facts


def _add(write: Write, facts: list[Fact], day: date) -> None:
    state = write.state
    if state.list_rulebook(TOPIX, day):
        raise LedgerError("this ledger has TOPIX already. Adopt into a new ledger")
    if (next_open := state.next_open_day()) and next_open < day:
        raise LedgerError(
            f"adopting seals {day}, but {next_open} is still open. Close the days before it first"
        )
    checker, problems = Checker(state), []
    for fact in facts:
        try:
            checker.check(fact.event)
            write.add(fact)
        except RefusedError as error:
            assert fact.source is not None
            problems.append(Problem(fact.source.file, fact.source.row, error.cause, error.fix))
            if isinstance(fact.event, IndexDefined):
                break
    if problems:
        raise InputError(problems)


def _seal(write: Write, day: date, stopping: list[str], accept: str | None) -> tuple[list[Level], list[str]]:
    """The levels, and warnings. The day is sealed for the ledger's other indices too, so their guards apply."""
    findings = lead_in(write.state, day)
    closed = step(write.state, day)
    if impossible := [finding for finding in (*findings, *closed.opening.findings) if finding.stops_close]:
        raise InputError(
            Problem(None, None, described(write, finding), finding.fix) for finding in impossible
        )
    alarms = list(Guards(accepting=bool(accept)).alarms(closed, closed.seal.members.keys() - {TOPIX}))
    stopping = stopping + [alarm.message for alarm in alarms if alarm.stops]
    if stopping and not accept:
        fix = "Mend the files, or if they are right as they stand, adopt with --accept REASON"
        raise CheckFailedError(
            "\n  ".join([f"{day} was not sealed, and nothing was written:", *stopping, fix])
        )
    write.seal(closed, accept, stopping)
    write.keep_state()
    write.commit()
    warnings = [alarm.message for alarm in alarms if not alarm.stops] + [
        f"accepted: {each}" for each in stopping
    ]
    return [level for figures in closed.seal.figures for level in levels_of(day, figures)], warnings
