"""The workpaper in Japanese."""

import openpyxl
from freezegun import freeze_time

from projections.translation import untranslated
from tests.evidence.markets import GUIDEBOOK, built
from tests.evidence.workbooks import rows
from tests.support.program import run


def test_nothing_is_left_in_english_but_peoples_own_words(demo_db, tmp_path):
    reasons = {event["reason"] or "" for event in run("log", demo_db, "--format", "json").json()}
    indices = ("--index", "topix", "--index", "jpx-nikkei-400", "--index", "mothers-core")
    with untranslated() as missing:
        run("export", demo_db, file := tmp_path / "all.xlsx", *indices, "--sample", 99, "--lang", "ja")
    assert [words for words in missing if not any(words in reason for reason in reasons)] == []
    assert not any(name.isascii() for name in openpyxl.load_workbook(file, read_only=True).sheetnames)


def test_it_uses_the_exchanges_terms_and_tokyo_time(tmp_path):
    with freeze_time("2020-06-03 16:30:00"):
        ledger = built(tmp_path / "ledger.db", GUIDEBOOK / "input", through="2020-06-03")
    run("export", ledger, file := tmp_path / "day.xlsx", "--lang", "ja")
    level, member = rows(file, "指数値")[1], rows(file, "構成銘柄")[0]
    assert (level["種別"], level["新・基準時価総額"], level["照合"]) == ("配当込み", 20.01e12, "一致")
    assert (member["浮動株比率"], member["採用価格の種類"]) == (1, "終値")
    about = {row["項目"]: row["内容"] for row in rows(file, "この調書について")}
    assert "2020-06-04 01:30:00 JST" in about["記録時点"] and "言語モデル" in about["翻訳について"]
