import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from savings import zipped

from epilib import _downloads, datasets
from epilib.workbook._cli import main

CONTENT = b"1 2\n"
PAGES = {
    "/good": CONTENT,
    "/good.zip": zipped({"file.txt": CONTENT}),
    "/wrong": b"1 3\n",
    "/wrong.zip": b"<html>",
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = PAGES.get(self.path, CONTENT[:2])
        self.send_response(404 if self.path == "/absent" else 200)
        self.send_header("Content-Length", str(len(body) + (self.path == "/cut")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(no_downloads, monkeypatch):
    """Replace every source with one page of a loopback server."""
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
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
            _downloads, "SOURCES", {"dublin": _downloads.Source("file.txt", url, digest, "x")}
        )
        return stop

    yield point_at
    stop()


@pytest.mark.parametrize("page", ["/good", "/good.zip"])
def test_a_file_is_fetched_once_and_mended_if_damaged(serve, no_downloads, page):
    stop = serve(page)
    assert not datasets.available("dublin") and main(["data"]) == 0
    (no_downloads / "file.txt").write_bytes(b"damaged")
    with pytest.raises(ValueError, match="wrong SHA-256"):
        datasets.available("dublin")
    assert main(["data"]) == 0 and datasets.available("dublin")
    stop()
    assert main(["data"]) == 0 and [p.name for p in no_downloads.iterdir()] == ["file.txt"]


@pytest.mark.parametrize("page", ["/wrong", "/wrong.zip", "/absent", "/cut", "/offline"])
def test_a_failure_writes_nothing_and_says_what_to_do(serve, no_downloads, capsys, page):
    stop = serve(page)
    if page == "/offline":
        stop()
    assert main(["data"]) == 1 and not no_downloads.exists()
    message = capsys.readouterr().err
    assert (
        "By hand: fetch http://127.0.0.1" in message and str(no_downloads / "file.txt") in message
    )
