"""Reads issue codes, as spreadsheets and vendors mangle them."""

import re

from commands.importing.cells.text import Cell, bare_digits, tidy
from commands.importing.faults import Fault, shown
from ledger.limits import MAX_CODE_LENGTH

EXCHANGE_CODE = r"[0-9][0-9A-Z][0-9][0-9A-Z]"

_DECORATED = re.compile(
    rf"(?:(?:TYO|TSE|JPX|XTKS|JP)[:.] ?)?({EXCHANGE_CODE}[0-9]?)"
    r"(?:\.0+|,0|[.:/-](?:T|JP|JT|TYO|TSE|TKS|XTKS)(?:\^[A-L][0-9]{2})?| (?:JP|JT|T)(?: EQUITY)?)?"
)
_EXPONENT = re.compile(r"[0-9]+([.,][0-9]+E[+-]?|E[+-])[0-9]+")
_OTHER = re.compile(r"[A-Z][A-Z0-9._-]*|[0-9][A-Z0-9_-]*")
_CLASS_SHARE = re.compile(rf"{EXCHANGE_CODE}[1-9]")


def code_of(cell: Cell) -> str:
    if isinstance(cell, str) and len(cell) == 4 and cell.isascii() and cell.isalnum():
        return cell.upper()
    value = tidy(cell).upper()
    if match := _DECORATED.fullmatch(value) or _DECORATED.fullmatch(bare_digits(value)):
        code = match[1]
        return code[:4] if code[4:] == "0" else code
    if _EXPONENT.fullmatch(value) or (not isinstance(cell, str) and len(value) > 5):
        raise Fault(
            "looks like a code that a spreadsheet turned into a number",
            "format the column as text and enter the code again",
        )
    if len(value) > MAX_CODE_LENGTH or not _OTHER.fullmatch(value):
        raise Fault(
            "is not the code of a Tokyo issue",
            f"write 1 to {MAX_CODE_LENGTH} letters and digits, such as 7203 or 130A",
        )
    return value


def tokyo_code(cell: Cell) -> str | None:
    """The code, if the cell is one of the exchange's in any of its forms."""
    try:
        code = code_of(cell)
    except Fault:
        return None
    return code if re.fullmatch(f"(?!0){EXCHANGE_CODE}[1-9]?", code) else None


def is_class_share(code: str) -> bool:
    """A fifth character other than 0 marks a preferred or class share."""
    return len(code) == 5 and _CLASS_SHARE.fullmatch(code) is not None


def is_kabu_index(code: str) -> bool:
    """No share's code starts with 0. A spreadsheet drops the zeros of 0001."""
    return code[0] == "0" or len(code) < 4


def code_in_name(name: str) -> str | None:
    """From `7203.T.csv` or `toyota_7203.csv`. A number that may be a year needs the `.T`."""
    base = tidy(name.rpartition("/")[2]).upper()
    found = re.findall(rf"(?<![0-9A-Z])({EXCHANGE_CODE}[0-9]?)(?![0-9A-Z])([._](?:T|JP)(?![0-9A-Z]))?", base)
    codes = {code for code, suffix in found if suffix}
    if not codes and not re.search(r"[0-9]{4}[-_][0-9]{2}(?![0-9])|(19|20)[0-9]{2}[-_][01][0-9]{3}", base):
        codes = {code for code, _ in found if not re.fullmatch("(19|20)[0-9]{2}|0.*", code)}
    return code_of(codes.pop()) if len(codes) == 1 else None


def read_code(text: str) -> str:
    """A code given as an argument. Raises ValueError with the cause."""
    try:
        return code_of(text)
    except Fault as fault:
        raise fault.about(shown(text)) from None
