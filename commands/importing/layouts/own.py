"""The project's own files, other than prices, actions and official values."""

import re
from datetime import date as Date
from math import ceil

from msgspec.structs import replace

from commands.importing.cells import types
from commands.importing.cells.text import key
from commands.importing.faults import Fault, shown
from commands.importing.layouts import keywords
from commands.importing.layouts.base import (
    REASON,
    RECORD_DATE,
    Layout,
    event_layout,
    require_reason_for_applies,
)
from commands.importing.layouts.index_names import published_id
from commands.importing.parsing import Sheet
from commands.importing.tables import Field, optional
from ledger import events
from ledger.limits import MAX_TEXT_LENGTH
from ledger.numbers import text
from projections.rules.views import KNOWN_CUTS, TOPIX

KNOWN_FLAGS = frozenset(
    {
        "going_concern",
        "internal_control",
        "on_alert",
        "sanctioned",
        "illiquid",
        "to_be_delisted",
        "foreign_primary",
        "not_common",
    }
)

_NOTES_ON_A_PERSON = (
    "(full)?name|e?mail|phone|team|department|(note|memo|comment|remark)s?|"
    "氏名|名前|メール|部署|所属|備考|メモ"
)
_NOT_IN_SECTORS = "listed_shares ffw close 終値 price weight change index"
_CODE = Field("code", types.CODE)
_DATE = Field("date", types.DATE)
_INDEX = Field("index", types.LOWER_CASE)
_RULEBOOK = Field("rulebook", types.LOWER_CASE)
_RULEBOOK_OF_A_RULE = "topix-2023"  # It weights by float, and keeps an issue that moves to another market.
_ANNOUNCED = Field("announced", types.DATE)
_VALUE_FRACTION = optional("value_fraction", types.FACTOR)
_METRICS = (
    optional("pbr", types.NUMBER, "株価純資産倍率"),
    optional("trading_value", types.NOT_NEGATIVE, "売買代金"),
    optional("qualitative_points", types.NOT_NEGATIVE, "定性加点 定性スコア"),
    optional("flags", types.FLAGS, "フラグ"),
)


def _check_index(index: events.IndexDefined, reason: str | None, sheet: Sheet) -> events.IndexDefined:
    if not (index.rulebook or index.parent or index.rebalance):
        if (published_id(index.index) or index.index) not in KNOWN_CUTS:
            raise Fault(
                "rulebook is blank", "fill it in, such as topix-2023, or give a parent to take it from"
            )
        index = replace(index, parent=TOPIX)
    index = replace(index, rulebook=index.rulebook or ("" if index.parent else _RULEBOOK_OF_A_RULE))
    _check_rule(index)
    has_bases = index.base_market_value or index.base_market_value_total or index.base_market_value_net
    if index.start_date is None:
        if has_bases:
            raise Fault("a base market value needs start_date", "give the day on which the base held")
    elif index.start_date < index.base_date:  # a back-calculation, whose bases follow from the base date
        if has_bases:
            raise Fault(
                "start_date is before base_date, so there was no base market value yet",
                "correct one of the dates or, to calculate back from base_date, empty the bases",
            )
    elif index.base_market_value is None:
        raise Fault("start_date needs base_market_value", "give the base on that day, or empty start_date")
    return index


def _check_rule(index: events.IndexDefined) -> None:
    top, buffer, cap = index.top, index.buffer, index.cap
    for column in ("top", "buffer", "weighting", "cap"):
        if not index.rebalance and getattr(index, column) not in (None, "float"):
            raise Fault(f"{column} needs rebalance", "give the months of the reviews, such as 3 6 9 12")
    if buffer and not top:
        raise Fault("buffer needs top", "give the number of members, or empty buffer")
    if top and buffer and buffer < top:
        raise Fault(
            f"buffer {buffer} is below top {top}", f"give the rank within which a member stays: {top} or more"
        )
    if cap == 0:
        raise Fault("cap is 0", "give the highest weight, such as 10%, or empty it")
    if top and cap and cap * top < 1:
        raise Fault(
            f"the cap of {text(cap)} cannot be met: the top {top} would add up to only {text(cap * top)}",
            f"raise cap to 1/{top} or more, or top to {ceil(1 / cap)} or more",
        )


def _check_dividend(
    dividend: events.DividendAnnounced, reason: str | None, sheet: Sheet
) -> events.DividendAnnounced:
    if not dividend.ex_date:
        raise Fault("ex_date is blank", "fill it in, or give record_date")
    if dividend.amount is None and dividend.kind == "actual":
        raise Fault("an actual dividend needs an amount", "fill it in, with 0 where none is paid")
    if dividend.applies is not None:
        require_reason_for_applies(reason)
    return replace(dividend, amount=None) if dividend.kind == "deleted" else dividend


def _check_financials(
    report: events.FinancialsReported, reason: str | None, sheet: Sheet
) -> events.FinancialsReported:
    if report.announced < report.fiscal_year_end:
        raise Fault("the results are announced before the fiscal year ends", "correct one of the dates")
    return report


