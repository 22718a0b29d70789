"""Finds the data files that a path stands for, and unpacks them within the size limits."""

import bz2
import glob
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from riskcore.config.sources import TableSource
from riskcore.config.types import FileInMemory
from riskcore.data import limits
from riskcore.errors import InputError, suggest

_ENDINGS = {
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".asc", ".jsonl", ".ndjson", ".json"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq", ".gz", ".bz2", ".xz", ".zip"),
}
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_MAX_DEPTH = 3

Opener = Callable[[ExitStack], IO[bytes]]


@dataclass(frozen=True)
class File:
    """A file on disk or inside another, which can be opened any number of times."""

    name: str
    """As the site file would write it."""
    opener: Opener
    packed_bytes: int

    @property
    def title(self) -> str:
        name = PurePosixPath(self.name)
        while name.suffix.lower() in _ENDINGS:
            name = name.with_suffix("")
        return name.name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                yield self.opener(stack)
        except _DAMAGE as error:
            cause = f"cannot be read ({getattr(error, 'strerror', None) or error})."
            fix = "Check its permissions; if it is damaged or incomplete, copy or export it again."
            raise InputError(self.name, cause, fix) from None

    def start(self, count: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def blocks(self, size: int) -> Iterator[bytes]:
        total = 0
        with self.open() as stream:
            while block := stream.read(size):
                total += len(block)
                check_unpacked(self.name, total, self.packed_bytes)
                yield block

    def whole(self) -> bytes:
        content = io.BytesIO()
        for block in self.blocks(2**22):
            if content.tell() + len(block) > limits.WHOLE_BYTES:
                raise limits.too_large(self.name, "is larger", limits.WHOLE_BYTES, "bytes")
            content.write(block)
        return content.getvalue()

    def sha256(self) -> str:
        digest = hashlib.sha256()
        for block in self.blocks(2**22):
            digest.update(block)
        return digest.hexdigest()


def check_unpacked(name: str, size: int, packed: int, max_bytes: int = limits.FILE_BYTES) -> None:
    """Refuse a file that unpacks to more than the limit, outright or for its packed size."""
    max_bytes = min(max_bytes, max(limits.FREE_EXPANSION_BYTES, limits.EXPANSION * packed))
    if size > max_bytes:
        raise limits.too_large(name, "is larger when decompressed", max_bytes, "bytes")


def find_files(source: TableSource) -> list[File]:
    """Return the file, the data files in and below the folder, or the files that match the glob."""
    assert source.path
    if isinstance(source.path, FileInMemory):
        content = source.path.content
        return [File(source.path.written, lambda stack: io.BytesIO(content), len(content))]
    path, written = source.path.resolve(source.place("path")), source.path.written
    if path.is_file():
        return [_on_disk(path, written)]
    if path.is_dir():
        root, paths = path, [p for p in path.rglob("*") if _is_data(p.relative_to(path).as_posix())]
    else:
        root = next(parent for parent in path.parents if parent.is_dir())
        pattern = path.relative_to(root).as_posix()
        matches = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
        paths = [root / match for match in matches if not Path(match).name.startswith("~$")]
    paths = sorted(file for file in paths if file.is_file())
    if not paths:
        nearby = sorted(p.name for p in root.iterdir() if _is_data(p.name))[:1000]
        fix = suggest(path.name, nearby) if nearby else "Correct the path."
        what = "holds no data files" if path.is_dir() else "matches no file"
        raise source.error(f"'{written}' {what}.", fix, "path")
    if len(paths) > limits.FILES:
        raise limits.too_large(written, "stands for more files", limits.FILES)
    below = len(path.relative_to(root).parts)
    base = PurePosixPath(*PurePosixPath(written.replace("\\", "/")).parts[: -below or None])
    return [_on_disk(file, str(base / file.relative_to(root).as_posix())) for file in paths]


def _is_data(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in _ENDINGS and not hidden


def _on_disk(path: Path, name: str) -> File:
    size = path.stat().st_size
    if size > limits.FILE_BYTES:
        raise limits.too_large(name, "is larger", limits.FILE_BYTES, "bytes")
    return File(name, lambda stack: stack.enter_context(path.open("rb")), size)


def unpacked(file: File, depth: int = 0) -> Iterator[File]:
    """Yield the file itself, or what it holds if it is compressed or an archive."""
    start = file.start(8)
    packer = next((opens for mark, opens in _PACKERS.items() if start.startswith(mark)), None)
    if packer:
        _refuse_decompression_bomb(file, packer)
        members = [
            File(file.name, lambda s: s.enter_context(packer(file.opener(s))), file.packed_bytes)
        ]
    elif not start.startswith(b"PK\x03\x04") or not (members := _zipped(file)):
        yield file
        return
    if depth >= _MAX_DEPTH:
        raise InputError(file.name, "holds archives within archives.", "Unpack it first.")
    for member in members:
        yield from unpacked(member, depth + 1)


def _refuse_decompression_bomb(file: File, packer: Callable[[IO[bytes]], Any]) -> None:
    """Refuse a stream whose start expands too fast, since it does not state its size."""
    size = 0
    with file.open() as packed, packer(packed) as stream:
        while packed.tell() * limits.EXPANSION <= limits.FREE_EXPANSION_BYTES:
            if not (block := stream.read(2**20)):
                return
            size += len(block)
            check_unpacked(file.name, size, packed.tell())


def _zipped(file: File) -> list[File]:
    """Return the data files of an archive; none if it is a workbook."""
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        entries = archive.infolist()
    size = sum(entry.file_size for entry in entries)
    if any(entry.filename.startswith(("xl/workbook", "content.xml")) for entry in entries):
        check_unpacked(file.name, size, file.packed_bytes, limits.WHOLE_BYTES)
        return []
    check_unpacked(file.name, size, file.packed_bytes)
    if len(entries) > limits.FILES:
        raise limits.too_large(file.name, "holds more files", limits.FILES)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(file.name, "is protected by a password.", "Unpack it first.")
    entries = sorted((e for e in entries if _is_data(e.filename)), key=lambda e: e.filename)
    if not entries:
        raise InputError(file.name, "holds no data files.", "Check that this is the right file.")

    def opener(entry: zipfile.ZipInfo) -> Opener:
        return lambda stack: stack.enter_context(zipfile.ZipFile(file.opener(stack)).open(entry))

    return [
        File(f"{file.name}/{e.filename}", opener(e), min(e.compress_size, file.packed_bytes))
        for e in entries
    ]
