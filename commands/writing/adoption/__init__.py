"""The parts of `adopt`.

`published` picks what to adopt from the files. `members` turns weights into index shares, and those into
facts. `plan` puts them together with the bases, for the day and the indices that `request` chooses.
"""
