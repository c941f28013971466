"""gzip and zip, expanded as they are read and never beyond their allowance."""

import gzip
import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any, cast

from commands.importing.containers.files import Allowance, Packed, decoded_name, printable
from commands.importing.faults import (
    MAX_ARCHIVE_MEMBERS,
    MAX_EXPANSION,
    MAX_FILE_BYTES,
    MIB,
    Fault,
    Unrecognised,
    damaged,
)

_ENCRYPTED = 0x1
_NAME_IS_UTF8 = 0x800


class _Gunzip(gzip.GzipFile):
    """gzip states no size that can be believed, so its expansion is judged as it goes."""

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(-1 if size is None else size)
        packed_so_far: int = cast(IO[bytes], self.fileobj).tell()
        Allowance(packed_so_far).require(self.tell())
        return data


class _Expanding(io.BufferedIOBase):
    """A decompressing stream that counts its bytes, and whose errors are `Fault`s."""

    def __init__(self, what: str, opener: Callable[[ExitStack], Any], allowance: Allowance) -> None:
        self._what = what
        self._allowance = allowance
        self._position = 0
        self._resources = ExitStack()
        self._stream = self._guarded(opener, self._resources)

    def read(self, size: int | None = -1, /) -> bytes:
        data: bytes = self._guarded(self._stream.read, size)
        self._position += len(data)
        self._allowance.spend(len(data))
        return data

    def tell(self) -> int:
        return self._position

    def packed_position(self) -> int:
        return int(self._stream.fileobj.tell())

    def close(self) -> None:
        self._resources.close()
        super().close()

    def _guarded(self, action: Callable[[Any], Any], argument: object) -> Any:
        try:
            return action(argument)
        except Fault:
            raise
        except Exception as error:  # the decompressors raise half a dozen unrelated types
            raise damaged(self._what, error) from None


def gunzipped(packed: Packed, allowance: Allowance) -> Packed:
    def opener(resources: ExitStack) -> gzip.GzipFile:
        return resources.enter_context(_Gunzip(fileobj=resources.enter_context(packed.open())))

    # Parsing is far slower than expanding, so a bomb is found by expanding alone.
    with _Expanding("gzip file", opener, Allowance(MAX_FILE_BYTES)) as probe:
        while probe.read(MIB) and probe.tell() > MAX_EXPANSION * probe.packed_position() // 4:
            allowance.require(probe.tell())
    return Packed(
        packed.name,
        lambda: cast(IO[bytes], _Expanding("gzip file", opener, allowance)),
        (*packed.wrappers, "gzip"),
    )


def open_zip(stream: IO[bytes], allowance: Allowance) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(stream)
    except Exception as error:
        raise damaged("zip file or workbook", error) from None
    entries = archive.infolist()
    if len(entries) > MAX_ARCHIVE_MEMBERS:
        raise Fault(f"the zip file has more than {MAX_ARCHIVE_MEMBERS:,} members", "unpack it first")
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise Fault("the zip file has a password", "unpack it first")
    # The other methods expand a piece in one go, however large it turns out.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise Fault("the zip file is compressed by a method other than deflate", "unpack it first")
    allowance.require(sum(entry.file_size for entry in entries))
    return archive


def open_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, allowance: Allowance) -> IO[bytes]:
    stream = _Expanding("zip file", lambda resources: resources.enter_context(archive.open(entry)), allowance)
    return cast(IO[bytes], stream)


def members(packed: Packed, archive: zipfile.ZipFile, allowance: Allowance) -> Iterator[Packed]:
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise Unrecognised("it is an office document other than xlsx or xls", "save it as xlsx or CSV")
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    if not entries:
        raise Unrecognised("the zip file is empty", "download or save it again")
    for entry in sorted(entries, key=_name_of):
        name = f"{packed.name}/{_name_of(entry)}"
        yield Packed(name, partial(open_member, archive, entry, allowance), (*packed.wrappers, "zip"))


def _name_of(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _NAME_IS_UTF8 and not name.isascii():
        name = decoded_name(name.encode("cp437", "replace"))
    return printable(name.replace("\\", "/").removeprefix("./").lstrip("/"))
