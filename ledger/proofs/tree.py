"""The RFC 6962 Merkle tree, grown one leaf at a time, and its paths, checked as RFC 9162 section 2.1 describes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import sha256

from ledger.errors import CheckFailedError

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


def inclusion_path(
    index: int, size: int, leaf_hash_at: Callable[[int], bytes], peak_at: Callable[[int], bytes]
) -> list[bytes]:
    """The hashes from the leaf's sibling up. `index` counts from 0; the callables take a position from 1."""
    if not 0 <= index < size:
        raise ValueError(f"a tree of {size} leaves has no index {index}")

    def subtree(start: int, end: int) -> bytes:
        if end - start == 1:
            return leaf_hash_at(end)
        if end - start == end & -end:
            return peak_at(end)
        # The left half is always a stored peak, so only the right edge is walked.
        middle = _split(start, end)
        return node_hash(subtree(start, middle), subtree(middle, end))

    path, start, end = [], 0, size
    while end - start > 1:
        middle = _split(start, end)
        if index < middle:
            path.append(subtree(middle, end))
            end = middle
        else:
            path.append(subtree(start, middle))
            start = middle
    return path[::-1]


def check_inclusion(index: int, size: int, leaf_hash: bytes, path: Sequence[bytes], root: bytes) -> None:
    if not 0 <= index < size:
        raise CheckFailedError(f"a log of {size} events has no event at index {index}")
    _require_hashes([leaf_hash, *path])
    reached = leaf_hash
    for sibling, on_left in _with_sides(path, index, size - 1):
        reached = node_hash(sibling, reached) if on_left else node_hash(reached, sibling)
    if reached != root:
        raise CheckFailedError("the proof does not lead from the event to the checkpoint's root")


def check_consistency(
    old_size: int, new_size: int, old_root: bytes, new_root: bytes, path: Sequence[bytes]
) -> None:
    """Raises unless the old tree is the start of the new one."""
    if old_size < 1:
        raise CheckFailedError("consistency with an empty log proves nothing")
    if old_size > new_size:
        raise CheckFailedError(f"the log shrank from {old_size} events to {new_size}")
    if old_size == new_size:
        if path:
            raise CheckFailedError("a proof between logs of one size must be empty")
        if old_root != new_root:
            raise CheckFailedError(f"two logs of {old_size} events have different roots")
        return
    # The climb starts at the old tree's last peak, which the path omits when it is the old root.
    height = (old_size & -old_size).bit_length() - 1
    hashes = [old_root, *path] if old_size == 1 << height else list(path)
    if not hashes:
        raise CheckFailedError("the proof is empty")
    _require_hashes(hashes)
    old = new = hashes[0]
    for sibling, on_left in _with_sides(hashes[1:], (old_size - 1) >> height, (new_size - 1) >> height):
        if on_left:
            old, new = node_hash(sibling, old), node_hash(sibling, new)
        else:
            new = node_hash(new, sibling)
    if (old, new) != (old_root, new_root):
        raise CheckFailedError(f"the log of {new_size} events does not continue the log of {old_size}")


def _split(start: int, end: int) -> int:
    return start + (1 << (end - start - 1).bit_length() - 1)


def _with_sides(path: Sequence[bytes], node: int, last_node: int) -> Iterator[tuple[bytes, bool]]:
    """Pairs each hash with whether it lies to the left, climbing from `node` of a level to the root."""
    sides = []
    while last_node:
        if node & 1 or node < last_node:  # Otherwise it ends its level and has no sibling.
            sides.append(bool(node & 1))
        node, last_node = node >> 1, last_node >> 1
    if len(path) != len(sides):
        raise CheckFailedError(f"the proof has {len(path)} steps where {len(sides)} are needed")
    return zip(path, sides, strict=True)


def _require_hashes(hashes: Sequence[bytes]) -> None:
    if any(len(value) != HASH_SIZE for value in hashes):
        raise CheckFailedError(f"the proof holds a hash that is not {HASH_SIZE} bytes long")
