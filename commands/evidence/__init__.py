"""What leaves a ledger: copies, publications, the report, proofs, and the one writer of files."""
