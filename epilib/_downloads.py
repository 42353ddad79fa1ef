"""The three files that the project may not redistribute. Only `download` opens a connection."""

import hashlib
import io
import os
import zipfile
from pathlib import Path
from typing import NamedTuple

from . import _checks
from ._files import write_whole

_GITHUB = "https://raw.githubusercontent.com"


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
    _checks.known("download", [name], SOURCES)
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
    import pooch

    source, received = SOURCES[name], io.BytesIO()
    path = folder() / source.file
    if path.is_file() and _matches(path.read_bytes(), source):
        return False
    zipped = source.url.endswith(".zip")
    try:
        pooch.HTTPDownloader(timeout=20)(source.url, received, None)
        content = zipfile.ZipFile(received).read(source.file) if zipped else received.getvalue()
    except OSError as error:
        reason = f"no connection, or the server refused ({type(error).__name__})"
    except (zipfile.BadZipFile, KeyError):
        reason = "what arrived is not a zip that holds it"
    else:
        if _matches(content, source):
            write_whole(path, content)
            return True
        reason = "what arrived has the wrong SHA-256"
    raise OSError(
        f"could not download {source.file}: {reason}.\n  By hand: fetch {source.url}"
        f"{', unzip it' * zipped} and save the file as {path}\n  Until then {source.otherwise}."
    )


def _matches(content: bytes, source: Source) -> bool:
    return hashlib.sha256(content).hexdigest() == source.sha256
