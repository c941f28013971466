"""The RFC 6962 Merkle tree, grown one leaf at a time."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256

HASH_SIZE = 32
EMPTY_ROOT = sha256(b"").digest()


def leaf_hash(entry: bytes) -> bytes:
    return sha256(b"\x00" + entry).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


class Tree:
    """The roots of the complete subtrees, largest first: all that is needed to go on growing.

    The *peak* at a size is the root of the largest complete subtree that ends with that leaf.
    """

    def __init__(self, size: int = 0, peaks: Sequence[bytes] = ()) -> None:
        self.size = size
        self._peaks = list(peaks)

    @classmethod
    def resumed(cls, size: int, peak_at: Callable[[int], bytes]) -> "Tree":
        return cls(size, [peak_at(end) for end in subtree_ends(size)])

    def copy(self) -> "Tree":
        return Tree(self.size, self._peaks)

    def append(self, entry: bytes) -> bytes:
        return self.extend([entry])[0]

    def extend(self, entries: Iterable[bytes]) -> list[bytes]:
        """Adds leaves, and returns the peak at each new size."""
        standing, peaks = self._peaks, []
        for size, entry in enumerate(entries, self.size + 1):
            peak = sha256(b"\x00" + entry).digest()
            while not size & 1:
                peak = sha256(b"\x01" + standing.pop() + peak).digest()
                size >>= 1
            standing.append(peak)
            peaks.append(peak)
        self.size += len(peaks)
        return peaks

    def extend_by_peaks(self, peaks: Sequence[bytes]) -> None:
        """Grows by leaves whose peaks have been checked, or will be."""
        before, self.size = self.size, self.size + len(peaks)
        self._peaks = [
            peaks[end - before - 1] if end > before else self._peaks[place]
            for place, end in enumerate(subtree_ends(self.size))
        ]

    def root(self) -> bytes:
        if not self._peaks:
            return EMPTY_ROOT
        root = self._peaks[-1]
        for peak in reversed(self._peaks[:-1]):
            root = node_hash(peak, root)
        return root


def peak_of(position: int, entry: bytes, peak_at: Callable[[int], bytes]) -> bytes:
    """The peak at a position, from its entry and the peaks at `positions_under` it."""
    peak = sha256(b"\x00" + entry).digest()
    for earlier in positions_under(position):
        peak = sha256(b"\x01" + peak_at(earlier) + peak).digest()
    return peak


def positions_under(position: int) -> list[int]:
    """Where the peaks lie that the peak at `position` is made from, nearest first. There is one on average."""
    return [position - (1 << bit) for bit in range((position & -position).bit_length() - 1)]


def subtree_ends(size: int) -> list[int]:
    """The positions whose peaks make up the tree of that size."""
    return [size >> bit << bit for bit in reversed(range(size.bit_length())) if size >> bit & 1]
