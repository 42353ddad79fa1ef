"""Driving JupyterLab on loopback with chromium."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PICTURE = "img.widget-image"


@contextmanager
def lab(folder):
    """Serve a folder. Yields a function that opens a notebook and runs all its cells."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port, token = probe.getsockname()[1], secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--expose-app-in-browser"]
    command += [
        "--ip=127.0.0.1",
        f"--port={port}",
        "--allow-root",
        f"--IdentityProvider.token={token}",
    ]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
    environment = os.environ | {name: str(folder / ".jupyter") for name in places}
    with (
        subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as server,
        sync_playwright() as playwright,
    ):
        try:
            _wait_for(port, server)
            browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
            yield lambda name: _run_all(
                browser, f"http://127.0.0.1:{port}/doc/tree/{name}?token={token}"
            )
            browser.close()
        finally:
            server.terminate()


def _wait_for(port, server):
    for _ in range(600):
        with socket.socket() as attempt:
            if attempt.connect_ex(("127.0.0.1", port)) == 0:
                return
        assert server.poll() is None, "JupyterLab did not start"
        time.sleep(0.2)
    raise TimeoutError("JupyterLab did not start")


def _run_all(browser, url):
    page = browser.new_page(viewport={"width": 1200, "height": 1000})
    page.set_default_timeout(300_000)
    page.goto(url)
    panel = "window.jupyterapp?.shell.currentWidget"
    page.wait_for_function(f"{panel}?.sessionContext?.session?.kernel?.status === 'idle'")
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
    return page


def show(page, words, which=0):
    """Scroll to the cell that holds some words, and return it."""
    page.evaluate(
        """([words, which]) => {
            const notebook = window.jupyterapp.shell.currentWidget.content;
            const cells = notebook.widgets.filter(c => c.model.sharedModel.source.includes(words));
            notebook.activeCellIndex = notebook.widgets.indexOf(cells[which]);
            return notebook.scrollToItem(notebook.activeCellIndex, 'end');
        }""",
        [words, which],
    )
    return page.locator(".jp-Cell.jp-mod-active")


def drag(page, handle, pixels):
    """Drag a slider's handle in ten steps, and do not let go."""
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + pixels, box["y"] + box["height"] / 2, steps=10)