def _check_metrics(
    metrics: events.MetricsReported, reason: str | None, sheet: Sheet
) -> events.MetricsReported:
    for flag in metrics.flags or ():
        if flag not in KNOWN_FLAGS and len(sheet.result.notes) < 20:
            sheet.note(f"the flag {shown(flag)} is kept, but no review knows it")
    return metrics


def _check_override(
    override: events.OverrideDecided, reason: str | None, sheet: Sheet
) -> events.OverrideDecided:
    given = [name for name in ("value_fraction", "size") if getattr(override, name) is not None]
    if override.override == "reclassify" and not given:
        raise Fault("reclassify needs value_fraction or size", "fill one in")
    if override.override != "reclassify" and given:
        raise Fault(
            f"{given[0]} would have no effect on {override.override}", "empty the cell, or use reclassify"
        )
    return override


def _check_signer(signer: events.SignerRecorded, reason: str | None, sheet: Sheet) -> events.SignerRecorded:
    if "PRIVATE+KEY+" in signer.verifier_key + signer.actor:
        raise Fault("that is a private key", "give the verifier key that `keygen` printed")
    return signer


def _refuse_other_controls(sheet: Sheet) -> None:
    """Any other column of a signers file could be taken for a limit on a key, unless it is plainly a note."""
    for title in sheet.result.ignored_columns:
        if not re.fullmatch(_NOTES_ON_A_PERSON, key(title)):
            cause = f"the column {shown(title)} looks like a control, and would be ignored"
            fix = "only `until` and `checked` limit a key, and every signer may approve. Remove it, or name it note"
            sheet.refuse(sheet.result.header_row, Fault(cause, fix))


def _build_shareholders(sheet: Sheet) -> None:
    lists: dict[tuple[str, Date, Date], list[tuple[int, events.Holder, int | None, str | None]]] = {}
    for row, code, day, announced, listed, reason, *holder in sheet.records(
        "code", "date", "announced", "listed_shares", "reason", "holder", "class", "shares", "free_float"
    ):
        lists.setdefault((code, day, announced), []).append((row, events.Holder(*holder), listed, reason))
    for (code, day, announced), entries in lists.items():
        first_row, problems_before = entries[0][0], sheet.problems.count
        listed = next((listed for _, _, listed, _ in entries if listed is not None), None)
        holders: dict[tuple[str, str], events.Holder] = {}
        for row, holding, stated, _ in entries:
            if (holding.name, holding.holder_class) in holders:
                sheet.problems.add(row, f"{shown(holding.name)} is in this list twice", "keep one row for it")
            holders[holding.name, holding.holder_class] = holding
            if stated not in (None, listed):
                sheet.problems.add(row, f"listed_shares differs from {listed:,} above", "give one figure")
        if listed is not None and sum(holding.shares for holding in holders.values()) > listed:
            sheet.problems.add(
                first_row, f"the holders of {code} have more than its listed shares", "correct them"
            )
        if sheet.problems.count == problems_before:
            ordered = tuple(holders[name] for name in sorted(holders))
            reasons = sorted({reason for _, _, _, reason in entries if reason})
            report = events.ShareholdersReported(code, day, announced, ordered, listed)
            sheet.add_fact(first_row, report, "; ".join(reasons)[:MAX_TEXT_LENGTH] or None)


