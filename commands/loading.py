"""How the public API is loaded: each name on first use, and only from our own packages."""

import re
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# A file that tells each of our packages from another of the same name.
_LANDMARKS = {"ledger": "integrity.py", "projections": "rules/rulebooks.py"}
_EXPORT = re.compile(r"from ([\w.]+) import[\s(]+(\w+) as \2\b")


def require_our_packages() -> None:
    """Refuses a user's own `ledger.py`, which would be imported in place of our package of that name.

    It finds each package without importing it, since importing a user's script would run it.
    """
    for name, landmark in _LANDMARKS.items():
        spec = find_spec(name)
        if spec and spec.origin and not (Path(spec.origin).parent / landmark).is_file():
            raise ImportError(
                f"{spec.origin} shadows index-ledger's own package `{name}`, so Python would import it in "
                "place of ours. Rename it, or start Python in another folder, and restart any notebook kernel.",
                name=name,
                path=spec.origin,
            )


@cache
def _homes() -> dict[str, str]:
    """The module of each name that `commands/__init__.py` exports."""
    source = Path(__file__).with_name("__init__.py").read_text(encoding="utf-8")
    return {name: module for module, name in _EXPORT.findall(source)}


def public_names() -> list[str]:
    return sorted(_homes())


def public_name(name: str) -> object:
    """The module `__getattr__` of `commands` and of `index_ledger`."""
    if name == "__all__":
        return public_names()
    if name not in _homes():
        raise AttributeError(f"module 'index_ledger' has no attribute {name!r}")
    return getattr(import_module(_homes()[name]), name)
