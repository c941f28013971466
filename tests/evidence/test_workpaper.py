import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest

from commands.service.demo import sample_market
from projections.export import sheets
from tests.evidence.markets import adopted, built, mended, written
from tests.evidence.workbooks import rows
from tests.support.program import run
from tests.support.seeds import soak


def levels_in(file):
    return {
        (f"{row['Date']:%Y-%m-%d}", row["Index"], row["Variant"]): (f"{row['Level']:.2f}", row["Check"])
        for row in rows(file, "Levels")
    }


def agreeing(expected):
    return {(row["date"], row["index"], row["variant"]): (row["level"], "OK") for row in expected}


def one_issue(tmp_path, name, close):
    """One share, which goes from 200,000 yen to `close` in an index that starts at 100."""
    folder = written(
        tmp_path / "input",
        securities=f"code,name,date,listed_shares,ffw\n1001,{name},2020-06-01,1,1",
        indices="index,rulebook,base_date,base_value\nown,topix-2020,2020-06-01,100",
        members="date,index,code,change\n2020-06-01,own,1001,add",
        prices=f"date,code,close\n2020-06-01,1001,200000\n2020-06-02,1001,{close}",
    )
    return built(tmp_path / "ledger.db", folder, through="2020-06-02")


@pytest.mark.parametrize("days", [40, soak(70)])
def test_libreoffice_recalculates_the_published_levels_and_notices_a_changed_price(
    eventful, expected_levels, guidebook, tmp_path, days
):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    indices = ["topix-small-value", "topix-core30-growth", "jpx-nikkei-400", "mothers-core"]
    last = sorted({row["date"] for row in expected_levels})[days]
    run("export", eventful, tmp_path / "period.xlsx", "--to", last, *(f"--index={name}" for name in indices))
    run("export", guidebook, tmp_path / "changed.xlsx")
    run("export", one_issue(tmp_path, "Half", 200_010), tmp_path / "half.xlsx")
    run("export", eventful, tmp_path / "sample.xlsx", "--sample", 3, "--index", "topix", "--lang", "ja")
    (tmp_path / "mended").mkdir()
    run("export", mended(tmp_path / "mended"), tmp_path / "mended.xlsx", "--from", "2021-06-01")
    files = [tmp_path / f"{name}.xlsx" for name in ("period", "changed", "half", "sample", "mended")]
    for file in files:
        workbook = openpyxl.load_workbook(file)  # It saves formulas without their cached values.
        if file.stem == "changed":
            workbook["Constituents"]["E3"] = 2_200
        workbook.save(file)
    assert rows(files[2], "Levels")[0]["Level"] is None
    profile, out = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", tmp_path / "out"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", out, *files]
    subprocess.run(convert, check=True, capture_output=True, timeout=300)

    expected = [row for row in expected_levels if row["index"] in indices and row["date"] <= last]
    assert levels_in(out / "period.xlsx") == agreeing(expected)
    assert rows(out / "period.xlsx", "Dividends") and rows(out / "period.xlsx", "Adjustments")
    assert rows(out / "period.xlsx", "About")[0] == {"Item": "All checks", "Workpaper": "OK"}
    # (400.2 trillion + 100 billion shares × 200) ÷ 20.01 trillion × 100
    assert set(levels_in(out / "changed.xlsx").values()) == {("2099.95", "DIFFERS")}
    assert rows(out / "changed.xlsx", "About")[0]["Workpaper"] == "DIFFERS"
    assert set(levels_in(out / "half.xlsx").values()) == {("100.01", "OK")}
    assert [row["照合"] for row in rows(out / "sample.xlsx", "指数値")] == ["一致"] * 9
    assert [row["Check"] for row in rows(out / "mended.xlsx", "Levels")] == ["OK"] * 18
    assert rows(out / "mended.xlsx", "Rectifications")[0]["Step in points"] == 100


def test_the_last_close_of_every_index_shows_without_recalculation(eventful, expected_levels, tmp_path):
    run("export", eventful, file := tmp_path / "day.xlsx")
    last = expected_levels[-1]["date"]
    assert levels_in(file) == agreeing(row for row in expected_levels if row["date"] == last)


def test_the_guidebooks_example_is_laid_out_with_formulas(guidebook, tmp_path):
    run("export", guidebook, file := tmp_path / "day.xlsx", "--date", "2020-06-03")
    shown, formulas = rows(file, "Levels")[0], rows(file, "Levels", values=False)[0]
    assert (shown["Old base"], shown["A: adjustments"], shown["New base"]) == (20e12, 200e9, 20.01e12)
    assert shown["Published base, every digit"] == "20010000000000"
    assert all(
        formulas[name].startswith("=") for name in ("A: adjustments", "New base", "Market value", "Level")
    )
    assert rows(file, "Adjustments")[0]["Id"] == "offer-1"


