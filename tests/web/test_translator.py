import re
from datetime import UTC, datetime

import pytest

from ledger.errors import LedgerError
from projections.translation import translator, untranslated

ENGLISH, JAPANESE = translator("en"), translator("ja")


def test_terms_are_the_exchanges_own():
    identifiers = "base_market_value", "ffw", "ex_date"
    assert [JAPANESE.term(each) for each in identifiers] == ["基準時価総額", "浮動株比率", "権利落ち日"]
    assert ENGLISH.term("ffw_change") == "FFW change"


def test_japanese_gives_tokyo_time():
    time = datetime(2025, 7, 31, 16, 30, tzinfo=UTC)
    assert ENGLISH.moment(time) == "2025-07-31 16:30:00 UTC"
    assert JAPANESE.moment(time) == "2025-08-01 01:30:00 JST"


def test_generated_text_is_translated_part_by_part_and_a_persons_words_are_kept():
    with untranslated() as missing:
        words = JAPANESE.generated("ratio 1/3; record date 2021-10-27; the notice, sadly, was overlooked")
    assert words == "比率 1/3、権利確定日 2021-10-27、the notice, sadly, was overlooked"
    assert missing == {"the notice, sadly, was overlooked"}


def test_a_message_without_a_translation_is_given_in_english_and_noticed():
    with untranslated() as missing:
        assert JAPANESE("No such {thing}", thing="message") == "No such message"
        assert JAPANESE.plural("{n} unicorn", "{n} unicorns", 1200) == "1,200 unicorns"
    assert missing == {"No such {thing}", "{n} unicorn"}


def test_only_an_index_with_the_exchanges_name_is_renamed():
    assert JAPANESE.index_name("jpx-nikkei-400", "JPX-Nikkei 400") == "JPX日経インデックス400"
    assert JAPANESE.index_name("jpx-nikkei-400", "Our copy") == "Our copy"


def test_a_language_may_be_written_as_a_locale():
    assert translator("ja_JP.UTF-8").language == "ja"
    with pytest.raises(LedgerError, match="Give en for English, or ja for Japanese"):
        translator("fr")


@pytest.mark.parametrize(
    "sealed",
    [
        "2021-06-03 is a business day, but no constituent has a price. Record that day's prices",
        "included, by override; the rule alone gave keep, size core30, value_fraction 0.5 (beyond the buffer)",
        "1001 甲: it moved -50.0% from 1000 to 500, beyond the exchange's daily limit, and no split is recorded",
        "1001 甲: the vendor adjusted its price for a split of 2, which a1 does not explain. Check that action",
        "1003 joins topix on 2021-06-03, but has no price before that day [position 9, 1003 joins topix on "
        "2021-06-03; in the small size class; a value fraction of 0]. Fix: record an earlier price for it, "
        "or give its members row a `price`",
        "the listed shares of 1001 would go from 1,000 to -5, which is zero or below [position 9, a1: treasury "
        "cancellation of 1001 dated 2021-06-03; 1,005 shares]. Fix: revise it, or take it back with `withdraw`",
        "topix cannot start on 2021-06-01: it has no price for 1001, 1002 [position 7, topix has a base value "
        "of 1,000 on 2021-06-01, under topix-2023]. Fix: record their prices, or give their members rows a `price`",
    ],
)
def test_findings_that_releases_1_and_2_sealed_are_translated(sealed):
    with untranslated() as missing:
        words = JAPANESE.generated(sealed)
    assert missing == set()
    assert re.findall(r"\b[a-z]{2,} [a-z]{2,}\b", words) == []
