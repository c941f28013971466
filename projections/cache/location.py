"""Where a ledger's cache lies, and whether it may be written there."""

import os
import sys
from hashlib import sha256
from pathlib import Path

from ledger.log import Log


def cache_path(log: Log) -> Path | None:
    if log.store.path:
        return log.store.path.with_name(log.store.path.name + ".cache")
    name = sha256(f"{log.identity.ledger_id} {log.store.name}".encode()).hexdigest()[:32]
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:  # No home folder.
        return None
    return folder.absolute() / "index-ledger" / f"{name}.cache"


def may_write_cache(log: Log) -> bool:
    """Whether the cache may be written.

    It goes by the permission bits, so that a read-only copy stays untouched even for the superuser.
    """
    path = log.store.path
    if path is None:
        return True
    # On Windows, a folder's read-only attribute forbids nothing. It marks a customised one, such as Documents.
    places = [path] if sys.platform == "win32" else [path, path.parent]
    return all(place.stat().st_mode & 0o222 for place in places)
