"""A dashboard server on loopback and a visitor in Chromium, for tests and benchmarks. It does not need pytest."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg

_QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
_QUIET += ["--disable-component-update", "--disable-sync"]
# The page calls itself idle until the server answers a request to rerun, which a busy server is slow to do.
_WATCH_RERUNS = f"""
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (message) {{
        if (message[0] >> 3 === {BackMsg.RERUN_SCRIPT_FIELD_NUMBER}) {{
            window.unanswered = true;
            this.addEventListener('message', () => setTimeout(() => window.unanswered = false, 50), {{once: true}});
        }}
        send.call(this, message);
    }};"""
_SETTLED = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    return !window.unanswered && app?.dataset.testScriptState === 'notRunning' && document.querySelector('h1')
        && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
        && [...document.querySelectorAll('[data-testid=stPlotlyChart]')].every(c => c.querySelector('.main-svg'));
}"""


def chromium_path():
    return os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)
        yield browser
        browser.close()


class Dashboard:
    """`environment` must point MSPLLAR_FRED_URL at loopback. Streamlit's own command is set up as by a host."""

    def __init__(self, environment, command=(sys.executable, "-m", "mspllar"), folder=None, host="127.0.0.1"):
        assert environment["MSPLLAR_FRED_URL"].startswith("http://127.0.0.1")
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port = free.getsockname()[1]
        self.url, self._log = f"http://{host}:{self.port}", tempfile.TemporaryFile()  # noqa: SIM115
        self.host = host
        flags, hosting = ["--no-browser", f"--port={self.port}"], {}
        if "streamlit" in command:
            settings = {"PORT": str(self.port), "HEADLESS": "true"}
            flags, hosting = [], {f"STREAMLIT_SERVER_{name}": value for name, value in settings.items()}
        self.process = subprocess.Popen(
            [*command, *flags],
            env=os.environ | environment | hosting,
            cwd=folder,
            stdout=self._log,
            stderr=subprocess.STDOUT,
        )

    def __enter__(self):
        deadline = time.monotonic() + 300
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((self.host, self.port)) == 0:
                    return self
            time.sleep(0.05)
        self.process.kill()
        raise RuntimeError(f"The dashboard did not start:\n{self.log}")

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read().decode(errors="replace")


class Visitor:
    def __init__(self, browser, url, size=(1280, 720), dark=False):
        viewport = {"width": size[0], "height": size[1]}
        self.context = browser.new_context(viewport=viewport, color_scheme="dark" if dark else "light")
        self.context.add_init_script(_WATCH_RERUNS)
        self.page, self.url = self.context.new_page(), url
        self.page.set_default_timeout(90_000)
        self.main, self.sidebar = (self.page.get_by_test_id(name) for name in ("stMain", "stSidebar"))

    def settle(self):
        """Wait until the script has finished, stays finished, and every chart is drawn."""
        for pause in (250, 100):
            self.page.wait_for_timeout(pause)
            self.page.wait_for_function(_SETTLED)
        return self

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        return self.settle()

    def go(self, title):
        """Change page within the session, by the navigation bar."""
        link = self.page.locator("a[data-testid^=stTopNav]:visible, a[data-testid=stSidebarNavLink]:visible").filter(
            has_text=title
        )
        menus = self.page.locator("[data-testid=stTopNavSection]:visible")
        if not link.count():
            menus.last.click()
        link.last.click()
        self.page.get_by_role("heading", name=title, exact=True, level=1).wait_for()
        return self.settle()

    def click(self, name, within=None):
        (within or self.main).locator("button:visible, summary:visible").filter(has_text=name).first.click()
        return self.settle()

    def pick(self, label, option, within=None):
        box = (within or self.sidebar).get_by_role("combobox", name=label).first
        box.click()
        if box.is_editable() and not self.page.get_by_role("option", name=option).count():
            box.fill(option)
        self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")
        return self.settle()

    def type(self, label, text, within=None):
        box = (within or self.main).locator(f'input[aria-label="{label}"]')
        box.fill(text)
        box.press("Enter")
        return self.settle()

    def upload(self, name, content):
        return self.upload_together({name: content})

    def upload_together(self, files):
        chosen = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
        self.main.locator("input[type=file]").first.set_input_files(chosen)
        self.page.wait_for_timeout(700)
        return self.settle()

    def download(self, name):
        with self.page.expect_download() as started:
            self.main.get_by_test_id("stDownloadButton").locator("button:visible").filter(has_text=name).first.click()
        return started.value.path().read_bytes()

    @property
    def text(self):
        return self.main.inner_text().replace("\u2060", "")

    @property
    def lead(self):
        return self.main.locator("h4").first.inner_text().replace("\u2060", "")

    @property
    def charts(self):
        return self.main.get_by_test_id("stPlotlyChart").count()

    @property
    def errors(self):
        return self.page.locator("[data-testid=stAlertContentError], [data-testid=stException]").all_inner_texts()
