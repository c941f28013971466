"""An answer's headings and cells in the reader's language. Names, ids and people's own words stay."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from ledger.messages import origin
from projections.translation.languages import Translator

_TERMS = {
    "variant",
    "cause",
    "kind",
    "type",
    "status",
    "decision",
    "step",
    "price_source",
    "approval",
    "change",
    "size",
    "fine_size",
    "by",
}
_SEALED = {"summary", "note", "rule", "effect", "evidence", "failure", "message"}
_OF_A_VARIANT = {"level", "levels", "base", "bases", "variants"}
_STEPS = {"rectification", "adoption"}  # An attribution has them in place of a name or a sector.
# In English, these say more than the name of the kind does.
KIND_TERMS = {"accept": "guard accepted", "applies": "day chosen by hand", "signers": "change of signers"}
VARIANT_TERMS = {"price": "price_return", "total": "total_return", "net": "net_total_return"}


def heading(words: Translator, name: str) -> str:
    """A column or a sheet. A name of several parts, such as `variants.level`, is translated part by part."""
    if words.language == "en":
        return name
    parts = [name] if words.known_heading(name) else name.replace(" ", ".").split(".")
    if len(parts) > 1 and _OF_A_VARIANT & {*parts}:  # Here `price` is a variant, and no share's price.
        parts = [(VARIANT_TERMS | {"base": "base_market_value"}).get(part, part) for part in parts]
    return "・".join(words.known_heading(part) or part for part in parts)


def translated(words: Translator, table: Mapping[str, Sequence[Any]]) -> list[Sequence[Any]]:
    """The cells of each column."""
    if words.language == "en":
        return list(table.values())
    # A review's reasons are the program's words. Any other reason is a person's.
    sealed = _SEALED | {"reason"} if "step" in table else _SEALED
    columns: list[Sequence[Any]] = []
    for name, values in table.items():
        kinds = [name] * len(values)
        if name == "value" and (fields := table.get("field") or table.get("key")):
            kinds = list(map(str, fields))  # Each row says what its value is.
        elif name.endswith("key") and set(values) <= VARIANT_TERMS.keys():
            kinds = ["variant"] * len(values)
        columns.append([_cell(words, _last_part(k), v, sealed) for k, v in zip(kinds, values, strict=True)])
    return columns


@cache
def _last_part(name: str) -> str:
    return name.replace(" ", ".").rpartition(".")[2]


def _cell(words: Translator, column: str, value: Any, sealed: set[str]) -> Any:
    if isinstance(value, datetime):
        return value.astimezone(words.zone)
    if isinstance(value, list | tuple):
        return [_cell(words, column, item, sealed) for item in value]
    if not isinstance(value, str):
        return value
    if column in sealed or origin(value):
        return words.generated(value)
    if column in ("field", "key"):
        return heading(words, value)
    term = {"variant": VARIANT_TERMS, "kind": KIND_TERMS}.get(column, {}).get(value, value)
    is_term = column in _TERMS or (column in ("name", "sector") and value in _STEPS)
    return (is_term and (words.known_term(term) or words.known_heading(term))) or value
