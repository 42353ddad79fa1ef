"""The three files that the project may not redistribute. Only `download` opens a connection."""

import hashlib
import io
import os
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

from . import checks
from .disk import write_whole

INCOMPLETE = "made_without_downloads.txt"  # names the files that were made with stand-in data
_GITHUB = "https://raw.githubusercontent.com"
_PAUSES = (1, 3)  # seconds before each further try, unless the server says how long
_LONGEST_PAUSE = 30
_STATUSES = {
    404: "the file is no longer at that address",
    429: "it has had too many requests; try again later",
    503: "it is unavailable for now; try again later",
}


class Source(NamedTuple):
    """Where a file comes from, and what happens without it."""

    file: str
    url: str
    sha256: str  # of the file itself, even when it comes in a zip
    otherwise: str


SOURCES = {
    "dublin": Source(
        "ia-infect-dublin.mtx",
        "https://nrvis.com/download/data/ia/ia-infect-dublin.zip",
        "d6180718260fcac27ccfd83f4a819230e4f53433381f2200fcaedc69fbfc562f",
        "the primary-school contact network stands in for Dublin, under its own name",
    ),
    "us_cases": Source(
        "us-states.csv",
        f"{_GITHUB}/nytimes/covid-19-data/5bda706a2bfea87a87e8b49b6c03daae4603a8d8/us-states.csv",
        "16a04e0434f261c0aadd70ddf261a853f9b891169bf6ede392e46004a1755403",
        "the US figures come from the saved fit, without the reported cases",
    ),
    "world_cases": Source(
        "time_series_covid19_confirmed_global.csv",
        f"{_GITHUB}/joebud/covid-19-analyses/cbdeb2e6dcb15edc6d2eb18218425a152b285448"
        "/data/time_series_covid19_confirmed_global.csv",
        "6f2ba0a543dc51a5a5fa9263848d3fe8ac04f47a1807751d4382552d2bee1ae6",
        "the observed Australian curves end on 29 March 2020",
    ),
}


def folder() -> Path:
    """Return ``$EPILIB_DATA``, or the user's cache folder."""
    import pooch

    return Path(os.environ.get("EPILIB_DATA") or pooch.os_cache("epilib")).expanduser().absolute()


def find(name: str) -> Path | None:
    """Return a download's path, or None if it is not there. A damaged one is refused."""
    checks.known("download", [name], SOURCES)
    path = folder() / SOURCES[name].file
    if not path.is_file():
        return None
    if not _matches(path.read_bytes(), SOURCES[name]):
        raise ValueError(f"{path} has the wrong SHA-256; `epilib data` fetches it again")
    return path


def require(name: str) -> Path:
    """Return a download's path, or say how to get it."""
    if path := find(name):
        return path
    raise FileNotFoundError(f"{SOURCES[name].file} is not in {folder()}; `epilib data` fetches it")


def download(name: str) -> bool:
    """Fetch a file unless a sound copy is there. Returns whether it was fetched."""
    source = SOURCES[name]
    path = folder() / source.file
    if path.is_file() and _matches(path.read_bytes(), source):
        return False
    zipped = source.url.endswith(".zip")
    try:
        content = _fetch(source.url)
        content = _unzipped(content, source.file) if zipped else content
        if not _matches(content, source):
            raise _Failure("what arrived has the wrong SHA-256")
    except _Failure as reason:
        fetch = f"fetch {source.url}, unzip it" if zipped else f"fetch {source.url}"
        raise OSError(
            f"could not download {source.file}: {reason}.\n"
            f"  By hand: {fetch} and save the file as {path}\n"
            f"  Until then {source.otherwise}."
        ) from None
    write_whole(path, content)
    return True


class _Failure(Exception):
    """Why a download failed, in words."""


def _fetch(url: str) -> bytes:
    """Fetch an address, trying again if the fault may pass."""
    import pooch

    for pause in [*_PAUSES, None]:
        received = io.BytesIO()
        try:
            pooch.HTTPDownloader(timeout=20)(url, received, None)
            return received.getvalue()
        except OSError as error:
            reason, asked = f"no connection, or it broke off ({type(error).__name__})", ""
            if (response := getattr(error, "response", None)) is not None:
                status, asked = response.status_code, response.headers.get("Retry-After", "")
                meaning = _STATUSES.get(
                    status, "it is out of order" if status >= 500 else "it refused"
                )
                reason = f"the server answered {status}: {meaning}"
                if status < 500 and status not in (408, 429):
                    raise _Failure(reason) from None
        if pause is not None:
            time.sleep(min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else pause)
    raise _Failure(f"{reason}, in {len(_PAUSES) + 1} tries")


def _unzipped(content: bytes, file: str) -> bytes:
    try:
        return zipfile.ZipFile(io.BytesIO(content)).read(file)
    except Exception:  # a damaged archive can trip zipfile and its codecs in many ways
        raise _Failure("what arrived is a damaged zip, or not a zip that holds it") from None


def _matches(content: bytes, source: Source) -> bool:
    return hashlib.sha256(content).hexdigest() == source.sha256
