"""index-ledger's Python API. `__all__` is the whole public surface, and docs/api.md describes it.

import index_ledger

with index_ledger.IndexLedger("demo.db") as ledger:
    print(ledger.levels("topix"))
"""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path
from typing import TYPE_CHECKING

# `commands` checks the other packages itself, but cannot say that it is hidden.
_spec = _find_spec("commands")
if _spec and _spec.origin and not _Path(_spec.origin).with_name("loading.py").is_file():
    raise ImportError(
        f"{_spec.origin} shadows index-ledger's own package `commands`, so Python would import it in "
        "place of ours. Rename it, or start Python in another folder, and restart any notebook kernel.",
        name="commands",
        path=_spec.origin,
    )

if TYPE_CHECKING:  # Under any other name, mypy would read the other branch too, and accept a misspelt name.
    from commands import *  # noqa: F403
else:
    from commands import __dir__, __getattr__  # noqa: F401
