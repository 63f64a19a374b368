"""Headless Chromium, and the live map in it."""

import contextlib
import os
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.support.tools import require_tool

DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {
    "viewport": {"width": 390, "height": 800},
    "device_scale_factor": 2,
    "has_touch": True,
    "is_mobile": True,
}

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_PATIENCE_MS = 60_000
_REPAINTED_VIEW = """new Promise((done) => {
  const report = () => done(map.tiles.idle ? JSON.stringify(map.view) : null);
  map.addEventListener("painted", report, { once: true });
  map.update({ rows: [] });
})"""


@contextlib.contextmanager
def chromium():
    """With the variable FIREFOX naming that program, it is Firefox instead."""
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        if firefox := os.environ.get("FIREFOX"):
            browser = playwright.firefox.launch(channel="moz-firefox", executable_path=firefox)
        else:
            # The shell is the same engine, and builds no browser window around each page.
            program = shutil.which("chromium-headless-shell") or require_tool("chromium")
            browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


class MapPage:
    """The live map in a browser profile of its own. `errors` collects script errors and policy violations."""

    def __init__(self, browser, url, **device):
        self.context = browser.new_context(**{**DESKTOP, **device})
        self.context.set_default_timeout(_PATIENCE_MS)
        self.page = self.context.new_page()
        self.errors, self.requested = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: "Security Policy" in line.text and self.errors.append(line.text))
        self.page.on("request", lambda request: self.requested.append(request.url))
        self.page.goto(url)

    def __call__(self, selector):
        return self.page.locator(selector)

    def ask(self, expression, argument=None):
        """The value of a JavaScript expression, which may use the page's `site` and `map`, and `argument`."""
        script = f"(argument) => import('/static/main.js').then(({{site, map}}) => {expression})"
        return self.page.evaluate(script, argument)

    def pixel(self, x, y):
        """Where a point of the plane is on the page."""
        inside, box = (
            self.ask("map.view.toScreen(argument)", {"x": x, "y": y}),
            self("#surface").bounding_box(),
        )
        return box["x"] + inside["x"], box["y"] + inside["y"]

    def middles(self, selector):
        """Found and measured in one step, since any update from the gateway replaces the overlay's marks."""
        script = """(selector) => [...document.querySelectorAll(selector)]
          .map((each) => each.getBoundingClientRect())
          .map(({ x, y, width, height }) => [x + width / 2, y + height / 2])"""
        return self.page.evaluate(script, selector)

    def settle(self):
        """Wait until the view is at rest and its picture is on show, with all its tiles."""
        while (first := self.ask(_REPAINTED_VIEW)) is None or first != self.ask(_REPAINTED_VIEW):
            pass

    def click_at(self, x, y):
        self.page.mouse.click(*self.pixel(x, y))

    def enter(self, selector, number):
        """By keys, since in Firefox `fill` adds to what a number field holds."""
        self(selector).select_text()
        self.page.keyboard.type(number)

    def close(self):
        self.context.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
