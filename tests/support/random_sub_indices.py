"""The seeded market, with sectors that change, the finer sizes, and sub-indices of every kind of parent."""

import csv

from tests.support.random_market import Author, write_rows

SECTORS = ("banks", "foods", "robots")
# The anchors keep these, so that no sub-index is emptied. Their sizes run from core30 to micro.
OF_ANCHORS = ("banks", "foods", "robots", "banks")
SUB_INDICES = (
    ("banks", "topix", "banks", ""),
    ("banks-and-robots", "topix", "banks;robots", ""),
    ("top-100", "topix", "", "core30;large70"),
    ("tiny", "topix", "", "micro"),
    ("small-banks", "banks-and-robots", "banks", "small"),
    ("value-foods", "topix-value", "foods", ""),
    ("house-robots", "house-400", "robots", ""),
    ("mothers-banks", "mothers-core", "banks", ""),
)


def write_market(folder, seed):
    author = Author(seed, 14, 60)
    market = author.compose()
    rows = market.rows
    for row in rows["members"]:
        if row["size"] == "small":
            row["size"] = "micro" if row["code"] in author.anchors else author.pick("small500", "micro")
    write_rows(folder, rows)

    indices, by_id = rows["indices"], {row["index"]: row for row in rows["indices"]}
    for index, parent, sector, size in SUB_INDICES:
        by_id[index] = by_id[parent] | {"index": index, "parent": parent, "sector": sector, "size": size}
        indices.append(by_id[index] | {"rulebook": ""})
    _write(folder / "indices.csv", indices)

    sectors = []
    for code in author.codes:
        fixed = dict(zip(author.anchors, OF_ANCHORS, strict=True)).get(code)
        for day in [market.days[0], *([] if fixed else author.some_days(code, 3))]:
            sectors.append({"code": code, "date": day, "sector": fixed or author.pick(*SECTORS)})
    _write(folder / "sectors.csv", sectors)
    return market


def _write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[-1]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
