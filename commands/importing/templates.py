"""An example file of each of our own kinds. Together they describe one small synthetic market."""

from msgspec import Struct

from ledger.errors import LedgerError


class Template(Struct, frozen=True):
    """`purpose` is one line for a list, and `advice` what to know before filling the file in."""

    purpose: str
    advice: str
    text: str


TEMPLATES = {
    "securities": Template(
        "the issues, with their listed shares and free-float weights",
        "Give each issue as it stands on `date`. Later changes of its shares go in an actions file.",
        """\
code,name,date,listed_shares,ffw,trading_unit,market
1001,Aoba Kogyo,2025-09-24,1000000,0.8,100,prime
1002,Botan Shoji,2025-09-24,2000000,0.5,100,prime
1003,Chidori Denki,2025-09-24,8000000,1,100,prime
""",
    ),
    "indices": Template(
        "an index, with its rulebook, base date and base value",
        "The index stands at `base_value` at the close of `base_date`. With `rebalance`, such as `3 6 9 12`, a rule "
        "chooses its members: the `top` largest of the `parent`, `sector` or `size`, or of all issues.",
        """\
index,rulebook,base_date,base_value,name,parent,sector,size,rebalance,top,buffer,weighting,cap
mine,topix-2023,2025-09-24,1000,My index,,,,,,,,
""",
    ),
    "members": Template(
        "who joins or leaves an index, and at what target weight",
        "Leave `weight` empty to weigh the members by free-float market value. "
        "To rebalance, record the same rows with a later date and the new weights.",
        """\
date,index,code,change,weight
2025-09-24,mine,1001,add,0.25
2025-09-24,mine,1002,add,0.25
2025-09-24,mine,1003,add,0.5
""",
    ),
    "prices": Template(
        "closing prices",
        "Give the closes as they were traded, not adjusted. An empty `close` means no trade.",
        """\
date,code,close
2025-09-24,1001,1000
2025-09-24,1002,500
2025-09-24,1003,2000
2025-09-25,1001,1010
2025-09-25,1002,505
2025-09-25,1003,2020
2025-09-26,1001,1020
2025-09-26,1002,510
2025-09-26,1003,2040
2025-09-29,1001,510
2025-09-29,1002,500
2025-09-29,1003,2040
2025-09-30,1001,515
2025-09-30,1002,
2025-09-30,1003,2060
""",
    ),
    "actions": Template(
        "corporate actions: splits, offerings, mergers, delistings and the like",
        "For a split, `date` is the ex-rights date and `ratio` the shares after per share before. "
        "If the notice gives only the record date, put that in `record_date` and leave `date` empty.",
        """\
id,code,type,announced,date,record_date,ratio,shares,price
split-1001,1001,split,2025-08-08,2025-09-29,,2,,
offering-1003,1003,public_offering,2025-09-24,2025-10-15,,,500000,
""",
    ),
    "dividends": Template(
        "dividends per share, for the total return",
        "Record the `estimate` before the ex-date, and the `actual` amount once it is announced.",
        """\
code,ex_date,announced,kind,amount,term
1002,2025-09-29,2025-05-12,estimate,10,interim
1002,2025-09-29,2025-11-10,actual,12,interim
""",
    ),
    "financials": Template(
        "full-year results, for the reviews",
        "The figures are in yen, not in millions. A blank figure is unknown, not 0.",
        """\
code,fiscal_year_end,announced,net_income,equity_start,equity_end,operating_profit
1001,2025-03-31,2025-05-12,80000000,750000000,800000000,120000000
""",
    ),
    "metrics": Template(
        "price-to-book ratios, trading values and flags, for the reviews",
        "`trading_value` is the sum in yen over the period that the review looks at.",
        """\
date,code,pbr,trading_value,flags
2025-09-24,1001,1.25,36000000000,
2025-09-24,1002,0.8,9000000000,on_alert
""",
    ),
    "shareholders": Template(
        "lists of large shareholders, for the free-float review",
        "The rows of one `code`, `date` and `announced` are one list.",
        """\
code,date,announced,holder,class,shares,listed_shares
1001,2025-03-31,2025-06-25,Aoba Holdings,major,150000,1000000
1001,2025-03-31,2025-06-25,Aoba Kogyo,treasury,50000,1000000
""",
    ),
    "overrides": Template(
        "decisions that overrule a review for one issue",
        "`override` is exclude, include or reclassify, and it always needs a `reason`.",
        """\
index,year,code,override,reason
mine,2026,1002,exclude,The annual report is overdue
""",
    ),
    "rulebook-changes": Template(
        "the day from which an index follows another edition of its guidebook",
        "The new rulebook must be an edition of the same guidebook.",
        """\
index,date,rulebook,announced
mine,2026-04-01,topix-2023,2025-09-24
""",
    ),
    "issues": Template(
        "an issue's sector",
        "From `date` on, the issue is in that sector: one of the exchange's 33, or a name of your own.",
        """\
code,date,sector
1001,2025-09-24,機械
""",
    ),
    "terminations": Template(
        "the last day of an index",
        "The index is calculated on `last_date`, and on no day after it.",
        """\
index,last_date
mine,2026-12-30
""",
    ),
    "calendar": Template(
        "corrections to the exchange's calendar",
        "The ledger knows the ordinary holidays already. Record only the days that it has wrong.",
        """\
date,business_day,reason
2025-12-31,false,The exchange is shut at the year's end
""",
    ),
    "tax-rates": Template(
        "the tax on dividends, for the net total return",
        "The ledger knows the rates so far. Record a new one with the day from which it applies.",
        """\
date,tax_rate
2026-01-05,0.15315
""",
    ),
    "signers": Template(
        "the people who may write to the ledger, with their keys",
        "Once a signer is recorded, every write needs a signer's key, so the example's rows are comments. "
        "Run `keygen` for each person, and give the verifier key that it prints. "
        "With `all` in `checked`, every write of facts by that key waits for approval.",
        """\
actor,verifier_key,until,checked
# operator,operator+1a2b3c4d+THE-REST-OF-THE-KEY,,
# checker,checker+5e6f7a8b+THE-REST-OF-THE-KEY,,
""",
    ),
    "official": Template(
        "published index levels, for `reconcile` and `adopt`",
        "This file is for `reconcile` and `adopt --official`, not for `record`.",
        """\
date,index,variant,level
2025-09-24,mine,price,1000.00
2025-09-25,mine,price,1010.00
2025-09-26,mine,price,1020.00
""",
    ),
    "weights": Template(
        "an index's weights on one day, for `adopt` and `reconcile`",
        "This file is for `adopt --weights` and `reconcile`, not for `record`. The weights add up to 1 or to 100.",
        """\
date,code,weight
2025-09-24,1001,0.25
2025-09-24,1002,0.25
2025-09-24,1003,0.5
""",
    ),
}


def template(kind: str) -> str:
    """The text of an example CSV file of that kind, such as `members`."""
    return template_of(kind).text


def template_of(kind: str) -> Template:
    try:
        return TEMPLATES[str(kind).strip().lower().replace("_", "-")]
    except KeyError:
        raise LedgerError(f"{kind!r} is not a kind of file. The kinds are {', '.join(TEMPLATES)}") from None
