import os
import shutil

import pytest
from browser import CHROMIUM, PICTURE, drag, lab, show
from helpers import ROOT
from playwright.sync_api import expect


@pytest.mark.slow
@pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("EPILIB_REQUIRE_BROWSER"), reason="chromium is not on PATH"
)
def test_a_slider_in_jupyterlab_redraws_its_one_figure_on_release(tmp_path):
    shutil.copy(ROOT / "notebooks/05_cs575_project.ipynb", tmp_path)
    with lab(tmp_path) as run_all:
        page = run_all("05_cs575_project.ipynb")
        cell = show(page, "plots.explore(")
        picture = cell.locator(PICTURE)
        source, before = picture.get_attribute("src"), picture.screenshot()

        drag(page, cell.locator(".noUi-handle").first, -40)
        page.wait_for_timeout(1000)
        assert picture.get_attribute("src") == source
        page.mouse.up()
        expect(picture).not_to_have_attribute("src", source, timeout=60_000)
        assert picture.screenshot() != before and cell.locator("img").count() == 1
