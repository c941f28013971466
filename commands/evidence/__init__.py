"""`export` and `restore`: evidence to take away, and a ledger rebuilt from it."""

from commands.evidence.exports import Exported, export
from commands.evidence.restoring import Restored, restore

__all__ = ["Exported", "Restored", "export", "restore"]
