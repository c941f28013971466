"""Going back to a mark gives what a replay from the start would."""

from tests.support.market import action_row


def test_a_member_that_was_missed_on_the_first_day_moves_no_other_members_price(market):
    """It takes the first price slot, so each of the others gets another."""
    market.open().list_issue("1000", 4000)
    market.close("2021-06-03", {"2021-06-03": {"1001": 1100}})
    market.ledger.rectify(
        with_=market.file("date,index,code,change\n2021-06-01,topix,1000,add"), reason="missed"
    )
    market.close("2021-06-04")
    assert market.figure("2021-06-04", "market_value") == 4_000_000_000 + 550_000_000 + 500_000_000


def test_every_earlier_position_answers_as_it_did_after_the_marks_are_thinned(market):
    market.open()
    answers = {}
    for number, day in enumerate(
        f"{year}-{month:02}-15" for year in (2022, 2023) for month in range(1, 13, 2)
    ):
        market.close(day, {day: {"1001": 1000 + number}})
        market.record(action_row("warrant_exercise", day, day, id=day, shares=1_000 + number))
        if number % 3 == 2:
            market.ledger.rectify(without=list(answers.values())[-2][0], reason="a test")
        ahead = day[:-2] + "25"
        answers[market.ledger.position] = (
            day,
            ahead,
            market.ledger.pending(),
            market.ledger.state("topix", ahead),
        )
    for position, (_, ahead, pending, pro_forma) in answers.items():
        assert market.ledger.pending(known_at=position) == pending
        assert market.ledger.state("topix", ahead, known_at=position) == pro_forma
