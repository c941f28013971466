"""The envelope of a web API's response, as J-Quants has it: pages, empty answers and failures."""

from typing import Any

from commands.importing.faults import Fault

_MORE_FOLLOWS = "pagination_key"
_ENVELOPE = frozenset({_MORE_FOLLOWS, "cursor"})


def page_key(value: Any) -> str | None:
    """The key of the records, where this is a page: one list of them, and no other list beside it."""
    if not isinstance(value, dict):
        return None
    lists = [name for name, each in value.items() if isinstance(each, list)]
    if len(lists) != 1:
        return None
    if value.keys() - _ENVELOPE == set(lists):
        return str(lists[0])
    # A record may hold a list too, such as its flags, but not one of objects.
    records = value[lists[0]]
    is_page = isinstance(records[0], dict) if records else lists[0] == "data"
    return str(lists[0]) if is_page and not any(name.lower() == "code" for name in value) else None


def notes_on(last_page: dict[str, Any]) -> list[str]:
    """It is no fault that more pages follow, since they may be in another file."""
    if not last_page.get(_MORE_FOLLOWS):
        return []
    return [
        f"the last page has a {_MORE_FOLLOWS}, so more pages follow it. Unless they are in another file, "
        "the download was cut short and is incomplete: fetch the rest"
    ]


def refuse_failure(value: Any, row: int | None = None) -> None:
    if isinstance(value, dict) and value.keys() == {"message"} and isinstance(value["message"], str):
        message = "".join(filter(str.isprintable, value["message"][:200]))
        raise Fault(
            f"this is the service's error message, not data: {message!r}",
            "deal with what it says, and download the data again",
            row,
        )
