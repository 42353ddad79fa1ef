"""Turning a user's file into text, however it was packed, encoded or saved."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import pandas as pd

from ..._support import checks
from . import _sheets
from ._problems import FileProblem, Given
from ._table import HeaderTest, Table, find_table

MAX_BYTES = 4 * 2**30
MAX_EXPANSION = 200  # real data packs by 50 at best; this applies beyond _ALWAYS_ALLOWED
_ALWAYS_ALLOWED = 32 * 2**20
_PACKINGS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_DATA = re.compile(r"^(\.|readme|licen[cs]e|meta\.|ent\.)|\.(html?|md|pdf|bib|png)$", re.I)
_DATA = re.compile(r"^out\.|\.(mtx|edges|edgelist|gml|graphml|gexf|net)$", re.I)
_BINARY = {
    b"PAR1": "Parquet",
    b"ARROW1|FEA1": "Feather",
    b"\x80[\x02-\x05]": "a Python pickle",
    b"\x93NUMPY": "a NumPy array",
    b"RD[ABX][23]\n|X\n\0\0": "R data",
    b"MATLAB [57]": "MATLAB data",
    b"\x89HDF": "HDF5",
    b"SQLite format": "an SQLite database",
    b"<stata_dta>": "Stata data",
    b"\\$FL[23]@": "SPSS data",
    b"\xe2\x9b\xbe gt": "graph-tool's format",
    b"%PDF-": "a PDF",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"\\(\xb5/\xfd": "a Zstandard archive",
}


class Source(NamedTuple):
    """A file's text, with plain line ends. A spreadsheet's is tab-separated."""

    name: str  # the data's own file name, in lower case
    text: str
    nodes: str = ""  # the nodes.csv that an archive may hold beside its edges.csv
    frame: Table | None = None  # a DataFrame's layout, which needs no finding

    def table(self, is_header: HeaderTest, notes: list[str]) -> Table:
        """Return the text as a table."""
        return self.frame or find_table(self.text, is_header, notes)


def load(path: Given, encoding: str | None, notes: list[str], sheet: str | None = None) -> Source:
    """Unpack and decode a file, or write a DataFrame as one, so that it gets the same checks."""
    if isinstance(path, pd.DataFrame):
        return _from_frame(path)
    path = Path(path).expanduser()
    with path.open("rb") as file:
        size = path.stat().st_size
        _check_size(size, size)
        name, content, nodes = _unpack(path.name, _drain(file, size))
    for mark, kind in _BINARY.items():
        if re.match(mark, content):
            raise FileProblem(f"it is {kind}, which is not read; save the table in it as CSV")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            return Source(name.lower(), _sheets.as_text(content, sheet, notes))
        except (zlib.error, RuntimeError, EOFError) as error:
            raise FileProblem(f"the spreadsheet is damaged or locked ({error})") from None
    if sheet is not None:
        raise FileProblem(f"it is not a spreadsheet, so it has no sheet {sheet!r}")
    text = _as_text(content, encoding, notes)
    return Source(name.lower(), text, _as_text(nodes, encoding, notes) if nodes else "")


def _from_frame(frame: pd.DataFrame) -> Source:
    if frame.empty:
        raise FileProblem("it is empty")
    # An index is a column too, unless it only numbers the rows of a table that is no matrix.
    numbers_rows = frame.index.dtype.kind in "iu" and frame.index.name is None
    keep = not numbers_rows or (set(frame.index) == set(frame.columns) and frame.shape[1] > 3)
    names = [*frame.index.names] * keep + [*frame.columns]
    names = ["" if name is None else str(name).strip() for name in names]
    text = "\n" + frame.to_csv(sep="\t", header=False, index=keep, lineterminator="\n")
    table = Table(text, "\t", len(names), 1, names, comments=False, is_frame=True)
    return Source("", text, frame=table)


def _as_text(content: bytes, encoding: str | None, notes: list[str]) -> str:
    text = _decode(content, encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (nul := text.find("\0")) >= 0:
        raise FileProblem("it holds binary data, not text", text.count("\n", 0, nul) + 1)
    if not text or text.isspace():
        raise FileProblem("it is empty")
    return text if text.endswith("\n") else text + "\n"


def _check_size(size: int, packed: int) -> None:
    if size > MAX_BYTES:
        raise FileProblem(f"it is beyond the limit of {MAX_BYTES // 2**30} GiB")
    if size > max(_ALWAYS_ALLOWED, MAX_EXPANSION * packed):
        raise FileProblem(
            f"it unpacks to over {MAX_EXPANSION} times its size, which is the limit; "
            "if you trust it, unpack it yourself"
        )
    checks.fits_in_memory("reading it", 5 * size)


def _drain(stream: IO[bytes] | Any, packed: int) -> bytes:
    """Read to the end a piece at a time, so that an endless stream is caught early."""
    content = io.BytesIO()
    while piece := stream.read(2**23):
        content.write(piece)
        _check_size(content.tell(), packed)
    return content.getvalue()


def _unpack(name: str, content: bytes) -> tuple[str, bytes, bytes]:
    """Return the data's name and content, and the table of nodes if one comes with it."""
    packed, nodes = len(content), b""
    try:
        for _ in range(4):
            stream = io.BytesIO(content)
            openers = [opener for mark, opener in _PACKINGS.items() if re.match(mark, content)]
            if openers:
                name = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.I)
                content = _drain(openers[0](stream), packed)
            elif content.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(stream)
                _check_size(sum(member.file_size for member in archive.infolist()), packed)
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    return name, content, b""
                name = _member([m.filename for m in archive.infolist() if not m.is_dir()])
                content = _drain(archive.open(name), packed)
                beside = name.removesuffix("edges.csv") + "nodes.csv"
                if beside in archive.namelist():
                    nodes = _drain(archive.open(beside), packed)
            elif content[257:262] == b"ustar" and b"\0" in content[:257]:
                with tarfile.open(fileobj=stream) as tar:
                    name = _member([member.name for member in tar if member.isfile()])
                    content = _drain(tar.extractfile(name), packed)
            else:
                return PurePosixPath(name).name, content, nodes
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError) as error:
        raise FileProblem(f"the archive is truncated, damaged or locked ({error})") from None
    except (zipfile.BadZipFile, tarfile.TarError) as error:
        raise FileProblem(f"the archive is truncated or damaged ({error})") from None
    raise FileProblem("it is packed more than three times over, which is the limit")


def _member(names: list[str]) -> str:
    """Pick the one data file from an archive that may also hold a read-me and the like."""
    names = [name for name in names if not _NOT_DATA.search(PurePosixPath(name).name)]
    tables = {PurePosixPath(name).name: name for name in names}
    if len(tables) == len(names) and tables.keys() - {"gprops.csv"} == {"edges.csv", "nodes.csv"}:
        return tables["edges.csv"]  # as Netzschleuder packs a network
    names = [name for name in names if _DATA.search(PurePosixPath(name).name)] or names
    if len(names) != 1:
        raise FileProblem(f"the archive must hold one data file, got {names[:9]}; unpack it first")
    return names[0]


def _known_encoding(content: bytes, given: str | None) -> str | None:
    """Go by a byte-order mark, or else the user, UTF-16's zero bytes or XML's declaration."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    if given:
        return given
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content)
    return declared[1].decode() if declared else None


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    known = _known_encoding(content, encoding)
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
    notes.append("it is not UTF-8, and was read as Windows-1252 (pass encoding= if names look odd)")
    # Python's own codec refuses five bytes that Windows lets through.
    western = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
    return codecs.charmap_decode(content, "strict", western)[0]
