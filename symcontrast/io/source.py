"""The bytes behind a path: a plain file, a gzip file, or the files in a ZIP archive or a folder."""

import gzip
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from io import BytesIO
from itertools import pairwise
from pathlib import PurePath
from typing import IO, Any

from symcontrast._base.archive import MANIFEST, ZIP_FAULTS
from symcontrast._base.warnings import warn
from symcontrast.io.text import decode_text

MAX_FILE_BYTES = 2_200_000_000
MAX_TEXT_BYTES = 200_000_000

_SIGNATURES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"),
    "npy": (b"\x93NUMPY",),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "gzip": (b"\x1f\x8b\x08",),
}
_SLICE_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".gif", ".jpg", ".jpeg")


@dataclass(frozen=True)
class Source:
    """One file's ``name`` for messages, its ``size``, and a way to ``open`` it for seeking."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]

    @property
    def suffix(self) -> str:
        return PurePath(self.name.lower().removesuffix(".gz")).suffix

    def head(self, size: int = 65536) -> bytes:
        with self.open() as file:
            return file.read(size)

    @property
    def format(self) -> str | None:
        """What the first bytes say that the file is, whatever its name."""
        head = self.head(16)
        if head[:2] == b"BM" and head[6:10] == bytes(4):
            return "picture"
        return next((name for name, marks in _SIGNATURES.items() if head.startswith(marks)), None)

    def start(self) -> str:
        """How the text begins, or "" for a binary file."""
        try:
            return decode_text(self.head())
        except ValueError:
            return ""

    def text(self) -> str:
        _check_size(self.name, self.size, MAX_TEXT_BYTES, "text files")
        return decode_text(self.head(self.size), self.name)


def library(module: str, name: str) -> Any:
    """A library that only some formats need, for the file ``name``."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f"reading {name} needs {module.partition('.')[0]}: pip install 'symcontrast[formats]'"
        ) from None


def refuse_others(given: Iterable[str], allowed: Sequence[str], name: str, what: str) -> None:
    """Raise for an option that does not apply to the file ``name``. Every file takes a unit."""
    for option in given:
        if option not in (*allowed, "unit"):
            raise ValueError(f"{option} does not apply to {name}, which is {what}")


def _check_size(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"{name} is past the limit of {limit // 10**6:,} MB for {what}")


def _in_memory(name: str, stream: IO[bytes] | gzip.GzipFile, what: str) -> Source:
    """A stream whose size is not known beforehand."""
    data = stream.read(MAX_TEXT_BYTES + 1)
    _check_size(name, len(data), MAX_TEXT_BYTES, what)
    return Source(name, len(data), partial(BytesIO, data))


def on_disk(name: str) -> Source:
    """A file or a pipe, as it is."""
    if not os.path.isfile(name):
        with open(name, "rb") as pipe:
            return _in_memory(name, pipe, "a pipe")
    return Source(name, os.path.getsize(name), lambda: open(name, "rb"))


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Source:
    @cache
    def content() -> bytes:
        try:
            return archive.read(member)
        except ZIP_FAULTS as error:
            raise ValueError(f"{name} cannot be unpacked: {error}") from None

    return Source(f"{name}/{member.filename}", member.file_size, lambda: BytesIO(content()))


def _is_clutter(name: str) -> bool:
    parts = PurePath(name).parts
    return parts[-1].startswith(".") or parts[-1] == "Thumbs.db" or "__MACOSX" in parts


def _in_counting_order(source: Source) -> list[str | int]:
    parts = re.split(r"([0-9]+)", source.name.lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def _chosen(sources: list[Source], name: str) -> list[Source]:
    """The only file of a collection, or its image slices in the order of their numbers."""
    slices = sorted((s for s in sources if s.suffix in _SLICE_SUFFIXES), key=_in_counting_order)
    if len(sources) != 1 and len(slices) < 2:
        raise ValueError(
            f"{name} is a directory or archive of {len(sources)} files that are not a stack of "
            "slices; name the file to read, unpacked"
        )
    if len({re.sub(r"[0-9]+", "", source.name) for source in slices}) > 1:
        raise ValueError(
            f"{name} holds images whose names differ in more than a number, so they may not be "
            "the slices of one stack; name one file, or keep only the slices there"
        )
    numbers = [int(n) for s in slices for n in re.findall(r"[0-9]+", PurePath(s.name).stem)[-1:]]
    if len({after - before for before, after in pairwise(numbers)}) > 1:
        warn(f"the slices in {name} are not numbered in equal steps; some may be missing")
    chosen = slices or sources
    _check_size(name, sum(source.size for source in chosen), MAX_FILE_BYTES, "a medium's files")
    return chosen


@contextmanager
def open_sources(path: str | os.PathLike[str]) -> Iterator[list[Source] | None]:
    """One source, or several image slices; None for a file that symcontrast saved."""
    name = os.fspath(path)
    if os.path.isdir(name):
        files = (entry for entry in os.scandir(name) if entry.is_file())
        yield _chosen([on_disk(f.path) for f in files if not _is_clutter(f.name)], name)
        return
    source = on_disk(name)
    with ExitStack() as stack:
        sources: list[Source] | None = [source]
        try:
            if source.format == "gzip":
                packed = stack.enter_context(gzip.open(stack.enter_context(source.open())))
                sources = [_in_memory(name, packed, "gzip files, unpacked")]
            elif source.format == "zip":
                archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(source.open())))
                sources = _members(archive, name)
        except (*ZIP_FAULTS, gzip.BadGzipFile) as error:
            raise ValueError(f"{name} is damaged and cannot be unpacked: {error}") from None
        yield sources and _chosen(sources, name)


def _members(archive: zipfile.ZipFile, name: str) -> list[Source] | None:
    names = archive.namelist()
    if MANIFEST in names:
        return None
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise ValueError(f"{name} is a spreadsheet or a document; save the sheet as CSV")
    members = [m for m in archive.infolist() if not m.is_dir() and not _is_clutter(m.filename)]
    if not members:
        raise ValueError(f"{name} is an empty archive")
    return [_unpacked(archive, member, name) for member in members]
