"""Works real Chromium as a person would, by the WebDriver protocol on loopback."""

import base64
import json
import os
import re
import shutil
import subprocess
import time
import urllib.error
import urllib.request

from views.browser import CHROMIUM, FLAGS

CHROMEDRIVER = CHROMIUM and shutil.which("chromedriver")
_KEY_CODES = {"Enter": 7, "Shift": 8, "Control": 9, "Alt": 10, "PageUp": 14, "PageDown": 15, "End": 16}
_KEY_CODES |= {"Home": 17, "Left": 18, "Up": 19, "Right": 20, "Down": 21, "Delete": 23}
KEYS = {name: chr(0xE000 + code) for name, code in _KEY_CODES.items()}
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, seconds=30):
    """Its first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return result


class Browser:
    def __init__(self):
        self._process = subprocess.Popen([CHROMEDRIVER, "--port=0"], stdout=subprocess.PIPE, text=True)
        port = next(
            found[1]
            for line in self._process.stdout
            if (found := re.search(r"successfully on port (\d+)", line))
        )
        self._url = f"http://127.0.0.1:{port}/session"
        flags = [*FLAGS.split(), "--no-proxy-server", *["--no-sandbox"] * (os.geteuid() == 0)]
        options = {
            "goog:chromeOptions": {"binary": CHROMIUM, "args": flags},
            "goog:loggingPrefs": {"browser": "SEVERE"},
        }
        self._url += "/" + self._call("", {"capabilities": {"alwaysMatch": options}})["sessionId"]
        self.look(1280, 900)

    def _call(self, path, body=None, method=None):
        data = None if body is None else json.dumps(body).encode()
        try:
            with DIRECT.open(
                urllib.request.Request(self._url + path, data, method=method), timeout=120
            ) as answer:
                return json.load(answer)["value"]
        except urllib.error.HTTPError as error:
            raise AssertionError(json.load(error)["value"]["message"]) from None

    def close(self):
        try:
            self._call("", method="DELETE")
        finally:
            self._process.terminate()
            self._process.communicate()

    def look(self, width, height, scheme="light"):
        commands = {
            "setDeviceMetricsOverride": {
                "width": width,
                "height": height,
                "deviceScaleFactor": 1,
                "mobile": False,
            },
            "setEmulatedMedia": {"features": [{"name": "prefers-color-scheme", "value": scheme}]},
        }
        for name, parameters in commands.items():
            self._call("/goog/cdp/execute", {"cmd": f"Emulation.{name}", "params": parameters})

    def open(self, link):
        self._call("/url", {"url": link})
        if link != "about:blank":
            self.until("document.body.dataset.drawn")

    def value(self, expression):
        return self._call("/execute/sync", {"script": f"return {expression}", "args": []})

    def until(self, expression, seconds=30):
        return wait_for(lambda: self.value(expression), seconds)

    def text(self, identifier):
        return self.value(f"byId('{identifier}').textContent")

    def errors(self):
        """The scripts', since the last call. A refused request is none."""
        return [
            each["message"]
            for each in self._call("/se/log", {"type": "browser"})
            if each["source"] != "network"
        ]

    def picture(self, path):
        path.write_bytes(base64.b64decode(self._call("/screenshot")))

    def _act(self, kind, actions):
        self._call("/actions", {"actions": [{"type": kind, "id": kind, "actions": actions}]})

    def _settle(self):
        self.until("!Number(document.body.dataset.busy)")
        self.value("new Promise(requestAnimationFrame)")

    def press(self, *chords):
        """Such as "b" or "Shift+Right"."""
        actions = []
        for chord in chords:
            keys = [KEYS.get(key, key) for key in re.split(r"\+(?=.)", chord)]
            actions += [{"type": "keyDown", "value": key} for key in keys]
            actions += [{"type": "keyUp", "value": key} for key in reversed(keys)]
        self._act("key", actions)
        self._settle()

    def drag(self, *points, button=0, times=1, holding=None):
        """A single point makes it a click."""
        first, *rest = (
            {"type": "pointerMove", "x": round(x), "y": round(y), "duration": 0} for x, y in points
        )
        down, up = ({"type": f"pointer{way}", "button": button} for way in ("Down", "Up"))
        if holding:
            self._act("key", [{"type": "keyDown", "value": KEYS[holding]}])
        self._act("pointer", [first, *[down, *rest, up] * times])
        self._call("/actions", method="DELETE")
        self._settle()

    def click(self, selector):
        box = self.value(f"document.querySelector({json.dumps(selector)}).getBoundingClientRect()")
        self.drag((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2))
