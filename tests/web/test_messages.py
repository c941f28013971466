import ast
import pickle
from datetime import date
from string import Formatter

import msgspec

from ledger import messages
from ledger.errors import LedgerError
from ledger.messages import joined, msg, origin, parts_of, plural, verbatim
from projections.presentation.words import some
from projections.translation import translator
from tests.support.shared import ROOT

JAPANESE = translator("ja")
CODES = ["1001", "1002", "1003"]


def test_a_message_is_a_plain_string_in_english():
    message = msg("{code} joins on {date}", code="1001", date=date(2025, 8, 1))
    assert type(message) is str
    assert msgspec.json.encode(message) == b'"1001 joins on 2025-08-01"'
    assert pickle.loads(pickle.dumps(message)) == translator("en").generated(message) == message
    assert [plural("{n} day", "{n} days", count) for count in (0, 1, 1200)] == [
        "0 days",
        "1 day",
        "1,200 days",
    ]


def test_messages_terms_and_sealed_text_within_a_message_are_translated_and_other_values_kept():
    message = msg("{a}/{term}/{text}/{name}", a=some(CODES, 1), term="ffw", text="ratio 2", name="ratio {3}")
    assert message == "1001 and 2 more/ffw/ratio 2/ratio {3}"
    assert JAPANESE.generated(message) == "1001 ほか2件/浮動株比率/比率 2/ratio {3}"


def test_joined_messages_take_the_languages_own_separator_and_leave_out_empty_parts():
    message = joined("; ", [some(CODES, 1), None, "", "ratio 2"])
    assert message == "1001 and 2 more; ratio 2"
    assert JAPANESE.generated(message) == "1001 ほか2件、比率 2"
    assert JAPANESE.generated(joined("; ", [some(CODES, 1), None])) == "1001 ほか2件"


def test_a_persons_words_and_an_equal_constant_are_no_message():
    assert JAPANESE.generated(joined("; ", [msg("none"), verbatim("ratio 2")])) == "なし、ratio 2"
    assert origin("none") is None


def test_joined_messages_come_apart_as_they_were_joined():
    message = joined("; ", [joined("; ", [some(CODES, 1), verbatim("late; sorry")]), "a; b"])
    assert parts_of(message, "; ") == ["1001 and 2 more", "late; sorry", "a", "b"]


def test_an_error_keeps_its_message():
    assert JAPANESE.generated(str(LedgerError(some(CODES, 2)))) == "1001, 1002 ほか1件"


def test_a_message_is_remembered_for_as_long_as_it_is_held_and_no_longer():
    held = joined("; ", [some(CODES, 1), some(CODES, 2)])
    before = len(messages._origins._entries)
    for number in range(30_000 + 3 * before):
        joined("; ", [msg("{n} shares", n=number), "more"])
    assert len(messages._origins._entries) <= 2 * before + 5_000
    assert JAPANESE.generated(held) == "1001 ほか2件、1001, 1002 ほか1件"
    assert origin(held.upper()) is None


def test_each_call_gives_a_literal_message_and_exactly_its_values():
    """Otherwise an error that is seldom met would fail as it is worded, or never reach the catalogue."""
    files = [
        file for package in ("ledger", "projections", "commands") for file in (ROOT / package).rglob("*.py")
    ]
    for file, code in ((file, file.read_text("utf-8")) for file in files):
        for call in ast.walk(ast.parse(code)) if "ledger.messages import" in code else ():
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") in ("msg", "plural"):
                place, is_plural = f"{file}:{call.lineno}", call.func.id == "plural"
                forms = call.args[: 1 + is_plural]
                assert all(isinstance(form, ast.Constant) for form in forms), place
                named = {field[1] for form in forms for field in Formatter().parse(form.value)} - {None}
                given = {keyword.arg for keyword in call.keywords}
                assert named - {"n"} == given if is_plural else named == given, place
