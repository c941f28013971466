"""The rule that whatever bears on a close is used, or the file is refused for that reason.

It covers every layout of prices and of index values: the time in a date, further dates and times, the currency,
the exchange, the session, adjustment and frequency, whether in a column, a title or a row above the header.
"""

import re
from collections.abc import Callable, Iterable
from datetime import date as Date
from datetime import time as Time
from functools import partial
from itertools import compress
from operator import itemgetter
from typing import Literal

from commands.importing.cells.codes import tokyo_code
from commands.importing.cells.dates import is_written_date, moment_of, time_of
from commands.importing.cells.figures import foreign_currency, not_yen
from commands.importing.cells.text import Cell, key, tidy
from commands.importing.cells.types import has_no_value
from commands.importing.faults import Fault, shown
from commands.importing.layouts.titles import is_in_utc, is_unrelated, role_of
from commands.importing.parsing import Batch, Sheet
from commands.importing.tables import Row
from projections.rules.calendar import OPENING_TIME, closing_time

# What a cell says of its row's close. None is that it stands.
Verdict = Literal["elsewhere", "untraded"] | Fault | None

_MAX_REMEMBERED = 200_000
_FEWEST_BARS = 4
_MIDNIGHT = Time()
_FORMER_CLOSE = Time(15)

_ROLES_BY_CELL: dict[str, Callable[[str], object]] = {
    "date": is_written_date,
    "time": lambda cell: re.match("[0-9]{1,2}:[0-9]{2}", cell),
    "currency": lambda cell: key(cell) in ("jpy", "yen", "円", "米ドル") or foreign_currency(cell) == cell,
}
# These are matched against a cell's key.
_YEN = r"jpy|jp|yen|japaneseyen|y|円|日本円|392|lcl|loc(al)?(currency)?|default|"
_TOKYO = (
    r"t|jt|jp|tse.*|tyo|tks|x?tks|xjpx|jpx.*|japan.*|.*tokyo.*|東.*|[123]|.*(section|部)|"
    r"(prime|standard|growth|mothers|jasdaq|プライム|スタンダード|グロース|マザーズ|ジャスダック).*"
)
_ELSEWHERE = (
    r"(名|福|札|大証|nagoya|fukuoka|sapporo|osaka|nyse|nasdaq|newyork|london|frankfurt|hongkong|otc).*|"
    r".*(pts|tostnet|japannext|chix|cboe).*|x(ngo|fka|sap|ose|nys|nas|lon|hkg|fra)|"
    r"n|f|s|jn|jf|js|jo|nse|ngo|fse|fka|sse|sap|ose|jnx|odx|sbij|lse|hkex|hkg|us"
)
_NO_CLOSE = (
    r".*(intraday|morning|前場|前引|ザラ|場中|取引中|prelim|provisional|速報|暫定|indicative|estimate|delayed|realtime|"
    r"night|夜間|afterhours|時間外|extended|pts|tostnet|partial|incomplete|unofficial|notfinal|未確定).*|"
    r"am|live|open(ing)?|(pre|post)(market|open)?|bid|ask|mid|vwap|high|low"
)
_ADJUSTED = r"(split|dividend|fully)?adj(usted)?(close)?|splits?|調整(済み?|後)|修正.*"
_UNTRADED = (
    r".*(halt|suspend|stale|carr(y|ied)|filled|padded|notrade|nottraded|untraded|停止|出来ず|売買なし).*"
)
_CLOSED = (
    r"(official|market)?clos(e|ed|ing)(price|auction)?|final|official|eod|endofday|regular|normal|full(day)?|"
    r"(all|whole)?day|daily|pm|afternoon|last|traded?|actual|raw|unadjusted|ok|後場|大引け?|終値|終日|確定値?|通常"
)
_DAILY = r"1?d(ay)?|daily|cd|日|日足|日次"
_LONGER_OR_SHORTER = r"[0-9]*(w|wk|m|mo|min|h|q|y)|(week|month|quarter|year|hour)(ly)?|[0-9]*[週月年分]足?次?"
_YES, _NO = r"true|yes|y|t|1|はい|済み?|あり|有", r"false|no|n|f|0|none|raw|unadjusted|いいえ|なし|無|未調整"


def has_no_volume(cell: Cell) -> bool:
    """Volumes are only compared with 0: parsing them would take longer than all the rest."""
    return not cell or (
        isinstance(cell, str) and cell[0] not in "123456789" and not re.search("[1-9]", tidy(cell))
    )


