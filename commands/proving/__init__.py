"""Keys, checkpoints, receipts and timestamps, as files and text."""

from commands.proving.files import write_all_new
from commands.proving.kept import claims, timestamp
from commands.proving.keys import keygen, private_key
from commands.proving.receipts import ProvedDay, check_proof

__all__ = ["ProvedDay", "check_proof", "claims", "keygen", "private_key", "timestamp", "write_all_new"]
