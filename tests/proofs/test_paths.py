import json
import random
from base64 import b64decode

import pytest

from ledger.errors import CheckFailedError
from ledger.proofs.tree import Tree, check_consistency, check_inclusion, inclusion_path, leaf_hash
from tests.proofs import plain_tree
from tests.support.shared import real

_chance = random.Random(1)
EVERY_SMALL_CASE = [(size, index) for size in range(1, 10) for index in range(size)]
LARGER_CASES = [(size, _chance.randrange(size)) for size in (63, 64, 65, *_chance.sample(range(10, 201), 12))]
each_case = pytest.mark.parametrize("case", EVERY_SMALL_CASE + LARGER_CASES, ids=str)


def leaves_of(size):
    return [b"leaf %d" % number for number in range(size)]


def passes(check, *arguments):
    try:
        check(*arguments)
    except CheckFailedError:
        return False
    return True


def spoiled(path):
    yield [*path, bytes(32)]
    for step in range(len(path)):
        yield path[:step] + path[step + 1 :]
        yield [*path[:step], bytes(32), *path[step + 1 :]]


def probe_passes(probe):
    path = [b64decode(step) for step in probe["proof"] or []]
    if "leafIdx" in probe:
        leaf, root = b64decode(probe["leafHash"]), b64decode(probe["root"])
        return passes(check_inclusion, probe["leafIdx"], probe["treeSize"], leaf, path, root)
    old, new = b64decode(probe["root1"]), b64decode(probe["root2"])
    return passes(check_consistency, probe["size1"], probe["size2"], old, new, path)


def test_all_196_published_probes_give_the_expected_answer():
    files = [*real("merkle/inclusion").rglob("*.json"), *real("merkle/consistency").rglob("*.json")]
    probes = {file: json.loads(file.read_bytes()) for file in files}
    assert len(probes) == 196
    assert [file for file, probe in probes.items() if probe_passes(probe) == probe["wantErr"]] == []


def test_the_tree_gives_the_published_roots():
    reference = json.loads(real("merkle/roots.json").read_bytes())
    tree = Tree()
    roots = [tree.root().hex()]
    for leaf in reference["leaf_inputs_hex"]:
        tree.append(bytes.fromhex(leaf))
        roots.append(tree.root().hex())
    assert roots == reference["root_hashes_hex_by_size"]


@each_case
def test_a_path_built_from_peaks_is_the_rfcs_path_and_no_other_passes(case):
    size, index = case
    leaves, tree = leaves_of(size), Tree()
    peaks = {position: tree.append(leaf) for position, leaf in enumerate(leaves, 1)}
    hashes = {position: plain_tree.root([leaf]) for position, leaf in enumerate(leaves, 1)}
    root, leaf = plain_tree.root(leaves), leaf_hash(leaves[index])

    path = inclusion_path(index, size, hashes.__getitem__, peaks.__getitem__)

    assert path == plain_tree.path(index, leaves)
    assert tree.root() == Tree.resumed(size, peaks.__getitem__).root() == root
    check_inclusion(index, size, leaf, path, root)
    assert not any(passes(check_inclusion, index, size, leaf, other, root) for other in spoiled(path))
    assert [at for at in range(-1, size + 1) if passes(check_inclusion, at, size, leaf, path, root)] == [
        index
    ]


@each_case
def test_the_rfcs_consistency_proof_passes_and_no_other(case):
    size, old_size = case[0], case[1] + 1
    leaves = leaves_of(size)
    old, new = plain_tree.root(leaves[:old_size]), plain_tree.root(leaves)
    rewritten = plain_tree.root([b"other", *leaves[1:old_size]])
    path = plain_tree.consistency(old_size, leaves)

    check_consistency(old_size, size, old, new, path)
    assert not passes(check_consistency, old_size, size, rewritten, new, path)
    assert not any(passes(check_consistency, old_size, size, old, new, other) for other in spoiled(path))


@pytest.mark.parametrize("index", [0, 1, 2**29, 2**30 - 2])
def test_a_path_among_a_billion_leaves_takes_a_few_hundred_look_ups(index):
    asked = []

    def look_up(position):
        asked.append(position)
        return bytes(32)

    inclusion_path(index, 2**30 - 1, look_up, look_up)
    assert len(asked) <= sum(range(1, 31))


@pytest.mark.parametrize("index", [-1, 3])
def test_there_is_no_path_to_a_leaf_outside_the_tree(index):
    with pytest.raises(ValueError, match="no index"):
        inclusion_path(index, 3, bytes, bytes)
