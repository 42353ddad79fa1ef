import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from savings import zipped

from epilib import datasets
from epilib._support import downloads
from epilib.cli._main import main

CONTENT = b"1 2\n"
GOOD_ZIP = zipped({"file.txt": CONTENT})
STATUSES = {"/absent": 404, "/limited": 429, "/down": 503}
ASKED = []
PAGES = {
    "/good": CONTENT,
    "/good.zip": GOOD_ZIP,
    "/wrong": b"1 3\n",
    "/wrong.zip": b"<html>",
    "/damaged.zip": GOOD_ZIP[:38] + b"\xff\xff" + GOOD_ZIP[40:],
    "/busy-once": CONTENT,
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = PAGES.get(self.path, CONTENT[:2])
        ASKED.append(self.path)
        self.send_response(503 if ASKED == ["/busy-once"] else STATUSES.get(self.path, 200))
        self.send_header("Content-Length", str(len(body) + (self.path == "/cut")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(no_downloads, monkeypatch):
    """Replace every source with one page of a loopback server."""
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(downloads, "_PAUSES", (0, 0))
    ASKED.clear()
    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

    def stop():
        server.shutdown()
        server.server_close()

    def point_at(page):
        url, digest = (
            f"http://127.0.0.1:{server.server_port}{page}",
            hashlib.sha256(CONTENT).hexdigest(),
        )
        monkeypatch.setattr(
            downloads, "SOURCES", {"dublin": downloads.Source("file.txt", url, digest, "x")}
        )
        return stop

    yield point_at
    stop()


@pytest.mark.parametrize("page", ["/good", "/good.zip", "/busy-once"])
def test_a_file_is_fetched_once_and_mended_if_damaged(serve, no_downloads, page):
    stop = serve(page)
    assert not datasets.available("dublin") and main(["data"]) == 0
    (no_downloads / "file.txt").write_bytes(b"damaged")
    with pytest.raises(ValueError, match="wrong SHA-256"):
        datasets.available("dublin")
    assert main(["data"]) == 0 and datasets.available("dublin")
    stop()
    assert main(["data"]) == 0 and [p.name for p in no_downloads.iterdir()] == ["file.txt"]


@pytest.mark.parametrize(
    ("page", "words", "tries"),
    [
        ("/wrong", "SHA-256", 1),
        ("/wrong.zip", "not a zip", 1),
        ("/damaged.zip", "damaged zip", 1),
        ("/absent", "404: the file is no longer", 1),
        ("/limited", "429: it has had too many", 3),
        ("/down", "503: it is unavailable", 3),
        ("/cut", "broke off", 3),
        ("/offline", "no connection", 0),
    ],
)
def test_a_failure_writes_nothing_and_says_why(serve, no_downloads, capsys, page, words, tries):
    stop = serve(page)
    if page == "/offline":
        stop()
    assert main(["data"]) == 1 and not no_downloads.exists()
    message = capsys.readouterr().err
    assert words in message and len(ASKED) == tries
    assert (
        "By hand: fetch http://127.0.0.1" in message and str(no_downloads / "file.txt") in message
    )
