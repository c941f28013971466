import errno
import os
import resource
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.durability.trial import FULL, Witness, market_in, perform, published, waiting

KILOBYTE = 1_024
ROOMS = [kilobytes * KILOBYTE for kilobytes in ((0, 8, 24, 48, 96, 192, 384) if FULL else (16,))]
FAIL_PART_WAY = """
CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF NEW.originator_version > {size} + 3 THEN
        RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER fill BEFORE INSERT ON stored_events FOR EACH ROW EXECUTE FUNCTION fill()
"""


def write_with_too_little_room(witness, market, shortage, rooms=ROOMS):
    """Tries each step with more and more room, and at last with enough. `shortage` makes the disk full."""
    refusals = 0
    for step in market.steps():
        for room in rooms:
            process = waiting(witness.location, step)
            with shortage(process, room):
                process.release()
                status, said = process.outcome()
                size = witness.verified_size()  # A full disk must not stop an auditor.
            if status == 0:
                assert size > witness.size, f"it said {said!r}, but the write is lost"
                witness.acknowledge()
                break
            assert (status, size) == (2, witness.size), said
            assert "could not be written" in said
            refusals += 1
        perform(witness.location, step)
        witness.acknowledge()
    witness.verified_size()
    assert published(witness.location) == market.levels_through(market.last_days[-1])
    print(f"\n{refusals} writes refused")
    assert refusals >= 2


@pytest.fixture
def market(tmp_path):
    return market_in(tmp_path, 3 if FULL else 1)


def test_sqlite_under_a_limit_on_file_size_stores_all_or_nothing(market, tmp_path):
    path = tmp_path / "ledger.db"

    @contextmanager
    def limited(process, room):
        limit = path.stat().st_size + room
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (limit, limit))
        yield

    write_with_too_little_room(Witness(str(path)), market, limited)


def test_postgres_that_reports_a_full_disk_part_way_stores_nothing(market, postgres_server):
    witness = Witness(postgres_server.new_database())

    @contextmanager
    def failing(process, room):
        postgres_server.execute(witness.location, FAIL_PART_WAY.format(size=witness.size))
        yield
        postgres_server.execute(witness.location, "DROP FUNCTION fill CASCADE")

    write_with_too_little_room(witness, market, failing, rooms=[0])


@pytest.fixture
def small_disk():
    # Not under tmp_path, which the server's user cannot enter.
    with tempfile.TemporaryDirectory(prefix="disk-") as folder:
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "none", folder]).returncode:
            pytest.skip("this user may not mount a tmpfs")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


def filling(disk):
    @contextmanager
    def filled(process, room):
        with (disk / "ballast").open("wb", buffering=0) as ballast:
            with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
                while True:
                    ballast.write(bytes(64 * KILOBYTE))
            ballast.truncate(ballast.tell() - room)
        yield
        (disk / "ballast").unlink()

    return filled


# Left out of the short run rather than skipped, since a skip fails CI.
if FULL:

    def test_sqlite_on_a_disk_that_is_really_full_stores_all_or_nothing(market, small_disk):
        write_with_too_little_room(Witness(str(small_disk / "ledger.db")), market, filling(small_disk))

    def test_postgres_on_a_disk_that_is_really_full_stores_all_or_nothing(
        market, small_disk, postgres_server
    ):
        space, owner = small_disk / "space", postgres_server.socket_folder.stat()
        space.mkdir(mode=0o700)
        os.chown(space, owner.st_uid, owner.st_gid)
        witness = Witness(location := postgres_server.new_database())
        postgres_server.execute(location, f"CREATE TABLESPACE small LOCATION '{space}'")
        postgres_server.execute(location, "ALTER TABLE stored_events SET TABLESPACE small")
        try:
            write_with_too_little_room(witness, market, filling(small_disk))
        finally:
            postgres_server.execute(location, "DROP TABLE stored_events CASCADE")
            postgres_server.execute(location, "DROP TABLESPACE small")
