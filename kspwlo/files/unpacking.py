"""Plain files out of gzip, bzip2, xz and zip ones, within a size limit."""

import bz2
import gzip
import io
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from kspwlo.errors import KspwloError

MAX_BYTES = 2 * 10**9
# Road data packs 5 to 100 times. A file that grows far more is refused long before it fills the disk.
MAX_GROWTH = 500
ALWAYS_UNPACKED_BYTES = 50 * 10**6
MOST_MEMBERS = 1000
HEAD_BYTES = 2**16

PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zip")
_OPENERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
# zipfile answers a password or an unknown method with RuntimeError, and a mangled index with ValueError.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)


@dataclass(frozen=True)
class Source:
    """A file to read: `path` holds its bytes, and `origin` is what the user calls it.

    For a member of a zip file, `origin` is its name there and `archive` is that zip file.
    """

    path: Path
    origin: Path
    scratch: Path
    archive: "Source | None" = None

    @property
    def label(self) -> str:
        return f"{self.origin.name} in {self.archive.label}" if self.archive else self.origin.name

    @property
    def plain_name(self) -> str:
        return plain_name(self.origin.name)

    @property
    def stem(self) -> str:
        return Path(self.plain_name).stem.removesuffix(".osm")

    @property
    def suffix(self) -> str:
        return Path(self.plain_name).suffix.lower()

    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(HEAD_BYTES)

    def is_zip(self) -> bool:
        return self.head().startswith(_ZIP_MARKS)

    def beside(self, name: str) -> "Source | None":
        """The file of that name in the same folder, in any letter case, packed or not."""
        if self.archive:
            neighbours = [Path(member) for member in self.archive.members()]
        else:
            try:
                neighbours = list(self.origin.parent.iterdir())
            except OSError:
                neighbours = [self.origin.with_name(name)]
        matches = [
            path
            for path in neighbours
            if path.parent == self.origin.parent
            and plain_name(path.name).lower() == name.lower()
            and (self.archive or path.is_file())
        ]
        if not matches:
            return None
        best = min(matches, key=lambda path: (path.name != name, len(path.name), path.name))
        if self.archive:
            return self.archive.member(best.as_posix())
        found = _unpacked(_checked(best, self.scratch))
        return found.member(found.members()[0]) if found.is_zip() and len(found.members()) == 1 else found

    def members(self) -> list[str]:
        """The files in this zip file, without those that macOS and editors add."""
        with _reporting_damage(self), zipfile.ZipFile(self.path) as archive:
            names = [_member_name(entry) for entry in archive.infolist() if not entry.filename.endswith("/")]
        if len(names) > MOST_MEMBERS:
            raise KspwloError(f"{self.label} holds more than {MOST_MEMBERS:,} files, the limit. Unpack it first.")
        return [name for name in names if "__MACOSX" not in name and not PurePosixPath(name).name.startswith(".")]

    def member(self, name: str) -> "Source":
        """One of `members`, unpacked."""
        with self._open_member(name) as (stream, size):
            _check_size(self, size)
            path = _copy_within_limit(stream, self)
        return _unpacked(Source(path, Path(name), self.scratch, self))

    def member_head(self, name: str) -> bytes:
        with self._open_member(name) as (stream, _):
            return stream.read(100)

    @contextmanager
    def _open_member(self, name: str) -> Iterator[tuple[IO[bytes], int]]:
        with _reporting_damage(self), zipfile.ZipFile(self.path) as archive:
            entry = next(entry for entry in archive.infolist() if _member_name(entry) == name)
            if entry.flag_bits & 1:
                raise KspwloError(f"{self.label} is protected by a password. Unpack it first.")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # zipfile inflates the other methods in one piece, which no size limit could interrupt.
                raise KspwloError(f"{self.label} is not packed with zip's usual method, deflate. Unpack it first.")
            with archive.open(entry) as stream:
                yield stream, entry.file_size

    def copy_to(self, target: Path) -> Path:
        return Path(shutil.copyfile(self.path, target))

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))


@contextmanager
def opened(path: Path) -> Iterator[Source]:
    """The file at `path`, unpacked unless it is a zip file. What was unpacked is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="kspwlo-", ignore_cleanup_errors=True) as scratch:
        try:
            yield _unpacked(_checked(path, Path(scratch)))
        except OSError as error:
            raise KspwloError(f"Cannot read {path}: {error.strerror or error}.") from error


def plain_name(name: str) -> str:
    """A file's name without the suffix of its packing."""
    return Path(name).stem if name.lower().endswith(PACKED_SUFFIXES) else name


def _member_name(entry: zipfile.ZipInfo) -> str:
    return PurePosixPath(entry.filename.replace("\\", "/")).as_posix()


def _checked(path: Path, scratch: Path) -> Source:
    if not path.is_file():
        problem = "is a folder; name a file in it" if path.is_dir() else "is not a file; check the path"
        raise KspwloError(f"{path} {problem}.")
    source = Source(path, path, scratch)
    _check_size(source, path.stat().st_size)
    return source


def _unpacked(source: Source) -> Source:
    head = source.head()
    for mark, opener in _OPENERS.items():
        if head.startswith(mark):
            with _reporting_damage(source), opener(source.path) as stream:
                return replace(source, path=_copy_within_limit(stream, source))
    return source


def _copy_within_limit(stream: IO[bytes] | io.BufferedIOBase, source: Source) -> Path:
    with tempfile.NamedTemporaryFile(dir=source.scratch, delete=False) as target:
        while block := stream.read(2**20):
            _check_size(source, target.tell() + len(block))
            target.write(block)
    return Path(target.name)


def _check_size(source: Source, size: int) -> None:
    if size > MAX_BYTES:
        raise KspwloError(
            f"{source.label} holds more than {MAX_BYTES / 1e9:g} GB, the limit for one file. "
            "Cut out the area that you need."
        )
    outermost = source.archive or source
    if size > ALWAYS_UNPACKED_BYTES and size > MAX_GROWTH * outermost.origin.stat().st_size:
        raise KspwloError(
            f"{source.label} unpacks to more than {MAX_GROWTH} times its size, which is beyond the limit. "
            "If you trust it, unpack it yourself."
        )


@contextmanager
def _reporting_damage(source: Source) -> Iterator[None]:
    try:
        yield
    except KspwloError:
        raise
    except _DAMAGE as error:
        raise KspwloError(
            f"{source.label} cannot be unpacked ({error}). It may be damaged or incomplete: fetch it again."
        ) from error
