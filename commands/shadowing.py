"""Our packages have common names, and a user's own `ledger.py` would be imported in their place."""

from importlib.util import find_spec
from pathlib import Path

# A file that tells each of our packages from another of the same name.
_LANDMARKS = {"ledger": "integrity.py", "projections": "rules/rulebooks.py"}


def require_our_packages() -> None:
    """Finds each package without importing it, since importing a user's script would run it."""
    for name, landmark in _LANDMARKS.items():
        spec = find_spec(name)
        if spec and spec.origin and not (Path(spec.origin).parent / landmark).is_file():
            raise ImportError(
                f"{spec.origin} shadows index-ledger's own package `{name}`, so Python would import it in "
                "place of ours. Rename it, or start Python in another folder, and restart any notebook kernel.",
                name=name,
                path=spec.origin,
            )
