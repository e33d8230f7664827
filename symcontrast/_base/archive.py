"""Files written whole or not at all, and the versioned archive of named arrays and settings.

`symcontrast.io.save` specifies the archive. Every later release must read what this one writes.
"""

import errno
import json
import math
import os
import re
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Complex, Integral, Real
from pathlib import Path
from tempfile import TemporaryFile
from tokenize import TokenError
from typing import IO, Any, BinaryIO

import numpy as np

from symcontrast._base.signals import unwinding_on_signals

FORMAT_VERSION = 2  # the newest that is read
MANIFEST = "symcontrast.json"
MAX_ARCHIVE_BYTES = 4_000_000_000
_MAX_MANIFEST_BYTES = 50_000_000
_ARRAY_NAME = re.compile(r"[A-Za-z0-9_]+(/[A-Za-z0-9_]+)*")
_NUMERIC_KINDS = "biufc"
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def readable(text: str) -> str:
    """``text`` with U+FFFD for each byte of a file name that was not UTF-8."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def check_writable_folder(folder: str | os.PathLike[str]) -> None:
    """Raise an OSError that names ``folder`` if no file can be made in it."""
    try:
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(folder)) from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise the OSError that `atomic_write` would meet on opening, and change nothing."""
    if os.path.exists(path) and not os.path.isfile(path):  # opening a pipe would use it up
        if not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
        return
    with suppress(FileNotFoundError):
        os.close(os.open(path, os.O_WRONLY))
    check_writable_folder(os.path.dirname(os.path.realpath(path)))


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of ``path`` only if the block ends normally.

    A file already there keeps its permissions, and a symbolic link keeps pointing at it.
    A device or a pipe cannot be replaced, and is written directly.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    with unwinding_on_signals():
        try:
            if target.exists():
                open(target, "ab").close()  # renaming would ignore that it is read-only
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        except OSError as error:
            if error.filename == str(draft):
                raise OSError(error.errno, error.strerror, os.fspath(path)) from None
            raise
        finally:
            if draft.exists():
                draft.unlink()


@dataclass(frozen=True, eq=False)
class Archive:
    """What one file holds: a word for the kind of thing, its arrays and its settings.

    ``version`` is the oldest format that keeps its meaning, which older releases may then open.
    """

    kind: str
    arrays: dict[str, np.ndarray]
    settings: dict[str, Any]
    version: int = 1


