"""index-ledger's Python API. `__all__` is the whole public surface, and docs/api.md describes it.

import index_ledger

with index_ledger.IndexLedger("demo.db") as ledger:
    print(ledger.levels("topix"))
"""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING

# `commands` checks the other packages itself, but cannot say that it is hidden.
_spec = _find_spec("commands")
if _spec and _spec.origin and not _Path(_spec.origin).with_name("shadowing.py").is_file():
    raise ImportError(
        f"{_spec.origin} shadows index-ledger's own package `commands`, so Python would import it in "
        "place of ours. Rename it, or start Python in another folder, and restart any notebook kernel.",
        name="commands",
        path=_spec.origin,
    )

if _TYPE_CHECKING:
    from commands import *  # noqa: F403
else:
    import commands as _commands

    __all__ = _commands.__all__

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(_commands, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
