"""Opens reports in headless Chromium, through its DevTools pipe.

For a picture of a report: ./run python -m tests.browser report.html report.png
"""

import base64
import itertools
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

PATIENCE_S = 180
WIDTH_PX = 1200

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",
    "--no-first-run",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-extensions",
    "--hide-scrollbars",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]

# The title of each plot, and how many of its marks take up room on the page.
MARKS = """[...document.querySelectorAll("figure")].map((figure) => [
    figure.querySelector("figcaption").textContent,
    [...figure.querySelectorAll(".cartesianlayer .trace path")]
        .filter((path) => path.getBBox().width + path.getBBox().height > 0).length])"""


class Browser:
    def __init__(self, process):
        self._process, self._unread, self._ids = process, b"", itertools.count(1)
        self.events = []

    def call(self, method, session=None, **parameters):
        request = {"id": next(self._ids), "method": method, "params": parameters}
        if session:
            request["sessionId"] = session
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        self._process.stdin.flush()
        while (answer := self.receive()).get("id") != request["id"]:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def receive(self):
        pipe = self._process.stdout
        while b"\0" not in self._unread:
            assert select.select([pipe], [], [], PATIENCE_S)[0], "Chromium does not answer"
            data = os.read(pipe.fileno(), 2**20)
            assert data, "Chromium has ended"
            self._unread += data
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message


class Report:
    """An open report. `plots` are the titles of its plots, and `text` is what a reader sees."""

    def __init__(self, browser, path):
        self._browser, self._address = browser, Path(path).resolve().as_uri()
        self._tab = browser.call("Target.createTarget", url="about:blank")["targetId"]
        attached = browser.call("Target.attachToTarget", targetId=self._tab, flatten=True)
        self._session = attached["sessionId"]
        for domain in ("Page", "Runtime", "Log", "Network"):
            self._call(f"{domain}.enable")
        self._resize(900)
        assert "errorText" not in self._call("Page.navigate", url=self._address), f"no {path}"
        self._call(
            "Runtime.evaluate",
            expression="""new Promise((loaded) => document.readyState === "complete"
                ? loaded() : addEventListener("load", loaded)).then(() => window.drawn)
                .catch((error) => console.error(String(error)))""",
            awaitPromise=True,
        )
        self._marks = self.evaluate(MARKS)
        self.plots = [title for title, _ in self._marks]
        self.text = self.evaluate("document.body.innerText")

    def check(self):
        assert not self._errors(), f"the report has errors: {self._errors()}"
        empty = [title for title, marks in self._marks if not marks]
        assert not empty, f"nothing is drawn in {empty}"

    def evaluate(self, expression):
        answer = self._call(
            "Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer["result"]
        return answer["result"].get("value")

    def drag(self, start, end):
        moves = [("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)]
        for kind, (x, y) in moves:
            self._call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def screenshot(self, path):
        self._resize(self.evaluate("Math.ceil(document.body.getBoundingClientRect().height)"))
        Path(path).write_bytes(base64.b64decode(self._call("Page.captureScreenshot")["data"]))

    def close(self):
        self._browser.call("Target.closeTarget", targetId=self._tab)

    def _call(self, method, **parameters):
        return self._browser.call(method, self._session, **parameters)

    def _resize(self, height_px):
        size = {"width": WIDTH_PX, "height": height_px, "deviceScaleFactor": 1, "mobile": False}
        self._call("Emulation.setDeviceMetricsOverride", **size)

    def _errors(self):
        errors = []
        for event in self._browser.events:
            match event if event.get("sessionId") == self._session else None:
                case {"params": {"exceptionDetails": details}}:
                    errors.append(details.get("exception", {}).get("description", details["text"]))
                case {"method": "Runtime.consoleAPICalled", "params": {"type": "error"} as call}:
                    errors.append([part.get("value") for part in call["args"]])
                case {"params": {"entry": {"level": "error", "text": text}}}:
                    errors.append(text)
                case {"params": {"request": {"url": url}}} if url != self._address:
                    errors += [] if url.startswith(("data:", "blob:")) else [f"it loads {url}"]
        return errors


@contextmanager
def running(chromium):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # Chromium reads commands from descriptor 3 and answers on 4.
        redirected = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        with subprocess.Popen(
            [*redirected, chromium, *FLAGS, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"TMPDIR": profile},
            start_new_session=True,
        ) as process:
            try:
                yield Browser(process)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


if __name__ == "__main__":
    with running("chromium") as browser:
        report = Report(browser, sys.argv[1])
        report.screenshot(sys.argv[2])
        report.check()
