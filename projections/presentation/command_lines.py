"""Commands that are printed for the user to paste into a shell."""

import os
import re
from urllib.parse import unquote

_PLAIN = re.compile(r"[\w%+:,./-][\w@%+=:,./-]*")
_PLAIN_ON_WINDOWS = re.compile(r"[\w+:./\\-]+")
_URL = re.compile(
    r"(postgres(?:ql)?://)(?:([^@/:]*)(?::[^@/]*)?(@))?([^?]*)\??(.*)", re.IGNORECASE | re.DOTALL
)


def command_line(*words: object) -> str:
    """The words as one line, each quoted as this system's shell needs, and with no URL's password."""
    quoted = _for_windows if os.name == "nt" else _for_posix
    return " ".join(quoted(_without_password(str(word))) for word in words)


def _for_posix(word: str) -> str:
    return word if _PLAIN.fullmatch(word) else "'" + word.replace("'", "'\\''") + "'"


def _for_windows(word: str) -> str:
    """Double quotes suit both cmd and PowerShell, unless PowerShell would expand something inside them."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if re.search("[$`“”„]", word):
        return "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def _without_password(word: str) -> str:
    if not (url := _URL.fullmatch(word)):
        return word
    scheme, user, at, address, query = url.groups("")
    if "@" in address:  # An unescaped password has spilt over, and its end is not known.
        return "URL"
    kept = "&".join(part for part in query.split("&") if "password" not in unquote(part).lower())
    return f"{scheme}{user}{at}{address}{'?' * bool(kept)}{kept}"
