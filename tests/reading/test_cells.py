from datetime import date
from decimal import ROUND_DOWN, Context, Decimal, localcontext

import pytest

from commands.importing import read_code, read_date
from tests.reading.helpers import closes_of, events_of, only_file, only_problem, write


@pytest.mark.parametrize(
    "text",
    [
        "2025-08-01",
        "2025/8/1",
        "20250801",
        "2025.08.01",
        "2025年8月1日",
        "２０２５年８月１日（金）",
        "令和7年8月1日",
        "R7.8.1",
        "R07/08/01",
        "1-Aug-25",
        "Aug 1, 2025",
        "1 August 2025",
        "Friday, August 1, 2025",
        "2025-08-01 00:00:00",
        "2025/8/1 3:00 PM",
        "2025-08-01T00:00:00+09:00",
        "2025-07-31T15:00:00.000Z",
        "20250801.0",
        "1754006400000",
        "1754006400000000000",
        "2.0250801E+07",
        "2,0250801E+07",
        "2.025080100000e+07",
        "20,250,801",
        " 2025-08-01 ",
    ],
)
def test_a_date_is_read_in_any_usual_form(text):
    assert read_date(text) == date(2025, 8, 1)


def test_the_first_year_of_an_era_is_gannen():
    assert (read_date("令和元年5月7日"), read_date("平成31年4月26日")) == (
        date(2019, 5, 7),
        date(2019, 4, 26),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2025", "two ways"),
        ("25/08/01", "two-digit year"),
        ("2025-02-30", "not a day"),
        ("令和元年4月1日", "era"),
        ("0025-08-01", "between 1900"),
        ("2025-08", "not a date"),
        ("45870", "not a date"),
        ("4.5870E+04", "not a date"),
        ("2.025081E+07", "does not show the day"),
        ("2.03E+07", "does not show the day"),
        ("", "not a date"),
    ],
)
def test_a_doubtful_date_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_date(text)


def prices(folder, *rows, separator=","):
    lines = [("date", "code", "close"), *((day, "7203", close) for day, close in rows)]
    return write(folder, "".join(separator.join(f'"{cell}"' for cell in line) + "\n" for line in lines))


def days(file):
    return [day for day, _, _ in closes_of(file)]


def test_a_spreadsheet_serial_is_a_date(tmp_path):
    assert days(only_file(prices(tmp_path, ("45870", "1")))) == ["2025-08-01"]


def test_a_day_above_twelve_settles_the_order_of_the_others(tmp_path):
    path = prices(tmp_path, ("01/08/2025", "1"), ("13/08/2025", "1"))
    assert days(only_file(path)) == ["2025-08-01", "2025-08-13"]


def test_the_order_is_asked_for_where_nothing_settles_it(tmp_path):
    path = prices(tmp_path, ("01/08/2025", "1"))
    assert "--date-order" in only_problem(path).fix
    assert days(only_file(path, date_order="mdy")) == ["2025-01-08"]


@pytest.mark.parametrize(
    "text",
    [
        "1,234.5",
        "¥1,234.50",
        "\\1,234.5",
        "1234.5円",
        "１，２３４．５",
        "1 234.5",
        "+1234.5",
        "1.2345E+03",
        "1234.5000000000002",
    ],
)
def test_a_price_is_read_however_it_is_dressed(tmp_path, text):
    assert closes_of(only_file(prices(tmp_path, ("2025-08-01", text))))[0][2] == Decimal("1234.5")


@pytest.mark.parametrize(
    "text", ["12,34", "1,23,456", "1.2.3", "$12", "12%", "1.2E+05", "12²", "1_000", "9" * 70]
)
def test_a_doubtful_number_is_refused(tmp_path, text):
    assert only_problem(prices(tmp_path, ("2025-08-01", text))).row == 2


