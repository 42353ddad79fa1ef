"""Listing the files in a folder or an archive, and in the archives that those hold.

Members are stored under numbers, so no name in an archive decides where anything is written.
"""

import lzma
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ..files.common._loading import MAX_BYTES, MAX_EXPANSION

Listing = dict[PurePosixPath, Path | str]  # where each file is, or why it is left out
_ENDINGS = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz", ".7z", ".rar")
_ALWAYS_ALLOWED = 32 * 2**20
_MOST_FILES = 100_000
_DEEPEST = 3
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def is_archive(name: str) -> bool:
    """Go by the name, since a spreadsheet or a Word file is a zip too."""
    return name.lower().endswith(_ENDINGS)


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")


class Lister:
    """Lists files, and unpacks archives into `store`. An archive is listed as a folder too."""

    def __init__(self, store: Path) -> None:
        self.store, self.count, self.room = store, 0, 0

    def folder(self, folder: Path, at: PurePosixPath, ignored: Any = ()) -> Listing:
        """List a folder on the disk, as if it were at `at`."""
        found: Listing = {}
        for path in sorted(folder.iterdir()):
            name = at / path.name
            if _is_clutter(path.name) or path.name in ignored:
                continue
            if path.is_file():
                found |= self._file(path, name, depth=0)
            elif path.is_symlink() or not path.is_dir():
                found[name] = "is a link to no file"
            elif (path / "pyvenv.cfg").exists():
                found[name] = "is a Python environment"
            else:
                found |= self.folder(path, name) or {name: "is empty"}
        return found

    def _file(self, path: Path, name: PurePosixPath, depth: int) -> Listing:
        if not is_archive(name.name):
            return {name: path}
        try:
            return {name: path} | (self.archive(path, name, depth) or {name: "is empty"})
        except ValueError as error:
            return {name: f"was not unpacked: {error}"}

    def archive(self, path: Path, at: PurePosixPath, depth: int = 0) -> Listing:
        """Unpack an archive, or raise the reason. Those inside it share its room."""
        if depth > _DEEPEST:
            raise ValueError(f"it is inside more than {_DEEPEST} other archives")
        limit = min(MAX_BYTES, max(_ALWAYS_ALLOWED, MAX_EXPANSION * path.stat().st_size))
        if depth == 0:
            self.room = limit
        try:
            members = self._extract(path, min(limit, self.room))
        except (*_DAMAGE, tarfile.TarError) as error:
            raise ValueError(f"it is damaged or locked ({error})") from None
        environments = {name.parent for name in members if name.name == "pyvenv.cfg"}
        environments.discard(PurePosixPath())
        found: Listing = {at / name: "is a Python environment" for name in environments}
        folders = {folder for name in members for folder in name.parents}
        for name, member in members.items():
            if name not in folders and environments.isdisjoint(name.parents):
                is_file = isinstance(member, Path)
                found |= (
                    self._file(member, at / name, depth + 1) if is_file else {at / name: member}
                )
        return found

    def _extract(self, path: Path, limit: int) -> dict[PurePosixPath, Any]:
        found: Listing = {}
        total = 0
        for number, (text, size, problem, opener) in enumerate(_members(path)):
            total += size
            if total > limit or number > _MOST_FILES:
                raise ValueError(
                    f"it holds over {limit / 2**20:.0f} MiB or {_MOST_FILES:,} files, which is the "
                    "limit; if you trust it, unpack it yourself"
                )
            name = PurePosixPath(text.replace("\\", "/"))
            if ".." in name.parts or any(PureWindowsPath(part).anchor for part in name.parts):
                name = PurePosixPath("\\".join(name.parts).replace("/", ""))  # one harmless part
                problem = "has a path that leads out of its archive"
            elif not name.parts or any(map(_is_clutter, name.parts)):
                continue
            while name in found:
                name = name.with_name(f"{name.name} (again)")
                problem = problem or "is a second file of the same name"
            if problem:
                found[name] = problem
                continue
            self.count, self.room = self.count + 1, self.room - size
            stored = found[name] = self.store / str(self.count)
            with opener() as source, stored.open("wb") as copy:
                shutil.copyfileobj(source, copy)  # both formats stop at the declared size
        return found


def _members(path: Path) -> Iterator[tuple[str, int, str, Callable[[], Any]]]:
    """Yield each member's name, its size, any reason to leave it out, and a way to open it."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip:
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                problem = "is empty" if entry.filename.endswith(("/", "\\")) else ""
                if stat.S_ISLNK(entry.external_attr >> 16):
                    problem = "is a link"
                elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    problem = "is packed by an unusual method"  # whose memory has no bound
                yield _name(entry), entry.file_size, problem, partial(archive.open, entry)
    elif tarfile.is_tarfile(path):
        with tarfile.open(path) as tar:
            for member in tar:
                problem = "" if member.isfile() else "is empty" if member.isdir() else "is a link"
                yield member.name, member.size, problem, partial(tar.extractfile, member)
    else:
        raise ValueError("it is no zip or tar file")


def _name(entry: zipfile.ZipInfo) -> str:
    """Mend a name that is in UTF-8 but not marked so, as macOS writes them."""
    try:
        return (
            entry.filename if entry.flag_bits & 0x800 else entry.filename.encode("cp437").decode()
        )
    except UnicodeError:
        return entry.filename
