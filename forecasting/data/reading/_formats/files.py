"""The data files of a path, a folder or an archive, unpacked within the limits."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from forecasting.data.reading import limits
from forecasting.errors import DataError, UsageError
from forecasting.wording import counted, named

SUFFIXES = {".csv", ".tsv", ".tab", ".psv", ".txt", ".gz", ".zip", ".parquet", ".pq"}
SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_BROKEN = (EOFError, OSError, RuntimeError, NotImplementedError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class File:
    name: str  # relative to the folder
    data: bytes
    modified: float

    @property
    def format(self) -> str:
        """By the content, since exports are often misnamed."""
        if self.data.startswith(b"PAR1"):
            return "parquet"
        return "workbook" if self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


def data_files(path: Path, notes: list[str]) -> Iterator[File]:
    if path.is_dir():
        paths = _walk(path, notes)
    elif path.exists():
        paths = {path.name: path}
    else:
        raise UsageError(f"There is no file or folder {path}.")
    try:
        limits.check_limit(path.name, sum(each.stat().st_size for each in paths.values()), limits.MAX_BYTES, "bytes")
        unpacked = 0
        for name, each in paths.items():
            for file in _unpack(File(name, each.read_bytes(), each.stat().st_mtime), notes):
                unpacked += len(file.data)
                limits.check_limit(path.name, unpacked, limits.MAX_BYTES, "bytes unpacked")
                yield file
    except OSError as error:
        raise UsageError(f"{error.filename or path} cannot be opened: {error.strerror}.") from None


def _walk(folder: Path, notes: list[str]) -> dict[str, Path]:
    found = [Path(root, name) for root, _, names in os.walk(folder) for name in names]
    names = _data_names(folder.name, [path.relative_to(folder).as_posix() for path in found], notes)
    return {name: folder / name for name in names}


def _data_names(source: str, names: list[str], notes: list[str]) -> list[str]:
    """Hidden files, lock files and markers such as _SUCCESS are passed over in silence."""
    visible = sorted(name for name in names if not any(part.startswith((".", "_", "~$")) for part in name.split("/")))
    others = {
        name
        for name in visible
        if (path := PurePosixPath(name.lower())).suffix not in SUFFIXES or path.stem in ("readme", "license")
    }
    if len(others) == len(visible):
        raise DataError(f"{source} holds no CSV, Parquet or Excel file.")
    if others:
        notes.append(f"Left out {counted(len(others), 'file')} of another kind: {named(sorted(others))}.")
    limits.check_limit(source, len(visible) - len(others), limits.MAX_FILES, "files")
    return [name for name in visible if name not in others]


def _unpack(file: File, notes: list[str], depth: int = 0) -> Iterator[File]:
    packed = file.data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"))
    if not packed:
        yield file
        return
    if depth > 2:
        raise DataError(f"{file.name} is an archive within archives. Unpack it first.")
    try:
        if file.data.startswith(b"\x1f\x8b"):
            yield from _unpack(File(file.name, _gunzipped(file), file.modified), notes, depth + 1)
            return
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            # A member never gives more than the size that it declares.
            _check_unpacked(file.name, len(file.data), sum(member.file_size for member in archive.infolist()))
            names = [member.filename for member in archive.infolist() if not member.is_dir()]
            if "[Content_Types].xml" in names or "xl/workbook.xml" in names or "content.xml" in names:
                yield file
                return
            for name in names if len(names) == 1 else _data_names(file.name, names, notes):
                member = archive.getinfo(name)
                with archive.open(member) as stream:
                    inner = File(f"{file.name}/{name}", stream.read(member.file_size + 1), _written(member, file))
                yield from _unpack(inner, notes, depth + 1)
    except _BROKEN as error:
        raise DataError(f"{file.name} is truncated, damaged or locked ({error}). Export it again.") from None


def _written(member: zipfile.ZipInfo, archive: File) -> float:
    try:
        return datetime(*member.date_time).timestamp()
    except ValueError:
        return archive.modified


def _gunzipped(file: File) -> bytes:
    packed = io.BytesIO(file.data)
    unpacked = io.BytesIO()
    with gzip.GzipFile(fileobj=packed) as stream:
        while block := stream.read(2**24):
            unpacked.write(block)
            _check_unpacked(file.name, packed.tell(), unpacked.tell())
    return unpacked.getvalue()


def _check_unpacked(name: str, packed: int, size: int) -> None:
    limits.check_limit(name, size, limits.MAX_BYTES, "bytes unpacked")
    if size > max(limits.FREE_UNPACKED_BYTES, limits.MAX_PACKING_RATIO * packed):
        raise DataError(
            f"{name} unpacks to more than {limits.MAX_PACKING_RATIO} times its size, which is the limit. "
            "If it does hold sales, unpack it first."
        )
