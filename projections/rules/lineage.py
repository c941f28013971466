"""Chains of successions, and of revisions."""

from collections.abc import Mapping


def line_of(first: str, following: Mapping[str, str]) -> list[str]:
    """A chain: the first, the one that follows it, the one that follows that, and so on."""
    line = [first]
    while (next_one := following.get(line[-1])) and next_one not in line:
        line.append(next_one)
    return line