SECURITIES = event_layout(
    "securities",
    events.SecurityOpened,
    (
        _CODE,
        Field("name", types.TEXT),
        _DATE,
        Field("listed_shares", types.POSITIVE_COUNT),
        Field("ffw", types.FACTOR),
        optional("trading_unit", types.POSITIVE_COUNT, "売買単位 単元株数", default=100),
        optional("market", keywords.MARKET),
        optional("listed_on", types.DATE, "上場日"),
        optional("sector", keywords.SECTOR, "業種"),
    ),
)
SECTORS = event_layout(
    "issues",
    events.IssueDescribed,
    (_CODE, optional("name", types.TEXT, default=""), _DATE, Field("sector", keywords.SECTOR, "業種")),
    applies=lambda header: (
        header.has("sector 業種")
        and len(set(filter(None, header.keys))) <= 5
        and not header.has(_NOT_IN_SECTORS)
    ),
)
INDICES = event_layout(
    "indices",
    events.IndexDefined,
    (
        _INDEX,
        optional("rulebook", types.LOWER_CASE),
        Field("base_date", types.DATE, "基準日"),
        Field("base_value", types.POSITIVE, "基準値"),
        optional("name", types.TEXT),
        optional("start_date", types.DATE, "開始日"),
        optional("base_market_value", types.POSITIVE, "基準時価総額"),
        optional("base_market_value_total", types.POSITIVE, "配当込み基準時価総額"),
        optional("base_market_value_net", types.POSITIVE, "税引後配当込み基準時価総額"),
        optional("parent", types.LOWER_CASE, "親指数"),
        optional("sector", keywords.SEVERAL_SECTORS, "sectors 業種"),
        optional("size", keywords.SEVERAL_SIZES, "sizes 規模区分"),
        optional("rebalance", types.MONTHS, "定期入替月 入替月"),
        optional("top", types.POSITIVE_COUNT, "採用銘柄数"),
        optional("buffer", types.POSITIVE_COUNT, "バッファ"),
        optional("weighting", keywords.WEIGHTING, "加重方式"),
        optional("cap", types.FACTOR, "ウエイト上限"),
    ),
    _check_index,
)
DIVIDENDS = event_layout(
    "dividends",
    events.DividendAnnounced,
    (
        _CODE,
        Field(
            "ex_date",
            types.DATE,
            "ex_dividend_date 権利落ち日 権利落日 配当落ち日 配当落日",
            may_be_blank=True,
            unless="record_date",
        ),
        _ANNOUNCED,
        Field("kind", keywords.DIVIDEND_KIND, "区分 種類 種別"),
        Field("amount", types.DIVIDEND, "配当金 金額 配当額 1株配当", may_be_blank=True),
        optional("term", types.LOWER_CASE, "期 期別"),
        optional("applies", types.DATE),
        optional("reference", types.IDENTIFIER),
        optional("replaces", types.IDENTIFIER),
        RECORD_DATE,
    ),
    _check_dividend,
)
FINANCIALS = event_layout(
    "financials",
    events.FinancialsReported,
    (
        _CODE,
        Field("fiscal_year_end", types.DATE, "決算期末 決算日 決算期"),
        _ANNOUNCED,
        Field("net_income", types.NUMBER, "当期純利益 純利益", may_be_blank=True),
        Field("equity_start", types.NUMBER, "期首自己資本", may_be_blank=True),
        Field("equity_end", types.NUMBER, "期末自己資本", may_be_blank=True),
        optional("consolidated", types.BOOLEAN, "連結", default=True),
        optional("operating_profit", types.NUMBER, "営業利益"),
        optional("ordinary_profit", types.NUMBER, "経常利益"),
        optional("pretax_profit", types.NUMBER, "税引前利益 税引前当期純利益"),
        optional("dividend", types.NOT_NEGATIVE, "配当 配当金"),
        optional("dividend_forecast", types.NOT_NEGATIVE, "予想配当 配当予想"),
    ),
    _check_financials,
)
METRICS = event_layout(
    "metrics",
    events.MetricsReported,
    (_DATE, _CODE, *_METRICS),
    _check_metrics,
    # A price file often has the day's turnover, which is not the trading value of a review's window.
    applies=lambda header: (
        any(header.has(f"{field.name} {field.also}") for field in _METRICS) and not header.has("始値 open")
    ),
)
SHAREHOLDERS = Layout(
    "shareholders",
    "shareholders",
    (
        _CODE,
        _DATE,
        _ANNOUNCED,
        Field("holder", types.TEXT, "株主 株主名"),
        Field("class", keywords.HOLDER_CLASS, "holder_class 区分 株主区分"),
        Field("shares", types.COUNT, "所有株式数"),
        optional("free_float", types.BOOLEAN, "浮動株"),
        optional("listed_shares", types.POSITIVE_COUNT),
        REASON,
    ),
    _build_shareholders,
)
OVERRIDES = event_layout(
    "overrides",
    events.OverrideDecided,
    (
        _INDEX,
        Field("year", types.YEAR, "年"),
        _CODE,
        Field("override", keywords.OVERRIDE, "判断"),
        Field("reason", types.TEXT),
        _VALUE_FRACTION,
        optional("size", keywords.SIZE),
    ),
    _check_override,
)
RULEBOOK_CHANGES = event_layout(
    "rulebook-changes", events.RulebookChanged, (_INDEX, _DATE, _RULEBOOK, optional("announced", types.DATE))
)
TERMINATIONS = event_layout(
    "terminations",
    events.IndexTerminated,
    (_INDEX, Field("last_date", types.DATE, "最終算出日")),
    columns_for={"date": "last_date"},
)
SIGNERS = event_layout(
    "signers",
    events.SignerRecorded,
    (
        Field("actor", types.PERSON, "signer 署名者"),
        Field("verifier_key", types.TEXT, "検証鍵"),
        optional("until", types.DATE, "有効期限"),
        optional("checked", types.keyword({"all": "すべて 全て 全件"}, "all, or leave it empty"), "承認対象"),
    ),
    _check_signer,
    finish=_refuse_other_controls,
)
CALENDAR = event_layout(
    "calendar", events.CalendarCorrected, (_DATE, Field("business_day", types.BOOLEAN, "営業日"))
)
TAX_RATES = event_layout(
    "tax-rates",
    events.TaxRateSet,
    (_DATE, Field("tax_rate", types.FACTOR, "税率")),
    columns_for={"rate": "tax_rate"},
)