def _to_json(value: Any, where: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else {"$float": str(float(value))}
    if isinstance(value, Complex):
        return {"$complex": [_to_json(value.real, where), _to_json(value.imag, where)]}
    if isinstance(value, list | tuple):
        return [_to_json(item, f"{where}[{i}]") for i, item in enumerate(value)]
    if isinstance(value, Mapping):
        for key in value:
            if not isinstance(key, str) or key.startswith("$"):
                raise TypeError(f"{where} has the key {key!r}; keys are text not starting with $")
        return {key: _to_json(item, f"{where}[{key!r}]") for key, item in value.items()}
    raise TypeError(
        f"{where} is a {type(value).__name__}, which cannot be saved: "
        "use numbers, text, None, lists and dictionaries"
    )


def _from_json(entry: dict[str, Any]) -> Any:
    if entry.keys() == {"$complex"}:
        return complex(*entry["$complex"])
    return float(entry["$float"]) if entry.keys() == {"$float"} else entry


def _member(name: str) -> zipfile.ZipInfo:
    info = zipfile.ZipInfo(name)  # with its fixed date, equal contents give equal files
    info.compress_type = zipfile.ZIP_DEFLATED
    info.external_attr = 0o644 << 16
    return info


def write_archive(path: str | os.PathLike[str], what: Archive) -> None:
    """Write numeric arrays, and settings made of numbers, text, lists and dictionaries.

    An array's name consists of letters, digits and underscores, with ``/`` between groups.
    """
    contents = {name: np.asarray(array) for name, array in what.arrays.items()}
    for name, array in contents.items():
        if not isinstance(name, str) or not _ARRAY_NAME.fullmatch(name):
            raise ValueError(f"the array name {name!r} must be letters, digits and underscores")
        if array.dtype.kind not in _NUMERIC_KINDS:
            raise TypeError(f"the array {name} must hold plain numbers, not {array.dtype}")
    manifest = {
        "format": "symcontrast",
        "version": what.version,
        "kind": what.kind,
        "arrays": list(contents),
        "settings": _to_json(what.settings, "settings"),
    }
    text = json.dumps(manifest, indent=1, allow_nan=False)
    if len(text) > _MAX_MANIFEST_BYTES:
        raise ValueError(f"settings are past the limit of {_MAX_MANIFEST_BYTES // 10**6} MB")
    _check_size(sum(array.nbytes + 1024 for array in contents.values()) + len(text), path)
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_member(MANIFEST), text)
        for name, array in contents.items():
            with archive.open(_member(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _check_size(size: int, path: str | os.PathLike[str]) -> None:
    if size > MAX_ARCHIVE_BYTES:
        raise ValueError(
            f"{os.fspath(path)} is past the limit of {MAX_ARCHIVE_BYTES // 10**9} GB, unpacked, "
            "for a saved file"
        )


def npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    """Shape and type of an NPY stream of ``size`` bytes, checked before any memory is taken."""
    layout = np.lib.format
    try:
        oldest = layout.read_magic(file) == (1, 0)
        read = layout.read_array_header_1_0 if oldest else layout.read_array_header_2_0
        shape, _, dtype = read(file)
    except (ValueError, SyntaxError, TypeError, TokenError):
        raise ValueError("its NPY header cannot be read") from None
    if dtype.kind not in _NUMERIC_KINDS:
        what = "pickled Python objects, which are never loaded" if dtype.hasobject else dtype
        raise ValueError(f"it must hold plain numbers, not {what}")
    if math.prod(shape) * dtype.itemsize != size - file.tell():
        raise ValueError(f"its length does not fit its shape {shape}; it may be cut short")
    file.seek(0)
    return shape, dtype


def _manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    if archive.getinfo(MANIFEST).file_size > _MAX_MANIFEST_BYTES:
        raise ValueError(f"{MANIFEST} is too long")
    manifest = json.loads(archive.read(MANIFEST), object_hook=_from_json)
    if not isinstance(manifest, dict) or manifest.get("format") != "symcontrast":
        raise ValueError(f"{MANIFEST} does not name the format")
    if type(manifest.get("version")) is not int or manifest["version"] < 1:
        raise ValueError(f"{MANIFEST} has no valid version")
    return manifest


def _contents(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Archive:
    for key, expected in (("kind", str), ("arrays", list), ("settings", dict)):
        if not isinstance(manifest.get(key), expected):
            raise ValueError(f"{MANIFEST} has no valid {key!r}")
    arrays = {}
    for name in manifest["arrays"]:
        with archive.open(f"{name}.npy") as member:
            npy_header(member, archive.getinfo(f"{name}.npy").file_size)
            arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    return Archive(manifest["kind"], arrays, manifest["settings"], manifest["version"])


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (*ZIP_FAULTS, OSError, KeyError, TypeError, ValueError) as error:
        cause = error.args[0] if isinstance(error, KeyError) else error
        raise ValueError(f"{name} is damaged: {cause}") from None


def read_archive(path: str | os.PathLike[str]) -> Archive:
    """Read an archive. A foreign file, a damaged one or a newer version is a ValueError."""
    name = os.fspath(path)
    foreign = ValueError(f"{name} is not a file that symcontrast saved")
    with open(name, "rb") as file:
        if file.read(2) != b"PK":
            raise foreign
        with _reporting_damage(name):
            archive = zipfile.ZipFile(file)
        if MANIFEST not in archive.namelist():
            raise foreign
        _check_size(sum(info.file_size for info in archive.infolist()), name)
        with _reporting_damage(name):
            manifest = _manifest(archive)
        if manifest["version"] > FORMAT_VERSION:
            raise ValueError(
                f"{name} has format version {manifest['version']}, and this release reads up to "
                f"version {FORMAT_VERSION}; upgrade symcontrast"
            )
        with _reporting_damage(name):
            return _contents(archive, manifest)
