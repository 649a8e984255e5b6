"""A server on loopback and a real browser, for the tests, benchmarks and screenshots."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from playwright.sync_api import expect, sync_playwright
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

ROOT = Path(__file__).resolve().parents[1]
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
expect.set_options(timeout=60_000)
_servers = {}


@contextmanager
def server(command=("-m", "streamlit", "run", "app.py"), cwd=ROOT, env=None):
    """The address of a server that no page has been asked of yet."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen(
        [sys.executable, *command, f"--server.port={port}", "--server.headless=true"],
        cwd=cwd,
        env=os.environ | (env or {}),
        stdout=subprocess.DEVNULL,
    )
    try:
        for _ in range(1200):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert process.poll() is None, "the server stopped"
            time.sleep(0.05)
        _servers[address := f"http://127.0.0.1:{port}"] = process.pid
        yield address
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()


def process_of(address):
    """That of a server which :func:`server` started."""
    return psutil.Process(_servers[address])


@contextmanager
def workers_paused(address):
    """Meanwhile, no job on the server's present workers can end."""
    workers = process_of(address).children(recursive=True)
    for worker in workers:
        worker.suspend()
    try:
        yield
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.resume()


@contextmanager
def chromium(*flags, programs=BROWSERS):
    found = filter(None, map(shutil.which, programs))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=next(found, None), args=flags)
        yield browser
        browser.close()


class Tab:
    """One person at the app. Each action waits until the page has finished redrawing."""

    def __init__(self, browser, url, script="", **options):
        options = {"viewport": {"width": 1366, "height": 900}} | options
        self.page = browser.new_context(**options).new_page()
        self.page.set_default_timeout(60_000)
        self.main = self.page.get_by_test_id("stMain")
        self.requests = []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.waits = True  # for jobs to end
        self._runs = 0
        self.page.on("websocket", lambda channel: channel.on("framereceived", self._count_runs))
        self.page.add_init_script(_WATCH_CHANGES + script)
        self.page.goto(url)
        self._settle(0)

    def _count_runs(self, frame):
        # Ask the server: a quick run can end before the page ever shows it as running.
        message = ForwardMsg.FromString(frame)
        if message.HasField("script_finished"):
            self._runs += message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN

    def _settle(self, runs):
        deadline = time.monotonic() + 60
        while self._runs <= runs:
            assert time.monotonic() < deadline, "the app finished no run"
            self.page.wait_for_timeout(20)
        self.page.wait_for_function(_FINISHED if self.waits else _SETTLED, polling=20)
        assert self.page.get_by_test_id("stException").count() == 0

    @contextmanager
    def acting(self):
        runs = self._runs
        started = time.perf_counter()
        yield
        self._settle(runs)
        self.elapsed = time.perf_counter() - started - QUIET_SECONDS

    def button(self, label, index=0):
        buttons = self.main.locator("button:visible")
        return buttons.filter(has=self.page.get_by_text(label, exact=True)).nth(index)

    def click(self, label, index=0):
        with self.acting():
            self.button(label, index).click()

    def open(self, name):
        with self.acting():
            self.page.get_by_test_id("stSidebarNav").get_by_text(name).click()

    def pick(self, label, option):
        """From a list of one choice or of several."""
        lists = self.main.locator("[data-testid=stSelectbox], [data-testid=stMultiSelect]")
        box = lists.filter(has_text=label).locator("input").first
        # A list closes when the page scrolls, and that is announced only with the next frame.
        box.scroll_into_view_if_needed()
        self.painted()
        box.click()
        with self.acting():
            self.page.get_by_role("option", name=option, exact=True).click()
        if self.page.get_by_role("option").count():
            self.page.keyboard.press("Escape")

    def painted(self):
        """Wait for two frames, and for the end of any transition."""
        self.page.evaluate(
            """async () => {
              for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
              const ending = document.getAnimations().filter(one => one instanceof CSSTransition);
              await Promise.allSettled(ending.map(one => one.finished));
            }"""
        )

    def tick(self, text):
        with self.acting():
            self.main.get_by_text(text).filter(visible=True).first.click()

    def undo(self):
        with self.acting():
            self.page.locator(".st-key-undo button").click()

    def upload(self, index, name, data):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        with self.acting():
            self.main.locator("input[type=file]").nth(index).set_input_files(file)

    def download(self, label, index=0):
        with self.page.expect_download() as pending:
            self.button(label, index).click()
        return Path(pending.value.path()).read_bytes()

    def shows(self, text):
        # Tables repeat their text in hidden cells, for screen readers.
        expect(self.main.get_by_text(text).filter(visible=True).first).to_be_visible()


_WATCH_CHANGES = """
const touch = () => { window.changed = performance.now(); };
new MutationObserver(touch).observe(document, {
  subtree: true, attributeFilter: ["data-test-script-state"],
});
window.WebSocket = class extends WebSocket {
  constructor(...options) { super(...options); this.addEventListener("message", touch); }
};
"""
# A run may lead straight into another, so the state must also have held for a moment.
QUIET_SECONDS = 0.15
_SETTLED = f"""() => document.querySelector("[data-test-script-state=notRunning]")
  && performance.now() - window.changed > {QUIET_SECONDS * 1000}
  && !document.querySelector("[data-testid=stSkeleton]")"""
_FINISHED = f"""{_SETTLED} && !document.querySelector("[data-testid=stProgress]")"""
