"""Where each kind of fact is kept, so that reviews can look it up and `record` can know it again."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import TypeVar

from ledger import events
from ledger.events import ActionAnnounced, AnyEvent
from projections.engine.state.records import Filed
from projections.engine.state.state import State
from projections.rules.timing import DEPARTURES, EX_RIGHTS, SHARE_CHANGES

Kind = TypeVar("Kind", bound=events.Event)

# Actions are filed by id. These are also filed by issue, as are all revisions.
BY_ISSUE = EX_RIGHTS | DEPARTURES | {"new_listing", "section_transfer", "merger"}
PLAIN_SHARE_CHANGES = SHARE_CHANGES - BY_ISSUE
"""No other fact looks these up."""
_TRANSITIONS = "transitions/"


def _place(fact: AnyEvent) -> tuple[int | None, str]:
    """The year of the fact's page, if its kind has a page a year, and its key there."""
    match fact:
        case events.MemberChanged() | events.MetricsReported() | events.ShareholdersReported():
            return fact.date.year, fact.code
        case events.FinancialsReported():
            return fact.fiscal_year_end.year, fact.code
        case events.SecurityOpened() | events.IssueDescribed() | events.ActionAnnounced():
            return None, fact.code
        case events.OverrideDecided() | events.ReviewDecided():
            return fact.year, fact.index
        case events.MembersAdopted() | events.BaseAdopted():
            return fact.date.year, fact.index
        case events.IndexDefined() | events.IndexTerminated() | events.RulebookChanged():
            return None, fact.index
    return None, ""


def _page_key(kind: type[events.Event], year: int | None) -> str:
    return f"{events.TYPE_NAMES[kind]}/{year or ''}"


def _page(state: State, kind: type[events.Event], year: int | None) -> dict[str, list[Filed]]:
    return state.filed.peek(_page_key(kind, year))


def file(state: State, position: int, fact: AnyEvent) -> None:
    year, key = _place(fact)
    state.filed[_page_key(type(fact), year)].setdefault(key, []).append(Filed(position, fact))
    if isinstance(fact, events.MemberChanged) and (
        fact.change == "fade" or (fact.change == "update" and fact.transition_factor is not None)
    ):
        state.filed[_TRANSITIONS].setdefault(f"{fact.index} {fact.code}", []).append(Filed(position, fact))


def has_transitions(state: State) -> bool:
    return bool(state.filed.peek(_TRANSITIONS))


def transitions(state: State, list_id: str, code: str) -> list[tuple[int, events.MemberChanged]]:
    """A member's standing fades, and updates of its transition factor."""
    filed = state.filed.peek(_TRANSITIONS).get(f"{list_id} {code}")
    return _standing(state, events.MemberChanged, filed) if filed else []


def erase(state: State, position: int, fact: AnyEvent) -> None:
    """Removes a fact from the index, so that it is not known again. Only for a state in which new rows are checked."""
    if isinstance(fact, events.DividendAnnounced) and (dividend := state.dividend(fact.code, fact.ex_date)):
        dividend.rows = [row for row in dividend.rows if row.position != position]
    elif isinstance(fact, ActionAnnounced):
        state.free_action_id(fact.id)
    year, key = _place(fact)
    page = state.filed[_page_key(type(fact), year)]
    page[key] = [filed for filed in page.get(key, ()) if filed.position != position]


def beside(state: State, fact: AnyEvent) -> list[Filed]:
    """The facts filed in the same place as this one would be, withdrawn ones included."""
    if isinstance(fact, events.DividendAnnounced):
        dividend = state.dividend(fact.code, fact.ex_date)
        return [Filed(row.position, row.notice) for row in dividend.rows] if dividend else []
    year, key = _place(fact)
    return _page(state, type(fact), year).get(key, [])


def lookup(state: State, kind: type[Kind], key: str, year: int | None = None) -> list[tuple[int, Kind]]:
    """The standing facts of one issue or index with their positions, in log order."""
    return _standing(state, kind, _page(state, kind, year).get(key, []))


def everything(state: State, kind: type[Kind], year: int | None = None) -> Iterator[tuple[int, Kind]]:
    yield from _standing(state, kind, all_filed(state, kind, year))


def all_filed(state: State, kind: type[events.Event], year: int | None = None) -> list[Filed]:
    return [filed for of_one_key in _page(state, kind, year).values() for filed in of_one_key]


def years(state: State, kind: type[events.Event]) -> list[int]:
    prefix = f"{events.TYPE_NAMES[kind]}/"
    return [int(key.removeprefix(prefix)) for key in state.filed.all_keys() if key.startswith(prefix)]


def statements(state: State, code: str, before: date = date.max) -> list[ActionAnnounced]:
    """An issue's filed actions as last stated before a day, less those that were withdrawn."""
    latest: dict[str, ActionAnnounced] = {}
    if code not in _page(state, ActionAnnounced, None):
        return []
    for _, action in sorted(lookup(state, ActionAnnounced, code), key=lambda f: (f[1].announced, f[0])):
        if action.announced < before:
            latest[state.original_id(action.id) if action.revises else action.id] = action
    return [action for action in latest.values() if action.type != "withdrawal"]


def standing_revisions(state: State, action_id: str) -> list[Filed]:
    revisions = state.original_record(action_id).revisions
    return [revision for revision in revisions if revision.position not in state.core.withdrawn]


def _standing(state: State, kind: type[Kind], filed: list[Filed]) -> list[tuple[int, Kind]]:
    withdrawn = state.core.withdrawn
    return [(f.position, f.fact) for f in filed if isinstance(f.fact, kind) and f.position not in withdrawn]


def line_of(first: str, following: Mapping[str, str]) -> list[str]:
    """A chain of successors, revisions or parents: the first, the one that follows it, and so on."""
    line = [first]
    while (next_one := following.get(line[-1])) and next_one not in line:
        line.append(next_one)
    return line
