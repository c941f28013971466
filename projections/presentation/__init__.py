"""How results look: as text, in a notebook, and as data frames. Nothing here reads a ledger."""