def test_a_holiday_gives_the_close_before_it_and_says_so(demo_db, tmp_path):
    said = run("export", demo_db, file := tmp_path / "day.xlsx", "--date", "2021-07-17").err
    assert "the close of 2021-07-16" in said
    assert {day for day, _, _ in levels_in(file)} == {"2021-07-16"}


@pytest.mark.parametrize(
    "name", ["=1+1", "{=1+1}", "@SUM(A1)", "https://example.com", "<r></is><f>1</f><is></r>"]
)
def test_a_name_stays_text(tmp_path, name):
    run("export", one_issue(tmp_path, name, 200_000), file := tmp_path / "day.xlsx")
    cell = openpyxl.load_workbook(file)["Constituents"]["D2"]
    assert (cell.value.strip(), cell.data_type, cell.hyperlink) == (name, "s", None)
    with zipfile.ZipFile(file) as parts:
        assert (
            parts.read("xl/worksheets/sheet2.xml").count(b"<f>") == 2
        )  # The index shares, and price × shares.


def test_more_rows_than_a_sheet_holds_are_refused(eventful, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 100)
    said = run("export", eventful, tmp_path / "day.xlsx", status=2).err
    assert "Constituents would need more than the 100 rows" in said and "--index" in said
    assert not list(tmp_path.iterdir())


def test_index_shares_are_a_formula_and_a_price_names_its_row(market, tmp_path):
    market.open().close("2021-06-03", {"2021-06-02": {"1002": 260}, "2021-06-03": {"1002": None}})
    run("export", market.path, file := tmp_path / "day.xlsx")
    assert rows(file, "Constituents", values=False)[0]["Index shares"] == "=ROUND(I2*J2*K2*L2*M2*N2,6)"
    sources = [
        (
            row["Price source"],
            (market.folder / row["Source file"]).read_text().splitlines()[row["Source row"] - 1],
        )
        for row in rows(file, "Constituents")
    ]
    assert sources == [("close", "2021-06-03,1001,1000"), ("last price", "2021-06-02,1002,260")]


def test_a_frozen_price_names_the_row_that_it_was_frozen_at(demo_db, tmp_path):
    run("export", demo_db, file := tmp_path / "day.xlsx", "--index", "topix", "--date", "2021-09-30")
    [row] = [row for row in rows(file, "Constituents") if row["Price source"] == "frozen"]
    lines = (sample_market() / "history" / row["Source file"]).read_text().splitlines()
    assert lines[row["Source row"] - 1].startswith(f"2021-09-28,1015,{row['Price']}")


def test_a_total_return_says_so_until_it_has_a_dividend(market, tmp_path):
    market.open().record("code,ex_date,kind,amount,announced\n1001,2021-06-03,estimate,10,2021-05-01")
    market.close("2021-06-03")
    run("export", market.path, file := tmp_path / "all.xlsx", "--from", "2021-06-02")
    said = "No dividend on record so far"
    assert [row["Note"] for row in rows(file, "Levels")] == [None, said, said, None, None, None]
    assert "No dividends" not in [row["Item"] for row in rows(file, "About")]
    run("export", market.path, file := tmp_path / "early.xlsx", "--date", "2021-06-02")
    assert "No dividends" in [row["Item"] for row in rows(file, "About")]


def test_implied_shares_are_marked(tmp_path):
    run("export", adopted(tmp_path), file := tmp_path / "day.xlsx", "--index", "topix")
    assert {row["Implied"] for row in rows(file, "Constituents")} == {"implied"}
    assert openpyxl.load_workbook(file)["Constituents"]["I2"].font.italic
    assert "Implied shares" in [row["Item"] for row in rows(file, "About")]


def test_each_sheet_prints_on_a4_at_seven_points_or_more_with_nothing_cut_off(demo_db, tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftohtml")):
        pytest.skip("LibreOffice or Poppler is not installed")
    run("export", demo_db, tmp_path / "day.xlsx", "--index", "topix", "--date", "2021-09-29")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "day.xlsx"]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    read = ["pdftohtml", "-xml", "-stdout", "-zoom", "3", "day.pdf"]
    pages = ElementTree.fromstring(subprocess.check_output(read, cwd=tmp_path))
    assert {
        (round(int(p.get("width")) / 3), round(int(p.get("height")) / 3)) for p in pages.iter("page")
    } == {(842, 595)}
    sizes = {font.get("id"): int(font.get("size")) / 3 for font in pages.iter("fontspec")}
    texts = [("".join(text.itertext()), sizes[text.get("font")]) for text in pages.iter("text")]
    assert min(size for words, size in texts if re.search(r"\d,\d\d\d", words)) >= 7
    assert not any("##" in words for words, _ in texts)
