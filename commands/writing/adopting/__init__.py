"""The parts of `adopt`.

`published` picks what to adopt from the files, and `trial` shows the ledger at that close. `shares` turns weights
into index shares, `members` and `bases` turn those into facts, and `plan` puts them together for the day
and the indices that `request` chooses. `storing` seals or rectifies.
"""