def is_tokyo(exchange: Cell) -> bool:
    word = key(tidy(exchange).removesuffix(".0"))
    return re.fullmatch(_TOKYO, word) is not None and not re.fullmatch(_ELSEWHERE, word)


def is_yen(currency: Cell) -> bool:
    """Whether it names the yen, or nothing."""
    word = key(tidy(currency).removesuffix(".0"))
    return re.fullmatch(_YEN, word) is not None and not foreign_currency(tidy(currency))


class Qualifiers:
    """The columns of one table that qualify its closes. It screens each batch that the sheet parses."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, header = sheet, sheet.header
        self.volume_at: int | None = None
        self._roles: dict[int, str] = {}
        self._verdicts: dict[Row, Verdict] = {}
        self._last_trades: dict[Date, Time] = {}
        self._last_days: dict[bool, Date] = {}  # stamped at the close (True), and at the opening (False)
        self._left_out = 0
        _check_preamble(sheet)
        used = {parser.position for parser in sheet.parsers.values()}
        roles = {at: role for at in range(len(header.keys)) if at not in used and (role := self._role_at(at))}
        for at, role in sorted(roles.items(), key=lambda each: each[1] == "turnover"):
            self._use(at, role)
        dates_at = sheet.parsers["date"].position
        zones = [cell for at in roles if roles[at] == "zone" for cell in header.first_cells_at(at)]
        sheet.style.is_in_utc = any(map(is_in_utc, [header.title_at(dates_at), *zones[:1]]))
        self.positions = [dates_at, *self._roles]
        sheet.screen, sheet.conclude = self._screen, self._conclude

    def _role_at(self, at: int) -> str:
        """A title that says nothing leaves it to the first cells."""
        title = self._sheet.header.title_at(at)
        role = role_of(title)
        if not role and not is_unrelated(title):
            cells = self._sheet.header.first_cells_at(at, rows=5)
            role = next(
                (each for each, fits in _ROLES_BY_CELL.items() if cells and all(map(fits, cells))), ""
            )
        # A file of the whole market has one row for each issue, and names the market that lists it.
        return "" if role == "market" and self._sheet.result.whole_market else role

    def _use(self, at: int, role: str) -> None:
        result, title = self._sheet.result, self._sheet.header.title_at(at)
        if role not in ("volume", "turnover"):
            self._roles[at] = role
        elif self.volume_at is None and result.kind == "prices" and self._sheet.header.first_cells_at(at):
            self.volume_at = at
        else:
            return
        if title in result.ignored_columns:
            result.ignored_columns.remove(title)
            result.columns[title] = f"{role.replace('_', ' ')} (a check)"

    def verdict(self, cells: Row) -> Verdict:
        """For the cells at `positions`, of a row whose date is good."""
        if cells not in self._verdicts:
            if len(self._verdicts) > _MAX_REMEMBERED:
                self._verdicts.clear()
            self._verdicts[cells] = _outcome(partial(self._judged, cells))
        return self._verdicts[cells]

    def _screen(self, batch: Batch) -> Batch:
        rows = list(zip(*(map(itemgetter(at), batch.cells) for at in self.positions), strict=True))
        found = {cells: verdict for cells in set(rows) if (verdict := self.verdict(cells))}
        if not found:
            return batch
        verdicts = list(map(found.get, rows))
        figures = [batch.columns[name] for name in ("close", "quote", "level") if name in batch.columns]
        for at, fault in enumerate(verdicts):
            if isinstance(fault, Fault):
                if any(column[at] for column in figures):
                    issue = tokyo_code(self._sheet.cell(batch.cells[at], "code")) or self._sheet.subject
                    self._sheet.refuse(batch.numbers[at], fault.about(f"{issue}:") if issue else fault)
                else:  # A row without a price has nothing to be wrong about.
                    verdicts[at] = None
        if "elsewhere" in verdicts:
            self._left_out += verdicts.count("elsewhere")
            self._sheet.note("the rows of exchanges other than Tokyo's are left out")
        is_kept = [verdict in (None, "untraded") for verdict in verdicts]
        columns = {**batch.columns, "untraded": [verdict == "untraded" for verdict in verdicts]}
        return Batch(
            list(compress(batch.numbers, is_kept)),
            {name: list(compress(column, is_kept)) for name, column in columns.items()},
            list(compress(batch.cells, is_kept)),
        )

    def _conclude(self) -> None:
        """What only the whole table shows."""
        for number, text in self._sheet.remarks:
            _check_remark([text], number)
        if self._left_out and not self._sheet.result.rows:
            raise Fault("every row is of an exchange other than Tokyo's", "export the Tokyo prices")
        for day, time in sorted(self._last_trades.items()):
            if time < closing_time(day):
                raise _too_early(f"the latest trade of {day} is at", day, time)
        if (day := self._last_days.get(False, Date.min)) > self._last_days.get(True, Date.max):
            raise _too_early(f"unlike the days before it, {day} is stamped", day, OPENING_TIME)

    def _judged(self, cells: Row) -> Verdict:
        day, time = self._moment(cells[0], self._sheet.style.is_in_utc)
        if not self._roles:
            return self._judged_stamp(day, time)
        judges = [
            partial(self._judged_cell, role, self._sheet.header.title_at(at), cell, day)
            for (at, role), cell in zip(self._roles.items(), cells[1:], strict=True)
            if not has_no_value(cell)
        ]
        verdicts = list(map(_outcome, [*judges, partial(self._judged_stamp, day, time)]))
        # Another exchange's row may well be in dollars, or be stamped at another hour.
        if "elsewhere" in verdicts:
            return "elsewhere"
        return next(
            (each for each in verdicts if isinstance(each, Fault)), next(filter(None, verdicts), None)
        )

    def _moment(self, cell: Cell, in_utc: bool) -> tuple[Date, Time | None]:
        style = self._sheet.style
        return moment_of(cell, style.date_order, style.date_order_is_given, in_utc)

    def _judged_stamp(self, day: Date, time: Time | None) -> Verdict:
        """A daily bar may be stamped at the opening, which is also midnight in UTC."""
        if time is None:
            return None
        if self._sheet.header.has("SC"):  # KABU+ stamps each issue with its last trade.
            self._note_trade(day, time)
        elif time != OPENING_TIME and time < closing_time(day):
            raise _too_early(f"the row of {day} is stamped", day, time)
        else:
            is_closed = time != OPENING_TIME
            self._last_days[is_closed] = max(day, self._last_days.get(is_closed, day))
        return None

    def _note_trade(self, day: Date, time: Time) -> None:
        """An illiquid issue's last trade may be early, but not that of every issue."""
        self._last_trades[day] = max(time, self._last_trades.get(day, time))

    def _judged_cell(self, role: str, title: str, cell: Cell, day: Date) -> Verdict:
        said = f"{shown(title)} is {shown(tidy(cell))}"
        if role in ("date", "time", "saved", "last_trade", "adjusted_on"):
            return self._judged_moment(role, title, cell, day, said)
        if role == "zone":
            is_in_tokyo = re.search(r"tokyo|jst|japan|^(utc|gmt)?0?9(00)?$", key(cell)) is not None
            if not (is_in_utc(tidy(cell)) if self._sheet.style.is_in_utc else is_in_tokyo):
                raise Fault(
                    f"{said}, so the row's time in Tokyo is in doubt", "give every time in JST, or in UTC"
                )
            return None
        verdict = _judged_word(role, cell, said)
        if role == "status" and not verdict and not re.fullmatch(_CLOSED, key(cell)):
            self._sheet.note(f"{shown(title)} has words that are not known, and its rows are taken as closes")
        return verdict

    def _judged_moment(self, role: str, title: str, cell: Cell, day: Date, said: str) -> Verdict:
        is_clock = role == "time" or re.search("time|時刻", key(title)) is not None
        in_utc = self._sheet.style.is_in_utc or is_in_utc(title)
        time = time_of(cell, day, in_utc, may_be_digits=is_clock)
        other = day
        if time is None:
            try:
                other, time = self._moment(cell, in_utc)
            except Fault:
                if not re.search("[0-9][-/:][0-9]", tidy(cell)):  # Such a title may head a name or a flag.
                    return None
                raise Fault(f"{said}, which is no date or time", "correct it, or remove the column") from None
            time = None if time == OPENING_TIME else time
        if role == "adjusted_on":
            if other > day:
                raise _adjusted(said)
        elif role == "last_trade" and other < day:
            return "untraded"
        elif other < day or (other > day and role != "saved"):
            raise Fault(
                f"the row is dated {day}, but {said}, so the day of its close is in doubt",
                "keep the one column that dates the close, and call it date",
            )
        elif other == day and time not in (None, _MIDNIGHT):
            assert time is not None
            if role == "last_trade":
                self._note_trade(day, time)
            elif time < closing_time(day):
                raise _too_early(f"{shown(title)} puts the row of {day} at", day, time)
        return None


