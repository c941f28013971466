"""What every check is given, and the ways in which it refuses a fact."""

from collections.abc import Iterable
from datetime import date
from difflib import get_close_matches
from functools import cached_property

from commands.writing.sub_indices import SubIndexRows
from ledger.events import ActionAnnounced, AnyEvent, SecurityOpened
from projections.engine.state import fact_index
from projections.engine.state.state import State
from projections.presentation.results import as_data

_MOST_GUESSES = 20  # Each one compares a name with that of every index.


class RefusedError(Exception):
    """A fact that cannot be recorded. `lacks` is the kind of file that would hold what it refers to."""

    def __init__(self, cause: str, fix: str = "", lacks: str | None = None) -> None:
        self.cause, self.fix, self.lacks = cause, fix, lacks


class UnknownIssueError(RefusedError):
    def __init__(self, code: str) -> None:
        preferred = len(code) == 5 and code[4].isdigit() and code[:4].isalnum()
        hint = f" (a fifth character other than 0 marks another class of share than {code[:4]})" * preferred
        fix = "record its row of a securities file, or mend the code"
        super().__init__(f"{code} is an unknown issue{hint}", fix, "securities")


class Context:
    """The state that the facts of one import go into, and what has been seen of that import."""

    def __init__(self, state: State, rows: SubIndexRows | None = None) -> None:
        self.state, self.rows = state, rows or SubIndexRows(state, ())
        self._known: set[str] = set()
        self._seen: dict[tuple[object, ...], AnyEvent] = {}
        self._guesses: dict[str, str] = {}

    def expect(self, actions: Iterable[AnyEvent]) -> None:
        """Rows may refer to a company that one of these actions opens, even if they are checked first."""
        self._known |= self._opened_by(actions)

    def is_issue(self, code: str) -> bool:
        if code not in self._known and (
            fact_index.lookup(self.state, SecurityOpened, code) or code in self._spun_off
        ):
            self._known.add(code)
        return code in self._known

    @cached_property
    def _spun_off(self) -> set[str]:
        return self._opened_by(action for _, action in fact_index.everything(self.state, ActionAnnounced))

    def _opened_by(self, facts: Iterable[AnyEvent]) -> set[str]:
        return {
            fact.other_code
            for fact in facts
            if isinstance(fact, ActionAnnounced)
            and fact.type == "spin_off"
            and fact.other_code
            and fact.ratio
        }

    def require_issue(self, code: str) -> None:
        if not self.is_issue(code):
            raise UnknownIssueError(code)

    def require_index(self, name: str, *, as_list: bool = False) -> None:
        indices = self.state.core.indices
        if as_list and (list_id := self.state.view_of(name).list_id) != name:
            raise RefusedError(
                f"{name} is a view of {list_id}, and has no members of its own", f"name {list_id} instead"
            )
        if name not in indices and not (as_list and self.state.indices_of(name)):
            if name not in self._guesses and len(self._guesses) < _MOST_GUESSES:
                self._guesses[name] = "".join(
                    f"; did you mean {n}?" for n in get_close_matches(name, indices, 1)
                )
            cause = f"{name} is an unknown index{self._guesses.get(name, '')}"
            raise RefusedError(cause, "record its row of an indices file", "indices")

    def require_agreement(self, fact: AnyEvent, *rivalry: object) -> None:
        """Two rows of one import that state the same notice must agree: their order may decide nothing.

        Each action is a subject of its own, so `rivalry` says what two of them would both decide.
        """
        key = rivalry or (*(fact.subject or ()), fact.announced_on, *fact.notice)
        other = self._seen.setdefault(key, fact)
        for name in () if other is fact else fact.differences(other):
            mine, theirs = getattr(fact, name), getattr(other, name)
            if name not in ("id", "record_date") and None not in (mine, theirs):
                subject = " ".join(str(part) for part in dict.fromkeys(key) if isinstance(part, str | date))
                raise RefusedError(
                    f"another row of this import gives {name} {as_data(theirs)} for the same {subject}, "
                    f"not {as_data(mine)}",
                    "keep the right one, or give the later one its own date",
                )

    def beyond_calendar(self, column: str, day: date) -> RefusedError:
        first, last = self.state.core.calendar_span
        return RefusedError(f"{column} {day} lies beyond the calendar, {first} to {last}", "check the year")
