"""Keys, checkpoints, receipts and timestamps, as files and text."""

from commands.evidence.proofs.checkpoints import claims, timestamp
from commands.evidence.proofs.keys import keygen, private_key
from commands.evidence.proofs.receipts import ProvedDay, check_proof

__all__ = ["ProvedDay", "check_proof", "claims", "keygen", "private_key", "timestamp"]
