"""A currency that is nested inside each record of a JSON price file."""

import json

import pytest

from tests.oversight.office import Office


@pytest.mark.parametrize("shape", ["list", "envelope", "lines"])
def test_it_is_judged_as_a_column_would_be(tmp_path, shape):
    office = Office(tmp_path / "a.db", tmp_path, signers=())

    def record(nested, status):
        rows = [{"date": "2021-06-04", "code": code, "close": 500, **nested} for code in ("1001", "1002")]
        documents = {"list": [rows], "envelope": [{"data": rows}], "lines": rows}[shape]
        (path := tmp_path / "prices.json").write_text("\n".join(map(json.dumps, documents)))
        return " ".join(office.write(None, "record", path, status=status).err.split())

    for nested in (
        {"meta": {"currency": "USD"}},
        {"source": {"feed": {"ccy": "USD"}}},
        {"currency": "JPY", "listings": [{"currency": "USD"}]},
    ):
        assert "other than yen" in record(nested, 2)
    size = office.size()
    record({"meta": {"currency": "JPY"}}, 0)
    assert office.size() > size
