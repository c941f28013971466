"""What `record` says when much is wrong at once."""

from projections.presentation.message_groups import folded_lines
from tests.support.program import run

CODES = range(2000, 2300)
MEMBERS = "\n".join(["date,index,code,change", *(f"2021-06-03,topix,{code},add" for code in CODES)])


def test_a_refused_file_comes_first_and_what_follows_from_it_goes(market):
    members = market.open().file(MEMBERS + "\n2021-06-03,topix-500,1001,add")
    rows = [f"{code},X,2021-06-01,100" for code in CODES]
    securities = market.file("\n".join(["code,name,date,listed_shares", *rows]))
    lines = run("record", market.path, members, securities, status=2).err.splitlines()[1:]
    assert [line.split()[0].strip(":,") for line in lines] == [securities.name, members.name]
    assert "a view of topix" in lines[1]


def test_like_problems_are_one_line_with_a_count(market):
    [line] = market.open().refused(MEMBERS).splitlines()
    assert "row 2: 2000 is an unknown issue (and 299 more like it, in rows 3, 4," in line


def test_like_notes_are_one_line_with_a_count(market):
    market.open().close("2021-06-10")
    rows = [f"2021-06-0{day},1001,1001" for day in (1, 2, 3, 4, 7)]
    note, *_ = run("record", market.path, market.file("\n".join(["date,code,close", *rows]))).err.splitlines()
    assert note.endswith("(and 4 more like it).")


def test_a_folded_line_still_names_the_other_issues():
    lines = [f"a.csv, row {n}: split of {1300 + n} dated 2021-06-03 is late" for n in range(2, 6)]
    assert folded_lines([*lines, "other"]) == [f"{lines[0]} (and 3 more like it: 1303, 1304, 1305)", "other"]


def test_rows_may_name_a_company_that_a_spin_off_opens(market):
    market.open().record(
        "date,index,code,change\n2021-06-04,topix,3001,remove",
        "id,code,type,announced,date,price,other_code,ratio\na1,1001,spin_off,2021-05-01,2021-06-03,100,3001,1",
    )
    assert (
        market.record("code,ex_date,announced,kind,amount\n3001,2021-09-29,2021-06-01,estimate,1").events == 1
    )


def test_a_vendors_calendar_adds_only_what_differs(market):
    recorded = market.open().record("Date,HolDiv\n2021-06-04,1\n2021-06-05,0\n2021-06-07,0\n2099-06-01,1")
    assert (recorded.added, recorded.already_known) == ({"calendar": 1}, 2)
