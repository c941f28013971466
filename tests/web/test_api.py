import csv
import io
import re
from decimal import Decimal

import pytest

from tests.support.program import run
from tests.web.explorers import ACTOR, NAME, REASON, client_of, position_of


def csv_rows(response):
    assert response.mimetype == "text/csv"
    return list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"))))


@pytest.mark.parametrize(
    ("url", "command"),
    [
        ("/api/indices", ["indices"]),
        ("/api/indices/topix/levels?from=2021-11-01", ["levels", "topix", "--from", "2021-11-01"]),
        ("/api/indices/topix/state?as_of=2021-09-30", ["state", "topix", "--as-of", "2021-09-30"]),
        ("/api/indices/topix/explain?as_of=2021-09-29", ["explain", "topix", "--date", "2021-09-29"]),
        ("/api/pending?known_at=300", ["pending", "--known-at", "300"]),
        (
            "/api/indices/topix/state?as_of=2021-09-30&known_at=300",
            ["state", "topix", "--as-of", "2021-09-30", "--known-at", "300"],
        ),
    ],
)
def test_the_api_answers_as_the_command_line_does(client, demo_db, url, command):
    assert client.get(url).json == run(command[0], demo_db, *command[1:], "--format", "json").json()


@pytest.mark.parametrize(
    ("name", "value"), [("code", "1013"), ("index", "topix-value"), ("type", "split"), ("from", "2021-11-01")]
)
def test_events_are_filtered_as_log_filters_them(client, demo_db, name, value):
    """An issue's daily prices are the exception: the explorer has them in its price history."""
    logged = run("log", demo_db, f"--{name}", value, "--format", "json").json()
    logged = [row for row in logged if name != "code" or row["type"] != "prices-recorded"]
    assert client.get(f"/api/events?limit=1000&{name}={value}").json["rows"] == logged[::-1]


def test_an_event_gives_its_source_row_and_its_effect_on_each_index(client):
    traced = client.get(f"/api/events/{position_of(client, 'offering-1002')}").json
    assert (traced["event"]["source_file"], traced["event"]["source_row"]) == ("actions.csv", 2)
    effects = {effect["index"]: effect for effect in traced["effects"]}
    assert effects["topix"]["date"] == "2021-07-14"
    assert effects["topix"]["amount"] == str(50_000_000 * 8 // 10 * 9_970)
    assert "topix-small" not in effects
    old, new = client.get("/api/indices/topix/levels?from=2021-07-13&to=2021-07-14&variant=price").json
    moved = (Decimal(new["base_market_value"]) / Decimal(old["base_market_value"]) - 1) * 10_000
    assert Decimal(effects["topix"]["base_change_bp"]) == round(moved, 4)
    assert [relation["relation"] for relation in traced["related"]] == ["revised by"]


def test_an_event_has_no_effect_before_its_day_was_closed(client):
    position = position_of(client, "offering-1002")
    recorded = client.get(f"/api/events/{position}").json["write_last"]
    earlier = client.get(f"/api/events/{position}?known_at={recorded}").json
    assert earlier["effects"] == earlier["applied"] == earlier["related"] == []


def test_an_issue_has_its_standing_and_the_row_of_its_price(client):
    standing = client.get("/api/issues/1001?as_of=2021-06-28").json["standing"]
    assert (standing["listed_shares"], standing["ffw"]) == (3_000_000_000, "0.6")
    assert (standing["recorded_price"]["close"], standing["recorded_price"]["source_row"]) == ("2411", 2)
    assert standing["memberships"][0]["index_shares"] == "1800000000"


def test_constituents_are_searched_and_sorted(client):
    url = "/api/indices/topix-core30/state?as_of=2021-06-28&format=csv"
    assert [row["price"] for row in csv_rows(client.get(f"{url}&sort=-price"))] == ["9770", "2411", "618"]
    assert [row["code"] for row in csv_rows(client.get(f"{url}&q=銀行"))] == ["1003"]
    assert [row["code"] for row in csv_rows(client.get(f"{url}&q=１００２"))] == ["1002"]


def test_a_download_never_holds_a_formula(hostile_db):
    with client_of(hostile_db) as client:
        [member] = csv_rows(client.get("/api/indices/own/state?format=csv"))
        [late] = csv_rows(client.get("/api/corrections?format=csv"))
    assert member["name"] == f"'{NAME}"
    assert (late["id"], late["reason"], late["actor"]) == ("'=late", f"'{REASON}", f"'{ACTOR}")


def test_a_misspelt_parameter_is_refused(client):
    response = client.get("/api/indices?known-at=300")
    assert response.status_code == 400
    assert "known_at" in response.json["error"]


def test_openapi_describes_exactly_the_routes(client):
    routes = {
        rule.endpoint for rule in client.application.url_map.iter_rules() if rule.rule.startswith("/api/")
    }
    described = client.get("/openapi.json").json["paths"]
    assert {path.replace("{", "<").replace("}", ">") for path in described} == routes


def test_every_answer_fits_its_schema(client, gap_client):
    description = client.get("/openapi.json").json
    positions = {
        "/api/events/{position}/prices": client.get("/api/events?type=prices-recorded").json["rows"][0],
        "/api/reviews/{position}": client.get("/api/reviews").json[0],
    }
    for path, item in description["paths"].items():
        position = positions[path]["position"] if path in positions else position_of(client, "offering-1002")
        url = path.format(index="topix", code="1002", position=position)
        asked = gap_client if path in ("/api/reconcile", "/api/what-if") else client
        url += f"?without={position_of(gap_client, 'typo')}&" if path == "/api/what-if" else "?"
        content = item["get"]["responses"]["200"]["content"]
        schemas = description["components"]["schemas"]
        if "application/json" not in content:
            assert [asked.get(url).mimetype] == list(content)
            continue
        assert fits(asked.get(url).json, content["application/json"]["schema"], schemas), path
        if "text/csv" in content:
            assert asked.get(f"{url}format=csv").mimetype == "text/csv"
            workbook = asked.get(f"{url}format=xlsx&lang=ja")
            assert workbook.mimetype in content and workbook.data.startswith(b"PK"), path


def fits(value, schema, schemas):
    if "$ref" in schema:
        return fits(value, schemas[schema["$ref"].rpartition("/")[2]], schemas)
    if "anyOf" in schema:
        return any(fits(value, option, schemas) for option in schema["anyOf"])
    if "enum" in schema:
        return value in schema["enum"]
    kinds = {
        "object": dict,
        "array": list,
        "string": str,
        "integer": int,
        "boolean": bool,
        "null": type(None),
    }
    if type(value) is not kinds[schema["type"]]:
        return False
    if "properties" in schema:
        parts = schema["properties"]
        return value.keys() == parts.keys() and all(fits(value[n], parts[n], schemas) for n in parts)
    if "items" in schema:
        return all(fits(item, schema["items"], schemas) for item in value)
    return schema.get("format") != "decimal" or bool(re.fullmatch(r"-?\d+(\.\d+)?", value))
