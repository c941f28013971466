"""What leaves a ledger: exports, copies, the report, proofs, and the one writer of files."""