def _outcome(judge: Callable[[], Verdict]) -> Verdict:
    try:
        return judge()
    except Fault as fault:
        return fault


def _judged_word(role: str, cell: Cell, said: str) -> Verdict:
    word = key(tidy(cell).removesuffix(".0"))

    def says(words: str) -> bool:
        return re.fullmatch(words, word) is not None

    if role in ("currency", "unit"):
        is_of_shares = role == "unit" and not says(".+円|銭") and not foreign_currency(tidy(cell))
        if not is_yen(cell) and not is_of_shares:
            raise not_yen().about(f"{said}, so the close")
    elif role in ("exchange", "market"):
        if says(_ELSEWHERE):
            return "elsewhere"
        if role == "exchange" and not is_tokyo(cell):
            raise Fault(
                f"{said}, which is not known as Tokyo's", "keep only Tokyo's rows, and write TSE there"
            )
    elif role == "frequency":
        if says(_LONGER_OR_SHORTER):
            raise Fault(f"{said}, so these are not daily closes", "download the daily history")
    elif role == "adjusted":
        if says(_YES) or says(_ADJUSTED):
            raise _adjusted(said)
    elif role in ("traded", "stale"):
        return "untraded" if says(_NO if role == "traded" else _YES) else None
    elif role in ("final", "provisional"):
        if says(_NO if role == "final" else _YES):
            raise _no_close(said)
    elif says(_ADJUSTED):
        raise _adjusted(said)
    elif says(_UNTRADED):
        return "untraded"
    elif says(_NO_CLOSE) or (role == "session" and not says(_CLOSED)):
        raise _no_close(said)
    return None


