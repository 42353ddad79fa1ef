"""Turning a user's file into text, however it was packed, encoded or saved."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
import tarfile
import unicodedata
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .. import _checks
from . import _sheets
from ._problems import FileProblem

MAX_BYTES = 4 * 2**30
MAX_EXPANSION = 200  # real data packs by 50 at best; this applies beyond _ALWAYS_ALLOWED
_ALWAYS_ALLOWED = 32 * 2**20
_PACKINGS = {b"\x1f\x8b": gzip.open, b"BZh[1-9]1AY": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What a spreadsheet writes in place of a value. It must not pass for a comment.
FAILED_CELL = re.compile(r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
_NOT_DATA = re.compile(r"^(\.|readme|licen[cs]e|meta\.|ent\.)|\.(html?|md|pdf|bib|png)$", re.I)
_DATA = re.compile(r"^out\.|\.(mtx|edges|edgelist|gml|graphml|gexf|net)$", re.I)


def load(
    path: str | os.PathLike[str], encoding: str | None, notes: list[str], sheet: str | None = None
) -> tuple[str, str]:
    """Return the data's own file name in lower case, and its text with plain line ends.

    A spreadsheet comes back as tab-separated text.
    """
    path = Path(path).expanduser()
    with path.open("rb") as file:
        size = path.stat().st_size
        _check_size(size, size)
        name, content = _unpack(path.name, _drain(file, size))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return name.lower(), _sheets.as_text(content, sheet, notes)
    if sheet is not None:
        raise FileProblem(f"it is not a spreadsheet, so it has no sheet {sheet!r}")
    text = _decode(content, encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (nul := text.find("\0")) >= 0:
        raise FileProblem("it holds binary data, not text", text.count("\n", 0, nul) + 1)
    if not text or text.isspace():
        raise FileProblem("it is empty")
    return name.lower(), text if text.endswith("\n") else text + "\n"


def _check_size(size: int, packed: int) -> None:
    if size > MAX_BYTES:
        raise FileProblem(f"it is beyond the limit of {MAX_BYTES // 2**30} GiB")
    if size > max(_ALWAYS_ALLOWED, MAX_EXPANSION * packed):
        raise FileProblem(
            f"it unpacks to over {MAX_EXPANSION} times its size, which is the limit; "
            "if you trust it, unpack it yourself"
        )
    _checks.fits_in_memory("reading it", 5 * size)


def _drain(stream: IO[bytes] | Any, packed: int) -> bytes:
    """Read to the end a piece at a time, so that an endless stream is caught early."""
    content = io.BytesIO()
    while piece := stream.read(2**23):
        content.write(piece)
        _check_size(content.tell(), packed)
    return content.getvalue()


def _unpack(name: str, content: bytes) -> tuple[str, bytes]:
    packed = len(content)
    try:
        for _ in range(4):
            stream = io.BytesIO(content)
            opener: Any = next(
                (o for mark, o in _PACKINGS.items() if re.match(mark, content)), None
            )
            if opener:
                name = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.I)
                content = _drain(opener(stream), packed)
            elif content.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(stream)
                _check_size(sum(member.file_size for member in archive.infolist()), packed)
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    _sheets.check_extent(archive)
                    return name, content
                name = _member([m.filename for m in archive.infolist() if not m.is_dir()])
                content = _drain(archive.open(name), packed)
            elif content[257:262] == b"ustar" and b"\0" in content[:257]:
                with tarfile.open(fileobj=stream) as tar:
                    name = _member([member.name for member in tar if member.isfile()])
                    content = _drain(tar.extractfile(name), packed)
            else:
                return PurePosixPath(name).name, content
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError) as error:
        raise FileProblem(f"the archive is truncated, damaged or locked ({error})") from None
    except (zipfile.BadZipFile, tarfile.TarError) as error:
        raise FileProblem(f"the archive is truncated or damaged ({error})") from None
    raise FileProblem("it is packed more than three times over, which is the limit")


def _member(names: list[str]) -> str:
    """Pick the one data file from an archive that may also hold a read-me and the like."""
    names = [name for name in names if not _NOT_DATA.search(PurePosixPath(name).name)]
    names = [name for name in names if _DATA.search(PurePosixPath(name).name)] or names
    if len(names) != 1:
        raise FileProblem(f"the archive must hold one data file, got {names[:9]}; unpack it first")
    return names[0]


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content)
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    wide = abs(even - odd) > len(content[:400]) / 8 and ("utf-16-be" if even > odd else "utf-16-le")
    known = marked or encoding or wide or (declared and declared[1].decode())
    try:
        return content.decode(known or "utf-8")
    except LookupError:
        raise FileProblem(f"the encoding {known!r} is unknown") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        # Sound UTF-8 before the fault, or more of it than faults, means damage.
        rest = content[error.start : error.start + 2**20].decode(errors="replace")
        faults = rest.count("\ufffd")
        sound = len(rest) - len(rest.encode("ascii", "ignore")) - faults
        if known or not content[: error.start].isascii() or sound >= faults:
            raise FileProblem(f"it is not sound {known or 'UTF-8'}; pass encoding=", line) from None
    notes.append(
        "it is not UTF-8, so it was read as Windows-1252; pass encoding= if names look odd"
    )
    western = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
    return codecs.charmap_decode(content, "strict", western)[0]


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed fields. A space as the delimiter means any run of blanks."""
    if '"' not in line:
        return (
            line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]
        )
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in row]


def simplified(name: str) -> str:
    """Reduce a column's name to lower-case letters and digits."""
    return re.sub(r"[\W_]+", "", folded(name))


def folded(name: str) -> str:
    """Drop a name's case, and write its accents one way: macOS splits them from their letters."""
    return unicodedata.normalize("NFC", name).casefold()
