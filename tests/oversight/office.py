"""A synthetic two-issue ledger with signers, driven through the program, and writes made around the program.

The forgeries are signed by the few lines here, which follow docs/format.md and use none of the program's signing.
"""

import itertools
from base64 import b64decode, b64encode
from contextlib import closing

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec.structs import replace

from ledger.entries import Fact, encode
from ledger.events import WriteSigned
from ledger.log import Log
from tests.support.program import run

OPENING = (
    "index,rulebook,base_date,base_value\ntopix,topix-2023,2021-06-01,1000",
    "code,name,date,listed_shares,ffw\n1001,甲,2021-06-01,1000000,0.5\n1002,乙,2021-06-01,2000000,1",
    "date,index,code,change\n2021-06-01,topix,1001,add\n2021-06-01,topix,1002,add",
    "date,code,close\n" + "".join(f"2021-06-0{d},1001,1000\n2021-06-0{d},1002,250\n" for d in (1, 2, 3)),
)
REPLACED_PRICE = "date,code,close\n2021-06-02,1001,1010"


class Office:
    def __init__(self, location, folder, signers=("aoki", "baba", "chiba")):
        self.location, self.folder, self._numbers = str(location), folder, itertools.count(1)
        self.verifier_keys = {
            name: run("keygen", f"example.com/{name}", "--out", self.key(name)).out.strip()
            for name in ("aoki", "baba", "chiba", "stranger")
        }
        run("init", location)
        run("record", location, *map(self.file, OPENING))
        run("close", location, "--through", "2021-06-01")
        self.enrolled = run("record", location, self.signers(*signers)) if signers else None

    def key(self, name):
        return self.folder / f"{name}.key"

    def file(self, text):
        path = self.folder / f"file-{next(self._numbers)}.csv"
        path.write_text(text + "\n", encoding="utf-8")
        return path

    def signers(self, *names, until=""):
        return self.file(
            "actor,verifier_key,until" + "".join(f"\n{n},{self.verifier_keys[n]},{until}" for n in names)
        )

    def write(self, name, command, *arguments, status=0):
        """A command that is refused must write nothing."""
        before = self.size()
        ran = run(
            command, self.location, *arguments, *(["--key", self.key(name)] if name else []), status=status
        )
        assert status == 0 or self.size() == before
        return ran

    def intervene(self, name, file=None):
        """Returns the position that then waits."""
        self.write(name, "record", file or self.file(REPLACED_PRICE), "--reason", "the vendor's typo")
        return self.waiting()[-1]

    def waiting(self, *options):
        return [
            int(row["position"]) for row in run("approve", self.location, "--format", "csv", *options).rows()
        ]

    def audit(self, status=0):
        return run("verify", self.location, "--format", "json", status=status).json()

    def size(self):
        with closing(Log.open(self.location)) as log:
            return log.size()

    def event(self, position):
        with closing(Log.open(self.location)) as log:
            return log.entry(position).event

    def forge(self, events, actor, key=None, signature=None, reason="forged"):
        """Appends a write with sound hashes. Returns its first position."""
        with closing(Log.open(self.location)) as log:
            size, facts = log.size(), [Fact(event, reason=reason) for event in events]
            signed = signature or (key and WriteSigned(self.verifier_keys[key], b""))
            entries = log.stamp(facts + [Fact(signed)] * bool(signed), actor, size)
            if key:
                tree = log.tree(size)
                tree.extend(map(encode, entries[:-1]))
                root = b64encode(tree.root()).decode()
                text = f"index-ledger write v1\nindex-ledger/{log.identity.ledger_id}\n{tree.size}\n{root}\n"
                seed = b64decode(self.key(key).read_text().split("+", 4)[4])[1:]
                signature = Ed25519PrivateKey.from_private_bytes(seed).sign(text.encode())
                entries[-1] = replace(entries[-1], event=replace(signed, signature=signature))
            log.append(entries)
        return size + 1
