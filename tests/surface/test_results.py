"""Every public result in a notebook."""

import copy
import inspect
import pickle
import pprint
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import msgspec
import pandas
import polars
import pytest
from msgspec import Struct

import commands
from commands import IndexLedger, Level, Rows
from projections.presentation.results import Shown

PUBLIC = {name: getattr(commands, name) for name in commands.__all__}
RECORDS = {name: kind for name, kind in PUBLIC.items() if inspect.isclass(kind) and issubclass(kind, Struct)}
# `ledger` cannot import the mixin, and these are small. Their lists are `Rows` all the same.
PLAIN = {"Decision", "Thresholds", "Problem", "ReadOptions"}


@pytest.fixture(scope="module")
def demo(_demo_folder):
    with IndexLedger(_demo_folder / "demo.db", read_only=True) as ledger:
        yield ledger


@pytest.fixture(scope="module")
def answers(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("answers")
    key = commands.keygen("example.com/test", folder / "key")
    (folder / "receipt").write_text(demo.prove("topix", "2021-07-14", folder / "key"), encoding="utf-8")
    return [
        *(
            demo.indices(),
            demo.levels(),
            demo.restated("topix"),
            demo.pending(),
            demo.corrections(),
            demo.log(),
        ),
        *(demo.state("topix", "2021-07-14"), demo.explain("topix", "2021-07-14"), demo.verify()),
        demo.diff("topix", "2021-07-13", "2021-09-30"),
        *(
            demo.interventions(),
            demo.waiting(),
            demo.rectify(without=[demo.log(types="split")[0].position], reason="a test", dry_run=True),
        ),
        demo.review("jpx-nikkei-400", 2021),
        demo.reconcile([{"date": "2021-07-14", "index": "topix", "level": 1}]),
        demo.record([{"date": "2021-11-08", "code": "1002", "close": 1205}], dry_run=True),
        demo.close("2021-11-08", accept="a test", dry_run=True),
        commands.check_proof(folder / "receipt", [key]),
        commands.export(demo, folder / "day.xlsx", ["topix"]),
        commands.report(demo, None, start="2021-07-14", end="2021-07-14"),
    ]


def within(value):
    """The value and all that it holds, but only the ends of a long list."""
    yield value
    if isinstance(value, Struct):
        parts = msgspec.structs.astuple(value)
    elif isinstance(value, list | tuple):
        parts = [*value[:2], *value[-2:]]
    else:
        parts = list(value.values())[:3] if isinstance(value, dict) else ()
    for part in parts:
        yield from within(part)


def test_every_public_record_has_the_mixin():
    assert [name for name, kind in RECORDS.items() if not issubclass(kind, Shown) and name not in PLAIN] == []


def test_every_record_inside_a_result_is_public(answers):
    found = {type(value) for answer in answers for value in within(answer) if isinstance(value, Struct)}
    assert len(found) > 20 and found - set(RECORDS.values()) == set()


def test_every_result_is_short_as_text_and_a_table_as_html(answers):
    shown = [value for answer in answers for value in within(answer) if isinstance(value, Shown | Rows)]
    assert all(isinstance(answer, Shown | Rows) for answer in answers)
    for value in shown:
        assert len(repr(value)) < 1_200, type(value)
        if isinstance(value, commands.Report):  # It shows as the report itself.
            continue
        assert ElementTree.fromstring(f"<div>{value._repr_html_()}</div>").find(".//table") is not None
        assert len(value._repr_html_()) < 60_000


def test_every_list_of_records_becomes_a_data_frame(answers):
    lists = [value for answer in answers for value in within(answer) if isinstance(value, list)]
    assert {
        type(rows[0]) for rows in lists if type(rows) is list and rows and isinstance(rows[0], Struct)
    } == set()
    for rows in lists:
        if isinstance(rows, Rows):
            exact, numeric = rows.to_pandas(), rows.to_pandas(numeric=True)
            assert exact.shape == numeric.shape == (len(rows), len(rows.columns)) and rows.columns
            assert not any(type(value) in (Decimal, date) for value in numeric.head(20).to_numpy().flat)


def test_pandas_takes_any_list_of_records_and_polars_is_given_every_digit(answers):
    lists = [value for answer in answers for value in within(answer) if isinstance(value, Rows)]
    for rows in lists:
        frame = rows.to_polars()
        assert frame.columns == rows.to_polars(numeric=True).columns == rows.columns
        for name in rows.columns:
            got = [tuple(value) if type(value) is list else value for value in frame[name].to_list()]
            given = [getattr(row, name) for row in rows]
            assert got == [tuple(value) if type(value) is list else value for value in given], name
        if rows:
            assert list(pandas.DataFrame(rows).columns) == rows.columns
            with pytest.raises(TypeError, match=r"to_polars\(\).*to_pandas\(\)"):
                polars.DataFrame(rows)


def test_figures_are_decimals_in_polars_while_they_fit():
    def levels(*bases):
        day = date(2021, 6, 1)
        return Rows[Level](
            Level(day, "topix", "price", Decimal("1000.50"), Decimal(1), Decimal(b), 2) for b in bases
        )

    long, short = "317049025378931.0709924121686871179", "1.070992412168687117912345678901234"
    assert levels(long).to_polars().schema["base_market_value"] == polars.Decimal(38, 19)
    assert levels(long, short).to_polars()["base_market_value"].to_list() == [Decimal(long), Decimal(short)]
    assert levels(long).to_polars(numeric=True).row(0)[:4] == (date(2021, 6, 1), "topix", "price", 1000.5)
    assert levels().to_polars().schema["date"] == polars.Date
    assert pandas.DataFrame(list(levels(long))).base_market_value.tolist() == [Decimal(long)]
    assert "Level(" in pprint.pformat(levels(long)[0], width=10)


def test_a_frame_is_exact_unless_it_is_numeric(market):
    market.open().close("2021-06-02", {"2021-06-02": {"1001": 1001}})
    levels = market.ledger.levels()
    assert levels.to_pandas().loc[3, ["date", "level"]].tolist() == [date(2021, 6, 2), Decimal("1000.50")]
    frame = levels.to_pandas(numeric=True)
    assert frame.loc[3, ["date", "level"]].tolist() == [pandas.Timestamp("2021-06-02"), 1000.5]
    assert [frame[name].dtype.kind for name in ("date", "level", "constituents")] == ["M", "f", "i"]
    members = market.ledger.state("topix", "2021-06-02").constituents[:1].to_pandas(numeric=True)
    assert members.code.tolist() == ["1001"] and members.coefficient.dtype == "float64"  # It is all None.
    assert str(market.ledger.log().to_pandas(numeric=True).time.dt.tz) == "UTC"


def test_an_empty_list_keeps_its_columns(market):
    market.open().close("2021-06-02")
    frame = market.ledger.explain("topix", "2021-06-02").adjustments.to_pandas(numeric=True)
    assert (len(frame), frame.amount.dtype.kind, frame.date.dtype.kind) == (0, "f", "M")
    assert "level" in Rows[Level]().to_pandas()


def test_a_result_says_what_it_is_and_escapes_recorded_text(market):
    market.open().record("code,name,date,listed_shares,ffw\n1003,<b>丙,2021-06-01,1,1")
    market.close("2021-06-01")
    state = repr(market.ledger.state("topix", "2021-06-01"))
    assert state.startswith("IndexState(index='topix', name='TOPIX', as_of=2021-06-01, status='closed'")
    assert "constituents=[2 rows of Constituent]" in state
    assert "&lt;b&gt;丙" in market.ledger.log(code="1003")._repr_html_()


def test_results_still_compare_copy_and_encode_as_plain_records(demo):
    state = demo.state("topix", "2021-07-14")
    assert state == pickle.loads(pickle.dumps(state)) == copy.deepcopy(state)
    assert msgspec.json.decode(msgspec.json.encode(state), type=commands.IndexState) == state
    assert state.constituents == list(state.constituents)


def test_a_frozen_result_stays_frozen(demo):
    with pytest.raises(AttributeError, match="immutable"):
        demo.state("topix", "2021-07-14").constituents = []