def test_between_semicolons_a_lone_mark_needs_another_cell_or_an_option(tmp_path):
    path = prices(tmp_path, ("2025-08-01", "1.234"), separator=";")
    assert "two ways" in only_problem(path).cause
    assert closes_of(only_file(path, decimal_mark="."))[0][2] == Decimal("1.234")
    path = prices(tmp_path, ("2025-08-01", "1.234"), ("2025-08-04", "987,5"), separator=";")
    assert [close for _, _, close in closes_of(only_file(path))] == [1234, Decimal("987.5")]


@pytest.mark.parametrize(
    ("text", "yen"), [("△1,250", -1250), ("(1,250)", -1250), ("−5", -5), ("12百万円", 12_000_000)]
)
def test_accounts_are_read_with_their_signs_and_units(text, yen):
    row = {"code": "7203", "fiscal_year_end": "2025-03-31", "announced": "2025-05-08", "net_income": text}
    assert events_of(only_file([{**row, "equity_start": "", "equity_end": ""}]))[0].net_income == yen


def test_the_ambient_decimal_context_has_no_say():
    with localcontext(Context(prec=2, rounding=ROUND_DOWN)):
        file = only_file([{"date": "2014-01-01", "tax_rate": "15.3150%"}])
    assert str(events_of(file)[0].rate) == "0.15315"


def split(ratio):
    return [
        {
            "id": "a",
            "code": "7203",
            "type": "split",
            "announced": "2025-08-01",
            "date": "2025-08-28",
            "ratio": ratio,
        }
    ]


@pytest.mark.parametrize(
    ("ratio", "stored"),
    [
        ("2.0", "2"),
        ("0.333333", "1/3"),
        (1 / 3, "1/3"),
        ("0.666667", "2/3"),
        ("11/10", "1.1"),
        ("1.123456", "1.123456"),
    ],
)
def test_a_ratio_has_one_stored_form(ratio, stored):
    assert events_of(only_file(split(ratio)))[0].ratio == stored


@pytest.mark.parametrize(
    ("ratio", "cause"),
    [
        ("1:2", "two ways"),
        ("2-for-1", "two ways"),
        ("0.333", "two ways"),
        ("1月3日", "into a date"),
        ("Jan 03", "into a date"),
        ("01/03/2026", "into a date"),
        ("1/0", "zero"),
    ],
)
def test_a_doubtful_ratio_is_refused(ratio, cause):
    assert cause in only_problem(split(ratio)).cause


@pytest.mark.parametrize(
    "text",
    [
        "7203.0",
        "７２０３",
        "7203.T",
        "72030",
        '="7203"',
        "'7203",
        "7,203",
        "7203 JP Equity",
        "TYO:7203",
        "72030.0",
        "7\xa0203",
        "7.203E+03",
        "7,203E+03",
        "7.2030E+04",
        "7.203000e+03",
    ],
)
def test_a_mangled_code_is_restored(text):
    assert read_code(text) == "7203"


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("130a0", "130A"),
        ("130E0", "130E"),
        ("1E10", "1E10"),
        ("1E03", "1E03"),
        ("13E2", "13E2"),
        ("2.5935E+04", "25935"),
        ("25935", "25935"),
        ("aaa", "AAA"),
        ("S0010", "S0010"),
    ],
)
def test_other_codes_keep_what_tells_them_apart(text, code):
    assert read_code(text) == code


@pytest.mark.parametrize(
    "text",
    [
        "1.00E+10",
        "7.20E+03",
        "2.593E+04",
        "1.30E+02",
        "7.2035E+03",
        "7203.5",
        "7203.N",
        "トヨタ",
        "ABCDEFGHI",
        "",
    ],
)
def test_what_is_no_code_is_refused(text):
    with pytest.raises(ValueError, match="code"):
        read_code(text)


def test_a_preferred_share_is_not_taken_for_the_common_share(tmp_path):
    file = only_file(write(tmp_path, "date,code,close\n2025-08-01,25930,3300\n2025-08-01,25935,1800\n"))
    assert [(code, close) for _, code, close in closes_of(file)] == [("2593", 3300), ("25935", 1800)]
    assert "25935" in file.notes[0]