def _check_preamble(sheet: Sheet) -> None:
    """The rows above the header, and the file's name, speak for every close."""
    header = sheet.header
    if found := foreign_currency(sheet.table.file_name.replace("$", "")):
        raise Fault(
            f"the file's name says {found}, and closes must be in yen", "if they are in yen, rename it"
        )
    for number, row in enumerate(sheet.table.preamble or sheet.table.head[: header.at], 1):
        _check_remark(row, number)


def _check_remark(row: Row, number: int) -> None:
    label, *values = [cell for cell in map(tidy, row) if cell] or [""]
    role, text = role_of(label), " ".join([label, *values])
    try:
        for value in values if role in ("currency", "frequency", "adjusted") else ():
            _judged_word(role, value, f"{shown(label)} is {shown(value)}")
        # A row of tickers and names is judged column by column.
        is_other = re.search(r"(?i)jpy|yen|円|cap|value|時価|代金|equity|\.T\b", text)
        if (found := foreign_currency(text)) and not is_other:
            raise not_yen().about(f"this row says {found}, so the close")
    except Fault as fault:
        raise fault.at(number) from None


def refuse_long_bars(days: Iterable[Date]) -> None:
    """Refuses weekly and monthly bars, which have the date of the period's start but the close of its end."""
    # The last bar may be of the day of the download.
    bars = sorted(set(days))[:-1]
    if len(bars) < _FEWEST_BARS or (bars[-1] - bars[0]).days < 3 * len(bars):
        return
    for name, periods, starts in (
        ("month", {(day.year, day.month) for day in bars}, sum(day.day <= 4 for day in bars)),
        ("week", {day.isocalendar()[:2] for day in bars}, sum(day.weekday() <= 1 for day in bars)),
    ):
        if len(periods) == len(bars) and 4 * starts >= 3 * len(bars):
            raise Fault(
                f"there is one row for each {name}, dated at its start, so the closes are of other days",
                "download the daily history",
            )


def _too_early(subject: str, day: Date, time: Time) -> Fault:
    fix = "download it again after the close, or remove the row; if it is a close, give its zone or the date alone"
    if time == _FORMER_CLOSE:
        fix = (
            "the close moved to 15:30 on 2024-11-05. If the source still stamps its closes 15:00, remove the "
            "times and keep the dates; if not, download it again after the close"
        )
    return Fault(f"{subject} {time:%H:%M} in Tokyo, before the close at {closing_time(day):%H:%M}", fix)


def _adjusted(said: str) -> Fault:
    return Fault(f"{said}, so the close is already adjusted", "export the closes as they were traded")


def _no_close(said: str) -> Fault:
    return Fault(
        f"{said}, which does not mark the day's final close",
        "keep only the final closes; if this is one, remove the column",
    )
