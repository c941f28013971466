"""Copies of the pages that every day changes. Each shares with its original only what never changes."""

from datetime import date
from typing import TypeVar

from msgspec.structs import replace

from projections.engine.state.records import ActionRecord, Dividend, Task

Item = TypeVar("Item")


def agenda(page: dict[date, dict[int, list[Task]]]) -> dict[date, dict[int, list[Task]]]:
    return {day: {step: tasks[:] for step, tasks in due.items()} for day, due in page.items()}


def actions(page: dict[str, ActionRecord]) -> dict[str, ActionRecord]:
    return dict(zip(page, map(replace, page.values()), strict=True))


def dividends(page: dict[date, dict[str, Dividend]]) -> dict[date, dict[str, Dividend]]:
    return {ex_date: _each_dividend(by_code) for ex_date, by_code in page.items()}


def _each_dividend(by_name: dict[str, Dividend]) -> dict[str, Dividend]:
    return {
        name: replace(
            each,
            rows=each.rows[:],
            taken=each.taken and each.taken[:],
            settled_by=each.settled_by and each.settled_by[:],
            by_term=each.by_term and _each_dividend(each.by_term),
        )
        for name, each in by_name.items()
    }


def lists(page: dict[str, list[Item]]) -> dict[str, list[Item]]:
    return {key: items[:] for key, items in page.items()}
