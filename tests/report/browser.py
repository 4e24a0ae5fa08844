"""Headless Chromium that can reach nothing but files and this machine."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-3d-apis",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no Chromium on the PATH")
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


def open_page(browser, allowed, width=1280):
    """A page that loads only addresses which start with `allowed`, and lists its `refused` and `errors`."""
    page = browser.new_page(viewport={"width": width, "height": 900})
    page.set_default_timeout(60_000)
    page.refused, page.errors = [], []

    def filter_request(route):
        if route.request.url.startswith(allowed):
            return route.continue_()
        page.refused.append(route.request.url)
        return route.abort()

    page.route("**/*", filter_request)
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    return page
