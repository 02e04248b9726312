"""Using a page in a real browser, with real clicks and keys and no network.

Chromium is driven by its DevTools protocol and Firefox by WebDriver BiDi, so neither needs a driver program.
"""

import base64
import contextlib
import functools
import itertools
import json
import os
import shutil
import signal
import subprocess
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from websockets.sync.client import connect

from tests.commands import wait_for

# In every page, before its own scripts.
PRELUDE = """
window.errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("unhandledrejection", (event) => errors.push(String(event.reason)));
window.all = (selector) => [...document.querySelectorAll(selector)];
"""
KEYS = {"ArrowLeft": "\ue012"}  # As WebDriver spells them.


class Browser:
    """One tab. A subclass speaks its browser's protocol."""

    def __init__(self, profile, stack):
        program = next(filter(None, map(shutil.which, self.programs)), None)
        if not program:
            pytest.skip(f"{self.programs[0]} is not installed")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}
        process = stack.enter_context(subprocess.Popen([program, *self.prepare(profile)], **quiet))
        stack.callback(os.killpg, process.pid, signal.SIGKILL)
        address = wait_for(lambda: self.address(profile))
        self._socket = stack.enter_context(connect(address, proxy=None, max_size=None, open_timeout=120))
        self._ids, self._envelope = itertools.count(1), {}
        self.attach()

    def call(self, method, **params):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params} | self._envelope))
        while (answer := json.loads(self._socket.recv(120))).get("id") != number:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, page, width=1200):
        self.resize(width, 900)
        self.js("window.isEarlier = true")
        self.navigate(page if isinstance(page, str) else page.absolute().as_uri())
        self.until("!window.isEarlier && document.readyState === 'complete'")

    def js(self, expression):
        return json.loads(self.evaluate(f"JSON.stringify(({expression}) ?? null)"))

    def until(self, expression):
        def holds():
            assert not self.js("window.errors?.length && errors")
            return self.js(expression)

        return wait_for(holds, 60)

    def each(self, selector, field="innerText"):
        """An expression's value for each element."""
        return self.js(f"all({json.dumps(selector)}).map((node) => node.{field})")

    def click(self, selector, across=0.5):
        node = f"all({json.dumps(selector)})[0]"
        box = self.js(f"{node}.scrollIntoView({{block: 'center'}}), {node}.getBoundingClientRect()")
        self.click_at(round(box["x"] + across * box["width"]), round(box["y"] + box["height"] / 2))

    def fill(self, selector, value):
        node = f"Object.assign(all({json.dumps(selector)})[0], {{value: {json.dumps(value)}}})"
        self.js(f"['input', 'change'].map((kind) => {node}.dispatchEvent(new Event(kind)))")

    def photograph(self, path):
        Path(path).write_bytes(base64.b64decode(self.screenshot()["data"]))


class Chromium(Browser):
    programs = ("chromium", "chromium-browser", "google-chrome")

    def prepare(self, profile):
        options = ["--headless", "--mute-audio", "--remote-debugging-port=0", f"--user-data-dir={profile}"]
        options += ["--disable-gpu", "--no-first-run", "--disable-background-networking"]
        options += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        return [*options, *["--no-sandbox"] * (os.geteuid() == 0), "about:blank"]

    def address(self, profile):
        with contextlib.suppress(OSError, ValueError):
            port, path = (profile / "DevToolsActivePort").read_text().split()
            return f"ws://127.0.0.1:{port}{path}"

    def attach(self):
        tab = self.call("Target.createTarget", url="about:blank")
        self._envelope = self.call("Target.attachToTarget", flatten=True, **tab)
        self.call("Page.enable")
        self.call("Page.addScriptToEvaluateOnNewDocument", source=PRELUDE)

    def navigate(self, url):
        self.call("Page.navigate", url=url)

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression)
        assert "exceptionDetails" not in answer, answer["result"]
        return answer["result"]["value"]

    def resize(self, width, height):
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )

    def click_at(self, x, y):
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def press(self, key):
        text = "" if key in KEYS else key
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, text=text)

    def screenshot(self):
        return self.call("Page.captureScreenshot")


class Firefox(Browser):
    programs = ("firefox-esr", "firefox")

    def prepare(self, profile):
        settings = {"media.volume_scale": "0", "network.dns.disabled": True, "fission.autostart": False}
        lines = (f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in settings.items())
        (profile / "user.js").write_text("".join(lines))
        return ["--headless", "--no-remote", "--remote-debugging-port=0", "--profile", profile]

    def address(self, profile):
        with contextlib.suppress(OSError, ValueError):
            port = json.loads((profile / "WebDriverBiDiServer.json").read_text())["ws_port"]
            return f"ws://127.0.0.1:{port}/session"

    def attach(self):
        self.call("session.new", capabilities={})
        self._tab = self.call("browsingContext.create", type="tab")["context"]
        self.call("script.addPreloadScript", functionDeclaration=f"() => {{{PRELUDE}}}")

    def navigate(self, url):
        self.call("browsingContext.navigate", context=self._tab, url=url, wait="interactive")

    def evaluate(self, expression):
        answer = self.call(
            "script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=False
        )
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return answer["result"]["value"]

    def resize(self, width, height):
        self.call(
            "browsingContext.setViewport", context=self._tab, viewport={"width": width, "height": height}
        )

    def click_at(self, x, y):
        presses = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._act("pointer", {"type": "pointerMove", "x": x, "y": y}, *presses)

    def press(self, key):
        self._act("key", *({"type": kind, "value": KEYS.get(key, key)} for kind in ("keyDown", "keyUp")))

    def screenshot(self):
        return self.call("browsingContext.captureScreenshot", context=self._tab)

    def _act(self, device, *actions):
        steps = [{"type": device, "id": device, "actions": actions}]
        self.call("input.performActions", context=self._tab, actions=steps)


@contextlib.contextmanager
def serving(stalled=None):
    """The address of the working folder, served as `python -m http.server` does it, and an event.

    A file whose name holds `stalled` is not sent until that event is set.
    """
    released = threading.Event()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if stalled and stalled in self.path:
                released.wait()
            with contextlib.suppress(ConnectionError):
                super().do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=Path.cwd())) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", released
        finally:
            released.set()
            server.shutdown()
