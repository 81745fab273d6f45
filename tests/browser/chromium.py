"""Drives headless Chromium over its DevTools pipe, with the standard library alone."""

import base64
import json
import os
import select
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

PATIENCE_S = 120
NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--hide-scrollbars",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
AFTER_PAINTING = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"

Message = dict[str, Any]


class Chromium:
    """One tab, which opens files and records their errors and requests."""

    def __init__(self) -> None:
        program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
        if program is None:
            raise FileNotFoundError("there is no Chromium: install it, or name it in the variable CHROMIUM")
        self._profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        # Chromium's sandbox cannot start as root, which containers usually are.
        flags = [*FLAGS, f"--user-data-dir={self._profile.name}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        # It reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._unread = b""
        self._calls = 0
        self._events: list[Message] = []
        self._session: Message = {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", targetId=target["targetId"], flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def close(self) -> None:
        self._session = {}
        self._send("Browser.close", {})
        self._process.communicate(timeout=PATIENCE_S)
        self._profile.cleanup()

    def _send(self, method: str, params: Message) -> None:
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")

    def _receive(self) -> Message:
        while b"\0" not in self._unread:
            is_ready = select.select([self._process.stdout], [], [], PATIENCE_S)[0]
            chunk = self._process.stdout.read(1 << 20) if is_ready else b""
            if not chunk:
                raise ConnectionError("Chromium has stopped answering")
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self._events.append(message)
        return message

    def call(self, method: str, **params: Any) -> Message:
        self._send(method, params)
        while (answer := self._receive()).get("id") != self._calls:
            pass
        if "error" in answer:
            raise RuntimeError(f"{method}: {answer['error']}")
        return answer["result"]

    def evaluate(self, expression: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(answer["result"].get("description"))
        return answer["result"].get("value")

    def resize(self, width: int, height: int) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.evaluate(AFTER_PAINTING)

    def open(self, page: Path, width: int = 1200) -> None:
        """Opens the file in a window that is as tall as the page."""
        self.resize(width, 600)
        self._events.clear()
        self.call("Page.navigate", url=page.resolve().as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()
        self.resize(width, self.evaluate("document.documentElement.scrollHeight"))

    def mouse(self, kind: str, x: float, y: float, **more: Any) -> None:
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def drag(self, start_x: float, end_x: float, y: float) -> None:
        self.mouse("Moved", start_x, y)
        self.mouse("Pressed", start_x, y, button="left", clickCount=1)
        self.mouse("Moved", end_x, y, button="left", buttons=1)
        self.mouse("Released", end_x, y, button="left", clickCount=1)

    def screenshot(self) -> bytes:
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def _seen(self, method: str) -> list[Message]:
        return [event["params"] for event in self._events if event["method"] == method]

    def complaints(self) -> list[Message]:
        """Every exception and console message since the page was opened."""
        self.evaluate(AFTER_PAINTING)
        methods = ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")
        return [event for method in methods for event in self._seen(method)]

    def requests(self) -> list[str]:
        """Every address that was asked for since then, the page's own included."""
        return [event["request"]["url"] for event in self._seen("Network.requestWillBeSent")]
